package circuit

import (
	"encoding/json"
	"errors"
	"fmt"
	"hash/crc32"
	"maps"
	"path/filepath"
	"slices"
	"strings"

	"github.com/phyforge/phyforge/export/internal/plan"
	"github.com/phyforge/phyforge/internal/program"
	"github.com/phyforge/phyforge/internal/textfile"
	"github.com/phyforge/phyforge/models/fixed"
	"github.com/phyforge/phyforge/models/nn"
)

// The files of a project that Reload reads.
const (
	DesignFile  = "design.json"
	WeightsFile = "test/weights.bin"
)

const (
	// designVersion is that of the folder. Its second version left DesignFile at the first.
	designVersion = 3
	// verilogVersion is that of a Verilog folder, whose design has a Target.
	verilogVersion = 4
	// narrowVersion is that of an HLS folder whose Target is Narrow.
	narrowVersion  = 5
	maxDesignBytes = 1 << 26
)

var errOtherCircuit = errors.New("the project's " + DesignFile + " is damaged, or is from a phyforge that builds other circuits; export the project again")

// design is what makes a circuit again, for another model.
type design struct {
	Version int         `json:"version"`
	Circuit uint32      `json:"circuit"`
	Target  plan.Target `json:"verilog,omitzero"`
	// Architecture has a line for each port and each layer.
	Architecture []string    `json:"architecture"`
	Tiles        []plan.Tile `json:"tiles"`
	// Choice stands for Tiles in the first version.
	Choice plan.Choice `json:"choice,omitempty"`
	// Pilots are real and imaginary parts.
	Pilots [][][2]float32 `json:"pilots,omitempty"`
}

func (c *Circuit) design() design {
	d := design{Version: designVersion, Circuit: c.Number, Target: c.Target, Architecture: architecture(c.Net, c.LS != nil, c.Target), Tiles: c.Tiles()}
	if c.Target.Verilog() {
		d.Version = verilogVersion
	} else if c.Target.Narrow {
		d.Version = narrowVersion
	}
	if c.LS != nil {
		for _, row := range c.LS.Pilots {
			d.Pilots = append(d.Pilots, mapped(row, func(p complex64) [2]float32 { return [2]float32{real(p), imag(p)} }))
		}
	}
	return d
}

// Design returns the content of DesignFile.
func (c *Circuit) Design() ([]byte, error) {
	text, err := json.MarshalIndent(c.design(), "", " ")
	return append(text, '\n'), err
}

// checksum leaves out the modules' parameters and the back end's text, so that a later release may change them.
func (c *Circuit) checksum() uint32 {
	sum := crc32.NewIEEE()
	tiles, _ := json.Marshal(c.Tiles()) // They hold only names and integers.
	fmt.Fprintln(sum, architecture(c.Net, c.LS != nil, c.Target), string(tiles))
	for _, b := range c.Blocks {
		for _, m := range b.Memories {
			if fmt.Fprintln(sum, m.Bits, m.Width, m.Depth(), m.Address); !m.Loadable {
				sum.Write(appendWords(nil, m.Values...))
			}
		}
		for _, t := range b.Tables {
			if fmt.Fprintln(sum, t.Fields, t.Depth(), t.Address); !t.Loadable {
				fmt.Fprintln(sum, t.Values)
			}
		}
		for _, d := range b.Datapaths {
			fmt.Fprintln(sum, d.Facts)
		}
		if b.Unrolled != nil {
			sum.Write(appendWords(nil, b.Unrolled.Weights.Codes...))
		}
		for _, r := range b.Registers {
			if fmt.Fprintln(sum, r.Bits); r.Bits == 0 {
				fmt.Fprintln(sum, r.Value)
			}
		}
		for _, name := range slices.Sorted(maps.Keys(b.Formulas)) {
			for _, s := range b.Formulas[name].Steps {
				fmt.Fprintln(sum, s.Args, s.Bits, s.Left)
			}
		}
	}
	return sum.Sum32()
}

