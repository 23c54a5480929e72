package fpga

import (
	"fmt"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"

	"github.com/phyforge/phyforge/export/internal/plan"
	"github.com/phyforge/phyforge/internal/suggest"
	"github.com/phyforge/phyforge/models/fixed"
)

// Resources counts the DSP, BRAM, LUT and FF of an FPGA. BRAM is in blocks of 18 Kb, two to a tile.
type Resources = plan.Resources

var resourceNames = [4]string{"DSP", "BRAM", "LUT", "FF"}

func (d Device) holds(r Resources) bool {
	return r.DSP <= d.DSP && r.BRAM <= d.BRAM && r.LUT <= d.LUT && r.FF <= d.FF
}

// shortfalls describes each resource of which the device has too little.
func (d Device) shortfalls(r Resources) (short []string) {
	for i, need := range r.Counts() {
		if have := d.Counts()[i]; need > have {
			short = append(short, fmt.Sprintf("%d %s (%d needed, %d there)", need-have, resourceNames[i], need, have))
		}
	}
	return short
}

// Device is an FPGA.
type Device struct {
	Name string `json:"name"`
	// Part is the name by which its vendor knows the chip, with its package and speed grade.
	Part string `json:"part"`
	Resources
	// DefaultClockMHz is the clock that the commands and recipes take unless they are given one.
	DefaultClockMHz float64 `json:"default_clock_mhz,omitzero"`
}

// builtIn lists the devices with their data sheets' counts, each with its other names and those of
// boards that carry that very part. The slowest speed grade of the 7 series, and the ECP5, get a lower clock.
var builtIn = []struct {
	Device
	aliases string
}{
	{Device{"XCZU49DR", "xczu49dr-ffvf1760-2-e", Resources{DSP: 4272, BRAM: 2160, LUT: 425_280, FF: 850_560}, 200}, "ZU49DR ZCU216"},
	{Device{"ZC706", "xc7z045ffg900-2", Resources{DSP: 900, BRAM: 1090, LUT: 218_600, FF: 437_200}, 200}, ""},
	{Device{"Kintex-7-410T", "xc7k410tffg900-2", Resources{DSP: 1540, BRAM: 1590, LUT: 254_200, FF: 508_400}, 200}, ""},
	{Device{"XC7Z010", "xc7z010clg400-1", Resources{DSP: 80, BRAM: 120, LUT: 17_600, FF: 35_200}, 100}, "Zybo-Z7-10"},
	{Device{"XC7Z020", "xc7z020clg400-1", Resources{DSP: 220, BRAM: 280, LUT: 53_200, FF: 106_400}, 100}, "PYNQ-Z1 PYNQ-Z2 Zybo-Z7-20"},
	{Device{"ZedBoard", "xc7z020clg484-1", Resources{DSP: 220, BRAM: 280, LUT: 53_200, FF: 106_400}, 100}, "ZC702"},
	{Device{"Artix-7-35T", "xc7a35tcpg236-1", Resources{DSP: 90, BRAM: 100, LUT: 20_800, FF: 41_600}, 100}, "Basys-3"},
	{Device{"Artix-7-100T", "xc7a100tcsg324-1", Resources{DSP: 240, BRAM: 270, LUT: 63_400, FF: 126_800}, 100}, "Arty-A7-100T Nexys-A7-100T"},
	{Device{"Artix-7-200T", "xc7a200tsbg484-1", Resources{DSP: 740, BRAM: 730, LUT: 134_600, FF: 269_200}, 100}, "Nexys-Video"},
	{Device{"XCZU3EG", "xczu3eg-sbva484-1-e", Resources{DSP: 360, BRAM: 432, LUT: 70_560, FF: 141_120}, 200}, "ZU3EG Ultra96"},
	{Device{"Kria-K26", "xck26-sfvc784-2LV-c", Resources{DSP: 1248, BRAM: 288, LUT: 117_120, FF: 234_240}, 200}, "K26 XCK26 KV260 KR260"},
	{Device{"XCZU7EV", "xczu7ev-ffvc1156-2-e", Resources{DSP: 1728, BRAM: 624, LUT: 230_400, FF: 460_800}, 200}, "ZU7EV ZCU104 ZCU106"},
	{Device{"XCZU48DR", "xczu48dr-ffvg1517-2-e", Resources{DSP: 4272, BRAM: 2160, LUT: 425_280, FF: 850_560}, 200}, "ZU48DR RFSoC4x2"},
	{Device{"ECP5-85F", "LFE5U-85F-8BG756C", Resources{DSP: 156, BRAM: 208, LUT: 83_640, FF: 83_640}, 100}, "ECP5"},
}

// Devices lists the built-in devices. The first is the default.
func Devices() (devices []Device) {
	for _, d := range builtIn {
		devices = append(devices, d.Device)
	}
	return devices
}

var (
	deviceName = regexp.MustCompile(`^[A-Za-z0-9][A-Za-z0-9 ._+-]{0,63}$`)
	partName   = regexp.MustCompile(`^[A-Za-z0-9][A-Za-z0-9._-]{0,63}$`)
	separators = strings.NewReplacer("-", "", "_", "", " ", "")
)

// FindDevice returns the built-in device with that name, chip or board, such as XC7Z020 or PYNQ-Z2,
// whatever the case and the hyphens. Failing that, it reads the YAML or JSON file of that name, which
// has the keys name, part, dsp, bram, lut and ff, and may have clock_mhz.
func FindDevice(nameOrPath string) (Device, error) {
	plain := func(s string) string { return separators.Replace(strings.ToLower(s)) }
	wanted, shortestChip := plain(nameOrPath), len("xc7z045")
	var names []string
	for _, d := range builtIn {
		named := slices.ContainsFunc(append(strings.Fields(d.aliases), d.Name), func(name string) bool { return plain(name) == wanted })
		if named || len(wanted) >= shortestChip && strings.HasPrefix(plain(d.Part), wanted) {
			return d.Device, nil
		}
		names = append(names, d.Name)
	}
	if _, err := os.Stat(nameOrPath); err != nil && filepath.Ext(nameOrPath) == "" {
		return Device{}, fmt.Errorf("%w; a YAML file can describe another", suggest.Unknown("device", nameOrPath, names))
	}
	return readDevice(nameOrPath)
}

func (d Device) validate() error {
	if !deviceName.MatchString(d.Name) {
		return fmt.Errorf("the device's name is %.80q; use up to 64 letters, digits, spaces, dots, hyphens and underscores", d.Name)
	}
	if !partName.MatchString(d.Part) {
		return fmt.Errorf("the device's part is %.80q; give it as Vitis does, such as %s", d.Part, Devices()[0].Part)
	}
	for i, n := range d.Counts() {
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
func (d Device) price(r Resources) float64 { return r.MeanShare(d.Resources) }
