package checkpoint

import (
	"bytes"
	"context"
	"encoding/binary"
	"errors"
	"hash/crc32"
	"math"
	"os"
	"path/filepath"
	"reflect"
	"strings"
	"testing"
	"time"

	"pgregory.net/rapid"
)

func check(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// sample has a value of every kind.
type sample struct {
	N      int
	X      float64
	On     bool
	Fixed  [2]float32
	Codes  []int32
	Flags  []bool
	Labels map[float64][]int
}

func (s *sample) move(c *Codec) {
	c.Ints(&s.N)
	c.Floats(&s.X)
	s.On = c.Bool(s.On)
	Vector(c, s.Fixed[:])
	Slice(c, &s.Codes)
	Flags(c, &s.Flags)
	Map(c, &s.Labels, func(all *[]int, c *Codec) { List(c, all, func(n *int, c *Codec) { c.Ints(n) }) })
}

const storedPath = "testdata/v1.ckpt"

var stored = sample{-3, math.Inf(1), true, [2]float32{0.5, -2}, []int32{7, -8}, []bool{true, false}, map[float64][]int{2.5: {1, 2}}}

func TestTheStoredCheckpointOpens(t *testing.T) {
	j, err := Open(storedPath, "stored")
	check(t, err)
	var got sample
	if _, _, err := Begin(j.Context(t.Context()), "sample", got.move); err != nil || !reflect.DeepEqual(got, stored) {
		t.Errorf("got %+v and %v", got, err)
	}
	if _, _, err := Begin(j.Context(t.Context()), "other", got.move); err != nil {
		t.Errorf("work that was never saved gives %v", err)
	}
	if _, err := Open(storedPath, "another"); err == nil || !strings.Contains(err.Error(), "belongs to a different") {
		t.Errorf("another identity gives %v", err)
	}
}

func seal(body []byte) []byte {
	return binary.LittleEndian.AppendUint32(bytes.Clone(body), crc32.Checksum(body, castagnoli))
}

func TestEveryDamageIsFound(t *testing.T) {
	file, err := os.ReadFile(storedPath)
	check(t, err)
	for i := range file {
		changed := bytes.Clone(file)
		changed[i] ^= 4
		for _, damaged := range [][]byte{changed, file[:i]} {
			if _, err := decode(damaged); !errors.Is(err, errDamaged) {
				t.Fatalf("damage at byte %d gives %v", i, err)
			}
		}
	}
	file[len(magic)]++
	if _, err := decode(seal(file[:len(file)-crc32.Size])); err == nil || !strings.Contains(err.Error(), "install a newer") {
		t.Errorf("version 2 gives %v", err)
	}
}

// nested adds up i·j in a loop within a loop, and calls step for each product.
func nested(ctx context.Context, step func() error) (int, error) {
	i, total := 0, 0
	ctx, outer, err := Begin(ctx, "outer", func(c *Codec) { c.Ints(&i, &total) })
	for ; i < 5 && err == nil; i++ {
		within, round := Within(ctx, string(rune('a'+i)))
		sums := [2]int{}
		for half := range sums {
			j := 0
			_, inner, err := Begin(within, "inner", func(c *Codec) { c.Ints(&j, &sums[half]) })
			for j < 4 && err == nil {
				if err = step(); err == nil {
					j, sums[half] = j+1, sums[half]+i*(4*half+j)
					err = inner.Tick(ctx)
				}
			}
			if err != nil {
				return 0, err
			}
			inner.End()
		}
		round.Drop()
		total += sums[0] + sums[1]
	}
	outer.End()
	return total, err
}

func TestKilledWorkRepeatsNoStep(t *testing.T) {
	killed := errors.New("killed")
	rapid.Check(t, func(r *rapid.T) {
		path, steps := filepath.Join(t.TempDir(), "work"), 0
		for {
			j, err := Open(path, "nested")
			check(t, err)
			left := rapid.IntRange(5, 35).Draw(r, "steps")
			j.Interval = time.Hour
			total, err := nested(j.Context(t.Context()), func() error {
				if left--; left == 0 { // The step before the kill is the last to be saved.
					j.Interval = 0
				} else if left < 0 {
					return killed
				}
				steps++
				return nil
			})
			if err == nil {
				if total != 10*28 || steps != 40 {
					r.Fatalf("got %d in %d steps", total, steps)
				}
				return
			}
		}
	})
}

func TestAFailedWriteKeepsTheLastCheckpoint(t *testing.T) {
	path, n := filepath.Join(t.TempDir(), "work"), 0
	begin := func() *Journal {
		j, err := Open(path, "")
		check(t, err)
		_, _, err = Begin(j.Context(t.Context()), "n", func(c *Codec) { c.Ints(&n) })
		check(t, err)
		return j
	}
	j := begin()
	for n = 1; n <= 2; n++ {
		check(t, j.Save())
	}
	check(t, os.Mkdir(path+nextEnding, 0o700))
	if _, ours := errors.AsType[Error](j.Save()); !ours {
		t.Error("the write has not failed")
	}
	check(t, os.Remove(path+nextEnding))
	if begin(); n != 2 {
		t.Errorf("the state is %d", n)
	}
	check(t, os.Truncate(path, 20))
	if j := begin(); n != 1 || len(j.Damaged) != 1 {
		t.Errorf("the fallback has %d, and the damage is %v", n, j.Damaged)
	}
}

func FuzzDecode(f *testing.F) {
	file, err := os.ReadFile(storedPath)
	check(f, err)
	f.Add(file[:len(file)-crc32.Size])
	f.Fuzz(func(t *testing.T, body []byte) {
		states, _ := decode(seal(body))
		for _, state := range states {
			var s sample
			if s.move(&Codec{rest: state}); 4*len(s.Codes)+len(s.Flags)+len(s.Labels) > 4*len(body) {
				t.Errorf("%d bytes give %+v", len(body), s)
			}
		}
	})
}

// BenchmarkSave writes the state of ten million parameters, beside a plain write of as many bytes.
func BenchmarkSave(b *testing.B) {
	path, state := filepath.Join(b.TempDir(), "work"), make([]float32, 4*10_000_000)
	b.Run("checkpoint", func(b *testing.B) {
		j, err := Open(path, "")
		check(b, err)
		_, _, err = Begin(j.Context(b.Context()), "training", func(c *Codec) { Vector(c, state) })
		check(b, err)
		b.ReportAllocs()
		for b.Loop() {
			check(b, j.Save())
		}
	})
	b.Run("plain", func(b *testing.B) {
		for raw := make([]byte, 4*len(state)); b.Loop(); {
			f, err := os.Create(path)
			check(b, err)
			_, err = f.Write(raw)
			check(b, errors.Join(err, f.Sync(), f.Close()))
		}
	})
}
