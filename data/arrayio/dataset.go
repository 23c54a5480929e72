// Package arrayio reads and writes NumPy .npz files. A dataset is one with the arrays x, and
// optionally y and snr_db, each with the samples on its first axis.
package arrayio

import (
	"cmp"
	"errors"
	"fmt"
	"slices"

	"github.com/phyforge/phyforge/data"
)

// The arrays of a dataset.
const (
	nameX   = "x"
	nameY   = "y"
	nameSNR = "snr_db"
)

var datasetNames = []string{nameX, nameY, nameSNR}

// ArrayInfo describes an array as it is stored.
type ArrayInfo struct {
	Name string `json:"name"`
	// Dtype is NumPy's name for the type, such as "complex64".
	Dtype string `json:"dtype"`
	Shape []int  `json:"shape"`
}

// Dataset is a data.Source that reads each sample from its file when asked.
type Dataset struct {
	path      string
	archive   *archive
	info      data.Info
	variables []*variable
}

// Open opens a dataset and reads it through once, so that a damaged file or a value that is not
// finite is reported now. Arrays that are compressed or in Fortran order are unpacked to temporary
// files, which last until Close.
func Open(path string) (*Dataset, error) { return open(path, false) }

// Contents describes a dataset, or a file of estimates, which has y but no x.
type Contents struct {
	data.Info
	HasX   bool
	Arrays []ArrayInfo
}

// Examine checks a file as Open does, but also accepts one that has y alone.
func Examine(path string) (Contents, error) {
	d, err := open(path, true)
	if err != nil {
		return Contents{}, err
	}
	return Contents{d.info, d.archive.find(nameX) != nil, d.Arrays()}, d.Close()
}

func open(path string, yWillDo bool) (*Dataset, error) {
	a, err := openArchive(path)
	if err != nil {
		return nil, readError(path, err)
	}
	d := &Dataset{path: path, archive: a}
	if err := d.load(yWillDo); err != nil {
		_ = d.Close()
		return nil, readError(path, err)
	}
	return d, nil
}

func (d *Dataset) load(yWillDo bool) error {
	if len(d.archive.entries) == 0 {
		return errors.New("it holds no arrays; save the data with numpy.savez(path, x=x, y=y)")
	}
	if d.archive.find(nameX) == nil && (!yWillDo || d.archive.find(nameY) == nil) {
		names := d.archive.names()
		return fmt.Errorf("it has no array \"x\", only %.100q; save the data with numpy.savez(path, x=x, y=y)", names[:min(len(names), 12)])
	}
	for _, name := range datasetNames {
		if e := d.archive.find(name); e != nil {
			if err := d.add(e); err != nil {
				return err
			}
		}
	}
	for _, v := range d.variables {
		if err := v.load(d.archive.file); err != nil {
			return err
		}
	}
	return nil
}

func (d *Dataset) add(e *entry) error {
	v, err := newVariable(e)
	if err != nil {
		return err
	}
	if len(d.variables) == 0 {
		d.info.Len = v.samples
	}
	switch v.name {
	case nameX:
		d.info.X = v.signal
	case nameY:
		d.info.HasY, d.info.Y = true, v.signal
	case nameSNR:
		d.info.HasSNR = true
		if v.signal.Len() != 1 {
			return fmt.Errorf("snr_db is %s of shape %s; give one real number for each sample", v.dtype.name, tuple(v.shape))
		}
	}
	if v.samples != d.info.Len {
		return fmt.Errorf("%s has %d samples, with shape %s, but %s has %d, with shape %s; both need the same samples on their first axis",
			d.variables[0].name, d.info.Len, tuple(d.variables[0].shape), v.name, v.samples, tuple(v.shape))
	}
	d.variables = append(d.variables, v)
	return nil
}

// Info describes the samples.
func (d *Dataset) Info() data.Info { return d.info }

// Read fills dst with sample i. It is safe for concurrent use.
func (d *Dataset) Read(dst *data.Sample, i int) error {
	if err := d.info.CheckRead(dst, i); err != nil {
		return err
	}
	buffer := chunks.Get().(*[chunkBytes]byte)
	defer chunks.Put(buffer)
	dst.SNRdB = 0
	for _, v := range d.variables {
		var err error
		switch v.name {
		case nameX:
			err = v.read(dst.X, i, buffer[:])
		case nameY:
			err = v.read(dst.Y, i, buffer[:])
		case nameSNR:
			dst.SNRdB, err = v.readNumber(i, buffer[:])
		}
		if err != nil {
			return readError(d.path, err)
		}
	}
	return nil
}

// Arrays lists every array in the file: those of the dataset first, then any others.
func (d *Dataset) Arrays() []ArrayInfo {
	var arrays []ArrayInfo
	for _, e := range d.archive.entries {
		arrays = append(arrays, ArrayInfo{Name: e.name, Dtype: e.dtype.name, Shape: append([]int{}, e.shape...)})
	}
	rank := func(a ArrayInfo) int {
		if i := slices.Index(datasetNames, a.Name); i >= 0 {
			return i
		}
		return len(datasetNames)
	}
	slices.SortStableFunc(arrays, func(a, b ArrayInfo) int { return cmp.Compare(rank(a), rank(b)) })
	return arrays
}

// Close releases the file and any temporary copies.
func (d *Dataset) Close() error {
	for _, v := range d.variables {
		for _, f := range v.temps {
			discardTemp(f)
		}
	}
	return d.archive.file.Close()
}

// Fingerprint is a short text that changes with the samples. It guards against accidents, not against forgery.
func (d *Dataset) Fingerprint() string {
	text := ""
	for _, v := range d.variables {
		text += fmt.Sprintf("%08x", v.file.CRC32)
	}
	return text
}
