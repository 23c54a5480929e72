package kernel_test

import (
	"fmt"
	"math"
	"math/big"
	"math/rand/v2"
	"slices"
	"testing"
	"time"

	"pgregory.net/rapid"

	"github.com/phyforge/phyforge/internal/kernel"
	"github.com/phyforge/phyforge/internal/kernel/kerneltest"
)

var rowOrders = []struct {
	name string
	run  func(ln kernel.Line, dst []int16, first, symbols int)
}{
	{"throughput", kernel.Line.Throughput},
	{"blocked", kernel.Line.Blocked},
	{"latency", func(ln kernel.Line, dst []int16, first, symbols int) {
		for k := range symbols {
			ln.Latency(dst[k*len(ln.A):], first+k)
		}
	}},
}

var extremes = []int16{math.MinInt16, math.MinInt16 + 1, -1, 0, 1, math.MaxInt16 - 1, math.MaxInt16}

// randomLine has n complex values that start offset numbers after a cache line. Its numbers are
// extreme, random, or so near each other that a far symbol does not saturate.
func randomLine(r *rand.Rand, n, offset, gap int) kernel.Line {
	ln := kernel.Line{A: kernel.Make[int16](2*n + offset)[offset:], B: kernel.Make[int16](2*n + offset)[offset:], Gap: gap}
	for i := range ln.A {
		switch ln.A[i], ln.B[i] = int16(r.Uint32()), int16(r.Uint32()); r.IntN(3) {
		case 0:
			ln.A[i], ln.B[i] = extremes[r.IntN(len(extremes))], extremes[r.IntN(len(extremes))]
		case 1:
			ln.B[i] = ln.A[i] + ln.B[i]>>r.IntN(16)
		}
	}
	return ln
}

// checkRows runs each order on each path, between guard cells. The results must be less than a step
// from the exact fraction, which is compared in whole numbers, and the same on every path.
func checkRows(t rapid.TB, ln kernel.Line, offset, first, symbols int) {
	const guard, mark = 64, 0x5a5a
	n, gap := len(ln.A), int64(ln.Gap)
	for _, order := range rowOrders {
		var portable []int16
		kerneltest.EachPath(func() {
			all := kernel.Make[int16](offset + n*symbols + 2*guard)
			for i := range all {
				all[i] = mark
			}
			dst := all[guard+offset:][:n*symbols]
			order.run(ln, dst, first, symbols)
			where := fmt.Sprintf("%s on %s, %d numbers, gap %d", order.name, kernel.Active(), n, gap)
			if slices.ContainsFunc(slices.Concat(all[:guard+offset], all[len(all)-guard:]), func(v int16) bool { return v != mark }) {
				t.Fatalf("%s: a guard cell was written", where)
			}
			if portable != nil {
				if !slices.Equal(dst, portable) {
					t.Fatalf("%s: the bits differ from the portable ones", where)
				}
				return
			}
			portable = dst
			for i, got := range dst {
				a, b, l := int64(ln.A[i%n]), int64(ln.B[i%n]), int64(first+i/n)
				exact := min(max(a*(gap-l)+b*l, math.MinInt16*gap), math.MaxInt16*gap)
				if miss := int64(got)*gap - exact; miss <= -gap || miss >= gap {
					t.Fatalf("%s: symbol %d from %d to %d is %d, want %s", where, l, a, b, got, big.NewRat(exact, gap).FloatString(3))
				}
			}
		})
	}
}

func TestRowsAtFullScaleForEveryPairOfPilots(t *testing.T) {
	var ln kernel.Line
	for _, a := range extremes {
		for _, b := range extremes {
			ln.A, ln.B = append(ln.A, a, b), append(ln.B, b, a)
		}
	}
	for ln.Gap = 1; ln.Gap < 14; ln.Gap++ {
		for pilot := range 14 - ln.Gap {
			checkRows(t, ln, 0, -pilot, 14)
		}
	}
	// These are at the limits of the running sum, on either side, and of the weights.
	for _, c := range [][3]int{{1, -15, 31}, {1, -16, 33}, {35, -512, 1025}, {511, -512, 1025}, {513, 0, 514},
		{1, -kernel.MaxRowReach, 3}, {2, 2*kernel.MaxRowReach - 2, 3}, {math.MaxInt32, math.MaxInt32/2 - 2, 5}} {
		ln.Gap = c[0]
		checkRows(t, ln, 0, c[1], c[2])
	}
}

func TestRowsAtEveryLengthAndAlignment(t *testing.T) {
	r := rand.New(rand.NewPCG(1, 2))
	for n := range 67 {
		for offset := range kerneltest.Cases(16) {
			checkRows(t, randomLine(r, n, (3*offset)%16, 9), offset, -1, 3)
		}
	}
	checkRows(t, randomLine(r, 2*4096+21, 1, 9), 1, -2, 14) // It takes several calls.
}

func TestRowsAtAnyGap(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		r := rand.New(rand.NewPCG(rapid.Uint64().Draw(t, "seed"), 0))
		gap := rapid.OneOf(rapid.IntRange(1, 40), rapid.IntRange(1, 1<<20)).Draw(t, "gap")
		first := rapid.IntRange(-20*gap, 20*gap).Draw(t, "first")
		checkRows(t, randomLine(r, r.IntN(100), r.IntN(16), gap), r.IntN(16), first, r.IntN(40))
	})
}

func TestRowsRefuseWhatTheyCannotDo(t *testing.T) {
	column := make([]int16, 64)
	for name, c := range map[string]struct {
		ln         kernel.Line
		dst, first int
	}{
		"a short dst":   {kernel.Line{A: column, B: column, Gap: 9}, 63, 0},
		"a short B":     {kernel.Line{A: column, B: column[:62], Gap: 9}, 64, 0},
		"half a value":  {kernel.Line{A: column[:63], B: column[:63], Gap: 9}, 64, 0},
		"no gap":        {kernel.Line{A: column, B: column}, 64, 0},
		"a far symbol":  {kernel.Line{A: column, B: column, Gap: 1}, 64, kernel.MaxRowReach + 1},
		"one far ahead": {kernel.Line{A: column, B: column, Gap: 1}, 64, -kernel.MaxRowReach - 1},
	} {
		for _, order := range rowOrders {
			func() {
				defer func() {
					if recover() == nil {
						t.Errorf("%s takes %s", order.name, name)
					}
				}()
				order.run(c.ln, make([]int16, c.dst), c.first, 1)
			}()
		}
	}
}

// BenchmarkRows times the eight symbols between two pilots on one carrier, and reports how many
// times faster each order is than its portable twin. The two take turns, and the best of each counts.
func BenchmarkRows(b *testing.B) {
	const symbols = 8
	r := rand.New(rand.NewPCG(1, 2))
	for _, blocks := range []int{52, 273} {
		ln := randomLine(r, 12*blocks, 0, symbols+1)
		dst := kernel.Make[int16](symbols * len(ln.A))
		for _, order := range rowOrders {
			b.Run(fmt.Sprintf("%s/%dRB", order.name, blocks), func(b *testing.B) {
				best := map[kernel.Path]time.Duration{}
				for b.Loop() {
					kerneltest.EachPath(func() {
						start := time.Now()
						for range 16 {
							order.run(ln, dst, 1, symbols)
						}
						if d, path := time.Since(start)/16, kernel.Active(); best[path] == 0 || d < best[path] {
							best[path] = d
						}
					})
				}
				b.ReportMetric(float64(best[kernel.Active()]), "ns/op")
				b.ReportMetric(float64(best[kernel.Portable])/float64(best[kernel.Active()]), "x-portable")
			})
		}
	}
}
