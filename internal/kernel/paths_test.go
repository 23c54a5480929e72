package kernel_test

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/phyforge/phyforge/internal/kernel"
	"github.com/phyforge/phyforge/internal/kernel/kerneltest"
)

const guardCells = 40

// draw makes the arguments of one call. Each slice has a random alignment, and guard cells on both
// sides that count among the results.
type draw struct {
	*rand.Rand
	results []func() []float64
}

func array[T kernel.Input | kernel.Weight | int64](d *draw, n int, value func() T) []T {
	before := guardCells + d.IntN(kernel.Block)
	all := make([]T, before+n+guardCells)
	for i := range all {
		all[i] = value()
	}
	d.results = append(d.results, func() []float64 {
		values := make([]float64, len(all))
		for i, v := range all {
			values[i] = float64(v)
		}
		return values
	})
	return all[before : before+n : before+n]
}

func (d *draw) float() float32           { return float32(d.NormFloat64()) }
func (d *draw) between(lo, hi int) int   { return lo + d.IntN(hi-lo+1) }
func (d *draw) signed(peak int) int32    { return int32(d.between(-peak, peak)) }
func (d *draw) length() int              { return d.between(1, 150) }
func (d *draw) blocks() int              { return kernel.Block * d.between(1, 14) }
func (d *draw) floats(n int) []float32   { return array(d, n, d.float) }
func (d *draw) sums(n, peak int) []int32 { return array(d, n, func() int32 { return d.signed(peak) }) }
func (d *draw) levels(n int) []int16 {
	return array(d, n, func() int16 { return int16(d.signed(255)) })
}
func (d *draw) returned(values ...float64) {
	d.results = append(d.results, func() []float64 { return values })
}

// quarters returns values whose products and sums are exact, so that every path meets the same ties.
func (d *draw) quarters(n int) []float32 {
	return array(d, n, func() float32 { return float32(d.signed(6)) / 4 })
}

// reach is how far random taps lie from their origin.
const reach = 70

func (d *draw) taps(n int) *kernel.Taps {
	offsets := make([]int32, n)
	for i := range offsets {
		offsets[i] = d.signed(reach)
	}
	return kernel.NewTaps(offsets)
}

// columns returns those of some strips, and the number from which they are drawn.
func (d *draw) columns() (strips [][]int32, n int) {
	strips, n = make([][]int32, d.IntN(5)), d.between(1, 40)
	for i := range strips {
		chance := d.Float64()
		for column := range int32(n) {
			if d.Float64() < chance {
				strips[i] = append(strips[i], column)
			}
		}
	}
	return strips, n
}

func (d *draw) mask(n int) []uint32 {
	mask := make([]uint32, n)
	for i := range mask {
		mask[i] = -uint32(min(d.IntN(5), 1))
	}
	return mask
}

func (d *draw) limits() *kernel.Limits {
	all := []kernel.Limits{kernel.Unlimited(), kernel.Unlimited().WithReLU(), kernel.Levels(-9, 6, 0.5), kernel.Levels(-9, 6, 0.5).WithReLU()}
	return &all[d.IntN(len(all))]
}

func (d *draw) rescale(loShift, hiShift int) kernel.Rescale {
	zero := d.Int32N(256)
	return kernel.Rescale{Shift: uint8(d.between(loShift, hiShift)), Lo: -zero, Hi: 255 - zero}
}

func (d *draw) levelSum() kernel.LevelSum {
	return kernel.LevelSum{A: d.Int32N(1 << 21), B: d.Int32N(1 << 21), Rescale: d.rescale(0, 30)}
}

// bands returns a shape with the words of its terms, and of its rows for bands of the given height.
func (d *draw) bands(height int) (b kernel.Bands, terms, rows int) {
	b = kernel.Bands{Count: d.between(1, 4), Cols: d.between(1, 35)}
	b.Stride = b.Cols + d.IntN(3)
	b.Plane = b.Count*b.Stride + d.IntN(20)
	return b, (kernel.Terms-1)*b.Plane + (b.Count-1)*b.Stride + b.Cols, ((b.Count-1)*kernel.BandRows+height-1)*b.Stride + b.Cols
}

// twin is a call of a kernel, with the error that rounding may cause in it.
type twin struct {
	name      string
	tolerance float64
	call      func(d *draw)
}

