package infer

import (
	"fmt"
	"slices"

	"github.com/phyforge/phyforge/internal/kernel"
	"github.com/phyforge/phyforge/internal/program"
	"github.com/phyforge/phyforge/models/fixed"
)

// This file has the primitives that move the elements of flat values.

// longRun is the number of elements from which a call that copies or blends them hardly counts.
const longRun = 2 * kernel.Block

// mover returns the function that fills a slice with runs of a length, from the given places in another or with
// zeros. Both have slack.
func mover[T element](starts []int32, length int) func(dst, src []T) {
	if length >= longRun {
		return func(dst, src []T) {
			for i, from := range starts {
				if from == program.Nothing {
					clear(dst[i*length:][:length])
				} else {
					copy(dst[i*length:][:length], src[from:])
				}
			}
		}
	}
	sources := make([]int32, 0, len(starts)*length)
	for _, from := range starts {
		for i := range int32(length) {
			sources = append(sources, from+i*min(from+1, 1))
		}
	}
	return kernel.NewPicks[T](sources).Apply
}

// gather takes a first axis that stays in place one part at a time, which keeps the list of picks short.
func gather[T element](in program.Instruction, op program.Gather) kernelFunc[T] {
	const least = 2048 // The elements in a part.
	parts := 1
	if op.Order[0] == 0 && (op.Picks == nil || op.Picks[0] == nil) {
		for parts = min(max(in.Out.Len()/least, 1), op.Axes[0]); op.Axes[0]%parts != 0; {
			parts--
		}
		op.Axes = append([]int{op.Axes[0] / parts}, op.Axes[1:]...)
	}
	move, to, from := mover[T](op.Runs()), in.Out.Len()/parts, in.In[0].Len()/parts
	return func(out []T, x [][]T, _ *scratch) {
		for i := range parts {
			move(out[i*to:], x[0][i*from:])
		}
	}
}

// moving computes the primitives whose result has the type of their inputs.
func moving[T element](in program.Instruction) routine {
	switch op := in.Op.(type) {
	case program.Reshape:
		return flat(func(out []T, x [][]T, _ *scratch) { copy(out, x[0]) })
	case program.Gather:
		return flat(gather[T](in, op))
	case program.Interpolate:
		return interpolate[T](in, op)
	}
	panic(fmt.Sprintf("infer: layer %q has lowered to a %T, which has no reading in its formats", in.Layer, in.Op))
}

// concat puts its parts end to end, in the result's format, and then weaves their pixels together.
func concat[T element](in program.Instruction, op program.Concat) routine {
	length, pixels, places, conversions := 0, in.Out.Rows*in.Out.Cols, []int{0}, make([]evaluator, len(in.In))
	for i, v := range in.In {
		for n := v.Channels; n > 0; {
			length, n = n, length%n
		}
		if places = append(places, places[i]+v.Len()); v.Format != nil {
			s := op.Conversions[i]
			e := program.Input(0).Mul(program.Number(float64(int64(s.A)<<s.ShiftA))).Within(s.Shift, s.Out)
			conversions[i] = integerFormula(e, typeOfValue(in.Out), []operand{operandOf(v)})
		}
	}
	var starts []int32
	for p := range pixels {
		for i, v := range in.In {
			for c := 0; c < v.Channels; c += length {
				starts = append(starts, int32(places[i]+p*v.Channels+c))
			}
		}
	}
	move := mover[T](starts, length)
	return routine{bind: func(out any, x []any, s *scratch) func() {
		parts, fills := kernel.Make[T](in.Out.Len()+slack), make([]func(), len(x))
		for i, v := range in.In {
			if fills[i] = func() { copy(parts[places[i]:places[i+1]], x[i].([]T)) }; conversions[i] != nil {
				run, offsets := conversions[i]([]any{parts, x[i]}, make([]int, 2), s), []int{places[i], 0}
				fills[i] = func() { run(offsets, v.Len()) }
			}
		}
		return func() {
			for _, fill := range fills {
				fill()
			}
			move(out.([]T), parts)
		}
	}}
}

