package uplink

import (
	"errors"
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/phyforge/phyforge/data/arrayio"
)

// layout says where a user's values lie in an array of a file. A record is one place on the array's sampleAxis.
type layout struct {
	name       string
	sampleAxis int
	// pairs is set if the array is real, and has the real and imaginary parts on its last axis.
	pairs bool
	// A point is a path or a subcarrier.
	users, antennas, points, times axis
}

// axis holds the length of an axis, and its stride within a record.
type axis struct{ n, stride int }

// The orders of the axes that an array may have. r counts records, u the users in one, a antennas, p paths or subcarriers, and t
// times. R is the receivers and A a user's antennas, of which there is one each. The longest are Sionna's, and then Sionna RT's.
var (
	coefficientOrders = []string{"rap", "rapt", "RarApt", "rRauApt"}
	responseOrders    = []string{"rpa", "rap", "rpta", "ratp", "RarAtp", "rRauAtp"}
)

// arrange returns the layout of a complex array in the first of the orders that gives it the wanted antennas and, unless that is zero, points.
func arrange(v arrayio.Variable, orders []string, antennas, points int) (l layout, err error) {
	shape, pairs := v.Shape, !strings.HasPrefix(v.Dtype, "complex")
	if pairs {
		if len(shape) == 0 || shape[len(shape)-1] != 2 {
			return l, fmt.Errorf("%s is %s, but must be complex, or have the real and imaginary parts on its last axis", v.Name, v.Dtype)
		}
		shape = shape[:len(shape)-1]
	}
	var first error
	for _, order := range orders {
		if len(order) != len(shape) {
			continue
		}
		axes, stride := map[byte]axis{'u': {1, 0}, 't': {1, 0}, 'R': {1, 0}, 'A': {1, 0}}, 1
		for i, n := range slices.Backward(shape) {
			if order[i] != 'r' {
				axes[order[i]], stride = axis{n, stride}, stride*n
			}
		}
		l = layout{v.Name, strings.IndexByte(order, 'r'), pairs, axes['u'], axes['a'], axes['p'], axes['t']}
		switch {
		case axes['R'].n != 1 || axes['A'].n != 1:
			err = fmt.Errorf("it has %d receivers and %d antennas a user; keep one of each, with the base station as the receiver", axes['R'].n, axes['A'].n)
		case l.antennas.n != antennas:
			err = fmt.Errorf("it has %d antennas, but array_rows × array_columns is %d; set those to the file's array", l.antennas.n, antennas)
		case points != 0 && l.points.n != points:
			err = fmt.Errorf("it has %d subcarriers, but resource_blocks gives %d; set that to the file's, at 12 subcarriers each", l.points.n, points)
		case l.times.n != 1 && l.times.n != 2 && l.times.n != SlotSymbols:
			err = fmt.Errorf("it has %d time steps; give all %d symbols of a slot, its first and its last, or one", l.times.n, SlotSymbols)
		default:
			return l, nil
		}
		if first == nil || l.antennas.n == antennas {
			first = err
		}
	}
	if first == nil {
		first = errors.New("give users × antennas × paths × times, or Sionna's axes")
		if points != 0 {
			first = errors.New("give users × subcarriers × times × antennas, or Sionna's axes")
		}
	}
	return l, fmt.Errorf("%s has the shape %v: %w", v.Name, v.Shape, first)
}

// delayLayout returns the layout of the delays that go with coefficients of the given shape.
func (l layout) delayLayout(tau arrayio.Variable, coefficients []int) (layout, error) {
	records, paths := coefficients[l.sampleAxis], l.points.n
	want, sampleAxis := []int{records, paths}, 0
	switch {
	case l.sampleAxis > 0:
		want, sampleAxis = []int{1, records, paths}, 1
	case l.users.stride > 0:
		want = []int{records, 1, l.users.n, paths}
	}
	if !slices.Equal(tau.Shape, want) || strings.HasPrefix(tau.Dtype, "complex") {
		return l, fmt.Errorf("%s is %s of the shape %v, but %s needs one real delay for each user and path, in the shape %v", tau.Name, tau.Dtype, tau.Shape, l.name, want)
	}
	return layout{name: tau.Name, sampleAxis: sampleAxis}, nil
}

// options returns the options that read the array's records as x.
func (l layout) options(isComplex bool) arrayio.Options {
	opt := arrayio.Options{X: l.name, Y: "none", SNR: "none", SampleAxis: strconv.Itoa(l.sampleAxis)}
	if l.pairs {
		opt.ComplexAxis = "last"
	} else if !isComplex {
		opt.ComplexAxis = "none"
	}
	return opt
}

// symbols returns the position in the slot of each time.
func (l layout) symbols() []int {
	if l.times.n == SlotSymbols {
		return everySymbol()
	}
	return []int{0, SlotSymbols - 1}[:l.times.n]
}

// gather fills dst with a user of a record, as points × times × antennas.
func (l layout) gather(dst, record []complex64, user int) {
	for p := range l.points.n {
		for t := range l.times.n {
			from, row := record[user*l.users.stride+p*l.points.stride+t*l.times.stride:], dst[(p*l.times.n+t)*l.antennas.n:][:l.antennas.n]
			for a := range row {
				row[a] = from[a*l.antennas.stride]
			}
		}
	}
}
