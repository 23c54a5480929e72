//go:build !purego

package kernel

// The row kernels are AVX2 on every path. They are called by name and not through the assembly
// struct, so that their tables of weights can stay on the stack.

func rowLatency(dst, a, b *int16, weight *int32, n int) { rowLatencyAVX2(dst, a, b, weight, n) }

func rowBlocked(dst *int16, stride int, a, b *int16, weights *int32, symbols, n int) {
	rowBlockedAVX2(dst, stride, a, b, weights, symbols, n)
}

func rowThroughput(dst *int16, stride int, a, b *int16, weight *int32, first int32, symbols, n int) {
	rowThroughputAVX2(dst, stride, a, b, weight, first, symbols, n)
}
