package wifi

import (
	"cmp"
	"math"
	"math/rand/v2"

	"github.com/phyforge/phyforge/internal/bounds"
	"github.com/phyforge/phyforge/internal/suggest"
)

const widestFadingDB, slowestFading = 8, 0.95

// BCCChannel holds the puncturing, interference and fading of the scenario bcc. Its zero value leaves only white noise.
type BCCChannel struct {
	// CodeRates lists the punctured code rates from which each block draws one: 1/2 (the default), 2/3 or 3/4, as in
	// 802.11.
	CodeRates []string `json:"code_rates,omitempty" yaml:"code_rates,omitempty"`
	// Bursts is the fraction of transmitted bits, up to 0.5, that are hit by bursts of Gaussian interference unknown to
	// the receiver.
	Bursts float64 `json:"bursts,omitempty" yaml:"bursts,omitempty"`
	// BurstBits is the mean of the geometrically distributed burst length, 4 by default.
	BurstBits float64 `json:"burst_bits,omitempty" yaml:"burst_bits,omitempty"`
	// BurstPower is the linear ratio of burst power to signal power, 10 by default.
	BurstPower float64 `json:"burst_power,omitempty" yaml:"burst_power,omitempty"`
	// CalmBlocks is the fraction of blocks that have white noise only.
	CalmBlocks float64 `json:"calm_blocks,omitempty" yaml:"calm_blocks,omitempty"`
	// FadedBlocks is the fraction of blocks that have fading in place of bursts, with a gain for each bit that the
	// receiver knows.
	//
	// The gains model both fading and the unequal reliability of QAM bits. They are log-normal with a median of one.
	// Each block draws their standard deviation, up to 8 dB, and their correlation from bit to bit, up to 0.95.
	FadedBlocks float64 `json:"faded_blocks,omitempty" yaml:"faded_blocks,omitempty"`
}

// codeRates has the rate of 802.11a whose puncturing gives each code rate.
var (
	codeRateNames = []string{"1/2", "2/3", "3/4"}
	codeRates     = map[string]int{"1/2": 6, "2/3": 48, "3/4": 9}
)

// Burst returns the mean length and the power of a burst, with the defaults filled in.
func (c BCCChannel) Burst() (bits, power float64) {
	return cmp.Or(c.BurstBits, 4), cmp.Or(c.BurstPower, 10)
}

func (c BCCChannel) validate() error {
	for _, name := range c.CodeRates {
		if err := suggest.Check("code rate", name, codeRateNames); err != nil {
			return err
		}
	}
	bits, power := c.Burst()
	return cmp.Or(bounds.Within("bursts", c.Bursts, 0, 0.5), bounds.Within("burst_bits", bits, 1, maxBits), bounds.Within("burst_power", power, 1e-6, 1e6),
		bounds.Within("calm_blocks", c.CalmBlocks, 0, 1), bounds.Within("faded_blocks", c.FadedBlocks, 0, 1),
		bounds.Within("calm_blocks plus faded_blocks", c.CalmBlocks+c.FadedBlocks, 0, 1))
}

// passage is the channel of one block.
type passage struct {
	rng *rand.Rand
	// sent is as in a Rate.
	sent     string
	variance float64
	// fade is the logarithm of the gain. It has the deviation spread, and the correlation memory from bit to bit.
	fade, spread, memory float64
	// starts and ends are the probabilities that a burst starts and ends at a bit, and burstPower is its variance.
	starts, ends, burstPower float64
	inBurst                  bool
}

// newPassage takes the noise density over the energy of a message bit. It draws only what the settings leave open.
func (c BCCChannel) newPassage(rng *rand.Rand, density float64) passage {
	p := passage{rng: rng, sent: "11", variance: density}
	if len(c.CodeRates) > 0 {
		r, _ := FindRate(codeRates[c.CodeRates[rng.IntN(len(c.CodeRates))]]) // The settings are valid.
		// At the rate R, the noise on a symbol of ±1 has the variance N₀/(2R·Eb).
		p.sent, p.variance = r.sent, density*float64(r.CodedBits())/float64(2*r.DataBits())
	}
	if c.Bursts == 0 && c.FadedBlocks == 0 {
		return p
	}
	if kind := rng.Float64(); kind < c.FadedBlocks {
		p.spread = rng.Float64() * widestFadingDB * math.Ln10 / 10
		p.fade, p.memory = p.spread*rng.NormFloat64(), slowestFading*math.Sqrt(rng.Float64())
	} else if kind >= c.FadedBlocks+c.CalmBlocks {
		bits, power := c.Burst()
		p.starts, p.ends, p.burstPower, p.inBurst = c.Bursts/(1-c.Bursts)/bits, 1/bits, power, rng.Float64() < c.Bursts
	}
	return p
}

// llr sends coded bit i. For a received r and noise of the variance σ², the LLR is 2r/σ².
func (p *passage) llr(i int, one bool) float32 {
	if p.sent[i%len(p.sent)] == '0' {
		return 0
	}
	variance := p.variance
	if p.spread > 0 {
		p.fade = p.memory*p.fade + p.spread*math.Sqrt(1-p.memory*p.memory)*p.rng.NormFloat64()
		variance /= math.Exp(p.fade)
	}
	llr := 2 / variance
	if one {
		llr = -llr
	}
	llr += 2 / math.Sqrt(variance) * p.rng.NormFloat64()
	if p.inBurst {
		llr += 2 / variance * math.Sqrt(p.burstPower) * p.rng.NormFloat64()
		p.inBurst = p.rng.Float64() >= p.ends
	} else if p.starts > 0 {
		p.inBurst = p.rng.Float64() < p.starts
	}
	return float32(llr)
}
