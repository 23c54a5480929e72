package seeds

import "math/bits"

// Shuffled returns the sample at a position in an endless series of shuffles of n samples. It
// needs no table, so memory does not grow with n: a Feistel network permutes the numbers below a
// power of four, and is repeated until it lands below n.
func Shuffled(seed uint64, n, position int) int {
	key, _ := Derive(seed, "order", position/n)
	half := (bits.Len(uint(n-1)) + 1) / 2
	mask := 1<<half - 1
	for i := position % n; ; {
		left, right := i>>half, i&mask
		for round := range uint64(4) {
			h, _ := Derive(key+round, "", right)
			left, right = right, left^int(h>>1)&mask
		}
		if i = left<<half | right; i < n {
			return i
		}
	}
}