var floatTwins = []twin{
	{"Correlate", 0, func(d *draw) {
		rows, n, taps := d.between(1, 19), d.blocks(), d.taps(d.between(1, 20))
		stride := n + d.IntN(9)
		kernel.Correlate(d.floats((rows-1)*stride+n), stride, d.quarters(n+2*reach), reach, taps, d.quarters(rows*taps.Len()), d.quarters(rows), d.mask(n), d.limits())
	}},
	{"Products", 2e-5, func(d *draw) {
		rows, n, taps := d.between(1, 19), d.blocks(), d.taps(d.between(1, 20))
		kernel.Products(d.floats(rows*n), n, d.floats(n+2*reach), reach, taps, d.floats(rows*taps.Len()), d.floats(rows), n)
	}},
	{"Dots", 1e-4, func(d *draw) {
		n, rows, taps := d.blocks(), d.taps(d.between(1, 9)), d.taps(d.between(1, 20))
		dst := d.floats(kernel.DotsLen(taps))
		kernel.Dots(dst, d.floats(n+2*reach), reach, rows, d.IntN(rows.Len()), d.floats(n+2*reach), reach, taps, n)
		clear(dst[kernel.DotRows*taps.Len():])
	}},
	{"MultiplyFloats", 1e-4, func(d *draw) {
		columns, n := d.columns()
		s := kernel.NewStrips(columns, func(int, int32) float32 { return d.float() })
		kernel.MultiplyFloats(d.floats(s.Rows()), s, d.floats(n))
	}},
	{"Multiply, plain and packed", 0, func(d *draw) {
		m, k, n := d.between(1, 15), d.between(1, 30), d.length()
		if d.IntN(20) == 0 { // Several blocks.
			k = 300
		}
		matrix := func(rows, cols int) kernel.Matrix {
			stride := cols + d.IntN(4)
			return kernel.Matrix{Data: d.quarters((rows-1)*stride + cols), Rows: rows, Cols: cols, Stride: stride}
		}
		start := func(dst kernel.Matrix) kernel.Matrix {
			return []kernel.Matrix{{}, dst, matrix(m, dst.Cols), kernel.Repeated(d.quarters(dst.Cols), m)}[d.IntN(4)]
		}
		dst, padded, a, b := matrix(m, n), matrix(m, kernel.Whole(n)), matrix(m, k), matrix(k, n)
		kernel.Multiply(dst, start(dst), a, b)
		packed := kernel.Packed{BF16: d.IntN(2) == 0}
		if packed.Load(b); d.IntN(2) == 0 {
			packed.LoadTransposed(matrix(n, k))
		}
		new(kernel.Workspace).Multiply(padded, start(padded), a, &packed)
	}},
	{"GRU", 2e-6, func(d *draw) {
		n := d.length()
		kernel.GRU(d.floats(4*n), d.floats(3*n), d.floats(n), d.floats(n))
	}},
	{"GRUBackward", 2e-5, func(d *draw) {
		n := d.length()
		kernel.GRUBackward(d.floats(3*n), d.floats(3*n), d.floats(n), d.floats(4*n), d.floats(n))
	}},
	{"Spread", 2e-5, func(d *draw) {
		b, terms, rows := d.bands(kernel.Terms)
		kernel.Spread(d.floats(terms), d.floats(rows), b)
	}},
	{"SpreadFactor", 2e-5, func(d *draw) {
		b, terms, rows := d.bands(kernel.BandRows)
		kernel.SpreadFactor(d.floats(terms), d.floats(rows), b)
	}},
	{"Collect", 0, func(d *draw) {
		b, terms, rows := d.bands(kernel.BandRows)
		kernel.Collect(d.floats(rows), d.quarters(terms), b, d.limits())
	}},
	{"Elementwise", 1e-5, func(d *draw) {
		for op := range kernel.Operations {
			n := d.length()
			a, b := d.quarters(n), d.quarters(n)
			if op == kernel.Over || op == kernel.Root || op == kernel.Log {
				a, b = array(d, n, func() float32 { return d.Float32() + 0.5 }), array(d, n, func() float32 { return d.Float32() + 0.5 })
			}
			kernel.Elementwise(op, d.floats(n), a, b, d.floats(n))
		}
	}},
	{"Decimate and AddSpaced", 0, func(d *draw) {
		n, step := d.length(), min(d.IntN(4), 2)+d.IntN(4)/3
		spaced := (n-1)*step + 1 + d.IntN(2)
		kernel.Decimate(d.floats(n), d.floats(spaced), step)
		kernel.AddSpaced(d.quarters(spaced), d.quarters(n), step)
	}},
	{"Combine", 2e-6, func(d *draw) {
		n := d.length()
		kernel.Combine(d.floats(n), d.float(), d.floats(n), d.float(), d.floats(n))
	}},
	{"Sum, Dot and Difference", 1e-4, func(d *draw) {
		n := d.length()
		x, y := d.floats(n), d.floats(n)
		d.returned(float64(kernel.Sum(x)), float64(kernel.Dot(x, y)))
		d.returned(kernel.Difference(d.floats(n), x, y))
	}},
	{"Adam", 1e-5, func(d *draw) {
		n := d.length()
		step := kernel.AdamStep{Beta1: 0.9, Gain1: 0.1, Beta2: 0.8, Gain2: 0.2, Rate: 0.3, Epsilon: 0.01, Keep: 0.95}
		kernel.Adam(d.floats(n), d.floats(n), d.floats(n), array(d, n, d.Float32), step)
	}},
	{"Limits", 0, func(d *draw) {
		n, limits := d.length(), d.limits()
		y := array(d, n, func() float32 { return float32(d.signed(24)) / 4 })
		limits.Apply(y)
		d.returned(float64(limits.Backward(d.quarters(n), y)))
	}},
	{"Gate", 1e-5, func(d *draw) {
		n, share, limits := d.length(), float32(d.IntN(2)), kernel.Unlimited()
		if d.IntN(2) == 0 {
			limits = kernel.Levels(-1<<18, 1<<19, 0x1p-18) // Fine enough that a flipped rounding is within the tolerance.
		}
		h, x, y := d.floats(n), d.floats(n), d.floats(n)
		kernel.Gate(y, h, x, share, &limits)
		kernel.GateBackward(d.floats(n), d.floats(n), d.floats(n), h, x, d.quarters(n), share, &limits)
	}},
	{"Interleave and Deinterleave", 0, func(d *draw) {
		count, n := d.between(1, 20), d.between(1, 40)
		taps := kernel.Spaced(count, n+3)
		kernel.Interleave(d.floats(count*n), d.floats(count*(n+3)), 2, taps, d.float())
		kernel.Deinterleave(d.floats(count*(n+3)), 2, taps, d.floats(count*n), d.float())
	}},
}

