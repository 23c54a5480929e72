package channel

import (
	"math"
	"math/cmplx"
	"math/rand/v2"
	"slices"
	"sync"

	"github.com/phyforge/phyforge/internal/kernel"
)

const lightSpeed = 299792458 // m/s

// Simulator draws frequency responses H = F·A, where F (subcarriers × clusters) holds the phases
// of the clusters' delays, and A (clusters × columns) the sum of each cluster's rays at each pair
// of antennas. It is safe for concurrent use.
//
// Complex products run as real ones: a row (re, im, re, im, …) times the rows A, jA, A, jA, ….
type Simulator struct {
	config                       Config
	antennas, ports, subcarriers int
	clusters                     []clusterTable
	// doppler is the phase after one symbol at 1 km/h, in steps of circle.
	doppler float64
	// pulses, times A, gives the impulse response at each whole sample that may be the strongest.
	pulses []float32
	// phases gives F with that sample moved to zero. Few are ever needed, so each is made on first use.
	phases []func() []float32
	// gram is FᴴF / subcarriers, which that move does not change.
	gram    []float32
	scratch sync.Pool
}

// NewSimulator tabulates what all the draws of a configuration share.
func NewSimulator(c Config) (*Simulator, error) {
	if err := c.Validate(); err != nil {
		return nil, err
	}
	c.Profile.Clusters = slices.Clone(c.Profile.Clusters)
	s := &Simulator{
		config: c, antennas: c.BSAntennas, ports: c.UEPorts, subcarriers: c.Subcarriers,
		doppler: phaseSteps / 3.6 / lightSpeed * c.CarrierGHz * 1e9 / (c.SpacingKHz * 1e3),
	}
	var total float64
	for _, cluster := range c.Profile.Clusters {
		total += fromDB(cluster.PowerDB)
	}
	fft := float64(c.fftSize())
	for i, cluster := range c.Profile.Clusters {
		s.clusters = append(s.clusters, tabulate(c, i, fromDB(cluster.PowerDB)/total))
	}
	delays := c.delays(nil, c.DelaySpreadNS)
	taps := tapsNear(nil, delays)
	s.pulses = pulses(nil, taps, delays)
	for _, tap := range taps {
		s.phases = append(s.phases, sync.OnceValue(func() []float32 {
			return delayPhases(delays, tap, c.Subcarriers, fft)
		}))
	}
	s.gram = gram(delayPhases(delays, 0, c.Subcarriers, fft), len(delays))
	s.scratch.New = func() any { return s.newScratch() }
	return s, nil
}

// delays fills dst with the clusters' delays in samples.
func (c Config) delays(dst []float64, spreadNS float64) []float64 {
	dst, fft := dst[:0], float64(c.fftSize())
	for _, cluster := range c.Profile.Clusters {
		dst = append(dst, cluster.Delay*spreadNS*1e-9*c.SpacingKHz*1e3*fft)
	}
	return dst
}

// pulses fills dst with each delay's share in each of the taps, as complex numbers.
func pulses(dst []float32, taps, delays []float64) []float32 {
	dst = dst[:0]
	for _, tap := range taps {
		for _, delay := range delays {
			dst = append(dst, float32(sinc(tap-delay)), 0)
		}
	}
	return dst
}

// tapsNear fills taps with the whole samples, from zero up, that are less than two samples from a delay.
func tapsNear(taps, delays []float64) []float64 {
	taps = taps[:0]
	for _, delay := range delays {
		for tap := max(0, math.Floor(delay)-1); tap < delay+2; tap++ {
			taps = append(taps, tap)
		}
	}
	slices.Sort(taps)
	return slices.Compact(taps)
}

func sinc(x float64) float64 {
	if x == 0 {
		return 1
	}
	return math.Sin(math.Pi*x) / (math.Pi * x)
}

// delayPhases returns F for delays that are moved earlier by shift, both in samples.
func delayPhases(delays []float64, shift float64, subcarriers int, fft float64) []float32 {
	f := make([]float32, 0, 2*subcarriers*len(delays))
	for k := range subcarriers {
		for _, delay := range delays {
			sin, cos := math.Sincos(-2 * math.Pi * float64(k-subcarriers/2) * (delay - shift) / fft)
			f = append(f, float32(cos), float32(sin))
		}
	}
	return f
}

// gram returns FᴴF divided by the number of rows, for a complex F of n columns.
func gram(f []float32, n int) []float32 {
	at := func(i int) complex128 { return complex(float64(f[2*i]), float64(f[2*i+1])) }
	rows := len(f) / (2 * n)
	g := make([]float32, 0, 2*n*n)
	for i := range n {
		for j := range n {
			var sum complex128
			for k := range rows {
				sum += cmplx.Conj(at(k*n+i)) * at(k*n+j)
			}
			g = append(g, float32(real(sum)/float64(rows)), float32(imag(sum)/float64(rows)))
		}
	}
	return g
}

