package main

import (
	"cmp"
	"context"
	"fmt"
	"slices"

	"github.com/spf13/cobra"

	"github.com/phyforge/phyforge/cmd/internal/scenario"
	"github.com/phyforge/phyforge/cmd/internal/settings"
	"github.com/phyforge/phyforge/data"
	"github.com/phyforge/phyforge/data/dmrs"
	"github.com/phyforge/phyforge/export/fpga"
	"github.com/phyforge/phyforge/losses"
	"github.com/phyforge/phyforge/models/deadline"
	"github.com/phyforge/phyforge/models/infer"
	"github.com/phyforge/phyforge/models/nn"
	"github.com/phyforge/phyforge/models/staged"
)

// budgetModelFlags set a network beside the classical chain.
type budgetModelFlags struct {
	path, method string
	set          []string
	n            int
	seed         uint64
	target       targetFlags
}

// needModel are the flags that mean nothing without --model.
var needModel = []string{"method", "set", "samples", "seed", "device", "engine", "fpga-clock", "fpga-deadline"}

func (f *budgetModelFlags) add(cmd *cobra.Command) {
	usual, flags := fpga.DefaultTarget(), cmd.Flags()
	flags.StringVar(&f.path, "model", "", "compare with the integer `MODEL`, which is for the scenario nr-dmrs")
	flags.StringVar(&f.method, "method", staged.Method{}.String(), "the classical chain's `STAGES` beside the model, such as fourier+filter")
	addSet(cmd, &f.set, "a setting of the model's scenario")
	flags.IntVarP(&f.n, "samples", "n", scenario.DefaultTestSamples, "score the model and the chain on `N` test frames")
	flags.Uint64Var(&f.seed, "seed", scenario.DefaultSeed, "the seed `N` of the test frames")
	flags.StringVar(&f.target.device, "device", usual.Device.Name, "the model's FPGA: a `NAME` from \"phyforge list\", or a YAML file")
	flags.StringVar(&f.target.engine, "engine", "", "the `FORM` of the model's dense layers, ce or ll (default: the cheapest)")
	flags.Float64Var(&f.target.clockMHz, "fpga-clock", usual.ClockMHz, "the FPGA's clock in `MHZ`")
	flags.StringVar(&f.target.deadline, "fpga-deadline", "",
		"the FPGA's longest latency for a frame, a `DURATION` (default: the frame's share of the time left, or else the fastest that fits)")
}

// rivalNetwork is a network with the grid that it is for, and the classical chain for that grid.
type rivalNetwork struct {
	net      *nn.Network
	scenario *scenario.NRDMRS
	chain    deadline.Config
	target   fpga.Target
}

// budgetModel compares a network with the classical chain. Both estimate whole slots with the model's
// pilots, on all resource blocks, carriers and layers of the use case.
type budgetModel struct {
	Name string `json:"name"`
	// Score is the network's.
	losses.Score
	FPGA      circuit `json:"fpga"`
	Classical struct {
		Method string `json:"method"`
		losses.Score
		// Timing is that of the best variant.
		Timing deadline.Timing `json:"timing"`
	} `json:"classical"`
	LMMSE losses.Score `json:"lmmse"`
	// Scenario describes the frames of all three scores, and NMSE defines them.
	Scenario dmrs.Config `json:"scenario"`
	NMSE     string      `json:"nmse"`

	about scenario.About
	slot  budgetCase
}