var integerTwins = []twin{
	{"CorrelateLevels", 0, func(d *draw) {
		rows, n, taps := 2*d.between(1, 10), d.blocks(), d.taps(d.between(1, 20))
		stride := n + d.IntN(9)
		kernel.CorrelateLevels(d.sums((rows-1)*stride+n, 9), stride, d.levels(2*(n+2*reach)), reach, taps, d.levels(2*rows*taps.Len()), d.sums(rows, 1<<30), n)
	}},
	{"Requantize", 0, func(d *draw) {
		n, a := d.length(), kernel.Requantizer{M: d.Int32N(1 << 24), Rescale: d.rescale(20, 56)}
		b, peak := a, 1<<d.between(4, 31)-1
		b.M, b.Shift = 1<<d.IntN(24), uint8(d.between(20, 40)) // Powers of two make ties.
		kernel.Requantize(d.levels(2*n), d.sums(n, peak), d.sums(n, peak), d.mask(n), a, b)
	}},
	{"Requantizers", 0, func(d *draw) {
		each, least := make([]kernel.Requantizer, d.length()), d.between(24, 34)
		for i := range each {
			each[i] = kernel.Requantizer{M: d.Int32N(1 << 24), Rescale: kernel.Rescale{Shift: uint8(d.between(least, 56)), Lo: -100, Hi: 155}}
		}
		r := kernel.NewRequantizers(d.sums(len(each), 1<<d.IntN(30)), each, 20)
		n := len(each) * d.between(1, 20)
		r.Apply(d.levels(n), d.sums(n, 1<<d.IntN(30)), n)
	}},
	{"ScaleLevels", 0, func(d *draw) {
		n := d.length()
		kernel.ScaleLevels(d.floats(n), d.levels(n), d.float())
		kernel.ScaleLevels(d.floats(n), d.sums(n, math.MaxInt32), d.float())
	}},
	{"SumLevels", 0, func(d *draw) {
		n := d.length()
		kernel.SumLevels(d.levels(n), d.levels(n), d.levels(n), d.levelSum())
	}},
	{"GateLevels", 0, func(d *draw) {
		n, g := d.length(), kernel.LevelGate{Sum: d.levelSum(), Rescale: d.rescale(10, 30)}
		copy(g.Table[:], d.sums(len(g.Table), 1<<17-1))
		kernel.GateLevels(d.levels(n), d.levels(n), d.levels(n), &g)
	}},
	{"SpreadLevels", 0, func(d *draw) {
		b, terms, rows := d.bands(kernel.Terms)
		kernel.SpreadLevels(d.levels(2*terms), d.levels(2*rows), b)
	}},
	{"CollectSums", 0, func(d *draw) {
		b, terms, rows := d.bands(kernel.BandRows)
		kernel.CollectSums(d.sums(rows, 9), d.sums(terms, math.MaxInt32), b, d.signed(1<<30))
	}},
	{"MultiplyLevels", 0, func(d *draw) {
		columns, n := d.columns()
		s := kernel.NewStrips(columns, func(int, int32) int8 { return int8(d.IntN(256)) })
		kernel.MultiplyLevels(d.sums(s.Rows(), 9), s, d.levels(n+2))
	}},
	{"GRULevels", 0, func(d *draw) {
		n, peak := d.length(), []int{600, math.MaxInt16}[d.IntN(2)]
		products := func() []int16 { return array(d, 3*n, func() int16 { return int16(d.signed(peak)) }) }
		kernel.GRULevels(d.sums(n, 1<<12), products(), products(), (*[1024]int32)(array(d, 1024, func() int32 { return d.Int32N(1<<12 + 1) })), n)
	}},
	{"Line", 0, func(d *draw) {
		n, first, symbols := 2*d.length(), d.between(-3, 3), d.between(1, 20)
		ln := kernel.Line{A: d.levels(n), B: d.levels(n), Gap: d.between(1, 9)}
		ln.Latency(d.levels(n), first)
		ln.Blocked(d.levels(n*symbols), first, symbols)
		ln.Throughput(d.levels(n*symbols), first, symbols)
	}},
	{"InterleaveLevels", 0, func(d *draw) {
		count, n := d.between(1, 20), d.between(1, 40)
		kernel.InterleaveLevels(d.floats(count*n), d.levels(count*(2*n+1)), 1, kernel.Spaced(count, 2*n+1), d.float())
	}},
}

