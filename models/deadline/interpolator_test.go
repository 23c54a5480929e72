package deadline

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"
	"time"

	"gonum.org/v1/gonum/stat"
	"pgregory.net/rapid"

	"github.com/phyforge/phyforge/internal/kernel"
	"github.com/phyforge/phyforge/internal/kernel/kerneltest"
)

// unwritten is in the symbols before a run. No line through the tests' pilots gives it everywhere.
const unwritten = 12345

func written(values []int16) bool {
	return slices.ContainsFunc(values, func(v int16) bool { return v != unwritten })
}

// prepare draws the pilot symbols, and marks the others.
func prepare(r *Interpolator, seed uint64) {
	random := rand.New(rand.NewPCG(seed, 0))
	for i := range r.grid {
		r.grid[i] = unwritten
	}
	for _, l := range r.workload.PilotSymbols {
		for i := range r.Symbol(l) {
			r.Symbol(l)[i] = int16(random.Uint32())
		}
	}
}

// interpolatedSoFar counts the symbols that a run has written.
func interpolatedSoFar(r *Interpolator) (n int) {
	for l := range r.workload.Symbols {
		if written(r.Symbol(l)) {
			n++
		}
	}
	return n - len(r.workload.PilotSymbols)
}

func TestEachSymbolIsHandedOverRightAndAsSoonAsItIsReady(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		w := drawWorkload(t, 2)
		r, err := NewInterpolator(w)
		check(t, err)
		for i, v := range Variants() {
			prepare(r, rapid.Uint64().Draw(t, "seed"))
			handed, interpolated, batch := 0, 0, []int{w.Symbols, 1, w.T + 1}[i]
			check(t, r.Run(v, func(l int, values []int16) {
				if l != handed {
					t.Fatalf("%s hands over symbol %d in place of %d", v, l, handed)
				}
				if handed++; !slices.Contains(w.PilotSymbols, l) {
					interpolated++
				}
				if got, want := interpolatedSoFar(r), min((interpolated+batch-1)/batch*batch, w.Interpolated()); got != want {
					t.Fatalf("%s has interpolated %d symbols when it hands over symbol %d, want %d", v, got, l, want)
				}
				pilots := w.PilotSymbols
				for len(pilots) > 2 && l > pilots[1] {
					pilots = pilots[1:]
				}
				for k, got := range values {
					at0, slope := stat.LinearRegression([]float64{float64(pilots[0]), float64(pilots[1])},
						[]float64{float64(r.Symbol(pilots[0])[k]), float64(r.Symbol(pilots[1])[k])}, nil, false)
					if want := min(max(at0+slope*float64(l), math.MinInt16), math.MaxInt16); math.Abs(float64(got)-want) >= 1 {
						t.Fatalf("%s gives %d in symbol %d, want %g", v, got, l, want)
					}
				}
			}))
			if handed != w.Symbols {
				t.Fatalf("%s hands over %d of %d symbols", v, handed, w.Symbols)
			}
		}
	})
}

// BenchmarkRows times each variant on one wide carrier, in all and until its first symbol, beside
// the portable loop. The two take turns, and the best time of each counts.
func BenchmarkRows(b *testing.B) {
	w, err := UseCase("fr1-mid")
	check(b, err)
	w.ResourceBlocks = 273
	r, err := NewInterpolator(w)
	check(b, err)
	prepare(r, 1)
	for _, v := range Variants() {
		b.Run(string(v), func(b *testing.B) {
			first, total := map[kernel.Path][]time.Duration{}, map[kernel.Path][]time.Duration{}
			for b.Loop() {
				kerneltest.EachPath(func() {
					var ready time.Duration
					start := time.Now()
					check(b, r.Run(v, func(l int, _ []int16) {
						if l == 1 {
							ready = time.Since(start)
						}
					}))
					all, path := time.Since(start), kernel.Active()
					first[path], total[path] = append(first[path], ready), append(total[path], all)
				})
			}
			for name, times := range map[string]map[kernel.Path][]time.Duration{"total": total, "first": first} {
				best := float64(slices.Min(times[kernel.Active()]))
				b.ReportMetric(best, name+"-ns")
				b.ReportMetric(float64(slices.Min(times[kernel.Portable]))/best, name+"-x-portable")
			}
			b.ReportMetric(0, "ns/op")
		})
	}
}
