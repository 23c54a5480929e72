package channel

import (
	"math"
	"math/cmplx"
	"math/rand/v2"
	"slices"

	"github.com/phyforge/phyforge/internal/kernel"
)

// Variation is what one draw changes in a Simulator's configuration.
type Variation struct {
	// DelaySpreadNS takes the place of the configuration's, within the same limits.
	DelaySpreadNS float64
	// AOD, ZOD and ZOA are added to those angles of every cluster, in degrees, as in TR 38.901 §7.7.5.1.
	// The azimuth of arrival has no effect on the arrays.
	AOD, ZOD, ZOA float64
}

// variedTables holds what a Simulator tabulates, for one draw.
type variedTables struct {
	cluster             clusterTable
	delays, taps, turns []float64
	pulses              []float32
	waves               waves
}

// DrawVaried is Draw for a changed configuration. Up to rounding, it gives what a new Simulator would, at a fraction of
// the cost of making one.
func (s *Simulator) DrawVaried(h []float32, rng *rand.Rand, speedKMH float64, v Variation) (power float64) {
	w := s.scratch.Get().(*scratch)
	defer s.scratch.Put(w)
	t, h := &w.varied, h[:s.Len()]
	var rays [raysPerCluster]ray
	for i := range s.clusters {
		drawRays(&rays, rng)
		s.turn(&t.cluster, i, &rays, v)
		s.sumRays(w, i, &t.cluster, &rays, speedKMH)
	}
	t.delays = s.config.delays(t.delays, v.DelaySpreadNS)
	t.taps = tapsNear(t.taps, t.delays)
	t.pulses = pulses(t.pulses, t.taps, t.delays)
	t.turns = s.config.turns(t.turns, t.delays, t.taps[s.strongestTap(w, t.pulses)])
	t.waves.sum(kernel.Dense(h, s.subcarriers, s.width()), kernel.Dense(w.a, 2*len(s.clusters), s.width()), t.turns, float64(s.subcarriers/2))
	for row := range slices.Chunk(h, s.width()) {
		power += float64(kernel.Dot(row, row))
	}
	return power / float64(len(h)/2)
}

// turn makes t the table of cluster i under the variation, with only the departures that the rays take.
func (s *Simulator) turn(t *clusterTable, i int, rays *[raysPerCluster]ray, v Variation) {
	p, cluster, fixed := &s.config.Profile, s.config.Profile.Clusters[i], &s.clusters[i]
	t.rays, t.power, t.cross = fixed.rays, fixed.power, fixed.cross
	t.ue, t.bs = resized(t.ue, len(fixed.ue)), resized(t.bs, len(fixed.bs))
	var steps [raysPerCluster]complex128
	for m, r := range rays[:t.rays] {
		zod := cluster.ZOD + v.ZOD + p.ZSD*fixed.offsets[r.zod]
		t.departures[r.zod][r.aod] = t.depart(zod, cluster.AOD+v.AOD+p.ASD*fixed.offsets[r.aod])
		ue := t.ue[int(r.zod)*s.ports:][:s.ports]
		ue[0] = 1
		for port := 1; port < len(ue); port++ {
			ue[port] = steering(port, zod)
		}
		steps[m] = cmplx.Rect(1, -math.Pi*math.Cos(radians(cluster.ZOA+v.ZOA+p.ZSA*fixed.offsets[m])))
	}
	powers(t.bs, steps[:t.rays])
}

// powers fills dst with a row for each step: its complex powers, from the zeroth on.
func powers(dst []float32, steps []complex128) {
	var terms [raysPerCluster]complex128
	for i := range steps {
		terms[i] = 1
	}
	length := len(dst) / len(steps)
	for k := 0; k < length; k += 2 { // The rows advance together, since each waits for its last product.
		for i, step := range steps {
			v := terms[i]
			dst[i*length+k], dst[i*length+k+1], terms[i] = float32(real(v)), float32(imag(v)), v*step
		}
	}
}
