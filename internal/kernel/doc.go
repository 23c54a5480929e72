// Package kernel holds the inner loops of training and inference. Each has a portable reference implementation in Go,
// and most have SIMD assembly for amd64 and arm64.
//
// Every function checks its slices before it enters assembly, and panics, as an index would, if one is too short.
// Integer results are the same on every CPU, and float results differ by rounding.
//
// # Terms
//
//   - A word is 32 bits, and a block is [Block] words: the widest vector, and a cache line.
//   - A level is a quantised value less its zero point.
//   - A plane is one channel of a feature map, laid out as package grid describes.
//   - A tap is an offset at which a product reads its input; see [Taps].
//   - A [Path] is the table of the assembly kernels for one instruction set.
//
// # Adding a kernel or a path
//
// The folder _asm is a module of its own that generates the assembly: with avo for amd64, and with a small encoder in
// _asm/neon for arm64. Run "make generate" after changing it, and "make check-encodings" after adding an instruction to
// the encoder.
//
// A kernel that a path lacks runs in portable Go, so a new path can start with a single kernel. Name it in path.go, and
// register its table as path_amd64.go does. The tests then compare each of its kernels with the portable one.
//
// # Methods
//
//   - [Correlate] runs its vectors along a plane. A tap is a constant offset there, so one kernel serves any number of
//     channels, kernel size and dilation. The bias, the ReLU and fake quantisation are applied in the registers.
//   - Winograd's F(4, 3) along the rows halves the multiplications of an undilated filter of three rows, in floats and
//     in integers, forward and in both gradients. Layers with few channels, or whose integers could overflow, use the
//     direct method.
//   - [Panels] runs its vectors along the channels, for the runtime. Strides, groups and pruning are lists of offsets.
//     It multiplies bytes with VNNI or SDOT, otherwise pairs of 16 bits, and wider values in 64 bits. Neighbouring
//     pixels fill a vector where the channels are few.
//   - A [Machine] runs a compiled integer formula on 512 elements at a time. A step uses 64 bits only where its bounds
//     need them, and any function of one 8-bit value is a table in registers.
//
// # BF16
//
// A [Packed] matrix can round the factors of its products to bfloat16. The path avx512 uses VDPBF16PS where the CPU has
// it. Elsewhere the factors are rounded in Go, which is slower than float32. Convolutions have no such form, since the
// instruction at most doubles the throughput, and Winograd's method already halves their multiplications.
package kernel
