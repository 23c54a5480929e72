package channel

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"github.com/phyforge/phyforge/internal/bounds"
	"github.com/phyforge/phyforge/internal/suggest"
)

// Limits of a DelayLine.
const (
	maxTaps    = 256
	maxDelayNS = 1e6
)

// DelayLine is the power delay profile of a tapped delay line.
type DelayLine struct {
	Name string
	// DelaysNS and PowersDB have an entry for each tap. The powers are relative: they are scaled to a sum of one.
	DelaysNS, PowersDB []float64
	// LOS is set if the first tap is a specular ray, which does not fade.
	LOS bool
}

// LTENames lists the profiles that LTE knows: "EPA", "EVA" and "ETU".
func LTENames() []string { return lineNames(lteLines) }

// LTE returns a copy of a profile of 3GPP TS 36.101. The name may be in any case.
func LTE(name string) (DelayLine, error) { return findLine(lteLines, name) }

// VehicularNames lists the six profiles that Vehicular knows, such as "rtv-urban-canyon".
func VehicularNames() []string { return lineNames(vehicularLines) }

// Vehicular returns a copy of one of Acosta-Marum and Ingram's profiles for 802.11p. The name may be
// in any case, with spaces or underscores for its hyphens, and may lack its last words if one profile alone fits.
// The usual abbreviations work too, such as "VTV-UC".
func Vehicular(name string) (DelayLine, error) {
	return findLine(vehicularLines, cmp.Or(vehicularAbbreviations[hyphenate(name)], name))
}

var vehicularAbbreviations = map[string]string{
	"vtv-ex": "vtv-expressway-oncoming", "vtv-uc": "vtv-urban-canyon-oncoming", "vtv-sdww": "vtv-expressway-same-direction-with-wall",
	"rtv-ex": "rtv-expressway", "rtv-uc": "rtv-urban-canyon", "rtv-ss": "rtv-suburban-street",
}

func hyphenate(name string) string {
	return strings.NewReplacer(" ", "-", "_", "-").Replace(strings.ToLower(name))
}

func namesOf[T any](all []T, name func(T) string) (names []string) {
	for _, v := range all {
		names = append(names, name(v))
	}
	return names
}

func lineNames(lines []DelayLine) []string {
	return namesOf(lines, func(l DelayLine) string { return l.Name })
}

func findLine(lines []DelayLine, name string) (DelayLine, error) {
	hyphenated := hyphenate(name)
	var found []DelayLine
	for _, line := range lines {
		if strings.EqualFold(line.Name, hyphenated) {
			found = []DelayLine{line}
			break
		}
		if strings.HasPrefix(strings.ToLower(line.Name), hyphenated+"-") {
			found = append(found, line)
		}
	}
	if len(found) > 1 {
		return DelayLine{}, fmt.Errorf("unknown profile %q, which is the start of several; give one of: %s", name, strings.Join(lineNames(found), ", "))
	}
	if len(found) == 0 {
		return DelayLine{}, suggest.Unknown("profile", name, lineNames(lines))
	}
	return DelayLine{found[0].Name, slices.Clone(found[0].DelaysNS), slices.Clone(found[0].PowersDB), found[0].LOS}, nil
}

func (d DelayLine) validate() error {
	if len(d.DelaysNS) != len(d.PowersDB) {
		return fmt.Errorf("the profile has %d delays and %d powers; give one of each for every tap", len(d.DelaysNS), len(d.PowersDB))
	}
	err := bounds.Within("the profile's number of taps", len(d.DelaysNS), 1, maxTaps)
	for i, delay := range d.DelaysNS {
		err = cmp.Or(err, bounds.Within("a tap's delay", delay, 0, maxDelayNS), bounds.Within("a tap's power", d.PowersDB[i], -200, 200))
	}
	return err
}

// powers returns the taps' shares of the power.
func (d DelayLine) powers() []float64 {
	var total float64
	for _, dB := range d.PowersDB {
		total += fromDB(dB)
	}
	shares := make([]float64, len(d.PowersDB))
	for i, dB := range d.PowersDB {
		shares[i] = fromDB(dB) / total
	}
	return shares
}
