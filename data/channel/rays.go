package channel

import (
	"math"
	"math/cmplx"
	"math/rand/v2"
)

const (
	phaseBits  = 10
	phaseSteps = 1 << phaseBits
)

// circle holds e^jφ for φ in equal steps. A phase drawn from it has the moments of a continuous
// uniform phase up to order phaseSteps−1.
var circle = func() (table [phaseSteps]complex64) {
	for i := range table {
		table[i] = complex64(cmplx.Rect(1, 2*math.Pi*float64(i)/phaseSteps))
	}
	return table
}()

// mul stays in float32, where Go's own complex64 product converts to float64 and back.
func mul(a, b complex64) complex64 {
	return complex(real(a)*real(b)-imag(a)*imag(b), real(a)*imag(b)+imag(a)*real(b))
}

// phasor returns e^jφ for φ in steps of circle: the table's entry, turned on by a short series.
func phasor(steps float32) complex64 {
	whole := int64(steps)
	d := (steps - float32(whole)) * (2 * math.Pi / phaseSteps)
	return mul(circle[whole&(phaseSteps-1)], complex(1-d*d/2, d))
}

// ray is the random part of one ray. Ray m of a cluster takes offset m for its zenith of arrival.
// Its azimuth of arrival has no effect on a vertical line of isotropic elements.
type ray struct {
	zod, aod       uint8  // indices into rayOffsets
	phase, crossed uint16 // of the two polarisations, as indices into circle
}

// drawRays couples the angles of a cluster's rays at random and gives them random phases.
func drawRays(rays *[raysPerCluster]ray, rng *rand.Rand) {
	// One draw feeds both phases and a step of two inside-out shuffles, with 22 bits for each.
	const shuffleBits = (64 - 2*phaseBits) / 2
	for m := range uint64(raysPerCluster) {
		u, r := rng.Uint64(), &rays[m]
		r.phase, r.crossed = uint16(u%phaseSteps), uint16((u>>phaseBits)%phaseSteps)
		u >>= 2 * phaseBits
		i := (u % (1 << shuffleBits) * (m + 1)) >> shuffleBits
		j := ((u >> shuffleBits) * (m + 1)) >> shuffleBits
		r.zod, r.aod = rays[i].zod, rays[j].aod
		rays[i].zod, rays[j].aod = uint8(m), uint8(m)
	}
}

// departure holds the factors of a ray that depend on its direction at the UE.
type departure struct {
	amplitude float32
	// along is the cosine of the angle to the UE's motion, which is horizontal, at azimuth zero.
	along float32
}

// clusterTable holds all that is the same in every draw of a cluster.
type clusterTable struct {
	rays       int
	power      float64                                   // of one ray at one antenna
	offsets    *[raysPerCluster]float64                  // of the rays, in units of the spread
	cross      float32                                   // amplitude of the crossed polarisation
	departures [raysPerCluster][raysPerCluster]departure // by zod and aod
	ue         []complex64                               // steering, by zod and port
	bs         []float32                                 // steering, rays × antennas, complex
}

// tabulate prepares cluster i of the profile, which has the given share of the power.
func tabulate(c Config, i int, power float64) clusterTable {
	p, cluster := c.Profile, c.Profile.Clusters[i]
	t := clusterTable{rays: raysPerCluster, offsets: &rayOffsets, cross: float32(math.Sqrt(fromDB(-p.XPRdB)))}
	if p.LOS && i == 0 {
		t.rays, t.cross, t.offsets = 1, 0, new([raysPerCluster]float64)
	}
	t.power = power / float64(2*t.rays*c.BSAntennas) // The slant of 45° costs the factor 2.
	for z, offset := range t.offsets {
		zod := cluster.ZOD + p.ZSD*offset
		for a, offset := range t.offsets {
			t.departures[z][a] = t.depart(zod, cluster.AOD+p.ASD*offset)
		}
		for port := range c.UEPorts {
			t.ue = append(t.ue, steering(port, zod))
		}
	}
	for _, offset := range t.offsets[:t.rays] {
		for antenna := range c.BSAntennas {
			v := steering(antenna, cluster.ZOA+p.ZSA*offset)
			t.bs = append(t.bs, real(v), imag(v))
		}
	}
	return t
}

func (t *clusterTable) depart(zod, aod float64) departure {
	return departure{
		amplitude: float32(math.Sqrt(t.power * elementGain(zod, aod))),
		along:     float32(math.Sin(radians(zod)) * math.Cos(radians(aod))),
	}
}

// steering is the phase at element n of a vertical half-wave line, numbered from the top.
func steering(n int, zenith float64) complex64 {
	return complex64(cmplx.Rect(1, -math.Pi*float64(n)*math.Cos(radians(zenith))))
}

// weigh fills two rows of dst for each UE port with the real and imaginary parts of the rays'
// gains there. doppler is the phase, in steps of circle, of a ray along the UE's motion.
func (t *clusterTable) weigh(dst []float32, rays *[raysPerCluster]ray, doppler float32) {
	// Short loops let many of their look-ups wait for the cache at once.
	var departures [raysPerCluster]departure
	var gains [raysPerCluster]complex64
	used, ports := rays[:t.rays], len(t.ue)/raysPerCluster
	for m := range used {
		departures[m] = t.departures[used[m].zod][used[m].aod]
	}
	for m := range used {
		a, b, size := circle[used[m].phase%phaseSteps], circle[used[m].crossed%phaseSteps], departures[m].amplitude
		gains[m] = complex(size*(real(a)+t.cross*real(b)), size*(imag(a)+t.cross*imag(b)))
	}
	for m := range used {
		gains[m] = mul(gains[m], phasor(doppler*departures[m].along))
	}
	for port := range ports {
		re, im := dst[2*port*len(used):][:len(used)], dst[(2*port+1)*len(used):][:len(used)]
		for m := range used {
			v := gains[m]
			if port > 0 { // The phase at the first is zero.
				v = mul(v, t.ue[int(used[m].zod)*ports+port])
			}
			re[m], im[m] = real(v), imag(v)
		}
	}
}
