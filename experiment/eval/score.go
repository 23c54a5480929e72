package eval

import (
	"cmp"
	"context"
	"fmt"
	"math"
	"strings"

	"github.com/phyforge/phyforge/data"
	"github.com/phyforge/phyforge/data/splits"
	"github.com/phyforge/phyforge/experiment/catalog"
	"github.com/phyforge/phyforge/experiment/scenario"
	"github.com/phyforge/phyforge/experiment/wlan"
	"github.com/phyforge/phyforge/internal/usage"
	"github.com/phyforge/phyforge/losses"
	"github.com/phyforge/phyforge/models/classic"
	"github.com/phyforge/phyforge/models/receiver"
)

// Request says what models are scored on: the File or, without one, the test split of Classic.Scenario.
type Request struct {
	Classic
	File File
	// Blocks fills the other blocks of the receiver, where whole Wi-Fi packets are scored.
	Blocks wlan.Blocks
	// NMSE and Samples have the data's own defaults.
	NMSE    losses.NMSE
	Samples int
	Seed    uint64
}

// Results has a result for each model, either in Frames or in Packets.
type Results struct {
	Frames  []FrameResult
	Packets []PacketResult
	// Scenario is nil for a file.
	Scenario scenario.Scenario
}

// FrameResult is the score of a model by itself.
type FrameResult struct {
	losses.Score
	// Data is the channel profile, or the file. Only a scenario has a known Protocol.
	Data     string `json:"data"`
	Protocol string `json:"protocol,omitempty"`
	NMSE     string `json:"nmse"`
	// Forms says how each output was read, unless the model gives only values or ends in a sigmoid.
	Forms []data.Form `json:"output_forms,omitempty"`
	// Origin is Data with the scenario's conditions.
	Origin string `json:"-"`

	metric losses.NMSE
}

// ErrFormOfClassic refuses Classic.OutputForm for a classical model.
var ErrFormOfClassic = usage.Errorf("--output-form is for a network, but the model is a classical one; leave it out")

// Evaluate scores the models on the same samples. The Inversion and the OutputForm are for the first.
func (a Session) Evaluate(ctx context.Context, f Request, models ...string) (all Results, err error) {
	if len(models) > 0 && f.OutputForm != "" && catalog.IsClassic(models[0]) {
		return all, ErrFormOfClassic
	}
	if f.File.Path == "" {
		if all.Scenario, err = a.loadScenarioOf(models, f.Scenario, f.Set); err != nil {
			return all, err
		}
	}
	link, packets := all.Scenario.(*wlan.Scenario)
	if packets = packets && link.WholePackets(); !packets && f.Blocks != (wlan.Blocks{}) {
		return all, usage.Errorf("--estimator, --demapper and --decoder are for whole packets; use them with --scenario wifi-a, and without a block, a capture or --data")
	}
	if err := checkNames(models, all.Scenario, packets); err != nil {
		return all, err
	}
	for _, model := range models {
		var r FrameResult
		switch {
		case packets:
			var p PacketResult
			p, err = a.evaluateChain(ctx, model, link, f)
			all.Packets = append(all.Packets, p)
		case all.Scenario != nil:
			r, err = a.evaluateScenario(ctx, model, all.Scenario, f)
			all.Frames = append(all.Frames, r)
		default:
			r, err = a.evaluateFile(ctx, model, f)
			all.Frames, f.NMSE = append(all.Frames, r), r.metric // One table has one NMSE.
		}
		if f.Inversion, f.OutputForm = (classic.Inversion{}), ""; err != nil {
			return all, err
		}
	}
	return all, nil
}

// checkNames finds a misspelt model before any time goes into the ones ahead of it. s is nil for a file.
func checkNames(models []string, s scenario.Scenario, packets bool) (err error) {
	for _, model := range models[min(len(models), 1):] {
		switch {
		case !catalog.IsClassic(model):
			_, err = catalog.Network(model)
		case s != nil && !packets:
			_, err = catalog.Baseline(model, s)
		}
		if err != nil {
			return err
		}
	}
	return nil
}

func (a Session) evaluateScenario(ctx context.Context, model string, s scenario.Scenario, f Request) (FrameResult, error) {
	if err := scenario.Prepare(ctx, s); err != nil {
		return FrameResult{}, err
	}
	s = scenario.ForOutput(s, outputOf(model))
	src, err := scenario.Simulate(ctx, s, data.Test, f.Seed, cmp.Or(f.Samples, s.About().TestSamples, scenario.DefaultTestSamples))
	if err != nil {
		return FrameResult{}, err
	}
	e, err := a.loadEstimator(ctx, model, src.Info(), s, f.Classic, f.Seed)
	if err != nil {
		return FrameResult{}, err
	}
	if err := checkCode(e, s); err != nil {
		return FrameResult{}, err
	}
	about := s.About()
	if about.NMSE.OfLabels() || f.OutputForm != "" {
		if e, err = a.settle(ctx, e, src, f.forms(f.NMSE)); err != nil {
			return FrameResult{}, err
		}
	}
	a.compareOrigins(model, e.madeFor, scenario.Origin(s, data.Test, f.Seed))
	result := FrameResult{Data: about.Profile, Protocol: about.Protocol, Origin: about.String()}
	err = a.score(ctx, &result, e, src, cmp.Or(f.NMSE, about.NMSE))
	return result, err
}

// outputOf returns the y of a network. It has no shape for a classical model, or for one that cannot be read, which scoring reports.
func outputOf(model string) (y data.Signal) {
	if net, err := catalog.Network(model); err == nil {
		y = net.Output.Signal
	}
	return y
}

