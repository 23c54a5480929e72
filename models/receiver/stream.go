package receiver

import (
	"context"
	"errors"
	"io"
	"math"
	"math/cmplx"

	"github.com/phyforge/phyforge/data/capture"
	"github.com/phyforge/phyforge/data/wifi"
)

// The detector looks every stride samples for a long training field. A value of noise passes either
// threshold with a probability of about exp(−n·threshold²), where n is 80 pairs or 50 neighbours.
const (
	stride          = 16
	leastRepetition = 0.35
	leastMatch      = 0.45
)

const (
	// bufferSamples holds the longest packet, of 109,680 samples, with room to spare.
	bufferSamples = 1 << 18
	// reach is more than the distance from a look to any sample that finding a packet and its SIGNAL reads.
	reach = 512
)

// Packet is a received packet whose SIGNAL field is valid.
type Packet struct {
	// Start is the first sample of the short training field. It is negative if the recording began later.
	Start int
	Rate  wifi.Rate
	// PSDU ends with the frame check sequence (FCS), and Valid means that this matches.
	PSDU  []byte
	Valid bool
	// CutOff means that the recording ends within the packet, and that it is not Valid.
	CutOff bool
	// SNRdB, up to 50, and OffsetKHz of the carrier are measured on the long training field.
	SNRdB, OffsetKHz float64

	// excerpt is the long training field with its surroundings, after the lock's corrections.
	excerpt wifi.Excerpt
}

// Skipped counts the preambles that gave no Packet.
type Skipped struct {
	// Newer are those of 802.11n and 802.11ac, and BadSignal those without a valid SIGNAL field.
	Newer     int `json:"newer_standard"`
	BadSignal int `json:"bad_signal"`
}

// Samples is a stream of finite samples at 20 MS/s, of any amplitude.
type Samples = capture.Source

// errEnough ends a Receive whose caller has all the packets that it needs.
var errEnough = errors.New("enough packets")

// Receive calls found with each packet of a stream, in order, until that returns an error. Its memory
// does not grow with the stream.
func (c *Chain) Receive(ctx context.Context, samples Samples, found func(*Packet) error) (Skipped, error) {
	if c.estimator == nil {
		return Skipped{}, errors.New("the perfect estimate is the true channel, which only a simulation knows; choose another estimator")
	}
	s := &scanner{chain: c, source: samples, buffer: make(signal, 0, bufferSamples), look: -wifi.FieldGuard}
	for {
		if err := s.fill(ctx, reach); err != nil || s.look >= len(s.buffer) {
			return s.skipped, err
		}
		l, ok := s.buffer.detect(s.look)
		if !ok {
			s.look += stride
			continue
		}
		p, err := s.receive(ctx, l)
		if err == nil && p != nil {
			err = found(p)
		}
		if err != nil {
			return s.skipped, err
		}
	}
}

// detect returns the lock on a long training field that starts near a sample.
func (s signal) detect(look int) (l lock, ok bool) {
	repeats := func(field int) float64 {
		correlation, _ := s.repetition(field)
		return cmplx.Abs(correlation)
	}
	if repeats(look) < leastRepetition {
		return l, false
	}
	if l = s.search(look, leastMatch); l.match < leastMatch {
		return l, false
	}
	// The field's guard and first symbol also match, a period too early. There they repeat less.
	if own := repeats(l.field); own < leastRepetition || own < repeats(l.field+period) {
		return l, false
	}
	l = s.synchronize(l.field)
	return l, l.match >= leastMatch
}

// scanner moves through a stream.
type scanner struct {
	chain  *Chain
	source Samples
	ended  bool
	// buffer starts at sample first of the stream. look is the place in it to be examined next.
	buffer      signal
	first, look int
	skipped     Skipped
}

// fill reads until the buffer holds n samples from look on, or the stream ends. It may move look.
func (s *scanner) fill(ctx context.Context, n int) error {
	for !s.ended && s.look+n > len(s.buffer) {
		if err := ctx.Err(); err != nil {
			return err
		}
		if s.look+n > cap(s.buffer) {
			drop := min(s.look-reach, len(s.buffer))
			s.buffer, s.first, s.look = append(s.buffer[:0], s.buffer[drop:]...), s.first+drop, s.look-drop
		}
		got, err := s.source.Read(s.buffer[len(s.buffer):cap(s.buffer)])
		s.buffer = s.buffer[:len(s.buffer)+got]
		if s.ended = errors.Is(err, io.EOF); err != nil && !s.ended {
			return err
		}
	}
	return ctx.Err()
}

// receive decodes the packet of a lock, if there is one, and moves look on. Only a valid FCS confirms a packet's
// length, so only then does it skip the whole packet.
func (s *scanner) receive(ctx context.Context, l lock) (*Packet, error) {
	s.look = max(s.look, l.field) + wifi.FieldSamples
	b, d, err := s.chain.begin(s.buffer, l, nil)
	if err != nil {
		return nil, err
	}
	if b.demodulate(d, 1); b.rotated(1) { // The greenfield format of 802.11n has no SIGNAL field.
		s.skipped.Newer++
		return nil, nil
	}
	bits, err := s.chain.decodeSignal(b)
	if err != nil {
		return nil, err
	}
	rate, bytes, ok := wifi.ParseSignal([wifi.SignalBits]byte(bits))
	if !ok {
		s.skipped.BadSignal++
		return nil, nil
	}
	noise := float64(b.Noise) * wifi.FFTSize / wifi.Subcarriers
	p := &Packet{
		Start: s.first + l.field - wifi.FieldSamples, Rate: rate,
		SNRdB: min(10*math.Log10(max(1/noise-1, 0.01)), 50), OffsetKHz: l.turn / (2 * math.Pi) * wifi.SampleRate / 1e3,
	}
	l.correct(p.excerpt[:], s.buffer, -wifi.ExcerptMargin)
	if err := s.fill(ctx, rate.Samples(bytes)); err != nil {
		return nil, err
	}
	start := p.Start - s.first
	d.samples, d.field = s.buffer, start+wifi.FieldSamples
	// Later standards pose as the slowest rate, and turn their first or second symbol.
	if b.demodulate(d, rate.Symbols(bytes)); rate == wifi.Rates()[0] && b.rotated(2) {
		s.skipped.Newer++
		return nil, nil
	}
	if bits, err = s.chain.decode(b, rate, bytes); err != nil {
		return nil, err
	}
	end := start + rate.Samples(bytes)
	p.PSDU = wifi.Descramble(bits)
	if p.Valid = wifi.CheckFCS(p.PSDU); p.Valid {
		s.look = max(s.look, end)
	}
	p.CutOff = !p.Valid && end > len(s.buffer)
	return p, nil
}