func TestEveryPathMatchesThePortableOne(t *testing.T) {
	t.Log("paths:", kernel.Available())
	for _, c := range slices.Concat(floatTwins, integerTwins, pixelTwins, linkTwins) {
		t.Run(c.name, func(t *testing.T) {
			for seed := range kerneltest.Cases(200) {
				var portable *draw
				kerneltest.EachPath(func() {
					d := &draw{Rand: rand.New(rand.NewPCG(uint64(seed), 1))}
					if c.call(d); portable == nil {
						portable = d
					} else if err := sameResults(d, portable, c.tolerance); err != nil {
						t.Fatalf("seed %d, %s: %v", seed, kernel.Active(), err)
					}
				})
			}
		})
	}
}

// A new path lands a kernel at a time. So each must run, and give the right results, in a path that
// has no other.
func TestAPathWithASingleKernelWorks(t *testing.T) {
	all := slices.Concat(floatTwins, integerTwins, pixelTwins, linkTwins)
	run := func() (draws []*draw) {
		for i := range 8 * len(all) {
			draws = append(draws, &draw{Rand: rand.New(rand.NewPCG(uint64(i), 2))})
			all[i%len(all)].call(draws[i])
		}
		return draws
	}
	var portable []*draw
	kernel.EachKernelAlone(func(name string, calls *int) {
		got := run()
		if portable == nil {
			portable = got
		} else if *calls == 0 {
			t.Errorf("%s was never called", name)
		}
		for i := range got {
			c := all[i%len(all)]
			if err := sameResults(got[i], portable[i], c.tolerance); err != nil {
				t.Fatalf("%s with only %s: %v", c.name, name, err)
			}
		}
	})
}

func sameResults(got, want *draw, tolerance float64) error {
	for i := range want.results {
		values := got.results[i]()
		for j, v := range want.results[i]() {
			if !(math.Abs(values[j]-v) <= tolerance) {
				return fmt.Errorf("cell %d of result %d is %v, and %v on the portable path", j, i, values[j], v)
			}
		}
	}
	return nil
}
