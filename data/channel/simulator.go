package channel

import (
	"math"
	"math/rand/v2"
	"slices"
	"sync"

	"github.com/phyforge/phyforge/data"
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
	// syntheses stand for F with that sample moved to zero. Few are ever needed, so each is made on first use.
	syntheses []func() *synthesis
	scratch   sync.Pool
}

// NewSimulator precomputes what all draws of a configuration have in common.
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
	for i, cluster := range c.Profile.Clusters {
		s.clusters = append(s.clusters, tabulate(c, i, fromDB(cluster.PowerDB)/total))
	}
	delays := c.delays(nil, c.DelaySpreadNS)
	taps := tapsNear(nil, delays)
	s.pulses = pulses(nil, taps, delays)
	for _, tap := range taps {
		s.syntheses = append(s.syntheses, sync.OnceValue(func() *synthesis { return newSynthesis(c.turns(nil, delays, tap), c.Subcarriers) }))
	}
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

// pulses fills dst with the sinc interpolation coefficient of each delay at each tap.
func pulses(dst []float32, taps, delays []float64) []float32 {
	dst = dst[:0]
	for _, tap := range taps {
		for _, delay := range delays {
			dst = append(dst, float32(sinc(tap-delay)))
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

// turns fills dst with the phase step of F from one subcarrier to the next, for delays that are reduced by shift. Both
// are in samples.
func (c Config) turns(dst, delays []float64, shift float64) []float64 {
	dst, fft := dst[:0], float64(c.fftSize())
	for _, delay := range delays {
		dst = append(dst, -2*math.Pi*(delay-shift)/fft)
	}
	return dst
}

type scratch struct {
	gains   []float32 // of one cluster's rays at each port
	sums    []float32 // gains times the BS steering
	a       []float32 // rows A and jA for each cluster
	product []float32 // the impulse response, and then the coefficients of a synthesis
	mirror  []float32
	varied  variedTables
}

func (s *Simulator) newScratch() *scratch {
	clusters, products := 2*len(s.clusters), max(2*len(s.clusters), len(s.syntheses))
	free := kernel.Make[float32]((2+clusters+products+mirrorRows)*s.width() + 2*s.ports*raysPerCluster)
	rows := func(n int) (taken []float32) {
		taken, free = free[:n*s.width():n*s.width()], free[n*s.width():]
		return taken
	}
	w := &scratch{sums: rows(2), a: rows(clusters), product: rows(products), mirror: rows(mirrorRows)}
	w.gains = free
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
	f := s.syntheses[s.strongestTap(w, s.pulses)]()
	coefficients := kernel.Dense(w.product, f.projection.Rows, s.width())
	kernel.Multiply(coefficients, kernel.Matrix{}, f.projection, kernel.Dense(w.a, 2*len(s.clusters), s.width()))
	f.expand(kernel.Dense(h, s.subcarriers, s.width()), coefficients, w.mirror)
	return kernel.Energy(coefficients.Data) / float64(s.Len()/2) // The basis is orthonormal.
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
	n, rows, parts := s.antennas, data.Complexes(dst), data.Complexes(sums)
	a, ja := rows[:n*s.ports], rows[n*s.ports:]
	for port := range s.ports {
		byReal, byImag := parts[2*port*n:][:n], parts[(2*port+1)*n:][:n]
		interleavePort(a[port:], ja[port:], byReal, byImag, s.ports)
	}
}

func interleavePort(a, ja, byReal, byImag []complex64, step int) {
	ja, byImag = ja[:len(a)], byImag[:len(byReal)]
	at := 0
	for i, v := range byReal {
		re, im := real(v)-imag(byImag[i]), imag(v)+real(byImag[i])
		a[at], ja[at] = complex(re, im), complex(-im, re)
		at += step
	}
}

// strongestTap finds the sample of the impulse response with most energy over all pairs of antennas.
func (s *Simulator) strongestTap(w *scratch, pulses []float32) int {
	width, taps := s.width(), len(pulses)/len(s.clusters)
	if len(w.product) < taps*width { // A varied draw may have more taps.
		w.product = make([]float32, taps*width)
	}
	a := kernel.Matrix{Data: w.a, Rows: len(s.clusters), Cols: width, Stride: 2 * width}
	kernel.Multiply(kernel.Dense(w.product, taps, width), kernel.Matrix{}, kernel.Dense(pulses, taps, len(s.clusters)), a)
	best, most := 0, float32(0)
	for tap := range taps {
		row := w.product[tap*width:][:width]
		if energy := kernel.Dot(row, row); energy > most {
			best, most = tap, energy
		}
	}
	return best
}
