package channel

import (
	"math"
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
)

// umi follows the steps of TR 38.901 §7.5. Users are independent: their large-scale parameters are not correlated by distance.
type umi struct {
	Site
	// large has each state's distributions at the carrier, and factors the Cholesky factor of their correlation.
	large   [states][lsps]normal
	factors [states][lsps][lsps]float64
}

func newUMi(s Site) *umi {
	m, x := &umi{Site: s}, math.Log10(1+max(s.CarrierGHz, 2))
	for state, table := range umiTables {
		correlation := mat.NewSymDense(lsps, nil)
		for i, d := range table.large {
			m.large[state][i] = normal{d.meanSlope*x + d.mean, d.deviationSlope*x + d.deviation}
			for j, v := range table.correlation[i] {
				correlation.SetSym(i, j, v)
			}
		}
		var cholesky mat.Cholesky
		var lower mat.TriDense
		cholesky.Factorize(correlation) // The tables are positive definite.
		cholesky.LTo(&lower)
		for i := range lsps {
			mat.Row(m.factors[state][i][:], i, &lower)
		}
	}
	return m
}

// drop is a user's position, and the parameters that follow from it.
type drop struct {
	state int
	// direct has the angles of the line of sight, and metres its length.
	direct angles
	metres float64
	// meanZSD is the mean of the logarithm of the ZSD, and zodOffset moves the ZOD of every cluster.
	meanZSD, zodOffset float64
}

// place draws a user in the base station's sector, which is two sixths of a hexagon: steps 1 and 2.
func place(rng *rand.Rand) drop {
	aside := uniform(rng, -30, 30)
	edge := siteDistance / 2 / math.Cos(radians(aside))
	distance := math.Sqrt(uniform(rng, leastDistance*leastDistance, edge*edge))
	azimuth := baseBearing + aside + float64(60*rng.IntN(2)-30)
	zenith := degrees(math.Atan2(distance, userHeight-baseHeight))
	d := drop{direct: angles{azimuth, azimuth + 180, zenith, 180 - zenith}, metres: math.Hypot(distance, baseHeight-userHeight)}

	inside, outdoors := rng.Float64() < indoorShare, distance
	if inside {
		outdoors -= uniform(rng, 0, deepestIndoors)
	}
	if rng.Float64() < sightProbability(outdoors) {
		d.state, d.meanZSD = lineOfSight, max(-0.21, -14.8*distance/1000+0.01*(baseHeight-userHeight)+0.83)
	} else {
		d.state, d.meanZSD = noLineOfSight, max(-0.5, -3.1*distance/1000+0.2)
		d.zodOffset = -math.Pow(10, 3.3-1.5*math.Log10(distance))
	}
	if inside {
		d.state, d.direct[zoa] = indoors, 90
	}
	return d
}

// sightProbability is Table 7.4.2-1, for a distance outdoors.
func sightProbability(metres float64) float64 {
	near := 18 / max(metres, 18)
	return near + math.Exp(-metres/36)*(1-near)
}

// spreads are a user's large-scale parameters.
type spreads struct {
	// k is the Rician factor, and zero without a line of sight.
	k, delay float64
	angles   angles
	// The polynomials of K are one without a line of sight.
	delayCubic, azimuthCubic, zenithCubic float64
}

func (c cubic) at(x float64) float64 { return c[0] + x*(c[1]+x*(c[2]+x*c[3])) }

// drawSpreads is step 4.
func (m *umi) drawSpreads(d drop, rng *rand.Rand) spreads {
	var white, v [lsps]float64
	for i := range white {
		white[i] = rng.NormFloat64()
		v[i] = m.large[d.state][i].at(floats.Dot(m.factors[d.state][i][:], white[:]))
	}
	s := spreads{delay: math.Pow(10, v[lspDS]), delayCubic: 1, azimuthCubic: 1, zenithCubic: 1, angles: angles{
		min(math.Pow(10, v[lspASD]), widestAzimuths), min(math.Pow(10, v[lspASA]), widestAzimuths),
		min(math.Pow(10, v[lspZSD]+d.meanZSD), widestZeniths), min(math.Pow(10, v[lspZSA]), widestZeniths),
	}}
	if k := v[lspK]; d.state == lineOfSight {
		s.k, s.delayCubic, s.azimuthCubic, s.zenithCubic = fromDB(k), delayCubic.at(k), azimuthCubic.at(k), zenithCubic.at(k)
	}
	return s
}

