// Package nn describes a network as plain typed data: named layers, their parameters and, once quantised, their number
// formats. Training, compression, the runtime and the exporters all read or rewrite this description, and none of them
// knows an architecture by name.
//
// A [Network] is a list of [Layer] values, each of which applies an [Op] to earlier layers. Each Op, such as [Conv] or
// [GRU], documents its settings and its parameters. Their JSON names are the keys of a layer in YAML and in a model file.
//
// # Shapes and units
//
// A value has rows, columns and channels, and lies in memory in that order. A sample may leave out the last two axes. If
// it has more than three, those of length 1 do not count, and the rows take all but the last two. A complex channel
// becomes two channels, real first. Messages give a [Shape] as channels×rows×columns, so 108×32 complex is 2×108×32.
//
// At both ports, the value inside the network is (value − offset) × gain, so callers work in the data's own units.
//
// # Parameters
//
// Parameters have PyTorch's shapes, and [Network.Initialize] gives them PyTorch's initial distributions. Training leaves
// a fixed layer alone, and its weights do not count as parameters. Pruning passes over vectors, attention and fixed layers.
//
// # Integer networks
//
// Every kind of layer but [Attention] has an integer form, which package [fixed] defines. Some have it only after
// [Network.Fused], which quantisation calls first.
//
// # Sequences
//
// A recurrent layer, a [Dense] with PerRow and the layers of decoders take each row as a step, and give one column. A
// network of only such layers and element-wise ones, other than [PReLU] and [Gate], may have a [Window]. It then takes
// any number of rows in bounded memory: it runs on Window.Rows steps at a time, each time from a state of zeros, and
// drops the Window.Margin outputs beside each cut. A shorter sequence runs whole, and so does every training sample.
//
// # Syndrome decoding
//
// [Syndrome] and [Correct] read two log-likelihood ratios (LLRs) a step, log(P₀/P₁), of a rate-½ convolutional code with
// the generators g₁ and g₂ and a constraint length of up to 9. With the hard decisions r₁ and r₂, the syndrome r₁g₂ + r₂g₁
// depends only on the noise, so the layers between the two never have to learn the code's messages. They predict the
// errors of the uncorrected message r₁a + r₂b, where g₁a + g₂b = 1.
//
// Bits outside the block count as certain zeros, as they are for a code that starts and ends in the zero state.
package nn
