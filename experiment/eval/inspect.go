package eval

import (
	"context"

	"github.com/phyforge/phyforge/data"
	"github.com/phyforge/phyforge/experiment/catalog"
	"github.com/phyforge/phyforge/experiment/scenario"
	"github.com/phyforge/phyforge/models/fixed"
	"github.com/phyforge/phyforge/models/nn"
	"github.com/phyforge/phyforge/models/pretrained"
)

// Inspection is the layers, the size and the cost of a model.
type Inspection struct {
	Name    string      `json:"name"`
	X       data.Signal `json:"x,omitzero"`
	Y       data.Signal `json:"y,omitzero"`
	Integer bool        `json:"integer"`
	// InputFormat is that of x in an integer network, and Input the same as (W,I) if it is fixed-point.
	InputFormat *Format       `json:"input_format,omitempty"`
	Input       *fixed.Point  `json:"input_point,omitempty"`
	Window      *nn.Window    `json:"window,omitempty"`
	FrameGain   *nn.FrameGain `json:"frame_gain,omitempty"`
	nn.Size
	Layers []Layer `json:"layers"`
	// TooLarge says why a network was only counted. It then has no X and Y.
	TooLarge string `json:"too_large,omitempty"`
	// Comparison is nil without data.
	Comparison *Drift `json:"comparison,omitempty"`
	// Pretrained is nil for any other model.
	Pretrained *pretrained.Card `json:"pretrained,omitempty"`
}

// Layer describes one layer in an Inspection.
type Layer struct {
	nn.LayerSummary
	// Format is that of the output, in an integer network.
	Format *Format `json:"format,omitempty"`
	// Point is the same as (W,I), and Weights that of the parameters, where they are fixed-point.
	Point      *fixed.Point `json:"point,omitempty"`
	Weights    *fixed.Point `json:"weight_point,omitempty"`
	WeightBits int          `json:"weight_bits,omitempty"`
	// Matrices lists the weight matrices that are pruned or have mixed quantisation schemes.
	Matrices []Matrix `json:"matrices,omitempty"`
}

// Matrix describes a weight matrix that is pruned or has mixed quantisation schemes.
type Matrix struct {
	Name    string `json:"name"`
	Weights int    `json:"weights"`
	Kept    int    `json:"kept"`
	Block   [2]int `json:"block,omitzero"`
	Bits    int    `json:"bits,omitempty"`
	// Rows counts the rows of each scheme, by its name.
	Rows map[string]int `json:"rows,omitempty"`
}

func inspectMatrices(l nn.Layer) (all []Matrix) {
	for _, p := range l.Params {
		if p.Pruning == nil && p.Schemes == nil {
			continue
		}
		m := Matrix{Name: p.Name, Weights: p.Len(), Bits: p.Bits, Rows: map[string]int{}}
		if m.Kept, _ = p.Stored(); p.Pruning != nil {
			m.Block = p.Pruning.Block
		}
		for _, s := range p.Schemes {
			m.Rows[s.String()]++
		}
		all = append(all, m)
	}
	return all
}

// Format is the quantisation format of integer activations.
type Format struct {
	Bits   int     `json:"bits"`
	Scale  float32 `json:"scale"`
	Zero   int32   `json:"zero_point"`
	Signed bool    `json:"signed,omitempty"`
}

// describe returns nothing for nil, and a point only for a fixed-point format.
func describe(f *fixed.Format) (format *Format, point *fixed.Point) {
	if f == nil {
		return nil, nil
	}
	if f.IsPoint() {
		point = new(f.Point())
	}
	return &Format{f.Bits, f.Scale, f.Zero, f.Signed}, point
}

// Inspect describes a network.
func Inspect(net *nn.Network) (result Inspection, err error) {
	summary, err := net.Summarize()
	result = Inspection{Name: net.Name, X: net.Input.Signal, Y: net.Output.Signal, Integer: net.Quantized(), Window: net.Window, FrameGain: net.FrameGain, Size: summary.Size}
	result.InputFormat, result.Input = describe(net.InputFormat)
	for i, summary := range summary.Layers {
		l := net.Layers[i]
		layer := Layer{LayerSummary: summary, Matrices: inspectMatrices(l)}
		if layer.Format, layer.Point = describe(l.Format); l.Format != nil && len(l.Params) > 0 {
			if layer.WeightBits = l.Params[0].Bits; l.HasPointParams(*net.Format(l.Inputs[0])) {
				layer.Weights = new(l.Params[0].Point())
			}
		}
		result.Layers = append(result.Layers, layer)
	}
	return result, err
}

// InspectClassic fits a classical model to describe it.
func (a Session) InspectClassic(ctx context.Context, model string, f Classic) (Inspection, error) {
	s, err := catalog.FindScenario(model, f.Scenario, f.Set, data.Signal{})
	if err != nil {
		return Inspection{}, err
	}
	e, err := a.Fit(ctx, model, s, f, scenario.DefaultSeed)
	if err != nil {
		return Inspection{}, err
	}
	x, y := s.Signals()
	return Inspection{Name: model, X: x, Y: y, Size: scenario.Size(e), Layers: []Layer{}}, nil
}
