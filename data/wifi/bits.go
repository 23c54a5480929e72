package wifi

import (
	"encoding/binary"
	"hash/crc32"
	"slices"

	"github.com/phyforge/phyforge/internal/convcode"
)

// SignalBits is the number of bits in the SIGNAL field, with its tail.
const SignalBits = 24

// The SIGNAL field has 4 bits of rate, a reserved bit, the length and a parity bit.
const (
	lengthAt = 5
	parityAt = 17
)

// scramblerBits is the length of the scrambler's register. SERVICE starts with that many zeros.
const scramblerBits = 7

func signalField(r Rate, bytes int) []byte {
	bits := make([]byte, SignalBits)
	for i := range 4 {
		bits[i] = r.field >> (3 - i) & 1
	}
	for i := range parityAt - lengthAt {
		bits[lengthAt+i] = byte(bytes >> i & 1)
	}
	bits[parityAt] = parity(bits)
	return bits
}

// ParseSignal reads a SIGNAL field. It is not ok unless the parity is even, the rate exists and the PSDU has a byte.
func ParseSignal(bits [SignalBits]byte) (r Rate, bytes int, ok bool) {
	i := slices.IndexFunc(rates, func(r Rate) bool { return r.field == bits[0]<<3|bits[1]<<2|bits[2]<<1|bits[3] })
	for j, bit := range bits[lengthAt:parityAt] {
		bytes |= int(bit&1) << j
	}
	if i < 0 || bytes == 0 || parity(bits[:parityAt+1]) != 0 {
		return Rate{}, 0, false
	}
	return rates[i], bytes, true
}

func parity(bits []byte) (sum byte) {
	for _, bit := range bits {
		sum ^= bit
	}
	return sum
}

// scramble adds the sequence of x⁷ + x⁴ + 1 to bits. The state holds its last seven bits, the newest lowest.
func scramble(bits []byte, state byte) {
	for i := range bits {
		next := (state>>6 ^ state>>3) & 1
		state = state<<1 | next
		bits[i] ^= next
	}
}

// dataField returns what the encoder takes: SERVICE, the PSDU, the tail and the padding.
func dataField(r Rate, psdu []byte, scrambler byte) []byte {
	bits := make([]byte, r.Symbols(len(psdu))*r.DataBits())
	for i := range 8 * len(psdu) {
		bits[ServiceBits+i] = psdu[i/8] >> (i % 8) & 1
	}
	scramble(bits, scrambler)
	clear(bits[ServiceBits+8*len(psdu):][:TailBits])
	return bits
}

// Descramble returns the PSDU in the decoded bits of a packet. There are [Steps] bits for a PSDU of a given length.
func Descramble(bits []byte) []byte {
	if len(bits) < Steps(0) {
		return nil
	}
	var state byte
	for _, bit := range bits[:scramblerBits] {
		state = state<<1 | bit
	}
	bits = slices.Clone(bits)
	scramble(bits[scramblerBits:], state)
	psdu := make([]byte, (len(bits)-Steps(0))/8)
	for i := range 8 * len(psdu) {
		psdu[i/8] |= bits[ServiceBits+i] << (i % 8)
	}
	return psdu
}

// Encode returns two coded bits for each bit.
func Encode(bits []byte) []byte {
	coded, generators := make([]byte, 2*len(bits)), convcode.Code(Code()).Generators()
	var history convcode.Poly
	for t, bit := range bits {
		history = history<<1 | convcode.Poly(bit)
		coded[2*t], coded[2*t+1] = toBit(generators[0].Filter(history)), toBit(generators[1].Filter(history))
	}
	return coded
}

// AppendFCS makes a PSDU of a frame, by appending its CRC-32.
func AppendFCS(frame []byte) []byte {
	return binary.LittleEndian.AppendUint32(frame, crc32.ChecksumIEEE(frame))
}

// CheckFCS reports whether a PSDU is a frame of at least one byte and its CRC-32.
func CheckFCS(psdu []byte) bool {
	n := len(psdu) - crc32.Size
	return n > 0 && binary.LittleEndian.Uint32(psdu[n:]) == crc32.ChecksumIEEE(psdu[:n])
}
