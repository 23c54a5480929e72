// Package compress makes networks smaller by distillation, re-parameterisation, pruning and quantisation. Each pass
// returns a new network, and leaves its argument unchanged.
//
//   - [Reparameterize], [Fuse], [Prune], [Fix] and [Dequantize] need no data.
//   - [PTQ], [Mix], [SetChannels] and [SearchWordLengths] measure the network on samples.
//   - [Distill], [BCR], [QAT] and [MSQ] train it, and take a [train.Job].
//
// Every quantiser fuses the network first. A layer that the job freezes is not pruned, and is rounded only once, as in
// PTQ.
//
// # Calibration
//
// Post-training quantisation (PTQ) runs the float network on training samples from all over the source, and keeps a
// histogram of each activation. It then picks the range with the least squared error of rounding and clipping together,
// moving each end in steps of 1/64 of its extreme value. So the tails are clipped, and more so at fewer bits. Zero is
// always exact.
//
// A wide format then grows its range by a quarter for each bit beyond 8, up to twice, because clipping on new samples
// would outweigh its rounding error. The inputs of the layers syndrome and correct get symmetric ranges, since those
// layers negate their values.
//
// A width that the [Quantization] leaves at zero is 8 bits, or 16 if 8 lose over 0.5 dB against y on the calibration
// samples, as they do in a predistorter. With a frame gain the limit is 0.25 dB. Where y holds bits, classes or the
// float network's own outputs, the limit is an error of −20 dB against the float network. The activations widen first,
// and then the weights.
//
// # Outliers
//
// One outlier would stretch a range until all other values round to zero. So calibration sorts its samples by their
// peak, the largest magnitude in x, and looks for gaps. A peak is an outlier if it is over 1.5 times the next lower
// one, and over p₉₀ · (p₉₀/p₅₀)³, where p₅₀ and p₉₀ are percentiles of the lower peaks. A wide but smooth distribution,
// such as that of path loss, raises the second bound with it.
//
// For each gap, PTQ also calibrates without the samples above it, which may be up to three quarters of them. It keeps
// that network if its error against y, over all samples, is at least 1% lower. If more than 4% of the samples are left
// out, their own error must not rise either, so a group of loud but valid samples keeps its range. Even a few loud
// samples keep it if the float network is accurate on them, unless the data is scored by the per-frame NMSE. QAT and
// MSQ start from the same calibration.
//
// # Learned ranges
//
// Quantisation-aware training (QAT) starts from the calibrated formats and the float weights, and trains both, as
// [train.Quantizer] describes. These formats are not learned:
//
//   - signed formats, which include fixed point, and formats of over 16 bits;
//   - the outputs of sigmoids and of recurrent layers;
//   - the formats around a frozen layer, or around a layer with inner formats, such as a softmax;
//   - the scales of mixed-scheme weights, which follow the largest weight of each row.
//
// # Learned widths
//
// Under a [Cost], the limit falls from the initial cost to its target in 32 rounds, over the first half of the steps.
// Each round removes what adds the least loss for the cost that it saves: a bit of a layer's input or weights or, with
// constant weights, a signed digit of one weight. That minimises the loss plus a penalty on the cost, with the least
// penalty that meets the limit. Giving each weight its own precision follows HGQ (Sun et al., 2024).
//
// An activation that no matrix reads saves nothing, and so keeps its width. So do those that Quantization.Widths sets,
// and those that need more than the usual bits.
//
// # Pruning
//
// A weight matrix has a row for each output. A convolution's columns are its input channels and taps, and a recurrent
// layer has two matrices. Block column-row pruning cuts each matrix into blocks, and removes whole rows and whole
// columns inside each block.
//
//   - The pattern is found greedily. The row or column of least mean square goes next, in whichever block it is, so the
//     sparsity of each block follows from its weights.
//   - A convolution loses the columns of input channels 2c and 2c + 1 at a tap together, because the integer kernels
//     multiply such pairs.
//   - Each group of a grouped dense layer is cut into blocks by itself.
//
// Pruned weights stay zero through every later pass and in the model file. A later pass may prune further in the same
// blocks. Over-parameterised convolutions must be fused before they are pruned, and pruned ones cannot be
// re-parameterised.
package compress
