package coded

import (
	"bytes"
	"math"

	"github.com/phyforge/phyforge/data"
	"github.com/phyforge/phyforge/internal/kernel"
	"github.com/phyforge/phyforge/internal/ldpc"
)

// Receiver sends slots through their channels and decodes them. It is not safe for concurrent use.
type Receiver struct {
	link *Link
	// truth and estimated have a grid for each user.
	truth, estimated [][]float32
	sent             transmission

	// channel and symbols are those of one band, laid out as the equaliser's.
	channel, symbols matrix
	equalizer        *equalizer
	fetched          []float32
	// soft has three planes for each user: the parts of the equaliser's weighted symbols, and their SINRs.
	// block has those of one block, in the order of its symbols.
	soft  [][3][]float32
	block [3][]float32

	demapper *demapper
	decoders map[*ldpc.Code]*ldpc.Decoder
	llrs     []float32
	decoded  []byte
}

// ReceiverBytes estimates the memory of a receiver: two grids for each user, and about two more for the noise and the rest.
func (l *Link) ReceiverBytes() int64 {
	return 4 * int64(2*l.slots.Users+2) * int64(l.slots.Subcarriers) * int64(l.toRows.Len())
}

// NewReceiver allocates a receiver.
func (l *Link) NewReceiver() *Receiver {
	s, longest := &l.slots, l.blocks[len(l.blocks)-1]
	grid, symbols := s.Subcarriers*l.toRows.Len(), longest.N/s.Modulation.Bits()
	three := func(n int) [3][]float32 {
		return [3][]float32{kernel.Make[float32](n), kernel.Make[float32](n), kernel.Make[float32](n)}
	}
	r := &Receiver{
		link: l, sent: transmission{number: -1},
		channel: newMatrix(s.Users, s.Antennas, l.row), symbols: newMatrix(1, s.Users, l.row), equalizer: newEqualizer(s.Users, s.Antennas, l.row),
		fetched: kernel.Make[float32](band * l.toRows.Len()),
		block:   three(symbols), demapper: newDemapper(s.Modulation, symbols), decoders: map[*ldpc.Code]*ldpc.Decoder{},
		llrs: kernel.Make[float32](longest.N), decoded: make([]byte, longest.K),
	}
	for range s.Users {
		r.truth, r.estimated = append(r.truth, kernel.Make[float32](grid)), append(r.estimated, kernel.Make[float32](grid))
		r.soft = append(r.soft, three(l.bands*l.row.N))
	}
	for _, code := range l.blocks {
		if r.decoders[code] == nil {
			r.decoders[code] = ldpc.NewDecoder(code)
		}
	}
	return r
}

// Set stores the channel of sample i, which has been read into s, and an estimate of its y. A nil estimate stands for
// perfect channel knowledge.
func (r *Receiver) Set(s *data.Sample, i int, estimate []float32) error {
	slots := &r.link.slots
	user := i % slots.Users
	if err := slots.Truth(r.truth[user], s); err != nil {
		return err
	}
	if estimate == nil {
		copy(r.estimated[user], r.truth[user])
	} else {
		slots.Expand(r.estimated[user], estimate, user)
	}
	return nil
}

// ErrorVariance returns the mean squared error of an estimate of sample i over its grid. The sample has been read into
// s from the given slots, which have the link's layout. It overwrites what Set has stored.
func (r *Receiver) ErrorVariance(slots *Slots, s *data.Sample, i int, estimate []float32) (float64, error) {
	truth, estimated := r.truth[0], r.estimated[0]
	if err := slots.Truth(truth, s); err != nil {
		return 0, err
	}
	slots.Expand(estimated, estimate, i%slots.Users)
	squared, _ := kernel.Difference(estimated, estimated, truth)
	return squared / float64(len(truth)/2), nil
}

// Receive returns the number of block errors in a slot, after Set has been called for each of its users. The equaliser
// adds the variance of each user's estimation error to that of the noise.
func (r *Receiver) Receive(slot int, snrDB, errorVariance float64) (lost int) {
	l, s := r.link, &r.link.slots
	if number := slot / s.Labels; r.sent.number != number {
		l.send(&r.sent, number)
	}
	actual, assumed := s.Noise(snrDB)
	gain := 1 / math.Sqrt(assumed+float64(s.Users)*errorVariance)
	for b := range l.bands {
		r.equalize(b, float32(gain), float32(gain*math.Sqrt(actual)))
	}
	information := r.sent.information
	for _, soft := range r.soft {
		places := l.places
		for _, code := range l.blocks {
			n := code.N / s.Modulation.Bits()
			for k, plane := range soft {
				own := r.block[k][:n]
				for j, at := range places[:n] {
					own[j] = plane[at]
				}
			}
			r.demapper.demap(r.llrs, [2][]float32(r.block[:2]), r.block[2][:n])
			if r.decoders[code].Decode(r.decoded, r.llrs); !bytes.Equal(r.decoded, information[:code.K]) {
				lost++
			}
			places, information = places[n:], information[code.K:]
		}
	}
	return lost
}

// equalize sends one band through its channels, and fills its part of the planes. The gain whitens, and sigma
// is the deviation of the noise after it.
func (r *Receiver) equalize(b int, gain, sigma float32) {
	l, s, e := r.link, &r.link.slots, r.equalizer
	n, from, to := e.N, b*band*l.toRows.Len(), min(b*band+band, s.Subcarriers)*l.toRows.Len()
	for user := range s.Users {
		r.transpose(r.channel.right(user, 0).Values, r.truth[user][from:to], gain)
		r.transpose(e.channel.right(user, 0).Values, r.estimated[user][from:to], gain)
		for part := range 2 {
			copy(r.symbols.at(0, user)[part*e.Imag:][:n], r.sent.symbols[((2*user+part)*l.bands+b)*n:])
		}
	}
	for antenna := range s.Antennas {
		y := e.received.at(0, antenna)
		e.Products(y, r.channel.down(0, antenna), r.symbols.right(0, 0), s.Users)
		for part := range 2 {
			own := y[part*e.Imag:][:n]
			kernel.Combine(own, 1, own, sigma, r.sent.noise[((b*s.Antennas+antenna)*2+part)*n:])
		}
	}
	e.run()
	for user, soft := range r.soft {
		for k, values := range [3][]float32{e.weighted.at(0, user), e.weighted.at(0, user)[e.Imag:], e.sinr.at(0, user)} {
			copy(soft[k][b*n:][:n], values)
		}
	}
}

// transpose fills a user's rows from a band of its grid. It first copies that in order, which the processor can prefetch.
func (r *Receiver) transpose(rows, grid []float32, gain float32) {
	kernel.Deinterleave(rows, 0, r.link.toRows, r.fetched[:copy(r.fetched, grid)], gain)
}
