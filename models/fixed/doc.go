// Package fixed defines the number formats and the integer arithmetic of a quantised network. Quantisation-aware
// training, the runtime, C and hardware all follow this definition.
//
// # Formats
//
// The input, each layer's output and each layer's weights have their own format, of 2 to 32 bits.
//
//	            Stored as                                     Real value
//	activation  a signed or unsigned code, with a zero point  level × scale, where level = code − zero point
//	weight      a signed code, with per-channel scales        code × scale
//	bias        int32                                         code × weight scale × input scale × 2ᵉ
//
// All arithmetic is on levels, so zero padding is level 0. A level fits in an int32, so a code of 32 bits is signed and
// has the zero point 0. Scales are float32, and an activation's lies between 2⁻⁴⁰ and 2⁴⁰.
//
// A format of up to 8 bits is narrow, and any other is wide. The exponent e is the number of bits by which the input
// exceeds 8, plus that by which the weights do. The next sections describe layers whose formats are all narrow, where
// e = 0. The last two say what wide and fixed-point formats change.
//
// Below, round(v, s) is ⌊v / 2ˢ + ½⌋: add a half and shift right. So ties go toward +∞: −2.5 gives −2, and 2.5 gives 3.
// The function sat saturates to the levels of the layer's format.
//
// # Ports
//
// An input level is sat(⌊x · F + ½⌋). Here x is the float32 difference of the value and its offset, F is the float32
// quotient of the input's gain and its scale, and the product is exact. NaN gives level 0, and ±∞ saturates.
//
// An output is the float32 product of its level and its step, plus the offset in float32. The step is the float32
// quotient of the scale and the output's gain. There is no floating point between the two ports.
//
// # Layers
//
// With the input levels a and b, the layers compute the following.
//
//	conv, dense, matrix      sat(round(S·M, s)), with the accumulator S = bias + Σ weight code × level
//	add, subtract            sat(round(A·a ± B·b, s))
//	multiply                 sat(round(A·a·b, s))
//	concat, part, join       sat(round(A·a, s)), with constants for each input
//	minimum, maximum         the lesser or greater input, after each is converted as in a concat
//	mean or sum pool         the sum of the levels, converted as in a concat
//	affine, prelu            sat(round(A·a + B, s)), with constants for each position along the layer's axes
//	sigmoid, function, gelu  a look-up table, with the nearest output level for each input level
//	gate                     sat(round(u · T[h], s)), where u is h + x
//	syndrome, nearby         signs and magnitudes, limited to the level nearest to 2, in the input's format
//	correct                  sat(±a), in the format of the first input
//
// A ReLU raises the lower limit of sat to 0. Layers that only move values, and a max pool, keep their input's format. A
// divide, a magnitude, a softmax and a layernorm take sums and products in wider inner formats, and use a table for each
// reciprocal, root or exponential.
//
// The constants are computed from the scales beforehand, in float64, and rounded with ties away from zero.
//
//   - M / 2ˢ is input scale × weight scale / output scale, for each channel. M is below 2²⁴, and s is the largest shift
//     up to 56 that allows that.
//   - A / 2ˢ and B / 2ˢ are an input's scale over the output's. Both are at most 2²¹, and s is at most 30.
//   - T[h] / 2ˢ is (sigmoid(h) − ½) × u's scale / output scale. All entries are within ±(2¹⁷ − 1), and s is at most 30.
//
// A constant that is too large even at s = 0 is held at its limit. S·M needs 56 bits, a resize 25 more than its levels,
// and every other step fits in an int32.
//
// In a gate, u is computed as in an add, to levels within ±8,191. Its scale is the sum of the largest magnitudes of h and
// x over 8,191, so it never clips. With RoundSum, u has the gate's own output format instead, as in the hardware of
// SwiftChannel's authors.
//
// # Resize
//
// An interpolation coefficient c is the weight of the second of two neighbours, times 2¹² and rounded. Let
// mix(a, b, c) = 2¹²·a + (b − a)·c. A linear resize gives round(mix(left, right, c), 24), where left and right are each
// the mix of two rows in one column. Only the result is rounded, and it cannot saturate, so it keeps the input's format.
// A cubic or antialiased resize is a matrix product along each axis.
//
// # Recurrent layers
//
// In a gru, the accumulators of the input weights and of the hidden weights are each requantised as in a dense layer, to
// 16 bits of which 8 are fractional. Call them a and b, for each gate. A table G holds the sigmoid at 1,024 points from
// −8 in steps of 1/64, with 12 fractional bits, and g(v, s) = G[clamp(round(v, s) + 512, 0, 1023)].
//
//	r = g(aᵣ + bᵣ, 2)    z = g(a_z + b_z, 2)    n = 2 · g(aₙ + round(r · bₙ, 12), 1) − 2¹²
//	state = n + round(z · (state − n), 12)
//
// The state keeps its 12 fractional bits, since the layer's format would round a slow change away. Its level in that
// format is the output, and is what the hidden weights multiply.
//
// An lstm, an rnn and a gru that is precise have 16 fractional bits in their gates and states, and take each sigmoid and
// tanh from the function σ below. An LSTM's cell state saturates at ±256. Calibration makes a GRU precise beyond 12 bits,
// and a word-length search does so where the coarser form loses too much.
//
// # Weights
//
// A channel's scale is the largest of
//
//   - its largest weight's magnitude / (2^(bits − 1) − 1),
//   - |bias| / input scale / 2³⁰⁺ᵉ, and
//   - 2⁻⁶⁰.
//
// So tiny weights beside a large bias lose precision, and the bias cannot wrap around. Weights and biases round to the
// nearest code, with ties away from zero. Our int8 codes run from −127 to 127, though an imported model may hold −128.
//
// A network whose accumulator could overflow is refused: Σ|weight code| × the largest input level + |bias| · 2ᵉ must fit
// in 32 + e signed bits. Our int8 weights always pass, with up to 33,000 of them in a channel.
//
// # Wide formats
//
// A layer with a wide input, output or weights differs as follows.
//
//   - The accumulator S = bias · 2ᵉ + Σ weight code × level has 32 + e bits, so the widths of the input and the weights
//     may add up to 48. If e > 7, or the output has over 24 bits, S is first replaced by round(S, e − 7), where a negative
//     shift multiplies.
//   - An add or a concat first shifts the narrower input left to the other's width. A and B gain a bit for each that the
//     output has beyond 8, up to 2²⁹, and s may be negative.
//   - A multiply first rounds a·b to 32 bits. If an input is fixed-point, it rounds to no coarser a step than the output's.
//   - In a gate, σ takes the place of T[h]. Without RoundSum, u has six bits more than the output, up to 32, and a scale
//     that is the output's times a power of two.
//   - A function of a wide input is piecewise linear, with 32 to 256 segments in each octave of the input. So a logarithm
//     is as accurate for small values as for large ones.
//   - A sigmoid of a wide input is ½ ± σ, converted to the output's format as in a concat.
//
// σ is sigmoid(h) − ½ with 18 fractional bits, and is within 6e-5 of the true value. A table L holds it for h from 0 to 16
// in sixteenths. |h| is converted to the fixed-point format (21,5), which gives 2¹²·k + r. Then σ is
// L[k] + round((L[k+1] − L[k]) · r, 12), with the sign of h. So widths beyond about 16 bits gain little in a gate, a
// sigmoid or a recurrent layer.
//
// # Fixed point
//
// Fixed point is the case of a signed format whose scale is a power of two. A [Point] (W, I) is a two's-complement number
// of W bits, of which I are integer bits, the sign among them. With F = W − I fractional bits, its value is level / 2^F.
// W is from 2 to 32, and F from 0 to 40, so I may be negative. Activations behave as ap_fixed<W, I, AP_RND, AP_SAT>.
//
// A layer whose input is fixed-point may have its weights and biases in one such format too. They round to it with ties
// away from zero, and saturate.
//
// Where all of its formats are fixed-point, a layer requantises by a shift alone. It computes an exact value v with f
// fractional bits, and gives sat(round(v, f − F)), where F is that of its output.
//
//	             v                                                            f
//	conv, dense  Σ weight code × level + the bias shifted by the input's F    the input's F + the weights' F
//	add          a + b, each shifted left to the finer step                   the larger F
//	concat       a                                                            that input's F
//	gate         u · σ, where u is h + x, rounded first only with RoundSum    u's f + 18
//
// The matrix products of a gru are those of a dense layer. All other steps are as above, and so is an add or a gate whose
// exact value would need more than 64 bits.
//
// No weights and no input can overflow an accumulator of n products, because a valid network has
// (n · 2^(W − 1) + 2^F) · 2^(W′ − 1) < 2⁶³, with W and F of the input and W′ of the weights. So (26,8) throughout allows
// 8,191 products.
package fixed
