package ldpc

import (
	"math"

	"github.com/phyforge/phyforge/internal/kernel"
)

// maxIterations is the most that Decode makes.
const maxIterations = 20

// known is the log-likelihood ratio (LLR) of a filler, which no sum of messages outweighs.
const known = 1e4

// Decoder is the flooding sum-product decoder of a Code. One thread uses it at a time.
type Decoder struct {
	code *Code
	rows []*kernel.Checks
	// channel has an LLR for each bit of the codeword.
	channel []float32
	// Beliefs and sums have each column twice in a row, so that a rotation is an offset. Columns lie a stride apart.
	beliefs, sums []float32
	stride        int
	// lo and hi hold the limits of an LLR, for a column.
	lo, hi []float32
}

// NewDecoder allocates a decoder.
func NewDecoder(c *Code) *Decoder {
	d := &Decoder{code: c, stride: 2 * kernel.Whole(c.Z), channel: kernel.Make[float32](c.columns() * c.Z)}
	d.beliefs, d.sums = kernel.Make[float32](c.columns()*d.stride), kernel.Make[float32](c.columns()*d.stride)
	d.lo, d.hi = kernel.Make[float32](c.Z), kernel.Make[float32](c.Z)
	kernel.Fill(d.lo, -kernel.MaxLLR)
	kernel.Fill(d.hi, kernel.MaxLLR)
	for _, row := range c.rows {
		offsets := make([]int32, len(row))
		for i, e := range row {
			offsets[i] = int32(e.column*d.stride + e.shift)
		}
		d.rows = append(d.rows, kernel.NewChecks(kernel.NewTaps(offsets), c.Z))
	}
	return d
}

// Decode fills K information bits from N LLRs, which are positive for a 0 and clipped to ±20. Those of the first bit of
// every symbol come first, then those of the second, and so on, which undoes the interleaver.
// It stops as soon as all parity checks hold, and returns the number of iterations that it took.
func (d *Decoder) Decode(information []byte, llrs []float32) (iterations int) {
	d.start(llrs)
	for ; iterations < maxIterations; iterations++ {
		violated := false
		for _, row := range d.rows {
			violated = row.Update(d.sums, d.beliefs) || violated
		}
		if !violated {
			break
		}
		d.believe()
	}
	z := d.code.Z
	for column := 0; column*z < d.code.K; column++ {
		bits := information[column*z : min(column*z+z, d.code.K)]
		for i, belief := range d.beliefs[column*d.stride:][:len(bits)] {
			bits[i] = byte(math.Float32bits(belief) >> 31)
		}
	}
	return iterations
}

// start undoes the rate matching, and clears the messages.
func (d *Decoder) start(llrs []float32) {
	c := d.code
	clear(d.channel)
	for _, s := range c.sent {
		kernel.Add(d.channel[s.from:][:s.n], llrs)
		llrs = llrs[s.n:]
	}
	for column := range c.columns() {
		own := d.channel[column*c.Z:][:c.Z]
		kernel.Elementwise(kernel.Least, own, own, d.hi, own)
		kernel.Elementwise(kernel.Greatest, own, own, d.lo, own)
	}
	kernel.Fill(d.channel[c.K:c.information*c.Z], known)
	for _, row := range d.rows {
		row.Reset()
	}
	clear(d.sums)
	d.believe()
}

// believe sets each belief to the channel's LLR plus the sum of the bit's messages, and clears those sums.
func (d *Decoder) believe() {
	z := d.code.Z
	for column := range d.code.columns() {
		beliefs, sums := d.beliefs[column*d.stride:][:2*z], d.sums[column*d.stride:][:2*z]
		kernel.Combine(beliefs[:z], 1, sums, 1, sums[z:])
		kernel.Add(beliefs[:z], d.channel[column*z:])
		copy(beliefs[z:], beliefs[:z])
	}
	clear(d.sums)
}
