package nn

import (
	"cmp"
	"errors"
	"fmt"
	"maps"
	"math"
	"slices"

	"github.com/phyforge/phyforge/internal/program"
	"github.com/phyforge/phyforge/internal/suggest"
)

// ResizeMode is how a Resize finds the values between pixels.
type ResizeMode string

// The modes.
const (
	Linear  ResizeMode = "linear"
	Nearest ResizeMode = "nearest"
	Cubic   ResizeMode = "cubic"
)

// Coordinates says where pixel i of a Resize's output lies among those of its input, at a scale s.
type Coordinates string

// The coordinates have the names that ONNX gives them.
const (
	AlignCorners     Coordinates = "align_corners"      // The first pixels coincide, and so do the last.
	Asymmetric       Coordinates = "asymmetric"         // i/s
	HalfPixel        Coordinates = "half_pixel"         // (i + ½)/s − ½
	PyTorchHalfPixel Coordinates = "pytorch_half_pixel" // The same, but a single pixel lies at 0.
)

// Resize interpolates each channel to Rows × Cols: first down each column of its input, then across the columns. Beyond
// the input's ends it holds their values. In an integer network it keeps its input's format, unless it is Cubic or has Antialias.
type Resize struct {
	Rows int `json:"rows"`
	Cols int `json:"cols"`
	// Pilots places the input on the output's grid, for a linear resize that has none of the settings below. Row i of
	// the input's column j lies in column Cols[j], at row Offsets[j] + i·Spacing.
	Pilots Pilots `json:"pilots,omitzero"`
	// Mode is empty for Linear. Coordinates is empty for the mode's default: AlignCorners for Linear, Asymmetric for
	// Nearest and HalfPixel for Cubic.
	Mode        ResizeMode  `json:"mode,omitempty"`
	Coordinates Coordinates `json:"coordinates,omitempty"`
	// Scales has the scale s along rows and columns. Zero means the ratio of the lengths.
	Scales [2]float64 `json:"scales,omitzero"`
	// Rounding chooses the Nearest pixel: "floor", the default, "ceil", "round_prefer_floor" or "round_prefer_ceil".
	Rounding string `json:"rounding,omitempty"`
	// Coefficient is the a of the Cubic kernel, from −1 to 0. Zero means −0.75.
	Coefficient float32 `json:"coefficient,omitempty"`
	// Antialias widens the kernel along an axis that shrinks. ExcludeOutside gives no weight to what lies beyond the ends.
	Antialias      bool `json:"antialias,omitempty"`
	ExcludeOutside bool `json:"exclude_outside,omitempty"`
}

// WithDefaults fills in the settings that are empty.
func (r Resize) WithDefaults() Resize {
	r.Mode, r.Rounding, r.Coefficient = cmp.Or(r.Mode, Linear), cmp.Or(r.Rounding, "floor"), cmp.Or(r.Coefficient, -0.75)
	r.Coordinates = cmp.Or(r.Coordinates, map[ResizeMode]Coordinates{Nearest: Asymmetric, Cubic: HalfPixel}[r.Mode], AlignCorners)
	return r
}

// byMatrices reports whether the settings need more than two pixels along an axis.
func (r Resize) byMatrices() bool { return r.Mode == Cubic || r.Antialias && r.Mode != Nearest }

func (r Resize) checkMode(in Shape) error {
	r = r.WithDefaults()
	for axis, scale := range r.Scales {
		if a := r.along(axis, in); scale != 0 && !(math.Abs(scale*float64(a.inputs)-float64(a.outputs)) <= 1 && scale*float64(a.inputs) >= 0.5) {
			return fmt.Errorf("its scales are %v, which do not take %v to %d×%d pixels", r.Scales, in, r.Rows, r.Cols)
		} else if r.byMatrices() && a.inputs*a.outputs > maxResized {
			return fmt.Errorf("it resizes an axis of length %d to %d, by a matrix past the limit of %d entries; use another mode", a.inputs, a.outputs, maxResized)
		}
	}
	switch {
	case !(r.Coefficient >= -1 && r.Coefficient < 0):
		return fmt.Errorf("its coefficient is %v, but must be from −1 to 0", r.Coefficient)
	case r.Pilots.Given() && (r.Mode != Linear || r.Coordinates != AlignCorners || r.Antialias):
		return errors.New("it has pilots, which allow no mode, coordinates or antialias; remove those")
	}
	return cmp.Or(suggest.Check("mode", r.Mode, []ResizeMode{Linear, Nearest, Cubic}), suggest.Check("rounding", r.Rounding, slices.Sorted(maps.Keys(roundings))),
		suggest.Check("coordinates", r.Coordinates, []Coordinates{AlignCorners, Asymmetric, HalfPixel, PyTorchHalfPixel}))
}

// maxResized bounds the pixels of a Resize, since its readers keep a Blend for each.
const maxResized = 1 << 22

// Kind is "resize".
func (Resize) Kind() Kind { return "resize" }

func (r Resize) resolve(in []Shape) (footprint, error) {
	if err := cmp.Or(countInputs(in, 1, 1), within("number of rows or columns", maxSide, r.Rows, r.Cols)); err != nil {
		return footprint{}, err
	}
	if r.Rows*r.Cols > maxResized {
		return footprint{}, fmt.Errorf("it gives %d×%d pixels, past the limit of %d; make the grid smaller", r.Rows, r.Cols, maxResized)
	}
	if err := r.checkMode(in[0]); err != nil {
		return footprint{}, err
	}
	f, p := footprint{out: Shape{Channels: in[0].Channels, Rows: r.Rows, Cols: r.Cols}}, r.Pilots
	if r.byMatrices() {
		f.macs, f.inner = r.Rows*in[0].Len()+f.out.Len()*in[0].Cols, r.Rows*in[0].Features()
	}
	if !p.Given() {
		return f, nil
	}
	if err := within("spacing of pilots", maxSide, p.Spacing); err != nil {
		return f, err
	}
	if len(p.Cols) != in[0].Cols || len(p.Offsets) != in[0].Cols {
		return f, fmt.Errorf("its input is %v, but its pilots have %d columns and %d offsets", in[0], len(p.Cols), len(p.Offsets))
	}
	for j, col := range p.Cols {
		if col < 0 || col >= r.Cols || p.Offsets[j] < 0 || p.Offsets[j] >= r.Rows-(in[0].Rows-1)*p.Spacing {
			return f, fmt.Errorf("its input is %v, but the pilots in its column %d reach outside the grid of %v", in[0], col, f.out)
		}
		if j > 0 && col <= p.Cols[j-1] {
			return f, fmt.Errorf("the columns of its pilots are %v, but must rise", p.Cols)
		}
	}
	return f, nil
}

func (r Resize) traits() Traits { return Traits{KeepsFormat: !r.byMatrices(), Linear: true} }

func (r Resize) lower(b *lowering) {
	x := b.in[0]
	switch down, across := r.along(0, x.Shape), r.along(1, x.Shape); {
	case r.Mode == Nearest:
		b.finish(b.gather(x, program.Picking(x.Shape, [3][]int{down.nearest(), across.nearest()}), b.out))
	case r.byMatrices():
		b.resample(r)
	default:
		b.give(program.Interpolate{Rows: r.Rows, Cols: r.Cols, Pilots: r.Pilots, Placements: [2]program.Placement{down.placement(), across.placement()}}, x)
	}
}

func (r Resize) clone() Op {
	r.Pilots.Cols, r.Pilots.Offsets = slices.Clone(r.Pilots.Cols), slices.Clone(r.Pilots.Offsets)
	return r
}