type scratch struct {
	gains   []float32 // of one cluster's rays at each port
	sums    []float32 // gains times the BS steering
	a       []float32 // rows A and jA for each cluster
	product []float32
	varied  variedTables
}

func (s *Simulator) newScratch() *scratch {
	all := make([]float32, 2*s.ports*raysPerCluster+(2+2*len(s.clusters)+max(len(s.clusters), len(s.phases)))*s.width())
	take := func(n int) []float32 {
		part := all[:n:n]
		all = all[n:]
		return part
	}
	w := &scratch{gains: take(2 * s.ports * raysPerCluster), sums: take(2 * s.width()), a: take(2 * len(s.clusters) * s.width())}
	w.product = all
	return w
}

// width is the number of float32 values in a row of the response.
func (s *Simulator) width() int { return 2 * s.antennas * s.ports }

// Len is the number of float32 values in a response.
func (s *Simulator) Len() int { return s.subcarriers * s.width() }

// Draw fills h, which must hold Len values, with a random response, and returns its mean |h|².
// Rows are subcarriers, column antenna·UEPorts + port holds a pair of antennas, and each value is a
// real part and then an imaginary part. Each ray has the Doppler phase of one symbol at the given speed.
func (s *Simulator) Draw(h []float32, rng *rand.Rand, speedKMH float64) (power float64) {
	w := s.scratch.Get().(*scratch)
	defer s.scratch.Put(w)
	var rays [raysPerCluster]ray
	for i := range s.clusters {
		drawRays(&rays, rng)
		s.sumRays(w, i, &s.clusters[i], &rays, speedKMH)
	}
	power = s.power(w)
	kernel.MatMul(h[:s.Len()], s.phases[s.strongestTap(w, s.pulses)](), w.a, s.subcarriers, 2*len(s.clusters), s.width())
	return power
}

// sumRays sets the rows A and jA of cluster i.
func (s *Simulator) sumRays(w *scratch, i int, cluster *clusterTable, rays *[raysPerCluster]ray, speedKMH float64) {
	cluster.weigh(w.gains, rays, float32(s.doppler*speedKMH))
	kernel.MatMul(w.sums, w.gains[:2*s.ports*cluster.rays], cluster.bs, 2*s.ports, cluster.rays, 2*s.antennas)
	s.interleave(w.a[2*i*s.width():][:2*s.width()], w.sums)
}

// interleave forms a cluster's rows A and jA from the sums, for each port, of the steering vectors
// times the real parts of the gains and times their imaginary parts.
func (s *Simulator) interleave(dst, sums []float32) {
	n, stride := 2*s.antennas, 2*s.ports
	a, ja := dst[:n*s.ports], dst[n*s.ports:][:n*s.ports]
	for port := range s.ports {
		byReal, byImag := sums[2*port*n:][:n], sums[(2*port+1)*n:][:n]
		for i, at := 1, 2*port+1; i < n; i, at = i+2, at+stride {
			re, im := byReal[i-1]-byImag[i], byReal[i]+byImag[i-1]
			a[at-1], a[at] = re, im
			ja[at-1], ja[at] = -im, re
		}
	}
}

// strongestTap finds the sample of the impulse response with most energy over all pairs of antennas.
func (s *Simulator) strongestTap(w *scratch, pulses []float32) int {
	width, taps := s.width(), len(pulses)/(2*len(s.clusters))
	if len(w.product) < taps*width { // A varied draw may have more taps.
		w.product = make([]float32, taps*width)
	}
	kernel.MatMul(w.product[:taps*width], pulses, w.a, taps, 2*len(s.clusters), width)
	best, most := 0, float32(0)
	for tap := range taps {
		row := w.product[tap*width:][:width]
		if energy := kernel.Dot(row, row); energy > most {
			best, most = tap, energy
		}
	}
	return best
}

// power is the mean |h|², from ‖F·A‖² = ⟨A, FᴴF·A⟩, which is far cheaper than a pass over H.
func (s *Simulator) power(w *scratch) float64 {
	n, width := len(s.clusters), s.width()
	kernel.MatMul(w.product[:n*width], s.gram, w.a, n, 2*n, width)
	var sum float64
	for i := range n {
		sum += float64(kernel.Dot(w.a[2*i*width:][:width], w.product[i*width:][:width]))
	}
	return max(0, sum) / float64(width/2)
}
