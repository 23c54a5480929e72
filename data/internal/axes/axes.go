// Package axes finds the ways in which stored arrays can be read as samples: which axis counts the
// samples, which holds real and imaginary parts, and in which order a sample's values lie. It sees
// only shapes.
package axes

import (
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/phyforge/phyforge/data"
	"github.com/phyforge/phyforge/internal/suggest"
	"github.com/phyforge/phyforge/internal/textfile"
)

// The words for an axis. A number names one too, counted from 0 or, if negative, from the end.
const (
	First = "first"
	Last  = "last"
	None  = "none"
)

// The names of the options.
const (
	SampleAxis  = "sample_axis"
	ComplexAxis = "complex_axis"
	Order       = "order"
	Like        = "like"
)

// Absent stands for no axis.
const Absent = 1 << 10

// Array is x or y as it is stored.
type Array struct {
	Name string
	// Shapes has one entry for each file. All have the same rank.
	Shapes  [][]int
	Complex bool
}

// Target is what a model or a scenario expects.
type Target struct {
	Name string
	// Signals has one entry for each array.
	Signals []data.Signal
	// AnyRows allows any length on the first axis.
	AnyRows bool
}

// Options are what the user has said. An empty one is left to be found.
type Options struct {
	SampleAxis, ComplexAxis string
	// Order names the axes of a stored sample from the slowest to the fastest, with commas between.
	Order string
}

// orderNames are the axes of a signal, and then that of its real and imaginary parts.
var orderNames = []string{"rows", "columns", "channels", "parts"}

const partsIndex = 3

// Validate checks the form of the options. Spell formats an option's name.
func (o Options) Validate(spell func(option, value string) string) error {
	for _, axis := range [][2]string{{SampleAxis, o.SampleAxis}, {ComplexAxis, o.ComplexAxis}} {
		if _, ok := number(axis[1]); !ok && !slices.Contains([]string{"", First, Last, None}, axis[1]) {
			return fmt.Errorf("%s is %.40q; give first, last, none, or the number of an axis from 0", spell(axis[0], ""), axis[1])
		}
	}
	if _, err := o.order(); err != nil {
		return fmt.Errorf("in %s, %w", spell(Order, ""), err)
	}
	return nil
}

func number(text string) (int, bool) {
	n, err := textfile.Int(text)
	return int(n), err == nil && n > -Absent && n < Absent
}

// order returns indices into orderNames.
func (o Options) order() (order []int, err error) {
	for name := range strings.FieldsSeq(strings.ReplaceAll(o.Order, ",", " ")) {
		switch i := slices.Index(orderNames, name); {
		case i < 0:
			return nil, suggest.Unknown("axis", name, orderNames)
		case slices.Contains(order, i):
			return nil, fmt.Errorf("%s appears twice; name each axis once", name)
		default:
			order = append(order, i)
		}
	}
	return order, nil
}

// Layout is a way to read one array.
type Layout struct {
	// Sample and Parts are axes of the array, or Absent.
	Sample, Parts int
	// Counts has the number of samples in each file.
	Counts []int
	Signal data.Signal
	// lengths are those of the axes that a sample is read with, and stored lists their indices in
	// the order in which they are stored. Both are nil if that is the signal's own order.
	lengths, stored []int
}

// Len is the number of samples.
func (l Layout) Len() int { return sum(l.Counts) }

// Runs returns how a sample lies in an array: as that many evenly spaced runs of elements.
func (l Layout) Runs(shape []int, fortran bool) (runs, elements int) {
	if l.Sample == Absent || shape[l.Sample] == 1 {
		return 1, product(shape)
	}
	before, after := product(shape[:l.Sample]), product(shape[l.Sample+1:])
	if fortran {
		return after, before
	}
	return before, after
}

// Positions gives, for each element of a sample in the signal's order, its position in the sample's
// runs. It is nil if none has to move.
func (l Layout) Positions(shape []int, fortran bool) []int32 {
	strides, stride := make([]int, len(shape)), 1
	for k := range shape {
		axis := len(shape) - 1 - k
		if fortran {
			axis = k
		}
		if strides[axis] = stride; axis != l.Sample {
			stride *= shape[axis]
		}
	}
	positions := walk(l.sampleAxes(shape), l.sampleAxes(strides))
	if l.stored != nil {
		strides, stride = make([]int, len(l.lengths)), 1
		for _, axis := range slices.Backward(l.stored) {
			strides[axis], stride = stride, stride*l.lengths[axis]
		}
		moved := walk(l.lengths, strides)
		for i, from := range moved {
			moved[i] = positions[from]
		}
		positions = moved
	}
	if slices.IsSorted(positions) {
		return nil
	}
	return positions
}

// sampleAxes takes a value for each axis of the array, and keeps those of a sample, with the parts last.
func (l Layout) sampleAxes(values []int) []int {
	var kept []int
	for axis, v := range values {
		if axis != l.Sample && axis != l.Parts {
			kept = append(kept, v)
		}
	}
	if l.Parts != Absent {
		kept = append(kept, values[l.Parts])
	}
	return kept
}

// walk returns the offset of each element of an array, in row-major order.
func walk(lengths, strides []int) []int32 {
	offsets := append(make([]int32, 0, product(lengths)), 0)
	for axis, n := range slices.Backward(lengths) {
		inner := offsets
		for i := 1; i < n; i++ {
			for _, at := range inner {
				offsets = append(offsets, at+int32(i*strides[axis]))
			}
		}
	}
	return offsets
}

// Covers reports whether files with these numbers of labels label files with those numbers of
// samples. One label may stand for a whole file, and one file for all.
func Covers(labels, samples []int) bool {
	if len(labels) == 1 {
		samples = []int{sum(samples)}
	}
	return slices.EqualFunc(labels, samples, func(l, s int) bool { return l == s || l == 1 })
}

// Tuple writes a shape as Python does.
func Tuple(shape []int) string {
	dims := make([]string, len(shape))
	for i, n := range shape {
		dims[i] = strconv.Itoa(n)
	}
	if len(shape) == 1 {
		return "(" + dims[0] + ",)"
	}
	return "(" + strings.Join(dims, ", ") + ")"
}

func sum(values []int) (total int) {
	for _, v := range values {
		total += v
	}
	return total
}

func product(values []int) int {
	total := 1
	for _, v := range values {
		total *= v
	}
	return total
}

// Squeeze returns a signal without its axes of length 1. A single value keeps one.
func Squeeze(s data.Signal) data.Signal {
	if s.Shape = squeezed(s.Shape); len(s.Shape) == 0 {
		s.Shape = []int{1}
	}
	return s
}

// squeezed drops the axes of length 1.
func squeezed(shape []int) []int {
	return slices.DeleteFunc(slices.Clone(shape), func(n int) bool { return n == 1 })
}
