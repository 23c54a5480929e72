package arrayio

import (
	"encoding/json"
	"errors"
	"math"
	"os"
	"slices"
	"strings"
	"testing"

	"github.com/phyforge/phyforge/internal/reference"
)

type expectedVariable struct {
	Shape              []int
	Dtype, Unsupported string
	SumRe              float64 `json:"sum_re"`
	SumIm              float64 `json:"sum_im"`
	Values             []struct {
		Index  []int
		Re, Im float64
	}
}

func TestEveryReferenceFileHasItsValues(t *testing.T) {
	var expected struct {
		Files map[string]struct {
			Format, Unsupported string
			Variables           map[string]expectedVariable
		}
	}
	text, err := os.ReadFile(reference.File(t, "formats", "expected.json"))
	if err := errors.Join(err, json.Unmarshal(text, &expected)); err != nil || len(expected.Files) < 39 {
		t.Fatal(len(expected.Files), err)
	}
	for name, file := range expected.Files {
		path := reference.File(t, "formats", name)
		s, err := Inspect(t.Context(), path, Options{})
		if (err != nil) != (file.Unsupported != "") || s.Format != file.Format || len(s.Variables) != len(file.Variables) {
			t.Errorf("%s: got %+v: %v", name, s, err)
		}
		for _, v := range s.Variables {
			want := file.Variables[v.Name]
			signal, values, err := ReadArray(path, v.Name)
			if want.Unsupported != "" {
				if v.Unsupported != want.Unsupported || !errors.Is(err, errors.ErrUnsupported) || !strings.Contains(err.Error(), want.Unsupported) {
					t.Errorf("%s, %s: got %q and %v, want %q", name, v.Name, v.Unsupported, err, want.Unsupported)
				}
			} else if err != nil || v.Dtype != want.Dtype || !slices.Equal(v.Shape, want.Shape) || !want.matches(values, signal.Complex) {
				t.Errorf("%s, %s: wrong values of %+v: %v", name, v.Name, v, err)
			}
		}
	}
}

func (v expectedVariable) matches(values []float32, isComplex bool) bool {
	width := 1
	if isComplex {
		width = 2
	}
	var sums [2]float64
	size := 0.0
	for i, value := range values {
		sums[i%width] += float64(value)
		size += math.Abs(float64(value))
	}
	for _, want := range v.Values {
		at := 0
		for axis, i := range want.Index {
			at = at*v.Shape[axis] + i
		}
		if !slices.Equal(values[at*width:][:width], []float32{float32(want.Re), float32(want.Im)}[:width]) {
			return false
		}
	}
	return math.Abs(sums[0]-v.SumRe)+math.Abs(sums[1]-v.SumIm) <= 1e-7*size
}
