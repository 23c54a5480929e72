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
	cluster        clusterTable
	delays, taps   []float64
	pulses, phases []float32
}

// DrawVaried is Draw for a changed configuration. It gives, up to rounding, what a new Simulator
// would, at a small part of the cost of making one.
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
	shift, fft := t.taps[s.strongestTap(w, t.pulses)], float64(s.config.fftSize())

	var first, steps [maxClusters]complex128
	for i, delay := range t.delays {
		turn := -2 * math.Pi * (delay - shift) / fft
		first[i], steps[i] = cmplx.Rect(1, -turn*float64(s.subcarriers/2)), cmplx.Rect(1, turn)
	}
	n := len(s.clusters)
	t.phases = slices.Grow(t.phases[:0], 2*n*s.subcarriers)[:2*n*s.subcarriers]
	powers(t.phases, first[:n], steps[:n], 1, n)
	kernel.MatMul(h, t.phases, w.a, s.subcarriers, 2*n, s.width())
	for row := range slices.Chunk(h, s.width()) {
		power += float64(kernel.Dot(row, row))
	}
	return power / float64(len(h)/2)
}

// turn makes t the table of cluster i under the variation, with only the departures that the rays take.
func (s *Simulator) turn(t *clusterTable, i int, rays *[raysPerCluster]ray, v Variation) {
	p, cluster, fixed := &s.config.Profile, s.config.Profile.Clusters[i], &s.clusters[i]
	t.rays, t.power, t.cross = fixed.rays, fixed.power, fixed.cross
	t.ue = slices.Grow(t.ue[:0], len(fixed.ue))[:len(fixed.ue)]
	t.bs = slices.Grow(t.bs[:0], len(fixed.bs))[:len(fixed.bs)]
	var first, steps [raysPerCluster]complex128
	for m, r := range rays[:t.rays] {
		zod := cluster.ZOD + v.ZOD + p.ZSD*fixed.offsets[r.zod]
		t.departures[r.zod][r.aod] = t.depart(zod, cluster.AOD+v.AOD+p.ASD*fixed.offsets[r.aod])
		ue := t.ue[int(r.zod)*s.ports:][:s.ports]
		ue[0] = 1
		for port := 1; port < len(ue); port++ {
			ue[port] = steering(port, zod)
		}
		first[m], steps[m] = 1, cmplx.Rect(1, -math.Pi*math.Cos(radians(cluster.ZOA+v.ZOA+p.ZSA*fixed.offsets[m])))
	}
	powers(t.bs, first[:t.rays], steps[:t.rays], s.antennas, 1)
}

// powers fills dst with geometric series of complex numbers, all of one length. Term k of series i,
// which is first[i] · steps[i]ᵏ, is number i·seriesStride + k·termStride. It overwrites first.
func powers(dst []float32, first, steps []complex128, seriesStride, termStride int) {
	for k := range len(dst) / (2 * len(first)) {
		for i, v := range first {
			at := 2 * (i*seriesStride + k*termStride)
			dst[at], dst[at+1] = float32(real(v)), float32(imag(v))
			first[i] = v * steps[i]
		}
	}
}
