package arrayio

import (
	"cmp"
	"context"
	"errors"
	"slices"
	"strings"

	"github.com/phyforge/phyforge/data"
	"github.com/phyforge/phyforge/data/internal/axes"
)

// Variable describes a named object in a file, as it is stored.
type Variable struct {
	Name string `json:"name"`
	// Dtype is NumPy's name for the type, such as "complex64".
	Dtype string `json:"dtype"`
	Shape []int  `json:"shape"`
	// Unsupported, if set, names what keeps it from being read, such as "sparse matrix".
	Unsupported string `json:"unsupported,omitempty"`
	// Files is the number of files in a folder that hold the variable. Dtype and Shape are those in the first file.
	Files int `json:"files,omitempty"`
}

// Inspection is what a file holds, and how it would be read.
type Inspection struct {
	// Format is npz, npy, mat5, mat7.3, hdf5, csv or folder.
	Format    string
	Variables []Variable
	// Parts lists the dataset's parts as [Parts] does, and Part is the one that the fields below describe.
	Parts []data.Split
	Part  data.Split
	// Info, HasX and Notes are set if the file is a dataset, or a file of estimates, which has a y but no x.
	Info  data.Info
	HasX  bool
	Notes []string
	// Undecided is set if the file can be read only with an option, and names that option.
	Undecided error
}

// Inspect checks a file as OpenWith does, without unpacking it. Even with an error, the result lists
// the variables if they could be listed.
func Inspect(ctx context.Context, path string, opt Options) (s Inspection, err error) {
	d := &Dataset{}
	defer func() { _ = d.Close() }() // It was only read.
	if err = d.open(ctx, path, opt, true); len(d.catalogs) > 0 {
		s.Format, s.Variables = d.catalogs[0].format, d.catalogs[0].describe()
	}
	s.Parts, s.Part = d.parts, d.part
	_, unnamed := errors.AsType[undecidedError](err)
	_, ambiguous := errors.AsType[axes.AmbiguousError](err)
	switch {
	case unnamed || ambiguous:
		s.Undecided = err
	case err != nil:
		return s, readError(path, err)
	default:
		s.Info, s.HasX, s.Notes = d.info, d.x != nil, d.notes
	}
	return s, nil
}

func (c *catalog) describe() (all []Variable) {
	for _, v := range c.variables {
		a := v.shards[0]
		about := Variable{Name: v.name, Shape: append([]int{}, a.Shape...)}
		if a.Unsupported != nil {
			about.Unsupported = a.Unsupported.Feature
		}
		if name, isType := strings.CutPrefix(about.Unsupported, typeFeature); isType {
			about.Dtype = name
		} else if a.Type.Size > 0 {
			about.Dtype = a.Type.String()
		}
		if c.format == formatFolder {
			about.Files = len(v.shards)
		}
		all = append(all, about)
	}
	rank := func(v Variable) int {
		if i := slices.Index(datasetNames, v.Name); i >= 0 {
			return i
		}
		return len(datasetNames)
	}
	slices.SortStableFunc(all, func(a, b Variable) int { return cmp.Compare(rank(a), rank(b)) })
	return all
}
