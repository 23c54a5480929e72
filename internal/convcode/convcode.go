// Package convcode is the algebra of a convolutional code of rate ½, which the transmitter, the
// classical decoders and the syndrome layers share.
package convcode

import (
	"fmt"
	"math/bits"
	"strconv"
)

// MaxLength is the largest constraint length.
const MaxLength = 9

// Code holds two generators as standards write them, such as 0o133 and 0o171: the highest bit of
// the longer one taps the newest message bit.
type Code [2]int

// Poly is a polynomial over GF(2) in the delay D. Bit k is the coefficient of Dᵏ.
type Poly uint32

// FromOctal returns the valid code whose generators are written in octal digits: 133 stands for 0o133.
func FromOctal(digits []int) (code Code, err error) {
	if len(digits) != len(code) {
		return code, fmt.Errorf("code holds %d values; give two generators in octal, such as [133, 171]", len(digits))
	}
	for i, d := range digits {
		g, err := strconv.ParseUint(strconv.Itoa(d), 8, 30)
		if err != nil {
			return code, fmt.Errorf("code holds %d, which is not an octal number; give two generators in octal, such as [133, 171]", d)
		}
		code[i] = int(g)
	}
	return code, code.Validate()
}

// String gives the generators in octal.
func (c Code) String() string { return fmt.Sprintf("(%o, %o)", c[0], c[1]) }

// Validate reports a code that is too long, or whose message cannot be had from its bits by a
// finite filter. The other methods need it to have passed.
func (c Code) Validate() error {
	if min(c[0], c[1]) < 1 || max(c[0], c[1]) < 2 || c.Length() > MaxLength {
		return fmt.Errorf("the code %v needs generators above zero and a constraint length from 2 to %d", c, MaxLength)
	}
	if divisor, _ := c.euclid(); divisor != 1 {
		return fmt.Errorf("the code %v is catastrophic; use generators without a common factor", c)
	}
	return nil
}

// Length is the constraint length: one more than the encoder's memory.
func (c Code) Length() int { return bits.Len(uint(c[0] | c[1])) }

// Features is the number of values that a syndrome layer gives for each step.
func (c Code) Features() int { return 2 + 2*c.Length() }

// Generators returns g₁ and g₂. A message u has the coded bits u·g₁ and u·g₂.
func (c Code) Generators() (g [2]Poly) {
	for i, octal := range c {
		g[i] = Poly(bits.Reverse32(uint32(octal)) >> (32 - c.Length()))
	}
	return g
}

// Check returns the filters of the syndrome r₁·g₂ + r₂·g₁, which is zero for a codeword.
func (c Code) Check() [2]Poly {
	g := c.Generators()
	return [2]Poly{g[1], g[0]}
}

// Inverse returns the shortest filters a and b for which r₁·a + r₂·b is a codeword's message.
func (c Code) Inverse() [2]Poly {
	_, factors := c.euclid()
	return factors
}

// euclid returns the generators' greatest common divisor, and the factors that give it.
func (c Code) euclid() (Poly, [2]Poly) {
	r, f := c.Generators(), [2][2]Poly{{1, 0}, {0, 1}}
	for r[1] != 0 {
		shift := bits.Len32(uint32(r[0])) - bits.Len32(uint32(r[1]))
		if shift < 0 {
			r[0], r[1], f[0], f[1] = r[1], r[0], f[1], f[0]
			continue
		}
		r[0] ^= r[1] << shift
		f[0] = [2]Poly{f[0][0] ^ f[1][0]<<shift, f[0][1] ^ f[1][1]<<shift}
	}
	return r[0], f[0]
}

// Push returns the history of a stream of bits after one more. Bit k of a history is the bit of k
// steps ago.
func (p Poly) Push(one bool) Poly {
	if one {
		return p<<1 | 1
	}
	return p << 1
}

// Filter returns the newest output of the filter p on a history.
func (p Poly) Filter(history Poly) bool { return bits.OnesCount32(uint32(p&history))&1 == 1 }
