package data

import "unsafe"

// Floats returns complex values as interleaved real and imaginary parts, as a Sample holds them. It shares their
// memory.
func Floats(values []complex64) []float32 {
	return unsafe.Slice((*float32)(unsafe.Pointer(unsafe.SliceData(values))), 2*len(values))
}

// Complexes is the reverse of Floats. It leaves out an odd last value.
func Complexes(values []float32) []complex64 {
	if len(values) < 2 {
		return nil
	}
	return unsafe.Slice((*complex64)(unsafe.Pointer(unsafe.SliceData(values))), len(values)/2)
}