// score fills the result's Score and NMSE.
func (a Session) score(ctx context.Context, result *FrameResult, e estimator, src data.Source, nmse losses.NMSE) (err error) {
	task := a.Progress.Start("scoring")
	defer task.Finish()
	if result.NMSE, result.metric = nmse.Definition(), nmse; e.net != nil && nmse.OfLabels() {
		result.Forms = e.net.Output.Forms
	}
	result.Score, err = losses.Evaluate(ctx, e.Estimator, src, nmse.Options(a.Threads, task.Set))
	if err == nil {
		a.checkRange(e)
	}
	if result.BySNR == nil {
		result.BySNR = []losses.SNRScore{} // Scripts get a list, not null.
	}
	return err
}

func (a Session) evaluateFile(ctx context.Context, model string, f Request) (FrameResult, error) {
	result := FrameResult{Data: f.File.Path, Origin: f.File.Path}
	file, err := a.openDataFor(ctx, f.File, model, f.Classic, true)
	if err != nil {
		return result, err
	}
	defer func() { _ = file.Close() }()
	if !file.Info().HasY {
		return result, fmt.Errorf("%s has no array y to score against; name the labels with --y (as --y x for an autoencoder), or use \"phyforge infer\"", f.File.Path)
	}
	src, note := scenario.Stored(data.Slice(file, 0, cmp.Or(f.Samples, math.MaxInt)), outputOf(model))
	if note != "" {
		a.Progress.Warnf("in %s, %s", f.File.Path, note)
	}
	e, s, err := a.loadForFile(ctx, model, f.File.Path, src.Info(), f.Classic, f.Seed)
	if err != nil {
		return result, err
	}
	if e, err = a.settle(ctx, e, src, f.forms(f.NMSE)); err != nil {
		return result, err
	}
	origin := file.Info().Origin
	a.compareOrigins(model, e.madeFor, origin)
	if result.Protocol = origin.Conventions["protocol"]; origin.Channel != "" {
		result.Origin += fmt.Sprintf(" (%.100s)", origin.Channel)
	}
	traits, err := splits.Describe(ctx, src)
	if err != nil {
		return result, err
	}
	// Symbols of ±1 are bits in a form that bitFile refuses, unless the model was trained to give them.
	nmse := scenario.NMSEFor(origin, traits.Bits || traits.Signs && e.madeFor.Metric == "", e.net)
	if origin.Metric == "" && (f.Scenario != "" || e.net == nil && s.About().NMSE == losses.Bits) {
		nmse = s.About().NMSE
	}
	if (nmse == losses.Bits || f.NMSE == losses.Bits) && len(src.Info().Y.Parts) < 2 {
		if src, err = withoutTail(bitFile{src}, e, s); err != nil {
			return result, err
		}
	}
	nmse = cmp.Or(f.NMSE, nmse)
	if warning := scenario.MeanWarning(nmse, traits); warning != "" {
		a.Progress.Warnf("%s", warning)
	}
	err = a.score(ctx, &result, e, src, nmse)
	return result, err
}

// PacketResult is the score of the Wi-Fi receiver on whole packets.
type PacketResult struct {
	receiver.Score
	Data string `json:"data"`
	NMSE string `json:"nmse"`
	// Block is the one that the model went into.
	Block receiver.Block `json:"block"`
	wlan.Blocks
	RateMbps int `json:"-"`
	Bytes    int `json:"-"`
}

// evaluateChain puts the model into the block that it fits, and scores the whole receiver.
func (a Session) evaluateChain(ctx context.Context, model string, s *wlan.Scenario, f Request) (r PacketResult, err error) {
	if err := f.checkInversion(model, false); err != nil {
		return r, err
	}
	if f.OutputForm != "" {
		return r, usage.Errorf("--output-form is for a model by itself; leave it out, or add --set block=NAME")
	}
	if f.NMSE != "" && f.NMSE != losses.Pooled {
		return r, usage.Errorf("whole packets are scored by the pooled NMSE; leave out --nmse, or add --set block=estimator")
	}
	var m receiver.Model
	if name, ok := strings.CutPrefix(model, scenario.ClassicPrefix); ok {
		m.Classic = name
	} else if m.Network, err = catalog.Network(model); err != nil {
		return r, err
	}
	switch r.Block, err = m.Block(); {
	case err != nil && catalog.IsClassic(model):
		return r, usage.Mark(err)
	case err != nil:
		return r, err
	case *f.Blocks.In(r.Block) != "":
		return r, usage.Errorf("%s is the %s already; leave out --%s", model, r.Block, r.Block)
	}
	*f.Blocks.In(r.Block) = model
	chain, err := f.Blocks.Build(catalog.Network)
	if err != nil {
		return r, err
	}
	link, err := receiver.NewLink(s.Config, data.Test, f.Seed)
	if err != nil {
		return r, err
	}
	task := a.Progress.Start("scoring")
	defer task.Finish()
	scores, err := link.Measure(ctx, receiver.Measurement{Packets: cmp.Or(f.Samples, scenario.DefaultTestSamples), Threads: a.Threads, Progress: task.Set}, chain)
	if err != nil {
		return r, err
	}
	r.Score, r.Data, r.NMSE = scores[0], s.About().Profile, losses.Pooled.Definition()
	r.Blocks, r.RateMbps, r.Bytes = f.Blocks.Used(r.Fallbacks...), s.RateMbps, s.Length()
	return r, nil
}
