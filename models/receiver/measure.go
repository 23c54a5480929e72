package receiver

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"math"
	"slices"

	"github.com/phyforge/phyforge/data"
	"github.com/phyforge/phyforge/data/wifi"
	"github.com/phyforge/phyforge/internal/checkpoint"
	"github.com/phyforge/phyforge/internal/kernel"
	"github.com/phyforge/phyforge/internal/parallel"
)

// Errors counts a chain's errors in some packets. The bits are those of SERVICE and the PSDU, before descrambling. A
// packet is wrong if one of them is.
type Errors struct {
	BER          float64 `json:"ber"`
	PER          float64 `json:"per"`
	BitErrors    int     `json:"bit_errors"`
	Bits         int     `json:"bits"`
	PacketErrors int     `json:"packet_errors"`
	Packets      int     `json:"samples"`
	// NMSEdB is the channel estimate's total error over the total power, from −300 to 300.
	NMSEdB float64 `json:"nmse_db"`

	distance, energy float64
}

func (e *Errors) add(o Errors) {
	const limitDB = 300
	e.BitErrors, e.Bits, e.PacketErrors, e.Packets = e.BitErrors+o.BitErrors, e.Bits+o.Bits, e.PacketErrors+o.PacketErrors, e.Packets+o.Packets
	e.distance, e.energy = e.distance+o.distance, e.energy+o.energy
	e.BER, e.PER = float64(e.BitErrors)/float64(e.Bits), float64(e.PacketErrors)/float64(e.Packets)
	e.NMSEdB = min(max(10*math.Log10(e.distance/e.energy), -limitDB), limitDB)
}

func (e *Errors) move(c *checkpoint.Codec) {
	c.Ints(&e.BitErrors, &e.Bits, &e.PacketErrors, &e.Packets)
	c.Floats(&e.BER, &e.PER, &e.NMSEdB, &e.distance, &e.energy)
}

// Score is a chain's errors, in all and for each SNR in rising order, and its work on one packet.
type Score struct {
	Errors
	BySNR      []SNRErrors `json:"by_snr"`
	Operations Operations  `json:"operations"`
	// Fallbacks lists the blocks whose networks are not for the link's rate, and were not used.
	Fallbacks []Block `json:"classical_fallback,omitempty"`
}

// SNRErrors is the Errors at one SNR.
type SNRErrors struct {
	SNRdB float64 `json:"snr_db"`
	Errors
}

// Measurement says what Measure does. Threads and Progress do not change the result.
type Measurement struct {
	Packets int
	// Threads is the number of packets in work at a time; zero means one for each core.
	Threads int
	// Progress, if set, is called from one goroutine at a time.
	Progress func(done, total int)
}

// Measure scores each chain on the link's first packets. All chains meet the same packets and noise.
// SNRs are grouped to a hundredth of a dB.
func (l *Link) Measure(ctx context.Context, m Measurement, chains ...*Chain) ([]Score, error) {
	if m.Packets < 1 {
		return nil, fmt.Errorf("the number of packets is %d; ask for at least 1", m.Packets)
	}
	scores, bySNR := make([]Score, len(chains)), map[float64][]Errors{}
	round := make([][]SNRErrors, 16*parallel.Threads(m.Threads))
	done := 0
	_, work, err := checkpoint.Begin(ctx, "packets", func(c *checkpoint.Codec) {
		c.Ints(&done)
		for i := range scores {
			scores[i].move(c)
		}
		checkpoint.Map(c, &bySNR, func(all *[]Errors, c *checkpoint.Codec) {
			checkpoint.List(c, all, (*Errors).move)
			c.Require(len(*all) == len(chains) && done >= 0)
		})
	})
	if err != nil {
		return nil, err
	}
	for done < m.Packets {
		round = round[:min(len(round), m.Packets-done)]
		err := parallel.For(ctx, len(round), m.Threads, func(_, i int) (err error) {
			round[i], err = l.score(done+i, chains)
			return err
		})
		if err != nil {
			return nil, err
		}
		for _, packet := range round {
			for c, e := range packet {
				if bySNR[e.SNRdB] == nil {
					bySNR[e.SNRdB] = make([]Errors, len(chains))
				}
				scores[c].add(e.Errors)
				bySNR[e.SNRdB][c].add(e.Errors)
			}
		}
		if done += len(round); m.Progress != nil {
			m.Progress(done, m.Packets)
		}
		if err := work.Tick(ctx); err != nil {
			return nil, err
		}
	}
	work.End()
	for c, chain := range chains {
		scores[c].Operations, scores[c].Fallbacks = chain.Operations(l.rate, l.bytes), chain.Fallbacks(l.rate)
		for _, snrDB := range slices.Sorted(maps.Keys(bySNR)) {
			scores[c].BySNR = append(scores[c].BySNR, SNRErrors{snrDB, bySNR[snrDB][c]})
		}
	}
	return scores, nil
}

// score returns each chain's counts on packet i.
func (l *Link) score(i int, chains []*Chain) ([]SNRErrors, error) {
	a, results := arrive(l.simulator.Packet(i)), make([]SNRErrors, len(chains))
	sent := a.truth.Bits[:len(a.truth.Bits)-wifi.TailBits]
	for c, chain := range chains {
		b, err := l.burst(chain, a)
		if err != nil {
			return nil, err
		}
		bits, err := chain.decode(b, l.rate, l.bytes)
		if err != nil {
			return nil, err
		}
		e := Errors{Bits: len(sent), Packets: 1}
		for t, bit := range sent {
			e.BitErrors += int(bit ^ bits[t])
		}
		e.PacketErrors = min(e.BitErrors, 1)
		e.distance, e.energy = kernel.Difference(make([]float32, 2*wifi.Subcarriers), data.Floats(b.Channel), data.Floats(a.truth.Channel))
		if math.IsNaN(e.distance) {
			return nil, errors.New("the channel estimate is NaN; the model has diverged")
		}
		results[c] = SNRErrors{math.Round(100*a.truth.SNRdB)/100 + 0, e} // −0 + 0 is 0.
	}
	return results, nil
}
