package data

import (
	"errors"
	"fmt"
	"iter"
	"slices"
	"strconv"
	"strings"
	"unicode"
	"unicode/utf8"
)

// Signal describes the x or the y of a sample: a row-major array of real or complex values.
type Signal struct {
	Shape   []int `json:"shape"`
	Complex bool  `json:"complex"`
	// Parts lists the named arrays if there are several, such as a received grid and the noise level. The signal is
	// then the real vector of their concatenated values. [Join] makes such a signal.
	Parts []Part `json:"parts,omitempty"`
}

// Part is one of several inputs or outputs. A scalar has the shape [1].
type Part struct {
	Name    string `json:"name"`
	Shape   []int  `json:"shape"`
	Complex bool   `json:"complex"`
}

// Signal describes the part on its own.
func (p Part) Signal() Signal { return Signal{Shape: p.Shape, Complex: p.Complex} }

// Len is the number of float32 values that hold the part.
func (p Part) Len() int { return p.Signal().Len() }

// Join returns the signal that consists of the parts, in their order.
func Join(parts ...Part) Signal {
	total := 0
	for _, p := range parts {
		total += p.Len()
	}
	return Signal{Shape: []int{total}, Parts: parts}
}

// Arrays yields each part with the position of its first value in a sample. A signal without parts is one array of the given name.
func (s Signal) Arrays(name string) iter.Seq2[int, Part] {
	return func(yield func(int, Part) bool) {
		if len(s.Parts) == 0 {
			yield(0, Part{name, s.Shape, s.Complex})
		}
		for i, at := 0, 0; i < len(s.Parts) && yield(at, s.Parts[i]); i++ {
			at += s.Parts[i].Len()
		}
	}
}

// The limits of a signal's parts.
const (
	MaxParts    = 64
	maxPartAxes = 8
	maxPartName = 128
)

// CheckParts returns an error unless the parts, if there are any, have distinct names and fill the signal exactly.
func (s Signal) CheckParts() error {
	if len(s.Parts) == 0 {
		return nil
	}
	if len(s.Parts) > MaxParts {
		return fmt.Errorf("it has %d parts, which is past the limit of %d", len(s.Parts), MaxParts)
	}
	total := 0.0
	for i, p := range s.Parts {
		switch {
		case p.Name == "" || len(p.Name) > maxPartName || !utf8.ValidString(p.Name) || strings.ContainsFunc(p.Name, unicode.IsControl):
			return fmt.Errorf("a part is named %.80q, but a name is 1 to %d bytes of printable text", p.Name, maxPartName)
		case slices.ContainsFunc(s.Parts[:i], func(q Part) bool { return q.Name == p.Name }):
			return fmt.Errorf("two parts are named %q", p.Name)
		case len(p.Shape) < 1 || len(p.Shape) > maxPartAxes || slices.Min(p.Shape) < 1:
			return fmt.Errorf("the part %q needs 1 to %d axes, each of length 1 or more", p.Name, maxPartAxes)
		}
		n := 1.0 // A float cannot overflow.
		if p.Complex {
			n = 2
		}
		for _, d := range p.Shape {
			n *= float64(d)
		}
		total += n
	}
	if s.Complex || len(s.Shape) != 1 || float64(s.Shape[0]) != total {
		return errors.New("it has parts, so it must be one real vector that is as long as all of them together")
	}
	return nil
}

// Len is the number of float32 values that hold the signal. A complex value takes two, real first.
func (s Signal) Len() int {
	n := 1
	for _, d := range s.Shape {
		n *= d
	}
	if s.Complex {
		n *= 2
	}
	return n
}

// Clone returns a copy that shares nothing.
func (s Signal) Clone() Signal {
	s.Shape, s.Parts = slices.Clone(s.Shape), slices.Clone(s.Parts)
	for i := range s.Parts {
		s.Parts[i].Shape = slices.Clone(s.Parts[i].Shape)
	}
	return s
}

// Equal reports whether two signals have the same shape, kind of value and parts.
func (s Signal) Equal(t Signal) bool {
	same := func(p, q Part) bool { return p.Name == q.Name && p.Signal().Equal(q.Signal()) }
	return s.Complex == t.Complex && slices.Equal(s.Shape, t.Shape) && slices.EqualFunc(s.Parts, t.Parts, same)
}

// Like is Equal, except that it ignores axes of length 1, and that a plain vector matches any parts of the same total
// length.
func (s Signal) Like(t Signal) bool {
	longer := func(shape []int) []int {
		return slices.DeleteFunc(slices.Clone(shape), func(d int) bool { return d == 1 })
	}
	alike := func(p, q Part) bool { return p.Name == q.Name && p.Signal().Like(q.Signal()) }
	return s.Complex == t.Complex && slices.Equal(longer(s.Shape), longer(t.Shape)) &&
		(len(s.Parts) == 0 || len(t.Parts) == 0 || slices.EqualFunc(s.Parts, t.Parts, alike))
}

// String gives, for instance, "108×32 complex" or "(grid 14×72 complex, noise 1 real)".
func (s Signal) String() string {
	var words []string
	for _, p := range s.Parts {
		words = append(words, fmt.Sprint(p.Name, " ", p.Signal()))
	}
	if words != nil {
		return "(" + strings.Join(words, ", ") + ")"
	}
	for _, d := range s.Shape {
		words = append(words, strconv.Itoa(d))
	}
	if s.Complex {
		return strings.Join(words, "×") + " complex"
	}
	return strings.Join(words, "×") + " real"
}
