package fpga

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"math"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"

	"github.com/goccy/go-yaml"
	"github.com/goccy/go-yaml/lexer"
	"github.com/goccy/go-yaml/token"

	"github.com/phyforge/phyforge/export/internal/plan"
	"github.com/phyforge/phyforge/internal/suggest"
	"github.com/phyforge/phyforge/models/fixed"
)

// Resources counts parts of an FPGA.
type Resources struct {
	DSP int `json:"dsp"`
	// BRAM is in blocks of 18 Kb, two to a tile.
	BRAM int `json:"bram"`
	LUT  int `json:"lut"`
	FF   int `json:"ff"`
}

var resourceNames = [4]string{"DSP", "BRAM", "LUT", "FF"}

func (r Resources) counts() [4]int { return [4]int{r.DSP, r.BRAM, r.LUT, r.FF} }

// meanShare is the mean, over the four resources, of r's share of whole.
func (r Resources) meanShare(whole Resources) (mean float64) {
	for i, n := range r.counts() {
		mean += float64(n) / float64(max(whole.counts()[i], 1)) / 4
	}
	return mean
}

func (r Resources) within(whole Resources) bool {
	return r.DSP <= whole.DSP && r.BRAM <= whole.BRAM && r.LUT <= whole.LUT && r.FF <= whole.FF
}

// shortfalls words each resource of which the device has too little.
func (r Resources) shortfalls(d Device) (short []string) {
	for i, need := range r.counts() {
		if have := d.counts()[i]; need > have {
			short = append(short, fmt.Sprintf("%d %s (%d needed, %d there)", need-have, resourceNames[i], need, have))
		}
	}
	return short
}

// Device is an FPGA.
type Device struct {
	Name string `json:"name"`
	// Part is the name by which Vitis knows the chip, with its package and speed grade.
	Part string `json:"part"`
	Resources
}

// Devices lists the built-in devices. The first is the default.
func Devices() []Device {
	return []Device{
		{"XCZU49DR", "xczu49dr-ffvf1760-2-e", Resources{DSP: 4272, BRAM: 2160, LUT: 425_280, FF: 850_560}},
		{"ZC706", "xc7z045ffg900-2", Resources{DSP: 900, BRAM: 1090, LUT: 218_600, FF: 437_200}},
		{"Kintex-7-410T", "xc7k410tffg900-2", Resources{DSP: 1540, BRAM: 1590, LUT: 254_200, FF: 508_400}},
	}
}

const (
	maxDeviceBytes = 1 << 16
	// maxDeviceTokens shields the YAML parser, whose memory grows with the square of the nesting.
	maxDeviceTokens = 100
	deviceVersion   = 1
)

var (
	deviceName = regexp.MustCompile(`^[A-Za-z0-9][A-Za-z0-9 ._+-]{0,63}$`)
	partName   = regexp.MustCompile(`^[A-Za-z0-9][A-Za-z0-9._-]{0,63}$`)
	separators = strings.NewReplacer("-", "", "_", "", " ", "")
)

// FindDevice returns the built-in device with that name or chip, such as ZC706 or XC7Z045, whatever
// the case and the hyphens. Failing that, it reads the YAML or JSON file of that name, which has
// the keys name, part, dsp, bram, lut and ff.
func FindDevice(nameOrPath string) (Device, error) {
	plain := func(s string) string { return separators.Replace(strings.ToLower(s)) }
	wanted, shortestChip := plain(nameOrPath), len("xc7z045")
	var names []string
	for _, d := range Devices() {
		if wanted == plain(d.Name) || len(wanted) >= shortestChip && strings.HasPrefix(plain(d.Part), wanted) {
			return d, nil
		}
		names = append(names, d.Name)
	}
	if _, err := os.Stat(nameOrPath); err != nil && filepath.Ext(nameOrPath) == "" {
		return Device{}, fmt.Errorf("%w; a YAML file can describe another", suggest.Unknown("device", nameOrPath, names))
	}
	d, err := readDevice(nameOrPath)
	if err != nil {
		return Device{}, fmt.Errorf("cannot use the device file %s: %w", nameOrPath, err)
	}
	return d, nil
}

func readDevice(path string) (Device, error) {
	const keys = "it needs the keys name, part, dsp, bram, lut and ff"
	f, err := os.Open(path)
	if err != nil {
		return Device{}, err
	}
	defer func() { _ = f.Close() }()
	text, err := io.ReadAll(io.LimitReader(f, maxDeviceBytes+1))
	if err != nil {
		return Device{}, err
	}
	if len(text) > maxDeviceBytes {
		return Device{}, fmt.Errorf("it is larger than %d bytes; %s", maxDeviceBytes, keys)
	}
	if tokens := slices.DeleteFunc(lexer.Tokenize(string(text)), func(t *token.Token) bool { return t.Type == token.CommentType }); len(tokens) > maxDeviceTokens {
		return Device{}, fmt.Errorf("it holds much more than a device; %s", keys)
	}
	var file struct {
		Version    int
		Name, Part string
		// The YAML library would cut a fraction off an int without a word.
		DSP, BRAM, LUT, FF float64
	}
	if err := yaml.UnmarshalWithOptions(text, &file, yaml.DisallowUnknownField()); err != nil {
		if unknown := new(yaml.UnknownFieldError); errors.As(err, &unknown) {
			return Device{}, suggest.Unknown("key", unknown.Token.Value, []string{"version", "name", "part", "dsp", "bram", "lut", "ff"})
		}
		return Device{}, fmt.Errorf("%s; %s", strings.TrimSpace(yaml.FormatError(err, false, false)), keys)
	}
	if cmp.Or(file.Version, deviceVersion) != deviceVersion {
		return Device{}, fmt.Errorf("it has version %d, but this program reads version %d", file.Version, deviceVersion)
	}
	for i, n := range []float64{file.DSP, file.BRAM, file.LUT, file.FF} {
		if n != math.Trunc(n) || math.Abs(n) > math.MaxInt32 {
			return Device{}, fmt.Errorf("it has %g %s; give a whole number below 2^31, and BRAM in blocks of 18 Kb", n, resourceNames[i])
		}
	}
	d := Device{file.Name, file.Part, Resources{int(file.DSP), int(file.BRAM), int(file.LUT), int(file.FF)}}
	return d, d.validate()
}

func (d Device) validate() error {
	if !deviceName.MatchString(d.Name) {
		return fmt.Errorf("the device's name is %.80q; use up to 64 letters, digits, spaces, dots, hyphens and underscores", d.Name)
	}
	if !partName.MatchString(d.Part) {
		return fmt.Errorf("the device's part is %.80q; give it as Vitis does, such as %s", d.Part, Devices()[0].Part)
	}
	for i, n := range d.counts() {
		if n < 1 {
			return fmt.Errorf("the device has %d %s; give a positive count for %s", n, resourceNames[i], strings.ToLower(resourceNames[i]))
		}
	}
	return nil
}

// ShiftShare returns the share of rows that should have a scheme of shifts, with weights of 2 to 8
// bits, so that products use up the device's DSPs and half of its LUTs together. The other half is
// left for sums, requantising and control.
func ShiftShare(d Device, scheme fixed.Scheme, weightBits int) float64 {
	return plan.ShiftShare(d.DSP, d.LUT/2, scheme, weightBits)
}

// price is what the search minimises.
func (d Device) price(r plan.Resources) float64 { return Resources(r).meanShare(d.Resources) }
