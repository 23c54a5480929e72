package eval

import (
	"cmp"
	"context"
	"fmt"

	"github.com/phyforge/phyforge/compress"
	"github.com/phyforge/phyforge/compress/drift"
	"github.com/phyforge/phyforge/data"
	"github.com/phyforge/phyforge/data/splits"
	"github.com/phyforge/phyforge/experiment/catalog"
	"github.com/phyforge/phyforge/experiment/scenario"
	"github.com/phyforge/phyforge/internal/usage"
	"github.com/phyforge/phyforge/losses"
	"github.com/phyforge/phyforge/models/infer"
	"github.com/phyforge/phyforge/models/nn"
)

// Dequantised is the Reference of a comparison without a float model.
const Dequantised = "dequantised"

// Drift holds an integer model's results against a float one's.
type Drift struct {
	// Reference is the float model, or Dequantised.
	Reference string `json:"reference"`
	Data      string `json:"data"`
	Samples   int    `json:"samples"`
	// Layers starts with the input.
	Layers []drift.Layer `json:"layers"`
	Worst  string        `json:"worst_layer"`
	// The scores are nil for data without labels.
	FloatNMSEdB   *float64 `json:"float_nmse_db,omitempty"`
	IntegerNMSEdB *float64 `json:"integer_nmse_db,omitempty"`
	NMSE          string   `json:"nmse,omitempty"`
}

// Drift compares an integer model, layer by layer, with the float model that it was made from or, if that is
// not named, with its own weights as floats. It takes the request's Samples from the validation data.
func (a Session) Drift(ctx context.Context, model, floatModel string, f Request) (*Drift, error) {
	net, err := catalog.Network(model)
	switch {
	case err != nil:
		return nil, err
	case f.File.Path != "" && (f.Scenario != "" || len(f.Set) > 0):
		return nil, usage.Errorf("the samples come from --data; leave out --scenario and --set")
	case !net.Quantized():
		return nil, usage.Errorf("%s is a float model, and only an integer one can be compared; inspect the integer model, and name this one with --float", model)
	}
	float, err := floatReference(net, floatModel)
	if err != nil {
		return nil, err
	}
	if f.File.Path == "" {
		s, err := catalog.ScenarioFor(model, f.Scenario, a.withConventions(model, net.MadeFor, f.Scenario, f.Set), net.Input.Signal)
		if err != nil {
			return nil, err
		}
		// What a user sees here chooses settings, so the samples are not the test split's.
		src, err := scenario.Simulate(ctx, scenario.ForOutput(s, net.Output.Signal), data.Validation, f.Seed, f.Samples)
		if err != nil {
			return nil, err
		}
		c := &Drift{Reference: cmp.Or(floatModel, Dequantised), Data: s.About().String() + ", validation split"}
		a.compareOrigins(model, net.MadeFor, scenario.Origin(s, data.Validation, f.Seed))
		return c, a.fillDrift(ctx, c, net, float, src, s.About().NMSE)
	}
	f.File.DefaultPart = data.Validation
	file, err := a.Open(ctx, f.File, catalog.NetworkShape(net))
	if err != nil {
		return nil, err
	}
	defer func() { _ = file.Close() }()
	c := &Drift{Reference: cmp.Or(floatModel, Dequantised), Data: f.File.Path}
	src := data.Slice(file, 0, f.Samples)
	traits, err := splits.Describe(ctx, src)
	if err != nil {
		return nil, err
	}
	if err := catalog.CheckFit(net, src.Info()); err != nil {
		return nil, err
	}
	if net, _, err = f.forms("").Settle(ctx, net, src); err != nil {
		return nil, err
	}
	float.Output.Forms = net.Output.Forms
	a.compareOrigins(model, net.MadeFor, src.Info().Origin)
	return c, a.fillDrift(ctx, c, net, float, src, scenario.NMSEFor(src.Info().Origin, traits.Bits, net))
}

// floatReference returns the named float model with the layers that it was quantised in or, if none is
// named, the integer model's own weights as floats.
func floatReference(net *nn.Network, model string) (*nn.Network, error) {
	if model == "" {
		return compress.Dequantize(net)
	}
	float, err := catalog.Network(model)
	if err == nil {
		float, err = compress.Fuse(float)
	}
	if err != nil {
		return nil, err
	}
	if err := drift.Check(net, float); err != nil {
		return nil, fmt.Errorf("cannot compare with %s, because %w; name the float model that the integer one was made from", model, err)
	}
	return float, nil
}

func (a Session) fillDrift(ctx context.Context, c *Drift, integer, float *nn.Network, src data.Source, nmse losses.NMSE) (err error) {
	if err := catalog.CheckFit(integer, src.Info()); err != nil {
		return err
	}
	task := a.Progress.Start("comparing")
	defer task.Finish()
	if c.Layers, err = drift.Measure(ctx, integer, float, src, a.Threads, task.Set); err != nil {
		return err
	}
	if c.Samples, c.Worst = src.Info().Len, drift.Worst(c.Layers).Name; !src.Info().HasY {
		return nil
	}
	options := nmse.Options(a.Threads, nil)
	options.BER, c.NMSE = false, nmse.Definition()
	score := func(net *nn.Network) (*float64, error) {
		runtime, err := infer.New(net)
		if err != nil {
			return nil, err
		}
		s, err := losses.Evaluate(ctx, runtime, src, options)
		return &s.NMSEdB, err
	}
	if c.FloatNMSEdB, err = score(float); err == nil {
		c.IntegerNMSEdB, err = score(integer)
	}
	return err
}
