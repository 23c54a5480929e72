// Package export writes a network's weights, scales and tables as NumPy arrays. The packages below it are the other
// back ends: c, onnx, and verilog, hls and split for the designs of package fpga.
//
// # The arrays
//
// [NPZ] writes the arrays version and description, which is a model file's JSON as bytes, and every tensor of the model
// file at its full size. A pruned parameter also has a uint8 array of its shape, whose name ends in _mask, with 1 where
// a weight is kept. A mixed-scheme one has an array that ends in _scheme, with the number of each row's scheme.
//
// An integer model also has every constant of its arithmetic, so that NumPy alone can reproduce the runtime bit for
// bit. The script testdata/run_npz.py does so, and the tests check it on random networks. These arrays are int32, and a
// layer's start with its name and a dot.
//
// The arrays input.factor, input.limits, input.step and output.step are float32, as are input.offset and output.offset.
// A port has an offset only if it needs one, which repeats along a sample's real values. The limits are the lowest and
// the highest input, in the data's units and about the offset.
//
// # The arithmetic
//
// The arithmetic works on levels, which are codes minus their zero point, so padding is 0. For a v of 64 bits, this
// function rounds ties upward and saturates:
//
//	rescale(v, shift, range) = clip((v + ((1 << shift) >> 1)) >> shift, range[0], range[1])
//
// The ports and the layers then compute the following.
//
//   - The input is clip(⌊(x − input.offset) · input.factor + ½⌋, input.range), with the difference in float32 and the
//     product in float64.
//   - conv and dense give rescale((bias + Σ weight · level) · multiplier, shift, range), with per-channel multipliers
//     and shifts. A ReLU is a range that starts at 0.
//   - add gives rescale(multiplier[0] · a + multiplier[1] · b, shift, range).
//   - multiply gives rescale(p · multiplier, shift, range). Here p is a · b, divided by 2^product_shift and rounded
//     where that array exists.
//   - gate first finds s, the add of h and x with sum_multiplier, sum_shift and sum_range. It gives rescale(s · table[h
//   - table_zero], shift, range).
//   - concat gives rescale(multiplier[i] · level, shift[i], range) for input i.
//   - gru computes the products of a step as dense does, with the arrays input_… on the input and hidden_… on the last
//     output. Its gates read table, and its output is rescale(state · multiplier, shift, range).
//   - sigmoid gives table[level + table_zero].
//   - In syndrome, check t reads LLR j of step t − d where taps[d, j] is 1, and magnitudes stop at limit.
//   - correct gives clip(±level, range), negated where an odd number of the LLRs at taps is negative.
//   - shuffle and reshape keep the levels.
//   - In resize, pixels numbers four pixels of the input, a to d, for each of the output, and shares has its
//     interpolation coefficients s, t and u. The result is (mix(mix(a, b, s), mix(c, d, t), u) + 2²³) >> 24, where
//     mix(a, b, s) = 2¹² · a + (b − a) · s.
//   - The output is level · output.step + output.offset, in float32.
//
// # Wide and fixed-point layers
//
// These have some arrays more or fewer. A missing multiplier is 1, and a missing shift is 0. Their rescale must not
// overflow, and a negative shift multiplies.
//
//   - In conv, dense and gru, the accumulator is (bias << bias_shift) + Σ weight · level. It is divided by 2^sum_shift
//     and rounded before the multiplier.
//   - In add, each term is also shifted left by its entry of align.
//   - In gate, s has sum_align too, and without sum_multiplier it is rescaled only with round_sum. Without table_zero,
//     σ is interpolated in table at rescale(|h| · place_multiplier, place_shift, place_range).
//   - Without table_zero, sigmoid gives rescale((2¹⁷ ± σ) · multiplier, shift, range).
//
// # Other layers
//
// Files of version 3 hold the models that need a model file of version 5. An integer one also has the array program.
// That is JSON, with an entry for each primitive that the layers lower to, which names its inputs, its arrays and the
// steps of its formulas. The script testdata/run_program.py defines each entry in a few lines, and knows no kind of
// layer.
package export
