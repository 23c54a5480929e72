package hdf5

import (
	"bytes"
	"fmt"
	"io"
	"path/filepath"
	"strings"
	"testing"

	"pgregory.net/rapid"

	"github.com/phyforge/phyforge/data/internal/stored"
	"github.com/phyforge/phyforge/data/internal/stored/storedtest"
)

// cut stores an array of 8-byte elements in chunks, one element at a time, leaving out those chunks
// that are not to be written. It also returns the values that should be read.
func cut(shape, chunkShape []int, written func() bool) (s *chunked, chunks []chunk, source *storedtest.Counter, want []byte) {
	const item = 8
	d := &dataset{Array: stored.Array{Shape: shape, Type: stored.Type{Kind: stored.Uint, Size: item}}, fill: []byte("missing!")}
	s = &chunked{dataset: d, chunkShape: chunkShape, chunkBytes: item * int(product(chunkShape))}
	_ = s.place()
	content, present := make([]byte, int(product(s.grid))*s.chunkBytes), make([]bool, product(s.grid))
	for n := range present {
		if present[n] = written(); present[n] {
			chunks = append(chunks, chunk{address: uint64(n * s.chunkBytes), size: uint64(s.chunkBytes), number: uint32(n)})
		}
	}
	for element := range int(product(shape)) {
		number, within := 0, 0
		for axis, n := range chunkShape {
			at := element / int(product(shape[axis+1:])) % shape[axis]
			number, within = number*s.grid[axis]+at/n, within*n+at%n
		}
		value := d.fill
		if present[number] {
			value = fmt.Appendf(nil, "%8x", element)
		}
		want = append(want, value...)
		copy(content[number*s.chunkBytes+within*item:], value)
	}
	source = &storedtest.Counter{ReaderAt: bytes.NewReader(content)}
	d.f = &file{r: io.NewSectionReader(source, 0, int64(len(content)))}
	return s, chunks, source, want
}

func TestAnyChunksInAnyMemory(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		for range 5 {
			rank := rapid.IntRange(1, 4).Draw(t, "rank")
			lengths := rapid.SliceOfN(rapid.IntRange(1, 6), rank, rank)
			c, chunks, source, want := cut(lengths.Draw(t, "shape"), lengths.Draw(t, "chunk"), func() bool { return rapid.IntRange(0, 4).Draw(t, "written") < 4 })
			budget := 8 * rapid.IntRange(1, 100).Draw(t, "budget")
			s := newStream(c, chunks, budget)
			got, err := io.ReadAll(s)
			held := cap(s.block)
			if _ = s.Close(); err != nil || !bytes.Equal(got, want) {
				t.Fatalf("got %q, %v, want %q", got, err, want)
			}
			if held > budget || source.Reads != len(chunks) {
				t.Fatalf("%d chunks took %d reads and a block of %d bytes", len(chunks), source.Reads, held)
			}
		}
	})
}

func TestNoRoomToSpill(t *testing.T) {
	missing := filepath.Join(t.TempDir(), "missing")
	t.Setenv("TMPDIR", missing)
	t.Setenv("TMP", missing)
	c, chunks, _, _ := cut([]int{8, 2}, []int{8, 1}, func() bool { return true })
	if _, err := io.ReadAll(newStream(c, chunks, 16)); err == nil || !strings.Contains(err.Error(), "set TMPDIR") {
		t.Errorf("got %v", err)
	}
}

// BenchmarkStream reads arrays of two sizes through a block of 1 MiB, with chunks along and across the samples.
func BenchmarkStream(b *testing.B) {
	for _, samples := range []int{1 << 10, 10 << 10} {
		for _, chunkShape := range [][]int{{1, 16, 16}, {128, 4, 4}, {samples, 1, 1}} {
			b.Run(fmt.Sprint(samples, chunkShape), func(b *testing.B) {
				c, chunks, _, want := cut([]int{samples, 16, 16}, chunkShape, func() bool { return true })
				b.SetBytes(int64(len(want)))
				b.ReportAllocs()
				for b.Loop() {
					s := newStream(c, chunks, 1<<20)
					if _, err := io.Copy(io.Discard, s); err != nil {
						b.Fatal(err)
					}
					_ = s.Close()
				}
			})
		}
	}
}