// clusters are those of one user, by rising delay. The powers have a sum of one, and leave out the line of sight.
type clusters struct {
	n              int
	delays, powers [mostClusters]float64
	centres        [mostClusters]angles
}

// drawDelays is steps 5 and 6.
func (c *clusters) drawDelays(table *stateTable, s spreads, rng *rand.Rand) {
	delays, powers, r := c.delays[:c.n], c.powers[:c.n], table.delayScaling
	for i := range delays {
		delays[i] = rng.ExpFloat64()
	}
	slices.Sort(delays)
	floats.AddConst(-delays[0], delays)
	for i, delay := range delays {
		powers[i] = math.Exp(-delay*(r-1)) * fromDB(table.shadowingDB*rng.NormFloat64())
	}
	floats.Scale(1/floats.Sum(powers), powers)
	floats.Scale(r*s.delay/s.delayCubic, delays)
}

// drawAngles is step 7.
func (c *clusters) drawAngles(table *stateTable, d drop, s spreads, rng *rand.Rand) {
	shares := c.powers
	shares[0] += s.k
	most := floats.Max(shares[:])
	for i, share := range shares[:c.n] {
		q := math.Log(most / share)
		azimuth, zenith := 2*math.Sqrt(q)/(1.4*table.azimuthScaling*s.azimuthCubic), q/(table.zenithScaling*s.zenithCubic)
		for a, away := range (angles{azimuth, azimuth, zenith, zenith}) {
			c.centres[i][a] = s.angles[a] * (float64(2*rng.IntN(2)-1)*away + rng.NormFloat64()/7)
		}
	}
	shift := d.direct
	if shift[zod] += d.zodOffset; d.state == lineOfSight {
		floats.Sub(shift[:], c.centres[0][:])
	}
	for i := range c.n {
		floats.Add(c.centres[i][:], shift[:])
	}
}

func (m *umi) Draw(dst *Paths, rng *rand.Rand) { m.drawAt(dst, place(rng), rng) }

// drawAt is steps 4 to 11.
func (m *umi) drawAt(dst *Paths, d drop, rng *rand.Rand) {
	table, s := &umiTables[d.state], m.drawSpreads(d, rng)
	c := clusters{n: table.clusters}
	c.drawDelays(table, s, rng)
	c.drawAngles(table, d, s, rng)

	held := orient(uniform(rng, -90, 90), uniform(rng, -90, 90), uniform(rng, -90, 90))
	t := newTracer(dst, m.Site, orient(baseBearing, baseDowntilt, 0), held, rng)
	defer t.release()
	if d.state == lineOfSight { // It joins the first path.
		t.addDirect(d.direct, s.k/(s.k+1), d.metres/m.wavelength())
	}
	within, ranked := table.clusterSpreads, c.powers
	within[zod] = 3.0 / 8 * math.Pow(10, d.meanZSD)
	slices.Sort(ranked[:])
	strongest, second := ranked[mostClusters-1], ranked[mostClusters-2]
	for i, power := range c.powers[:c.n] {
		parts := wholeCluster
		switch {
		case power < strongest*fromDB(weakestClusterDB) && t.rays == 0:
			continue
		case power >= second:
			parts = splitCluster
		}
		for _, part := range parts {
			t.addRays(part.rays, c.centres[i], within, power/(s.k+1), table.xprDB)
			t.endPath(c.delays[i] + part.delay*table.clusterDSNS*1e-9)
		}
	}
}
