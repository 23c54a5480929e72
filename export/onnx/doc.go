// Package onnx writes a network as an ONNX model that uses only standard operators of set 13.
//
// # The graph
//
// The model has one float input, x, and one float output, y, or one for each of their parts. They are shaped like a
// dataset and are in its units: a batch axis of any size, the signal's axes, and a last axis of 2 if it is complex. The
// graph applies the gains and the offsets.
//
// A layer becomes the operator of its name where set 13 has one, and is spelt out otherwise. Over-parameterised
// convolutions are written in their fused form, pruned weights as zeros, and every scheme as its codes. A resize with
// pilots becomes tables, for up to 2²⁴ pixels in all.
//
// A network with a window takes any number of steps. The graph cuts a sequence into the same overlapping windows as the
// runtime, runs them as a batch, and joins the outputs.
//
// The metadata states the input's range for an integer model. Its key phyforge_model holds the model file, less the
// weights that the graph has, and the graph's SHA-256. So package onnxfile gives the network back unchanged.
//
// # Integer models
//
// An integer model is written in the QuantizeLinear/DequantizeLinear (QDQ) form, with its own codes, scales and zero
// points. ONNX Runtime turns every convolution of the built-in architectures into a QLinearConv, and every dense layer
// into a QGemm.
//
//   - The result is close to the runtime's, but not bit-exact, since ONNX rescales in floating point and rounds ties to
//     even. The exports to NumPy, C and hardware give every bit.
//   - Gates and look-up tables are exact. They use int64 operators, which an accelerator's ONNX back end may not
//     support.
//   - A recurrent layer computes in floats, with the integer model's weights, since ONNX has no integer form of it. Its
//     input and output are rounded, but not its products or the state that it feeds back. So it is further from the
//     runtime than other layers, most of all with narrow activations.
//   - Weights are uint8 with the zero point 128. With int8 weights, ONNX Runtime saturates pairs of products to 16 bits
//     on an x86 CPU without VNNI, and gives wrong results without a warning.
//   - A resize to an odd number of rows or columns, from 3 up, becomes tables too. Ties are common there, and the
//     runtime's 12-bit interpolation coefficients decide them.
//
// # Fixed-point and mixed-precision models
//
// Each value keeps its own format, so a model may mix widths, signs and fixed point. Signed codes are stored as
// unsigned ones. A value of more than 8 bits is a float that Floor and Clip keep on its levels, so the layers beside it
// run in floats. Among fixed-point formats:
//
//   - Steps that are powers of two make many ties. An Add of 2⁻¹⁴ of a step before QuantizeLinear rounds them up, as
//     the runtime does.
//   - A bias has its weights' format, and is added by an Add of its own. These additions can keep a runtime from using
//     its integer kernels.
//   - A gate is one exact Gather from a table of at most 65,536 codes, and every resize becomes tables.
//
// # Tests
//
// This command measures the agreement with ONNX Runtime. With -signed it rewrites the weights as int8, and then fails
// on a CPU without VNNI.
//
//	go test ./export/onnx -v -run RuntimeAgrees -train 400
package onnx
