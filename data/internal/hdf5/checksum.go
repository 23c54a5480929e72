package hdf5

import (
	"encoding/binary"
	"math/bits"
)

// lookup3 is Bob Jenkins's hash of that name, which guards the newer structures.
func lookup3(b []byte) uint32 {
	seed := 0xdeadbeef + uint32(len(b))
	s := [3]uint32{seed, seed, seed}
	for len(b) > 0 {
		var block [12]byte
		b = b[copy(block[:], b):]
		for i := range s {
			s[i] += binary.LittleEndian.Uint32(block[4*i:])
		}
		if len(b) == 0 {
			for i, turn := range [...]int{14, 11, 25, 16, 4, 14, 24} {
				x, y := &s[(i+2)%3], s[(i+1)%3]
				*x = (*x ^ y) - bits.RotateLeft32(y, turn)
			}
			break
		}
		for i, turn := range [...]int{4, 6, 8, 16, 19, 4} {
			x, y, z := &s[i%3], s[(i+1)%3], &s[(i+2)%3]
			*x = (*x - *z) ^ bits.RotateLeft32(*z, turn)
			*z += y
		}
	}
	return s[2]
}

// fletcher32 is the checksum of a chunk: two ones' complement sums of big-endian 16-bit words.
func fletcher32(b []byte) uint32 {
	fold := func(sum uint64) uint64 {
		for sum > 0xffff {
			sum = sum&0xffff + sum>>16
		}
		return sum
	}
	var low, high uint64
	for len(b) > 0 {
		run := b[:min(len(b), 1<<20)] // too short to overflow the sums
		b = b[len(run):]
		for ; len(run) >= 2; run = run[2:] {
			low += uint64(binary.BigEndian.Uint16(run))
			high += low
		}
		if len(run) == 1 {
			low += uint64(run[0]) << 8
			high += low
		}
		low, high = fold(low), fold(high)
	}
	return uint32(high<<16 | low)
}
