package onnxfile

import (
	"errors"
	"fmt"
	"io/fs"
	"math"
	"os"
	"path/filepath"
	"strconv"

	"github.com/phyforge/phyforge/internal/float16"
	"github.com/phyforge/phyforge/internal/inputfile"
	"github.com/phyforge/phyforge/internal/onnxpb"
)

// An element is a type of number in a file.
type element struct {
	bits   int
	signed bool
	// value is nil for an integer.
	value func(bits uint64) float64
}

var elements = map[onnxpb.TensorProto_DataType]element{
	floats:                      {bits: 32, value: func(b uint64) float64 { return float64(math.Float32frombits(uint32(b))) }},
	onnxpb.TensorProto_DOUBLE:   {bits: 64, value: math.Float64frombits},
	onnxpb.TensorProto_FLOAT16:  {bits: 16, value: func(b uint64) float64 { return float16.Value(uint16(b)) }},
	onnxpb.TensorProto_BFLOAT16: {bits: 16, value: func(b uint64) float64 { return float64(math.Float32frombits(uint32(b) << 16)) }},
	booleans:                    {bits: 8},
	onnxpb.TensorProto_UINT4:    {bits: 4}, onnxpb.TensorProto_INT4: {bits: 4, signed: true},
	onnxpb.TensorProto_UINT8: {bits: 8}, onnxpb.TensorProto_INT8: {bits: 8, signed: true},
	onnxpb.TensorProto_UINT16: {bits: 16}, onnxpb.TensorProto_INT16: {bits: 16, signed: true},
	onnxpb.TensorProto_UINT32: {bits: 32}, onnxpb.TensorProto_INT32: {bits: 32, signed: true},
	onnxpb.TensorProto_UINT64: {bits: 64}, integers: {bits: 64, signed: true},
}

func checkType(kind onnxpb.TensorProto_DataType) element {
	e, ok := elements[kind]
	if !ok {
		lacks(fmt.Sprintf("it has numbers of the type %v", kind), "use floats, with real and imaginary parts along an axis")
	}
	return e
}

func (e element) of(bits uint64) float64 {
	switch unused := 64 - e.bits; {
	case e.value != nil:
		return e.value(bits)
	case e.signed:
		return float64(int64(bits<<unused) >> unused)
	default:
		return float64(bits << unused >> unused)
	}
}

// decode reads a constant of the file.
func (g *graph) decode(t *onnxpb.TensorProto) *tensor {
	kind := onnxpb.TensorProto_DataType(t.GetDataType())
	e := checkType(kind)
	var dims []int
	for _, d := range t.GetDims() {
		dims = append(dims, whole(float64(d)))
	}
	count := g.count(dims)
	if g.stored += count; g.stored > maxValues {
		pastLimit("the file's constants are past the limit of %d values", maxValues)
	}
	raw, size := t.RawData, (count*e.bits+7)/8
	if t.GetDataLocation() == onnxpb.TensorProto_EXTERNAL {
		var err error
		if raw, err = external(g.folder, t, size); err != nil {
			panic(refusal{reason: fmt.Sprintf("the values of %.80q %v", t.GetName(), err), fatal: true})
		}
	} else if e.bits < 8 && len(t.Int32Data) > 0 {
		for _, pair := range t.Int32Data {
			raw = append(raw, byte(pair))
		}
	}
	values := listed(t, e)
	if len(raw) > 0 {
		if len(raw) != size {
			invalid("the constant %.80q of shape %v has %d bytes, but needs %d", t.GetName(), dims, len(raw), size)
		}
		values = make([]float64, count)
		for i := range values {
			var bits uint64
			for j, b := range raw[i*e.bits/8:][:(e.bits+7)/8] {
				bits |= uint64(b) << (8 * j)
			}
			values[i] = e.of(bits >> (i * e.bits % 8))
		}
	}
	c := g.constant(kind, dims, values)
	g.budget += budgetPerValue * count
	return c
}

// listed returns the values that a constant has in lists of numbers.
func listed(t *onnxpb.TensorProto, e element) []float64 {
	values := append(converted[float64](t.FloatData), t.DoubleData...)
	for _, list := range [][]uint64{converted[uint64](t.Int32Data), converted[uint64](t.Int64Data), t.Uint64Data} {
		for _, bits := range list {
			values = append(values, e.of(bits))
		}
	}
	return values
}

// external reads so many bytes of a constant from a file in the model's folder. Nothing outside it is opened, through
// links either.
func external(folder string, t *onnxpb.TensorProto, size int) ([]byte, error) {
	entries := map[string]string{"offset": "0", "length": strconv.Itoa(size)}
	for _, entry := range t.ExternalData {
		entries[entry.GetKey()] = entry.GetValue()
	}
	name := filepath.FromSlash(entries["location"])
	offset, err := strconv.ParseInt(entries["offset"], 10, 64)
	switch {
	case folder == "":
		return nil, errors.New("are in a file of their own; read the model from its path")
	case !filepath.IsLocal(name):
		return nil, fmt.Errorf("are in %.200q, outside the model's folder; save the model again with its data beside it", name)
	case err != nil || offset < 0 || entries["length"] != strconv.Itoa(size):
		return nil, fmt.Errorf("have an offset or a length that does not suit their %d bytes", size)
	}
	raw, err := readPart(folder, name, offset, size)
	if pathErr, ok := errors.AsType[*fs.PathError](err); ok {
		err = pathErr.Err
	}
	if err != nil {
		return nil, fmt.Errorf("cannot be read from %.200q: %w; keep that file, and no link to it, in the model's folder", name, err)
	}
	return raw, nil
}

func readPart(folder, name string, offset int64, size int) ([]byte, error) {
	root, err := os.OpenRoot(folder)
	if err != nil {
		return nil, err
	}
	defer func() { _ = root.Close() }()
	switch info, err := root.Stat(name); {
	case err != nil:
		return nil, err
	case !info.Mode().IsRegular():
		return nil, errors.New("it is not a regular file")
	case info.Size()-int64(size) < offset:
		return nil, errors.New("it is too short")
	}
	if err := inputfile.Declare(filepath.Join(folder, name)); err != nil {
		return nil, err
	}
	f, err := root.Open(name)
	if err != nil {
		return nil, err
	}
	defer func() { _ = f.Close() }()
	raw := make([]byte, size)
	_, err = f.ReadAt(raw, offset)
	return raw, err
}
