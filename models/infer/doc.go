// Package infer runs a network on the CPU, without Gorgonia. [New] lowers the network to its program, and picks a SIMD
// kernel for each instruction. A float network runs in float32. An integer network uses no floating point between
// quantising its input and dequantising its output, and gives the same bits on every CPU.
//
// An integer network saturates outside its [nn.Network.InputRange]. An [InputMeter] tells whether data suits that range.
//
// # Pruned weights
//
// The runtime skips the columns that 16 neighbouring outputs of a dense or recurrent layer all lack, and the taps that 4
// or 16 outputs of a convolution all lack, depending on the SIMD path. A dense layer on one vector also skips outputs that
// are pruned whole. So blocks should be a multiple of those heights, and wider than they are tall. Unstructured pruning
// gains nothing.
//
// With VNNI, one instruction takes four neighbouring int8 columns, and only such runs can be skipped, so half the
// weights may be no faster than all. Formats of over 8 bits skip two columns or one.
package infer
