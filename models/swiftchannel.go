package models

import (
	"cmp"
	"fmt"
	"regexp"
	"slices"

	"github.com/phyforge/phyforge/internal/suggest"
	"github.com/phyforge/phyforge/models/nn"
)

// The networks in this file are from Lyu et al., "SwiftChannel: Algorithm-Hardware Co-Design for
// Deep Learning-Based 5G Channel Estimation" (arXiv 2605.01931). They upscale a least-squares
// estimate to the full channel: a stem, a chain of gated blocks, a head and a pixel shuffle.

const (
	// openBias starts each gate open. At zero, sigmoid(h) − ½ passes neither signal nor gradient.
	openBias = 2
	// studentNeck is the number of channels before the student's last 1×1 convolution.
	studentNeck = 4
)

// The values of Options.GateInit.
const (
	openGates   = "open"
	randomGates = "random"
)

func swiftArchitecture(name, summary string, defaults Options, layers func(*nn.Network, Options, uint64) error) Architecture {
	defaults.Gate, defaults.Residual = true, true
	x, y := nrSignals()
	return Architecture{
		Name: name, Summary: summary, Scenario: "nr", X: x, Y: y, Defaults: defaults, layers: onImages(layers),
		Keys: []string{"width", "hidden", "depth", "gate", "gate_init", "residual", "reparam", "dilation"}, Optional: []string{"gate_init"},
	}
}

func swiftTeacher() Architecture {
	return swiftArchitecture("swiftchannel-teacher", "5G channel estimator with gated blocks of three convolutions",
		Options{Width: 24, Hidden: 24, Depth: 6},
		func(net *nn.Network, opt Options, seed uint64) error {
			return swift{net, opt}.build(3, seed, func(s swift, trunk []string, outputs int) string {
				var parts []string
				for _, i := range []int{0, opt.Depth - 1, 1, opt.Depth} {
					if !slices.Contains(parts, trunk[i]) {
						parts = append(parts, trunk[i])
					}
				}
				merged := add(s.net, "merge", conv3(opt.Width), add(s.net, "concat", nn.Concat{}, parts...))
				return add(s.net, "expand", conv3(outputs), merged)
			})
		})
}

func swiftStudent() Architecture {
	return swiftArchitecture("swiftchannel-student", "5G channel estimator small enough for an FPGA",
		Options{Width: 12, Hidden: 8, Depth: 4},
		func(net *nn.Network, opt Options, seed uint64) error {
			return swift{net, opt}.build(2, seed, func(s swift, trunk []string, outputs int) string {
				reduced := add(s.net, "reduce", conv3(studentNeck), trunk[opt.Depth])
				return add(s.net, "expand", nn.Conv{Outputs: outputs, Kernel: [2]int{1, 1}}, reduced)
			})
		})
}

// swift is a network under construction.
type swift struct {
	net *nn.Network
	opt Options
}

// build adds blocks of the given number of convolutions, then a head. The head reads the trunk,
// which is the stem and the blocks, and gives the channels that the shuffle needs.
func (s swift) build(convs int, seed uint64, head func(s swift, trunk []string, outputs int) string) error {
	shuffle, err := s.check()
	if err != nil {
		return err
	}
	trunk := []string{add(s.net, "stem", conv3(s.opt.Width), nn.Input)}
	for b := range s.opt.Depth {
		trunk = append(trunk, s.block(b, convs, trunk[b]))
	}
	add(s.net, "shuffle", shuffle, head(s, trunk, s.net.Output.Maps().Channels*shuffle.Rows*shuffle.Cols))
	if err := s.net.Initialize(seed); err != nil {
		return err
	}
	for _, l := range s.net.Layers {
		if _, ok := l.Op.(nn.Gate); ok && s.opt.GateInit != randomGates {
			bias := s.net.Layers[s.net.Index(l.Inputs[0])].Params[1].Values
			for i := range bias {
				bias[i] = openBias
			}
		}
	}
	return nil
}

// check validates the options, and returns the shuffle that takes the input's grid to the output's.
func (s swift) check() (nn.Shuffle, error) {
	if err := suggest.Check("gate_init", cmp.Or(s.opt.GateInit, openGates), []string{openGates, randomGates}); err != nil {
		return nn.Shuffle{}, err
	}
	if len(s.opt.Dilation) > 0 && slices.Min(s.opt.Dilation) < 1 {
		return nn.Shuffle{}, fmt.Errorf("dilation is %v, but each entry must be at least 1", s.opt.Dilation)
	}
	in, out := s.net.Input.Maps(), s.net.Output.Maps()
	if in.Rows < 1 || in.Cols < 1 || out.Rows%in.Rows != 0 || out.Cols%in.Cols != 0 {
		return nn.Shuffle{}, fmt.Errorf("x is %v and y is %v, but y's rows and columns must be multiples of x's",
			s.net.Input.Signal, s.net.Output.Signal)
	}
	return nn.Shuffle{Rows: out.Rows / in.Rows, Cols: out.Cols / in.Cols}, nil
}

// block adds block b, counted from zero. Its last layer is named "block" and its number from one.
func (s swift) block(b, convs int, x string) string {
	name, h := fmt.Sprintf("block%d", b+1), x
	for i := range convs {
		c, convName := conv3(s.opt.Width), fmt.Sprintf("%s.conv%d", name, i+1)
		if i < convs-1 {
			c.Outputs, c.Activation = s.opt.Hidden, nn.ReLU
		} else if !s.opt.Gate && !s.opt.Residual {
			convName = name
		}
		if n := len(s.opt.Dilation); n > 0 {
			c.Dilation = [2]int{s.opt.Dilation[(b*convs+i)%n], 1}
		}
		h = add(s.net, convName, c, h)
	}
	switch {
	case s.opt.Gate && s.opt.Residual:
		return add(s.net, name, nn.Gate{}, h, x)
	case s.opt.Gate:
		return add(s.net, name, nn.Gate{}, h)
	case s.opt.Residual:
		return add(s.net, name, nn.Add{}, h, x)
	}
	return h
}

var blockName = regexp.MustCompile(`^block[0-9]+$`)

// FeatureLayers names the layers whose outputs distillation matches by default: the stem, the
// middle block and the last. It returns nil for a network that has no such layers.
func FeatureLayers(net *nn.Network) []string {
	var blocks []string
	for _, l := range net.Layers {
		if blockName.MatchString(l.Name) {
			blocks = append(blocks, l.Name)
		}
	}
	if len(blocks) == 0 || net.Index("stem") < 0 {
		return nil
	}
	return []string{"stem", blocks[(len(blocks)-1)/2], blocks[len(blocks)-1]}
}
