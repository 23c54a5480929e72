package receiver

import (
	"github.com/phyforge/phyforge/data"
	"github.com/phyforge/phyforge/data/wifi"
)

// Link gives the packets of a split of the scenario wifi-a. It is safe for concurrent use.
//
// A chain finds the timing, the carrier, DC and the noise by itself, as in a recording. It is told that
// there is a packet, and its rate and length, because a lost packet would have no bit error rate.
type Link struct {
	simulator *wifi.Simulator
	rate      wifi.Rate
	bytes     int
}

// NewLink returns the link of a split. Packet i depends only on the Config, the split, the seed and i.
func NewLink(c wifi.Config, split data.Split, seed uint64) (*Link, error) {
	simulator, err := wifi.NewSimulator(c, split, seed)
	if err != nil {
		return nil, err
	}
	return &Link{simulator, c.Rate(), c.Length()}, nil
}

// Truth is the ground truth of a simulated packet.
type Truth struct {
	// Channel is the LS estimate that the Burst's Field would give without noise.
	Channel []complex64
	// Bits holds what the encoder took, 0 or 1, to the end of the tail.
	Bits  []byte
	SNRdB float64
}

// arrival is a reception on which the synchroniser has locked.
type arrival struct {
	samples signal
	lock    lock
	truth   Truth
}

func arrive(r wifi.Reception) arrival {
	a := arrival{samples: r.Samples, truth: Truth{make([]complex64, wifi.Subcarriers), r.Bits, r.SNRdB}}
	a.lock = a.samples.synchronize(r.Field)
	clean := a.lock
	clean.dc = 0
	for k, h := range clean.readField(r.Clean).LS() {
		a.truth.Channel[k] = complex64(h)
	}
	return a
}

// Burst returns the data symbols of packet i as the chain's front end gives them, which uses its estimator
// to follow the pilots.
func (l *Link) Burst(c *Chain, i int) (*Burst, Truth, error) {
	a := arrive(l.simulator.Packet(i))
	b, err := l.burst(c, a)
	return b, a.truth, err
}

func (l *Link) burst(c *Chain, a arrival) (*Burst, error) {
	b, d, err := c.begin(a.samples, a.lock, a.truth.Channel)
	if err != nil {
		return nil, err
	}
	b.demodulate(d, 1) // SIGNAL has pilots too.
	b.demodulate(d, l.rate.Symbols(l.bytes))
	return b, nil
}
