package channel

import (
	"math"
	"math/rand/v2"
	"sync"

	"github.com/phyforge/phyforge/data"
	"github.com/phyforge/phyforge/internal/kernel"
)

// angles are those of a ray or a cluster, or their spreads, in degrees. Departure is at the base station, and
// arrival at the user, whichever way the signal goes.
type angles [4]float64

// The entries of angles.
const (
	aod = iota
	aoa
	zod
	zoa
)

// allRays numbers the rays of a cluster that is not split.
var allRays = [raysPerCluster]uint8{0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15, 16, 17, 18, 19}

type vector [3]float64

func (v *vector) dot(w *vector) float64 { return v[0]*w[0] + v[1]*w[1] + v[2]*w[2] }

// orientation holds the axes of an antenna in global coordinates: its boresight, its left and its top.
type orientation [3]vector

// orient returns the columns of Rz(bearing)·Ry(downtilt)·Rx(slant), as in TR 38.901 (7.1-4).
func orient(bearing, downtilt, slant float64) orientation {
	sa, ca := math.Sincos(radians(bearing))
	sb, cb := math.Sincos(radians(downtilt))
	sc, cc := math.Sincos(radians(slant))
	return orientation{
		{ca * cb, sa * cb, -sb},
		{ca*sb*sc - sa*cc, sa*sb*sc + ca*cc, cb * sc},
		{ca*sb*cc + sa*sc, sa*sb*cc - ca*sc, cb * cc},
	}
}

// look returns the unit vector of a direction, and the unit field of a vertically polarised antenna along
// its zenith and azimuth vectors. A zenith outside 0° to 180° is reflected into that range.
func (o *orientation) look(zenith, azimuth float64) (u vector, field [2]float64) {
	z, a := turned(zenith/360), turned(azimuth/360)
	sz, cz, sa, ca := math.Abs(float64(imag(z))), float64(real(z)), float64(imag(a)), float64(real(a))
	down, across := -o[2].dot(&vector{cz * ca, cz * sa, -sz}), -o[2].dot(&vector{-sa, ca, 0})
	if field = [2]float64{1, 0}; down != 0 || across != 0 {
		size := 1 / math.Sqrt(down*down+across*across)
		field = [2]float64{down * size, across * size}
	}
	return vector{sz * ca, sz * sa, cz}, field
}

// turned returns exp(j2π·cycles).
func turned(cycles float64) complex64 {
	return phasor(float32((cycles - math.Floor(cycles)) * phaseSteps))
}

func scaled(v complex64, by float32) complex64 { return complex(by*real(v), by*imag(v)) }

func degrees(radians float64) float64 { return radians * (180 / math.Pi) }

// tracer sums rays into paths, by TR 38.901 (7.5-28) and (7.5-29). A path's coefficients are one product: the
// rays' gains at each symbol, times their phases at each antenna.
type tracer struct {
	dst        *Paths
	rng        *rand.Rand
	site       Site
	base, user orientation
	// step is the user's move in one symbol, in wavelengths.
	step vector
	// power is the mean power of all rays so far, at one antenna.
	power float64
	// gains is symbols × mostRays, and steering has the rows A and jA of each ray of the open path.
	gains, steering []complex64
	rays            int
}

// mostRays is the number in a cluster and a direct one.
const mostRays = raysPerCluster + 1

var tracers = sync.Pool{New: func() any { return new(tracer) }}

// newTracer empties dst, and draws the user's heading.
func newTracer(dst *Paths, s Site, base, user orientation, rng *rand.Rand) *tracer {
	dst.Reset(s.Symbols, s.Rows*s.Columns)
	t, move := tracers.Get().(*tracer), s.dopplerHz()*s.SymbolUS*1e-6
	sin, cos := math.Sincos(uniform(rng, 0, 2*math.Pi))
	*t = tracer{
		dst: dst, rng: rng, site: s, base: base, user: user, step: vector{move * cos, move * sin, 0},
		gains: resized(t.gains, s.Symbols*mostRays), steering: resized(t.steering, 2*mostRays*dst.Antennas),
	}
	return t
}

