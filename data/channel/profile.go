package channel

import (
	"math"
	"slices"
	"strings"

	"github.com/phyforge/phyforge/internal/suggest"
)

// Cluster is one row of a CDL table.
type Cluster struct {
	// Delay is a multiple of the RMS delay spread.
	Delay float64
	// PowerDB is relative: the simulator scales the powers to a sum of one.
	PowerDB float64
	// AOD and AOA are the azimuths of departure and arrival, ZOD and ZOA the zeniths, in degrees.
	AOD, AOA, ZOD, ZOA float64
}

// Profile is a clustered delay line.
type Profile struct {
	Name string
	// LOS is set if the first cluster is a single specular ray.
	LOS bool
	// XPRdB is the cross-polarisation power ratio.
	XPRdB float64
	// ASD, ASA, ZSD and ZSA are the RMS spreads of the four angles within a cluster, in degrees.
	ASD, ASA, ZSD, ZSA float64
	Clusters           []Cluster
}

// CDLNames lists the profiles that CDL knows: "A" to "E".
func CDLNames() []string { return namesOf(profiles, func(p Profile) string { return p.Name }) }

// CDL returns a copy of a profile of the standard. "B", "b", "CDL-B" and "cdl_b" name the same one.
func CDL(name string) (Profile, error) {
	short := letter(name, "CDL")
	for _, p := range profiles {
		if p.Name == short {
			p.Clusters = slices.Clone(p.Clusters)
			return p, nil
		}
	}
	return Profile{}, suggest.Unknown("profile", name, CDLNames())
}

// letter returns a profile's name in upper case, without that of its family, which is given in upper case.
func letter(name, family string) string {
	return strings.TrimLeft(strings.TrimPrefix(strings.ToUpper(name), family), "-_ ")
}

// elementGain is the power gain of the antenna element of TR 38.901 Table 7.3-1: 8 dBi,
// 65° wide in both planes, with a floor 30 dB down. Angles are in degrees.
func elementGain(zenith, azimuth float64) float64 {
	v, h := (zenith-90)/65, math.Remainder(azimuth, 360)/65
	return fromDB(8 - min(12*(v*v+h*h), 30))
}

func fromDB(dB float64) float64 { return math.Pow(10, dB/10) }

func radians(degrees float64) float64 { return degrees * math.Pi / 180 }
