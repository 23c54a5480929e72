package ldpc

import (
	"archive/zip"
	"bytes"
	"encoding/binary"
	"fmt"
	"io/fs"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/phyforge/phyforge/internal/kernel"
	"github.com/phyforge/phyforge/internal/kernel/kerneltest"
	"github.com/phyforge/phyforge/internal/reference"
)

func mustNew(t testing.TB, k, n, bitsPerSymbol int) *Code {
	t.Helper()
	c, err := New(k, n, bitsPerSymbol)
	if err != nil {
		t.Fatal(err)
	}
	return c
}

func TestTheEncoderGivesTheReferenceVectors(t *testing.T) {
	archive, err := zip.OpenReader(reference.File(t, "uplink", "ldpc-vectors.npz"))
	if err != nil {
		t.Fatal(err)
	}
	defer func() { _ = archive.Close() }()
	values := func(name string, i int) []byte {
		file, err := fs.ReadFile(archive, fmt.Sprintf("%s_%d.npy", name, i))
		if err != nil {
			t.Fatal(err)
		}
		return file[10+binary.LittleEndian.Uint16(file[8:]):]
	}
	for i, want := range []struct{ k, n, bitsPerSymbol, graph, z int }{
		{5990, 9984, 4, 1, 288}, {8448, 12672, 6, 1, 384}, {4000, 4800, 8, 1, 192}, {3824, 7648, 2, 2, 384},
		{1000, 2400, 4, 2, 104}, {600, 1200, 2, 2, 72}, {300, 900, 6, 2, 40}, {100, 240, 2, 2, 18},
	} {
		c, coded := mustNew(t, want.k, want.n, want.bitsPerSymbol), make([]byte, 2*want.n)
		c.Encode(coded, values("info", i))
		c.Encode(coded[c.N:], values("info", i)[c.K:])
		if same := bytes.Equal(coded, values("coded", i)); !same || c.Graph != want.graph || c.Z != want.z {
			t.Errorf("%+v: got graph %d and Z = %d; the bits are the same: %v", want, c.Graph, c.Z, same)
		}
	}
}

func randomBits(rng *rand.Rand, n int) []byte {
	bits := make([]byte, n)
	for i := range bits {
		bits[i] = byte(rng.IntN(2))
	}
	return bits
}

// send returns random bits, and the LLRs of their code as ±1 in Gaussian noise.
func send(c *Code, rng *rand.Rand, sigma float64) (information []byte, llrs []float32) {
	information, llrs = randomBits(rng, c.K), make([]float32, c.N)
	coded := make([]byte, c.N)
	c.Encode(coded, information)
	for i, bit := range coded {
		llrs[i%c.bitsPerSymbol*(c.N/c.bitsPerSymbol)+i/c.bitsPerSymbol] = float32(2 * (1 - 2*float64(bit) + sigma*rng.NormFloat64()) / (sigma * sigma))
	}
	return information, llrs
}

func TestCodewordsOfEveryLiftingSizeMeetTheirChecks(t *testing.T) {
	rng, seen := rand.New(rand.NewPCG(1, 1)), map[[2]int]bool{}
	for k := MinBits; k <= graph1.most(); k += 1 + k/40 {
		for _, n := range []int{k + k/8, 6 * k} {
			c := mustNew(t, k, n, 1)
			if seen[[2]int{c.Graph, c.Z}] {
				continue
			}
			seen[[2]int{c.Graph, c.Z}] = true
			word := c.codeword(randomBits(rng, k))
			for r, row := range c.rows {
				for i := range c.Z {
					sum := byte(0)
					for _, e := range row {
						sum ^= word[e.column*c.Z+(i+e.shift)%c.Z]
					}
					if sum != 0 {
						t.Fatalf("from %d to %d bits, check %d of row %d fails", k, n, i, r)
					}
				}
			}
		}
	}
	if len(seen) < 80 {
		t.Errorf("only %d pairs of a graph and a size were tried", len(seen))
	}
}

// At low rates the coded bits repeat, and the decoder needs the sum of their LLRs.
func TestTheDecoderCorrectsNoiseOnEveryPath(t *testing.T) {
	kerneltest.EachPath(func() {
		rng := rand.New(rand.NewPCG(2, 2))
		for _, size := range [][3]int{{24, 96, 2}, {100, 240, 4}, {300, 3000, 6}, {700, 840, 8}, {4000, 14000, 2}} {
			c := mustNew(t, size[0], size[1], size[2])
			ebN0, d, got := 3.2, NewDecoder(c), make([]byte, c.K)
			for range 3 {
				want, llrs := send(c, rng, math.Sqrt(float64(c.N)/float64(2*c.K)/ebN0))
				if n := d.Decode(got, llrs); !bytes.Equal(got, want) || n == 0 || n == maxIterations {
					t.Errorf("%s, %v: after %d iterations, the bits are right: %v", kernel.Active(), size, n, bytes.Equal(got, want))
				}
			}
		}
	})
}

func TestSegment(t *testing.T) {
	for _, c := range []struct {
		symbols, bitsPerSymbol int
		rate                   float64
		want                   [][3]int
	}{
		{7488, 4, 0.6, [][3]int{{5990, 9984, 1}, {5990, 9984, 1}, {5990, 9984, 1}}},
		{7490, 4, 0.6, [][3]int{{5992, 9984, 1}, {5992, 9988, 1}, {5992, 9988, 1}}},
		{10000, 2, 0.2, [][3]int{{2000, 10000, 2}, {2000, 10000, 2}}},
		{2112, 8, 0.5, [][3]int{{8448, 16896, 1}}},
		{23, 2, 0.5, nil},
	} {
		blocks, err := Segment(c.symbols, c.bitsPerSymbol, c.rate)
		var got [][3]int
		for _, b := range blocks {
			got = append(got, [3]int{b.K, b.N, b.Graph})
		}
		if err != nil || !slices.Equal(got, c.want) {
			t.Errorf("%+v: got %v, %v", c, got, err)
		}
	}
	for _, size := range [][3]int{{23, 100, 2}, {8449, 20000, 2}, {100, 100, 2}, {100, 201, 2}, {100, 200, 0}} {
		if _, err := New(size[0], size[1], size[2]); err == nil {
			t.Errorf("there is a code of %v", size)
		}
	}
}

// The noise is too strong for the code, so all iterations are made.
func BenchmarkDecode(b *testing.B) {
	c := mustNew(b, 5990, 9984, 4)
	bits, llrs := send(c, rand.New(rand.NewPCG(3, 3)), 1)
	kerneltest.EachPath(func() {
		b.Run(kernel.Active().String(), func(b *testing.B) {
			for d := NewDecoder(c); b.Loop(); {
				d.Decode(bits, llrs)
			}
		})
	})
}
