// Package onnxfile imports ONNX models as networks, which can then be trained, compressed and exported like any other.
//
// The network takes and gives the arrays that ONNX Runtime does, without their first axis, which is the batch. Several
// inputs or outputs become the parts of one signal. A model that phyforge exported comes back as it was, unless its graph
// has been edited.
//
// # Rewrites
//
//   - Shape arithmetic and constants are folded. Transposes, reshapes and slices cancel or join, so channels first and
//     channels last cost the same between the two ends.
//   - Paddings, biases, scales and ReLUs merge into their convolution or dense layer.
//   - A chain of element-wise functions becomes one function layer, which is one look-up table in an integer model.
//   - Layer norms, magnitudes, products with a complex matrix and attention without a mask are recognised where an exporter
//     has decomposed them into several nodes.
//   - A recurrent layer with an initial state, a last cell state that is read, or a ReLU is unrolled, for up to 40 steps. So
//     a streaming model can take and give its state.
//
// Training changes all weights, also those that were buffers, but not scalar constants. Weights that several nodes share
// become one copy for each.
//
// Everything is computed in float32, also in a half-precision model. The operator Where multiplies by ones and zeros, so
// the branch that is not taken must be finite, unless it is a function of the value that is compared with a threshold.
//
// # Quantised models
//
// A model in the QuantizeLinear/DequantizeLinear form, from ONNX Runtime's quantiser or from quantisation-aware training,
// becomes an integer network with the file's scales, zero points and weights. Ties round up and not to even, so its outputs
// can differ by a level. What the file leaves in float gets 24-bit activations and 16-bit weights. A model that computes
// with its input before it quantises that stays float, with a warning.
//
// # Limits
//
// A [MissingError] lists every node that cannot be imported, such as one that mixes the samples of a batch, with a remedy
// where there is one. These sizes are checked before memory is allocated:
//
//	the file                           1 GiB, 65,536 nodes, and 16 levels of functions or branches
//	its constants, with external data  2²⁷ values
//	constants that the graph computes  2²⁴ values, and 8 more for each that the file holds
//	an array                           12 axes, and 2²⁷ values a sample
//	inputs and outputs                 64 each, of 8 axes
package onnxfile