// loadRival returns nil if there is no --model.
func (j *budgetJob) loadRival() (r *rivalNetwork, err error) {
	f := &j.model
	if !j.given("model") {
		if i := slices.IndexFunc(needModel, j.given); i >= 0 {
			return nil, usagef("--%s is for the comparison with a network; add --model MODEL, or leave it out", needModel[i])
		}
		return nil, nil
	}
	switch {
	case f.path == "":
		return nil, usagef("--model needs an integer model file")
	case f.n < 1:
		return nil, usagef("-n is %d; ask for at least 1 sample", f.n)
	}
	r = &rivalNetwork{chain: deadline.DefaultConfig()}
	if r.chain.Method, err = staged.ParseMethod(f.method); err != nil {
		return nil, usage(err)
	}
	if r.target, err = f.target.target(); err != nil {
		return nil, fmt.Errorf("for the FPGA: %w", err)
	}
	if r.net, err = loadNetwork(f.path); err != nil {
		return nil, err
	}
	if !r.net.Quantized() {
		return nil, fmt.Errorf("%s is a float model, and an FPGA needs an integer one; name the model of a ptq or qat stage", f.path)
	}
	if r.scenario, err = gridOf(r.net, f.set); err != nil {
		return nil, err
	}
	r.chain.Grid = r.scenario.Config
	return r, usage(r.chain.Workload().Validate())
}

// gridOf returns the scenario that a network is for. Its shapes give the resource blocks and, for the
// standard patterns, the pilots. The --set flags give the rest.
func gridOf(net *nn.Network, assignments []string) (*scenario.NRDMRS, error) {
	const type2Pilots, mostPilotSymbols = 4, 4
	in, out := net.Input.Signal, net.Output.Signal
	if len(in.Shape) != 2 || len(out.Shape) != 2 || out.Shape[0]%deadline.BlockSubcarriers != 0 || out.Shape[1] != dmrs.Symbols {
		return nil, fmt.Errorf("the model takes %v and gives %v, which is not a 5G slot; train one on the scenario nr-dmrs, as \"phyforge run nr-dmrs\" does", in, out)
	}
	s := &scenario.NRDMRS{Config: dmrs.Default()}
	s.ResourceBlocks, s.AdditionalPositions = out.Shape[0]/deadline.BlockSubcarriers, min(in.Shape[1], mostPilotSymbols)-1
	if in.Shape[0] == type2Pilots*s.ResourceBlocks {
		s.Pattern = dmrs.Type2
	}
	err := settings.Apply(s, assignments)
	if err == nil {
		err = s.Validate()
	}
	if err != nil {
		return nil, usage(err)
	}
	if x, y := s.Signals(); !x.Equal(in) || !y.Equal(out) {
		return nil, fmt.Errorf("the model takes %v and gives %v, but nr-dmrs has %v and %v; if it was trained on that scenario, describe its pilots with --set", in, out, x, y)
	}
	return s, nil
}

// compare times and scores the network and the classical chain.
func (j *budgetJob) compare(ctx context.Context, r *rivalNetwork, c budgetCase) (m *budgetModel, err error) {
	m = &budgetModel{Name: r.net.Name, Scenario: r.scenario.Resolved(data.Test), about: r.scenario.About(), slot: c}
	m.NMSE, m.Classical.Method = m.about.NMSE.Definition(), r.chain.Method.String()
	chain, err := deadline.New(r.chain)
	if err != nil {
		return nil, usage(err)
	}
	if w, own := &m.slot.Workload, r.chain.Workload(); w.Symbols != own.Symbols || !slices.Equal(w.PilotSymbols, own.PilotSymbols) {
		w.Symbols, w.PilotSymbols = own.Symbols, own.PilotSymbols
		if err := j.plan(ctx, &m.slot); err != nil {
			return nil, err
		}
	}
	m.Classical.Timing = m.slot.Best()
	if m.FPGA, err = j.findCircuit(ctx, r, m.slot); err != nil {
		return nil, err
	}

	src, err := r.scenario.Source(data.Test, j.model.seed, j.model.n)
	if err != nil {
		return nil, usage(err)
	}
	runtime, err := infer.New(r.net)
	if err != nil {
		return nil, err
	}
	lmmse, err := j.fitBaseline(ctx, classicPrefix+"lmmse", r.scenario, classicFlags{}, j.model.seed)
	if err != nil {
		return nil, err
	}
	score := func(into *losses.Score, e losses.Estimator) error {
		var result evalResult
		err := j.score(ctx, &result, estimator{Estimator: e}, src, m.about.NMSE)
		*into = result.Score
		return err
	}
	return m, cmp.Or(score(&m.Score, runtime), score(&m.Classical.Score, chain), score(&m.LMMSE, lmmse))
}
