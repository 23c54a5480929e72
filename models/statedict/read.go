package statedict

import (
	"archive/zip"
	"bytes"
	"encoding/binary"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"math"
	"slices"
	"strings"

	"github.com/nlpodyssey/safetensors"

	"github.com/phyforge/phyforge/data/arrayio"
	"github.com/phyforge/phyforge/internal/float16"
	"github.com/phyforge/phyforge/internal/inputfile"
)

// The limits leave room for the largest network, in float64.
const (
	maxBytes       = 1<<30 + maxHeaderBytes
	maxHeaderBytes = 1 << 24
	maxTensors     = 1 << 13
)

// ExportLine is the Python that writes a module as ONNX, which needs no description of its layers.
const ExportLine = `torch.onnx.export(model.eval(), (example_batch,), "mine.onnx")`

const saveAs = "in Python, save the state_dict with safetensors.torch.save_file(model.state_dict(), \"weights.safetensors\")"

var (
	errPickle  = errors.New("it is a pickle from torch.save, which only Python can read; there, write ONNX with\n  " + ExportLine + "\nOr, " + saveAs)
	errForeign = errors.New("it is neither safetensors nor .npz; " + saveAs)
	errDamaged = errors.New("it is cut off or damaged; copy or save it again")
	errTooMany = fmt.Errorf("it holds more than %d tensors or %d bytes, and no network has as many; name the weights of one network", maxTensors, maxBytes)
)

// Tensor is a row-major array of a state_dict.
type Tensor struct {
	Name   string
	Shape  []int
	Values []float32
	// unusable names the type of a tensor that holds no real floats.
	unusable string
	// masked means that a pruning mask has been applied.
	masked bool
}

// Dict is a state_dict.
type Dict struct {
	Tensors []Tensor
	// Ordered means that the tensors are in the order in which their modules were defined.
	Ordered bool
}

// Read returns the tensors of a safetensors or an .npz file, which it tells apart by their content.
func Read(path string) (Dict, error) {
	d, err := read(path)
	if err == nil && len(d.Tensors) == 0 {
		err = errors.New("it holds no tensors; " + saveAs)
	}
	if err != nil {
		return Dict{}, fmt.Errorf("cannot read the weights %s: %w", path, err)
	}
	return d, nil
}

func read(path string) (Dict, error) {
	f, size, err := inputfile.OpenRegular(path, "a .safetensors or an .npz file")
	if err != nil {
		return Dict{}, err
	}
	defer func() { _ = f.Close() }()
	start := make([]byte, 9)
	if _, err := io.ReadFull(f, start); err != nil {
		return Dict{}, errForeign
	}
	switch isSafetensors := start[8] == '{' && binary.LittleEndian.Uint64(start) <= maxHeaderBytes; {
	case isSafetensors && size > maxBytes:
		return Dict{}, errTooMany
	case isSafetensors:
		content := make([]byte, size)
		if _, err := f.ReadAt(content, 0); err != nil {
			return Dict{}, err
		}
		return parseSafetensors(content)
	case bytes.HasPrefix(start, []byte("PK")):
		return readNPZ(path, f, size)
	case start[0] == 0x80: // The pickle's PROTO opcode.
		return Dict{}, errPickle
	}
	return Dict{}, errForeign
}

func parseSafetensors(content []byte) (d Dict, err error) {
	defer func() {
		if recover() != nil { // The library trusts some of a header's numbers.
			d, err = Dict{}, errDamaged
		}
	}()
	file, err := safetensors.Deserialize(content)
	if err != nil && strings.Contains(err.Error(), "DType") {
		return Dict{}, errors.New("it holds a type of number that is not read; save the weights as float16, bfloat16, float32 or float64")
	} else if err != nil {
		return Dict{}, errDamaged
	}
	var header struct {
		Metadata map[string]string `json:"__metadata__"`
	}
	if json.Unmarshal(content[8:][:binary.LittleEndian.Uint64(content)], &header) == nil && header.Metadata["format"] == "phyforge" {
		return Dict{}, errors.New("it is a phyforge model already; use it as it is")
	}
	if file.Len() > maxTensors {
		return Dict{}, errTooMany
	}
	for _, view := range file.Tensors() {
		t := Tensor{Name: view.Name}
		for _, n := range view.TensorView.Shape() {
			t.Shape = append(t.Shape, int(min(n, math.MaxInt32)))
		}
		if t.Values = decode(view.TensorView.DType(), view.TensorView.Data()); t.Values == nil {
			t.unusable = view.TensorView.DType().String()
		}
		d.Tensors = append(d.Tensors, t)
	}
	slices.SortFunc(d.Tensors, func(a, b Tensor) int { return strings.Compare(a.Name, b.Name) })
	return d, nil
}

// decode returns nil for a type that is no float.
func decode(t safetensors.DType, raw []byte) []float32 {
	le := binary.LittleEndian
	number, isFloat := map[safetensors.DType]func([]byte) float32{
		safetensors.F16:  func(b []byte) float32 { return float32(float16.Value(le.Uint16(b))) },
		safetensors.BF16: func(b []byte) float32 { return math.Float32frombits(uint32(le.Uint16(b)) << 16) },
		safetensors.F32:  func(b []byte) float32 { return math.Float32frombits(le.Uint32(b)) },
		safetensors.F64:  func(b []byte) float32 { return float32(math.Float64frombits(le.Uint64(b))) },
	}[t]
	if !isFloat {
		return nil
	}
	size := int(t.Size())
	values := make([]float32, len(raw)/size)
	for i := range values {
		values[i] = number(raw[i*size:])
	}
	return values
}

func readNPZ(path string, f io.ReaderAt, size int64) (Dict, error) {
	z, err := zip.NewReader(f, size)
	if err != nil {
		return Dict{}, errDamaged
	}
	var (
		names []string
		total uint64
	)
	for _, file := range z.File {
		if strings.HasSuffix(file.Name, "data.pkl") {
			return Dict{}, errPickle
		}
		if name, ok := strings.CutSuffix(file.Name, ".npy"); ok {
			names, total = append(names, name), total+min(file.UncompressedSize64, maxBytes+1)
		}
	}
	if len(names) > maxTensors || total > maxBytes {
		return Dict{}, errTooMany
	}
	// A state_dict has a weight before its bias, so names in alphabetical order have been sorted.
	d := Dict{Ordered: !slices.IsSorted(names)}
	for _, name := range names {
		signal, values, err := arrayio.ReadArray(path, name)
		if err != nil {
			return Dict{}, err
		}
		t := Tensor{Name: name, Shape: signal.Shape, Values: values}
		if signal.Complex {
			t.unusable = "complex"
		}
		d.Tensors = append(d.Tensors, t)
	}
	return d, nil
}