// interpolate blends two runs of elements at a time if those are long, as where only the rows are resized. Otherwise it
// gathers the four neighbours of each pixel, and applies a formula to them.
func interpolate[T element](in program.Instruction, op program.Interpolate) routine {
	blends, channels := op.Blends(in.In[0].Shape), in.Out.Channels
	if runs := blendRuns(blends, channels); len(runs)*longRun <= in.Out.Len() && runs != nil {
		switch typeOfValue(in.Out) {
		case float:
			return flat(func(out []float32, x [][]float32, _ *scratch) {
				for _, r := range runs {
					kernel.Combine(out[r.to:][:r.n], float32(1-r.share), x[0][r.first:], float32(r.share), x[0][r.second:])
				}
			})
		case narrow:
			whole := rescale(fixed.Rescale{Shift: fixed.ShareBits, Out: in.Out.Format.Range()})
			return flat(func(out []int16, x [][]int16, _ *scratch) {
				for _, r := range runs {
					kernel.SumLevels(out[r.to:][:wholePairs(r.n)], x[0][r.first:], x[0][r.second:], kernel.LevelSum{A: 1<<fixed.ShareBits - r.code, B: r.code, Rescale: whole})
				}
			})
		}
	}
	var moves [4]func(dst, src []T)
	for k := range moves {
		starts := make([]int32, len(blends))
		for p, b := range blends {
			starts[p] = int32(b.Pixels[k] * channels)
		}
		moves[k] = mover[T](starts, channels)
	}
	blend, n := blendFormula(in.Out, blends), in.Out.Len()
	return routine{bind: func(out any, x []any, s *scratch) func() {
		streams, offsets := []any{out}, make([]int, 5)
		for range moves {
			streams = append(streams, kernel.Make[T](n+slack))
		}
		run := blend(slices.Clone(streams), make([]int, 5), s)
		return func() {
			for k, move := range moves {
				move(streams[k+1].([]T), x[0].([]T))
			}
			run(offsets, n)
		}
	}}
}

// blendRun is n elements of a result, each of which is interpolated between two of the input's, by one coefficient.
type blendRun struct {
	to, first, second, n int
	share                float64
	code                 int32
}

// blendRuns returns nil if a pixel lies between two columns.
func blendRuns(blends []program.Blend, channels int) (runs []blendRun) {
	for p, b := range blends {
		if b.Across != 0 {
			return nil
		}
		next := blendRun{p * channels, b.Pixels[0] * channels, b.Pixels[1] * channels, channels, b.Down[0], fixed.Share(b.Down[0])}
		if r := len(runs) - 1; p > 0 && runs[r].share == next.share && runs[r].first+runs[r].n == next.first && runs[r].second+runs[r].n == next.second {
			runs[r].n += channels
		} else {
			runs = append(runs, next)
		}
	}
	return runs
}

// blendFormula spells out fixed.Blend, or its real reading, of the four neighbours.
func blendFormula(out *program.Value, blends []program.Blend) evaluator {
	mix := func(a, b *program.Expr, of func(program.Blend) float64) *program.Expr {
		values, codes := make([]float32, len(blends)), &program.Array{Values: make([]int32, len(blends))}
		for p, b := range blends {
			values[p], codes.Values[p] = float32(of(b)), fixed.Share(of(b))
		}
		if out.Format == nil {
			return a.Add(b.Sub(a).Mul(program.LearnedBy(program.Literal("share", values...), out.Channels)))
		}
		return a.Apply(program.OpShiftLeft, program.Number(fixed.ShareBits)).Add(b.Sub(a).Mul(codes.By(out.Channels)))
	}
	column := func(j int) *program.Expr {
		return mix(program.Input(2*j), program.Input(2*j+1), func(b program.Blend) float64 { return b.Down[j] })
	}
	e := mix(column(0), column(1), func(b program.Blend) float64 { return b.Across })
	if out.Format == nil {
		return realFormula(e, 4)
	}
	return integerFormula(e.Within(2*fixed.ShareBits, out.Format.Range()), typeOfValue(out), slices.Repeat([]operand{operandOf(out)}, 4))
}
