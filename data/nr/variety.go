package nr

import (
	"cmp"
	"fmt"
	"math"
	"math/rand/v2"
	"strings"

	"github.com/phyforge/phyforge/data/channel"
	"github.com/phyforge/phyforge/internal/bounds"
)

// Limits on how far frames may differ.
const (
	maxMixed       = 64
	maxFactor      = 1000
	maxSpreadNS    = 10000
	maxRotationDeg = 180
)

// links returns the channel of each entry of the profile, of which there is at least one.
func (c Config) links() ([]channel.Config, error) {
	if n := strings.Count(c.Profile, "+") + 1; n > maxMixed {
		return nil, fmt.Errorf("profile mixes %d entries; give at most %d", n, maxMixed)
	}
	var links []channel.Config
	for name := range strings.SplitSeq(c.Profile, "+") {
		profile, err := channel.CDL(strings.TrimSpace(name))
		if err != nil {
			return nil, err
		}
		links = append(links, channel.Config{
			Profile: profile, DelaySpreadNS: c.DelaySpreadNS,
			Subcarriers: c.Subcarriers, SpacingKHz: c.SpacingKHz, CarrierGHz: c.CarrierGHz,
			BSAntennas: c.BSAntennas, UEPorts: c.UEPorts,
		})
	}
	return links, nil
}

func (c Config) checkVariety() error {
	if err := cmp.Or(
		bounds.Within("delay_spread_factor", cmp.Or(c.DelaySpreadFactor, 1), 1, maxFactor),
		bounds.Within("rotation_deg", c.RotationDeg, -maxRotationDeg, maxRotationDeg),
		bounds.Within("rotation_jitter_deg", c.RotationJitterDeg, 0, maxRotationDeg),
	); err != nil {
		return err
	}
	return bounds.Within("delay_spread_ns × delay_spread_factor", c.DelaySpreadNS*c.DelaySpreadFactor, 0, maxSpreadNS)
}

// simulators returns one for each entry of the profile. Equal entries share theirs.
func (c Config) simulators() ([]*channel.Simulator, error) {
	links, err := c.links()
	if err != nil {
		return nil, err
	}
	all, made := make([]*channel.Simulator, len(links)), map[string]*channel.Simulator{}
	for i, link := range links {
		if name := link.Profile.Name; made[name] == nil {
			if made[name], err = channel.NewSimulator(link); err != nil {
				return nil, err
			}
		}
		all[i] = made[link.Profile.Name]
	}
	return all, nil
}

// draw fills h with a channel and returns its mean power. A fixed setting consumes no random number, so a fixed
// rotation or another delay spread does not change a frame's rays or its noise.
func (s *source) draw(h []float32, rng *rand.Rand, speedKMH float64) float64 {
	c, simulator := &s.config, s.simulators[0]
	if len(s.simulators) > 1 {
		simulator = s.simulators[rng.IntN(len(s.simulators))]
	}
	fixed := channel.Variation{DelaySpreadNS: c.DelaySpreadNS}
	v := fixed
	if c.DelaySpreadFactor > 1 {
		v.DelaySpreadNS *= math.Pow(c.DelaySpreadFactor, 2*rng.Float64()-1)
	}
	for _, angle := range []*float64{&v.AOD, &v.ZOD, &v.ZOA} {
		if *angle = c.RotationDeg; c.RotationJitterDeg > 0 {
			*angle += c.RotationJitterDeg * (2*rng.Float64() - 1)
		}
	}
	if v == fixed {
		return simulator.Draw(h, rng, speedKMH)
	}
	return simulator.DrawVaried(h, rng, speedKMH, v)
}
