// Package program is the intermediate representation between a network and its back ends: a straight list of
// instructions, each of which applies one of a few primitives. The runtime, training and every exporter read only this,
// so none of them knows a kind of layer. nn.Network.Lower makes a program.
//
// A value is stored in the data's order: rows, then columns, then channels. In a float program it holds float32. In an
// integer program it holds the levels of its own [fixed.Format], which are codes less the zero point. Each primitive
// then has two readings: the exact one on levels, and the real-valued one that this approximates. Training and ONNX
// take the real-valued one, and round each result to the format of its value.
//
// # Primitives
//
// Each is followed by the layers that lower to it.
//
//   - [Correlate] is a matrix product on the window around each pixel, with strides and groups: conv, repconv,
//     convtranspose.
//   - [Product] is a matrix product on the whole input, or on each row: dense, attention.
//   - [Recurrence] is two matrix products and a cell's formulas, row by row: gru, lstm, rnn.
//   - [Map] is an element-wise formula of arithmetic, table look-ups and requantisation: add, multiply, gate, function,
//     prelu.
//   - [Pool] is the sum or the maximum of each window: pool, reduce, softmax, integer normalisation, the frame gain.
//   - [Concat], [Reshape] and [Gather] move elements: concat, reshape, shuffle, transpose, slice, pad, broadcasting.
//   - [Interpolate] is linear interpolation: resize.
//   - [MinSum] gives products of signs and minimum magnitudes over a sliding window: syndrome, correct, nearby.
//   - [Trellis] gives the decisions of a Viterbi decoder, or in training the logits of the BCJR algorithm: trellis.
//   - [Solve] is Gauss-Jordan elimination: the LMMSE estimator that inverts a matrix for each frame.
//   - [Normalize] and [Attend] exist only in float: batchnorm, layernorm, attention.
//
// A back end must be able to run any formula from its operators. It may recognise some, such as a sum or a gate, and
// use a fused kernel for them.
package program
