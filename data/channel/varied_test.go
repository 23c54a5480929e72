package channel

import (
	"math"
	"testing"

	"pgregory.net/rapid"

	"github.com/phyforge/phyforge/internal/seeds"
)

func TestAVariedDrawIsThatOfANewSimulator(t *testing.T) {
	rapid.Check(t, func(rt *rapid.T) {
		c := paperConfig(t, rapid.SampledFrom(CDLNames()).Draw(rt, "profile"))
		c.Subcarriers, c.BSAntennas, c.UEPorts = rapid.IntRange(1, 60).Draw(rt, "subcarriers"), rapid.IntRange(2, 9).Draw(rt, "antennas"), rapid.IntRange(1, 3).Draw(rt, "ports")
		angle := rapid.Float64Range(-180, 180)
		v := Variation{rapid.Float64Range(0, 3000).Draw(rt, "spread"), angle.Draw(rt, "aod"), angle.Draw(rt, "zod"), angle.Draw(rt, "zoa")}
		seed, s := rapid.Uint64().Draw(rt, "seed"), simulator(t, c)

		c.DelaySpreadNS = v.DelaySpreadNS
		for i := range c.Profile.Clusters {
			cluster := &c.Profile.Clusters[i]
			cluster.AOD, cluster.ZOD, cluster.ZOA = cluster.AOD+v.AOD, cluster.ZOD+v.ZOD, cluster.ZOA+v.ZOA
		}
		got, want := make([]float32, s.Len()), make([]float32, s.Len())
		power, wantPower := s.DrawVaried(got, seeds.New(seed, "draw", 0), 60, v), simulator(t, c).Draw(want, seeds.New(seed, "draw", 0), 60)
		for i := range len(got) / 2 {
			if !(abs2(value(got, i)-value(want, i)) <= 1e-8*wantPower) || math.Abs(power/wantPower-1) > 1e-3 {
				rt.Fatalf("value %d is %v at a power of %v; want %v and %v", i, value(got, i), power, value(want, i), wantPower)
			}
		}
	})
}
