// Package models builds the built-in architectures: our own, and those of the papers that phyforge implements. Take
// one from [Lookup], vary its [Options], and call [Architecture.Build]. The sizes below are the defaults, and
// "phyforge inspect NAME" lists the layers, the parameters and the multiply-accumulates of any of them.
//
// # The 5G uplink
//
// uplink is our estimator for the scenario nr-uplink. Fixed transforms take the pilots to delays and beams, where an
// unrolled gradient descent learns a gain for each cell. Depth is the number of its rounds, Width the channels of
// their convolutions, and Dilation has an entry for each convolution of a round. It works in units of the noise's
// standard deviation, so it must not be normalised.
//
// # SwiftChannel
//
// These are from Lyu et al., "SwiftChannel" (arXiv 2605.01931).
//
//   - swiftchannel-student has a 3×3 stem of 12 channels, four blocks 12→8→12, a 3×3 convolution to 4 channels, a 1×1
//     convolution and a pixel shuffle.
//   - swiftchannel-teacher has a 3×3 stem of 24 channels and six blocks of three convolutions. It concatenates the stem
//     with blocks 5, 1 and 6, and ends in two 3×3 convolutions and a pixel shuffle.
//
// A block computes h from its input x by 3×3 convolutions with ReLUs between them, and gives (h + x) · (sigmoid(h) − ½).
// The bias before this gate starts at +2, since a gate at zero passes neither signal nor gradient. The shuffle's
// factors follow from the data, so the rows and columns of y must be multiples of those of x.
//
// # Estimators on a coarse grid
//
// swift-plus, swift-robust and swift-standard are ours. They do the student's job within its parameters, in these steps:
//
//  1. The two columns of an antenna become one of four channels. An odd number of columns stays as it is.
//  2. A 7×1 convolution smooths the pilots. It starts as their mean and, except in swift-standard, that of both ports.
//  3. A resize keeps an eighth of the rows in swift-plus, and a sixth in the others.
//  4. A 7×1 stem gives Width channels.
//  5. Each residual block has a 1×3 convolution across the antennas, a ReLU and a 3×1 convolution along frequency. The
//     first takes the dilations 1, 2, 3, 1, 4, 2, 1 in turn, and the second those of the option Dilation.
//  6. A 1×7 convolution, a resize and a pixel shuffle give the whole grid.
//
// # LTE and 802.11p
//
// The lsidnn networks are from Sharma, Haq and Darak (IEEE TCAS-I, 2024), and take least-squares (LS) estimates at 24×2
// pilots to a grid of 72×14. lsdnn and lc-lsdnn are from Haq, Singh, Tanaji and Darak (VLSID 2024), and refine the LS
// estimate on a preamble of 52 subcarriers. All have Depth dense layers of Hidden neurons with ReLUs, and a linear
// output layer. lc-lsdnn has one such network for the real parts and one for the imaginary parts.
//
// iresnet is the baseline of the first paper. It has a 3×3 stem, blocks of two 3×3 convolutions and a 3×3 tail. It adds
// up all their outputs, resizes the sum to the grid, and ends in a 36×7 convolution.
//
// # The baselines of the SwiftChannel paper
//
// Each of these builds on any grid.
//
//   - reesnet has a 3×3 stem, Depth residual blocks, a 3×3 convolution to which the stem is added, an 11×11 transposed
//     convolution and a last 3×3 one. Width is the channels between the blocks, and Hidden those inside one.
//   - iresnet-nr is iresnet with a last kernel of 7×7, and lsidnn-nr is lsidnn-48 on the 5G grid.
//   - fsrcnn has a 5×5 convolution to Width channels, a 1×1 to Hidden, Depth 3×3 ones and a 1×1 back to Width, each with
//     a PReLU, and then a 9×9 transposed convolution.
//   - channelnet resizes its input, and applies a 9×9 convolution to Width channels, a 1×1 to Hidden and a 5×5. From
//     that it subtracts the output of a denoiser, whose 3×3 convolutions have Width channels and no biases. The inner
//     Depth of them have batch normalisation.
//   - channelformer has an attention encoder of two heads, a decoder of 5×5 residual blocks, and a dense layer on each
//     feature map. Width, Hidden and Depth mean what they do in reesnet. It takes its whole input as one token, so its
//     softmax is always one, and its queries and keys have no effect. On the 5G grid it would have over 10⁹ parameters,
//     and cannot be built.
//
// The stride of a transposed convolution follows from the two grids, and a resize comes after it if one is no multiple
// of the other. The paper's parameter counts for FSRCNN and ChannelNet are lower than ours, since they are for one real
// channel in place of two.
//
// reesnet, fsrcnn, channelnet and channelformer have He initialisation, with biases of zero and PReLUs of slope one. The
// last layer of each residual branch, and the one that upsamples or gives the output, start at a tenth of that scale.
//
// # 802.11a
//
// The estimators, the demapper and gru-decoder are from Soltani et al., "Neural Network-based OFDM Receiver for
// Resource Constrained IoT Devices". The other two decoders are ours.
//
//   - wifi-estimator takes the long training field to the channel by two multilayer perceptrons, for its real and its
//     imaginary part. Each has Depth hidden layers: one of Width neurons, and then those of Hidden. In
//     wifi-estimator-split, each sees only its own part of the input, as the paper words it.
//   - wifi-demapper takes each equalised symbol to its bits, through Depth layers of Hidden neurons.
//   - gru-decoder takes two log-likelihood ratios (LLRs) a step to the message. It has a falling sigmoid, Depth
//     bidirectional GRUs of Width units each way, and a dense layer of Hidden neurons.
//   - gru-syndrome has the same GRUs and dense layer between an [nn.Syndrome] and an [nn.Correct].
//   - trellis-decoder has dense layers that weight the LLRs, in front of an [nn.Trellis].
//
// The demapper and the decoders end in a sigmoid, which gives the probability of a one. The recurrent decoders run on
// windows of 256 steps, with a margin of 32.
package models
