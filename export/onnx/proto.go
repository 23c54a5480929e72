package onnx

import (
	"encoding/binary"
	"math"

	"github.com/phyforge/phyforge/internal/onnxpb"
)

// This file builds the few messages of onnx.proto that a model needs.

const (
	// Operator set 13, of IR version 7, is the first in which DequantizeLinear takes per-channel scales.
	irVersion    = 7
	opsetVersion = 13
)

const (
	typeFloat = onnxpb.TensorProto_FLOAT
	typeUint8 = onnxpb.TensorProto_UINT8
	typeInt32 = onnxpb.TensorProto_INT32
	typeInt64 = onnxpb.TensorProto_INT64
)

// A tensor is a constant. It is a scalar if it has no shape.
type tensor struct {
	dataType onnxpb.TensorProto_DataType
	shape    []int
	raw      []byte // Little-endian.
}

func floats(shape []int, values ...float32) tensor {
	raw := make([]byte, 0, 4*len(values))
	for _, v := range values {
		raw = binary.LittleEndian.AppendUint32(raw, math.Float32bits(v))
	}
	return tensor{typeFloat, shape, raw}
}

func uint8s(shape []int, values ...uint8) tensor { return tensor{typeUint8, shape, values} }

func int32s(shape []int, values ...int32) tensor {
	raw := make([]byte, 0, 4*len(values))
	for _, v := range values {
		raw = binary.LittleEndian.AppendUint32(raw, uint32(v))
	}
	return tensor{typeInt32, shape, raw}
}

func int64s[T int | int32 | int64](shape []int, values ...T) tensor {
	raw := make([]byte, 0, 8*len(values))
	for _, v := range values {
		raw = binary.LittleEndian.AppendUint64(raw, uint64(v))
	}
	return tensor{typeInt64, shape, raw}
}

func widened(values []int) (wide []int64) {
	for _, v := range values {
		wide = append(wide, int64(v))
	}
	return wide
}

func tensorProto(name string, t tensor) *onnxpb.TensorProto {
	return &onnxpb.TensorProto{Name: &name, Dims: widened(t.shape), DataType: new(int32(t.dataType)), RawData: t.raw}
}

type attribute = *onnxpb.AttributeProto

func intAttribute(name string, v int) attribute {
	return &onnxpb.AttributeProto{Name: &name, Type: onnxpb.AttributeProto_INT.Enum(), I: new(int64(v))}
}

func floatAttribute(name string, v float32) attribute {
	return &onnxpb.AttributeProto{Name: &name, Type: onnxpb.AttributeProto_FLOAT.Enum(), F: &v}
}

func stringAttribute(name, v string) attribute {
	return &onnxpb.AttributeProto{Name: &name, Type: onnxpb.AttributeProto_STRING.Enum(), S: []byte(v)}
}

func intsAttribute(name string, values ...int) attribute {
	return &onnxpb.AttributeProto{Name: &name, Type: onnxpb.AttributeProto_INTS.Enum(), Ints: widened(values)}
}

// nodeProto returns an operation that is named after its one output.
func nodeProto(result, op string, inputs []string, attributes []attribute) *onnxpb.NodeProto {
	return &onnxpb.NodeProto{Input: inputs, Output: []string{result}, Name: &result, OpType: &op, Attribute: attributes}
}

// anySteps is the size of an axis that has any number of steps.
const anySteps = -1

// valueInfoProto declares a float tensor that has a batch axis of any size before the given ones.
func valueInfoProto(name string, sizes []int) *onnxpb.ValueInfoProto {
	free := func(name string) *onnxpb.TensorShapeProto_Dimension {
		return &onnxpb.TensorShapeProto_Dimension{Value: &onnxpb.TensorShapeProto_Dimension_DimParam{DimParam: name}}
	}
	dims := []*onnxpb.TensorShapeProto_Dimension{free("batch")}
	for _, n := range sizes {
		dim := free("steps")
		if n != anySteps {
			dim.Value = &onnxpb.TensorShapeProto_Dimension_DimValue{DimValue: int64(n)}
		}
		dims = append(dims, dim)
	}
	floats := &onnxpb.TypeProto_Tensor{ElemType: new(int32(typeFloat)), Shape: &onnxpb.TensorShapeProto{Dim: dims}}
	return &onnxpb.ValueInfoProto{Name: &name, Type: &onnxpb.TypeProto{Value: &onnxpb.TypeProto_TensorType{TensorType: floats}}}
}

func modelProto(graph *onnxpb.GraphProto, metadata [][2]string) *onnxpb.ModelProto {
	m := &onnxpb.ModelProto{
		IrVersion: new(int64(irVersion)), ProducerName: new("phyforge"), Graph: graph,
		OpsetImport: []*onnxpb.OperatorSetIdProto{{Domain: new(""), Version: new(int64(opsetVersion))}},
	}
	for _, pair := range metadata {
		m.MetadataProps = append(m.MetadataProps, &onnxpb.StringStringEntryProto{Key: &pair[0], Value: &pair[1]})
	}
	return m
}
