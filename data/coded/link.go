package coded

import (
	"fmt"
	"math"
	"slices"

	"github.com/phyforge/phyforge/internal/kernel"
	"github.com/phyforge/phyforge/internal/ldpc"
	"github.com/phyforge/phyforge/internal/seeds"
)

// band is the number of subcarriers that are equalised together, so that their channels stay in the cache.
const band = kernel.Block

// Link is the transmitter and the layout of some Slots. It is safe for concurrent use.
//
// A row holds a band of subcarriers for each symbol, those with data first. A plane holds the data symbols of each band's row.
type Link struct {
	slots  Slots
	blocks []*ldpc.Code
	// row has the length of the data symbols, and the distance of the imaginary parts, which lie behind all symbols.
	row   kernel.ComplexSum
	bands int
	// toRows places the values of a grid's subcarrier in a row for each antenna.
	toRows *kernel.Taps
	// places has that of each data symbol in a plane. They fill the slot subcarrier first.
	places []int32
}

// NewLink returns the link of the slots. It is nil if no slots are to be decoded, or if a slot is too small for a code
// block.
func NewLink(s Slots) (*Link, error) {
	if err := s.Validate(); err != nil || s.CodedSlots == 0 {
		return nil, err
	}
	if min(s.Users, s.Labels, s.Subcarriers, s.Symbols, s.Antennas) < 1 || !(s.Seconds > 0) {
		return nil, fmt.Errorf("a slot of %v s has %d users, %d SNR labels, %d subcarriers, %d symbols and %d antennas; each must be above zero",
			s.Seconds, s.Users, s.Labels, s.Subcarriers, s.Symbols, s.Antennas)
	}
	var withData, without []int
	subcarriers := make([][]int, s.Symbols)
	for symbol := range subcarriers {
		for k := range s.Subcarriers {
			if !s.Pilot(k, symbol) {
				subcarriers[symbol] = append(subcarriers[symbol], k)
			}
		}
		if len(subcarriers[symbol]) > 0 {
			withData = append(withData, symbol)
		} else {
			without = append(without, symbol)
		}
	}
	l := &Link{slots: s, row: kernel.ComplexSum{N: len(withData) * band, Imag: s.Symbols * band}, bands: kernel.Whole(s.Subcarriers) / band}
	offsets := make([]int32, s.Symbols*2*s.Antennas)
	for rank, symbol := range slices.Concat(withData, without) {
		for part := range 2 * s.Antennas {
			offsets[symbol*2*s.Antennas+part] = int32(part*l.row.Imag + rank*band)
		}
		for _, k := range subcarriers[symbol] {
			l.places = append(l.places, int32(k/band*l.row.N+rank*band+k%band))
		}
	}
	l.toRows = kernel.NewTaps(offsets)
	var err error
	if l.blocks, err = ldpc.Segment(len(l.places), s.Modulation.Bits(), s.CodeRate); err != nil || len(l.blocks) == 0 {
		return nil, err
	}
	return l, nil
}

// Slots returns the slots that the link was made for.
func (l *Link) Slots() Slots { return l.slots }

// Blocks returns the number of blocks in a slot, of all users, and the information bits in each.
func (l *Link) Blocks() (blocks, bits int) { return l.slots.Users * len(l.blocks), l.blocks[0].K }

// transmission is what does not depend on the channel or the SNR.
type transmission struct {
	// number is that of the slot among those of its SNR label.
	number int
	// information has the bits of each user's blocks in turn.
	information []byte
	// symbols has a plane of real parts and one of imaginary parts for each user. The noise has variance one.
	symbols, noise []float32
}

// send draws the bits and the noise of a slot.
func (l *Link) send(t *transmission, number int) {
	s, n := &l.slots, l.row.N
	blocks, k := l.Blocks()
	if t.number = number; t.information == nil {
		t.information, t.symbols, t.noise = make([]byte, blocks*k), kernel.Make[float32](l.bands*s.Users*2*n), kernel.Make[float32](l.bands*s.Antennas*2*n)
	}
	var generator seeds.Generator
	rng := generator.Start(s.Seed, s.Stream+"/coded", number)
	for bits := range slices.Chunk(t.information, 64) {
		word := rng.Uint64()
		for i := range bits {
			bits[i] = byte(word >> i & 1)
		}
	}
	generator.Normals(t.noise, math.Sqrt(0.5))

	levels, size, coded := s.Modulation.levels(), s.Modulation.Bits(), make([]byte, l.blocks[len(l.blocks)-1].N)
	for user := range s.Users {
		plane, places := t.symbols[user*2*l.bands*n:], l.places
		for i, code := range l.blocks {
			code.Encode(coded, t.information[(user*len(l.blocks)+i)*k:])
			for j, at := range places[:code.N/size] {
				plane[at], plane[l.bands*n+int(at)] = modulate(levels, coded[j*size:][:size])
			}
			places = places[code.N/size:]
		}
	}
}
