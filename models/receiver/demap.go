package receiver

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/phyforge/phyforge/data"
	"github.com/phyforge/phyforge/data/wifi"
	"github.com/phyforge/phyforge/internal/kernel"
)

// DemapperNoise is the variance of the noise on the points from which a demapper network learns, unless it learns from
// packets: half the squared distance between neighbouring points. That is an SNR of 7 dB for 16-QAM, where its code starts to work.
func DemapperNoise(m wifi.Modulation) float64 { return 2 * m.Unit() * m.Unit() }

// DemapperNoise returns the variance of the noise for which the logits of the chain's demapper network stand, or zero without one.
//
// The max-log LLR is proportional to the SNR. So the chain takes a network's logit of a 1 to an LLR by
// the factor −DemapperNoise·|h|²/Noise, and one small network serves every subcarrier at every SNR.
func (c *Chain) DemapperNoise() float64 { return c.demapperNoise }

func (c *Chain) setDemapper(m Model) (err error) {
	if c.unweighted = m.Classic == Unweighted; m.Network == nil {
		return nil
	}
	c.modulation = wifi.Modulation(m.Network.Output.Maps().Channels)
	logits := m.Network.Logits()
	if !m.Network.GivesBits() {
		logits, err = logits.InForms([]data.Form{data.Logits})
	}
	if err == nil {
		c.demapper, err = newNetwork(logits)
	}
	if err == nil {
		c.demapperNoise, err = c.fitDemapperNoise()
	}
	return err
}

// fitDemapperNoise finds the noise at which max-log comes nearest to the network on the constellation's points. A network
// that has learnt at a lower SNR has smaller logits. That does not matter to Viterbi's decoder, but misleads a neural one.
//
// The result is the usual DemapperNoise times a power of two, so that fine-tuning and quantisation seldom change it.
// A network that does not resemble a demapper gets the usual one.
func (c *Chain) fitDemapperNoise() (float64, error) {
	const (
		count            = 192 // Whole OFDM symbols, and whole constellations.
		leastCorrelation = 0.8
	)
	usual, points, x := DemapperNoise(c.modulation), c.modulation.Points(), make([]complex64, count)
	for i := range x {
		x[i] = complex64(points[i%len(points)])
	}
	logits, llrs := make([]float32, count*int(c.modulation)), make([]float32, count*int(c.modulation))
	if err := c.demapper.Run(logits, data.Floats(x)); err != nil {
		return 0, err
	}
	if err := c.maxLogs[c.modulation].LLRs(llrs, data.Floats(x)); err != nil {
		return 0, err
	}
	product, energy := -float64(kernel.Dot(logits, llrs)), float64(kernel.Dot(llrs, llrs))
	if resembles := product > leastCorrelation*math.Sqrt(energy*float64(kernel.Dot(logits, logits))); !resembles {
		return usual, nil
	}
	return usual * math.Exp2(math.Round(math.Log2(energy/product/usual))), nil
}

// equalize returns the burst's points after zero-forcing, and the power of the channel on each data subcarrier.
func (b *Burst) equalize() (points []complex64, powers [wifi.DataSubcarriers]float64) {
	var inverses [wifi.DataSubcarriers]complex64
	for j := range inverses {
		const lost = 1e-12 // A subcarrier of less power, or with an estimate that is not finite, is left out.
		if h := complex128(b.Channel[wifi.DataEntry(j)]); power(h) > lost && power(h) < 1/lost {
			inverses[j], powers[j] = complex64(1/h), power(h)
		}
	}
	points = make([]complex64, len(b.Subcarriers))
	for i, v := range b.Subcarriers {
		points[i] = v * inverses[i%len(inverses)]
	}
	return points, powers
}

// demap equalises a burst and returns two LLRs for each of the encoder's steps. Punctured bits get zero.
// It uses weighted max-log, unless the chain's own demapper is wanted and serves the rate.
func (c *Chain) demap(b *Burst, r wifi.Rate, own bool) ([]float32, error) {
	run, scale, bits := c.maxLogs[r.Modulation].LLRs, 1/float64(b.Noise), int(r.Modulation)
	points, powers := b.equalize()
	switch {
	case own && c.demaps(r):
		run, scale = c.demapper.Run, -c.demapperNoise*scale
	case own && c.unweighted:
		mean := floats.Sum(powers[:]) / wifi.DataSubcarriers
		for j := range powers {
			powers[j] = mean
		}
	}
	soft := make([]float32, bits*len(points))
	if err := run(soft, data.Floats(points)); err != nil {
		return nil, err
	}
	positions, perSymbol := c.positions[r], 2*r.DataBits()
	llrs := make([]float32, len(soft)/len(positions)*perSymbol)
	for symbol := llrs; len(symbol) > 0; symbol, soft = symbol[perSymbol:], soft[len(positions):] {
		for j, p := range powers {
			weight := float32(scale * p)
			for i := j * bits; i < (j+1)*bits; i++ {
				symbol[positions[i]] = soft[i] * weight
			}
		}
	}
	return llrs, nil
}