// architecture describes what two valid models must share to run in one circuit. Stored designs hold this text.
func architecture(net *nn.Network, ls bool, target plan.Target) []string {
	describe := func(f fixed.Format) string {
		switch {
		case f.IsPoint():
			return " in " + f.Point().String()
		case f.Narrow() && !target.TrueWidths():
			return " with a scale"
		}
		return fmt.Sprintf(" in %d bits with a scale", f.Bits)
	}
	lines := []string{"an input of " + net.Input.String() + describe(*net.InputFormat), "an output of " + net.Output.String()}
	if n := len(net.Input.Offset); ls && n > 0 {
		lines[0] += fmt.Sprintf(", with an offset of %d values for the LS estimator to subtract", n)
	}
	if net.FrameGain != nil {
		lines = append(lines, "a frame gain")
	}
	if w := net.Window; w != nil {
		lines = append(lines, fmt.Sprintf("a window of %d rows with a margin of %d", w.Rows, w.Margin))
	}
	for _, l := range net.Layers {
		settings, _ := json.Marshal(l.Op) // The model file holds it so.
		line := fmt.Sprintf("the %s layer %s %s of %s%s", l.Op.Kind(), l.Name, strings.ReplaceAll(string(settings), `"`, ""), strings.Join(l.Inputs, " and "), describe(*l.Format))
		if l.HasMatrices() {
			if w := l.Weights(0, *net.Format(l.Inputs[0])); w.Point {
				line += " with weights in " + l.Params[0].Point().String()
			} else if w.Bits > fixed.NarrowBits || target.TrueWidths() {
				line += fmt.Sprintf(" with weights of %d bits", w.Bits)
			}
		}
		if slices.ContainsFunc(l.Params, plan.Compressed) {
			line += fmt.Sprintf(", in the pattern %08x of pruning, schemes and bits", pattern(l.Params))
		}
		lines = append(lines, line)
	}
	return append(lines, "no more layers")
}

// pattern is a checksum of what a layer's tiles depend on.
func pattern(params []program.Param) uint32 {
	sum := crc32.NewIEEE()
	for _, p := range params {
		if q := p.Pruning; q != nil {
			fmt.Fprintln(sum, q.Block, q.Groups, q.Rows, q.Cols)
		}
		fmt.Fprintf(sum, "%d %d\n", p.Schemes, p.Bits)
	}
	return sum.Sum32()
}

func readDesign(project string) (d design, err error) {
	text, err := textfile.Read(filepath.Join(project, DesignFile), maxDesignBytes)
	if err != nil {
		return d, fmt.Errorf("%w; name the folder of an exported HLS or Verilog project", err)
	}
	if json.Unmarshal([]byte(text), &d) != nil {
		return d, fmt.Errorf("its %s is damaged; export the project again", DesignFile)
	}
	d.Target.Narrow = d.Version == narrowVersion
	switch verilog := d.Target.Verilog(); {
	case verilog && d.Version != verilogVersion:
		return d, fmt.Errorf("its %s has version %d, but for Verilog this program reads version %d", DesignFile, d.Version, verilogVersion)
	case !verilog && d.Version != designVersion && d.Version != 1 && !d.Target.Narrow:
		return d, fmt.Errorf("its %s has version %d, but for HLS this program reads versions 1, %d and %d", DesignFile, d.Version, designVersion, narrowVersion)
	case !d.Target.Known():
		return d, fmt.Errorf("its %s is damaged; export the project again", DesignFile)
	}
	return d, nil
}

// IsVerilog reports whether a folder has the design of a Verilog project.
func IsVerilog(project string) bool {
	d, _ := readDesign(project)
	return d.Target.Verilog()
}

// Reload returns the circuit of an exported project with another model in it, for its Weights and its Vectors.
func Reload(project string, net *nn.Network) (*Circuit, error) {
	d, err := readDesign(project)
	if err != nil {
		return nil, fmt.Errorf("cannot use the project %s: %w", project, err)
	}
	return d.with(project, net)
}

func (d design) with(project string, net *nn.Network) (*Circuit, error) {
	net, lowered, err := Lower(net)
	if err != nil {
		return nil, err
	}
	lines := architecture(net, len(d.Pilots) > 0, d.Target)
	for i, line := range lines[:min(len(lines), len(d.Architecture))] {
		if line != d.Architecture[i] {
			return nil, fmt.Errorf("the model has %q where the circuit has %.2000q; export a project for this model, or give both the same layers, patterns and formats: "+
				"the same widths, or those of a fix stage, since a wordlength stage finds others for each model", line, d.Architecture[i])
		}
	}
	if len(lines) != len(d.Architecture) {
		return nil, errOtherCircuit
	}
	var pilots [][]complex64
	for _, row := range d.Pilots {
		pilots = append(pilots, mapped(row, func(p [2]float32) complex64 { return complex(p[0], p[1]) }))
	}
	space, err := plan.NewSpace(lowered, pilots, d.Target)
	if err != nil {
		return nil, err
	}
	if d.Version == 1 {
		return d.migrate(project, net, space)
	}
	p, ok := space.Build(d.Tiles)
	if !ok {
		return nil, errOtherCircuit
	}
	c := New(net, p)
	if c.Number != d.Circuit && d.Target.Constant {
		return nil, errors.New("the project has constant weights, so its scales and the layers in its adder graphs cannot change, but the model has others; " +
			"export a project for this model, or one with reloadable weights")
	}
	if c.Number != d.Circuit {
		return nil, errors.New("the model's formats need other arithmetic than the circuit has, or the project's " + DesignFile + " is damaged; export a project for this model")
	}
	return c, nil
}