func (t *tracer) release() {
	t.dst, t.rng = nil, nil
	tracers.Put(t)
}

// addRays adds the listed rays of a cluster of some power, with their four angles coupled at random.
func (t *tracer) addRays(rays []uint8, centre, spread angles, power float64, xprDB normal) {
	var offsets [len(centre)][raysPerCluster]uint8
	for i := range offsets {
		for m, ray := range rays {
			j := t.rng.IntN(m + 1)
			offsets[i][m], offsets[i][j] = offsets[i][j], ray
		}
	}
	for m := range rays {
		var at angles
		for i := range at {
			at[i] = centre[i] + spread[i]*rayOffsets[offsets[i][m]]
		}
		u, crossed := t.rng.Uint64(), float32(math.Exp(xprDB.at(t.rng.NormFloat64())*(-math.Ln10/20)))
		phase := func(i int) complex64 { return circle[u>>(i*phaseBits)%phaseSteps] }
		t.add(at, power/raysPerCluster, [2][2]complex64{{phase(0), scaled(phase(1), crossed)}, {scaled(phase(2), crossed), phase(3)}})
	}
}

// addDirect adds a line of sight, whose length is in wavelengths.
func (t *tracer) addDirect(at angles, power, wavelengths float64) {
	phase := turned(-wavelengths)
	t.add(at, power, [2][2]complex64{{phase, 0}, {0, -phase}})
}

// add adds a ray that couples the two polarisations by a matrix.
func (t *tracer) add(at angles, power float64, coupling [2][2]complex64) {
	out, sent := t.base.look(at[zod], at[aod])
	in, received := t.user.look(at[zoa], at[aoa])
	ahead, left, up := t.base[0].dot(&out), t.base[1].dot(&out), t.base[2].dot(&out)
	power *= elementGain(degrees(math.Acos(min(max(up, -1), 1))), degrees(math.Atan2(left, ahead)))
	var gain complex64
	for i, row := range coupling {
		for j, c := range row {
			gain += scaled(c, float32(sent[i]*received[j]))
		}
	}
	gain = scaled(gain, float32(math.Sqrt(power)))
	t.power += float64(real(gain)*real(gain) + imag(gain)*imag(gain))
	for s, doppler := 0, turned(t.step.dot(&in)); s < t.site.Symbols; s++ {
		t.gains[s*mostRays+t.rays], gain = gain, mul(gain, doppler)
	}
	t.steer(left, up)
	t.rays++
}

// steer sets the phases of the next ray at the elements, which lie about the array's centre.
func (t *tracer) steer(left, up float64) {
	rows, n := t.site.Rows, t.dst.Antennas
	a, down, across := t.steering[2*t.rays*n:][:2*n], turned(-up/2), turned(left/2)
	a[0] = turned((up*float64(rows-1) - left*float64(t.site.Columns-1)) / 4)
	for i := 1; i < rows; i++ {
		a[i] = mul(a[i-1], down)
	}
	for i := rows; i < n; i++ {
		a[i] = mul(a[i-rows], across)
	}
	TimesJ(data.Floats(a[n:]), data.Floats(a[:n]))
}

// endPath makes a path of the rays that were added since the last.
func (t *tracer) endPath(delay float64) {
	symbols, width := t.site.Symbols, 2*t.dst.Antennas
	gains := kernel.Matrix{Data: data.Floats(t.gains), Rows: symbols, Cols: 2 * t.rays, Stride: 2 * mostRays}
	kernel.Multiply(kernel.Dense(data.Floats(t.dst.Add(delay)), symbols, width), kernel.Matrix{}, gains, kernel.Dense(data.Floats(t.steering), 2*t.rays, width))
	t.rays = 0
}
