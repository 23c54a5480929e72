package matfile

import (
	"bytes"
	"encoding/json"
	"math"
	"testing"

	"github.com/phyforge/phyforge/data/internal/hdf5"
	"github.com/phyforge/phyforge/data/internal/stored"
	"github.com/phyforge/phyforge/data/internal/stored/storedtest"
	"github.com/phyforge/phyforge/internal/reference"
)

type referenceVariable struct {
	storedtest.Variable
	SumRe  float64 `json:"sum_re"`
	SumIm  float64 `json:"sum_im"`
	Values []struct {
		Index  []int
		Re, Im float64
	}
}

// TestReferenceFiles reads files that MATLAB, SciPy and h5py wrote, the plain HDF5 ones among them.
func TestReferenceFiles(t *testing.T) {
	folder := reference.File(t, "formats")
	var expected struct {
		Files map[string]struct {
			Format    string
			Variables map[string]referenceVariable
		}
	}
	if err := json.Unmarshal(storedtest.ReadFile(t, folder, "expected.json"), &expected); err != nil {
		t.Fatal(err)
	}
	read := 0
	for name, want := range expected.Files {
		file := storedtest.ReadFile(t, folder, name)
		r, version := bytes.NewReader(file), map[string]Version{"mat5": V5, "mat7.3": V73}[want.Format]
		isHDF5 := hdf5.Detect(r, r.Size())
		if got := Detect(r, r.Size()); got != version || isHDF5 != (version == V73 || want.Format == "hdf5") {
			t.Errorf("%s is %s, but is taken for version %d, HDF5 %t", name, want.Format, got, isHDF5)
		}
		list := List
		if want.Format == "hdf5" {
			list = hdf5.List
		} else if version == 0 {
			continue
		}
		read++
		variables := make(map[string]storedtest.Variable)
		for path, v := range want.Variables {
			variables[path] = v.Variable
		}
		t.Run(name, func(t *testing.T) {
			storedtest.Check(t, list, file, variables, func(a *stored.Array, numbers []float64) { want.Variables[a.Path].check(t, a, numbers) })
		})
	}
	if read < 25 {
		t.Errorf("only %d files were read", read)
	}
}

func (want referenceVariable) check(t *testing.T, a *stored.Array, numbers []float64) {
	parts := a.Type.ItemSize() / a.Type.Size
	var sum [2]float64
	magnitude := 0.0
	for i, x := range numbers {
		sum[i%parts] += x
		magnitude += math.Abs(x)
	}
	if math.Hypot(sum[0]-want.SumRe, sum[1]-want.SumIm) > 1e-13*magnitude {
		t.Errorf("%s sums to %v, want %v and %v", a.Path, sum, want.SumRe, want.SumIm)
	}
	for _, v := range want.Values {
		at := 0
		for axis := range a.Shape {
			if a.Fortran {
				axis = len(a.Shape) - 1 - axis
			}
			at = at*a.Shape[axis] + v.Index[axis]
		}
		var got [2]float64
		if copy(got[:parts], numbers[at*parts:]); got != [2]float64{v.Re, v.Im} {
			t.Errorf("%s%v is %v, want %v and %v", a.Path, v.Index, got, v.Re, v.Im)
		}
	}
}
