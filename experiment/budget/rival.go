package budget

import (
	"cmp"
	"context"
	"fmt"
	"math"
	"slices"
	"strings"
	"time"

	"github.com/phyforge/phyforge/data"
	"github.com/phyforge/phyforge/experiment/catalog"
	"github.com/phyforge/phyforge/experiment/scenario"
	"github.com/phyforge/phyforge/export/fpga"
	"github.com/phyforge/phyforge/internal/settings"
	"github.com/phyforge/phyforge/internal/usage"
	"github.com/phyforge/phyforge/models/deadline"
	"github.com/phyforge/phyforge/models/nn"
	"github.com/phyforge/phyforge/models/pretrained"
)

// rivalNetwork is the network under comparison, with the scenario that it is for.
type rivalNetwork struct {
	net          *nn.Network
	scenarioName string
	scenario     scenario.Scenario
	// carded tells that the scenario is from a pretrained model's card, and not guessed from shapes.
	carded bool
	// grid is the network's frame as a workload. It is nil unless that is a slot which the rows can fill.
	grid *deadline.Workload
}

// loadRival returns nil if there is no --model. A slot of nr-dmrs becomes the grid of the job's chain.
func (j *job) loadRival() (r *rivalNetwork, err error) {
	if j.Model == "" {
		return nil, nil
	}
	r = &rivalNetwork{}
	if r.net, err = catalog.Network(j.Model); err != nil {
		return nil, err
	}
	switch {
	case r.net.GivesBits(), slices.ContainsFunc(r.net.Output.Forms, data.Form.OfBits):
		return nil, fmt.Errorf("%s gives bits, so it is not a channel estimator; for its latency alone, use \"phyforge fpga\"", j.Model)
	case !r.net.Quantized():
		return nil, fmt.Errorf("%s is a float model, and an FPGA needs an integer one; name the model of a ptq or qat stage", j.Model)
	}
	name, set := j.Scenario, j.Set
	if card := pretrained.CardOf(j.Model); card != nil && cmp.Or(name, card.Scenario) == card.Scenario {
		name, set, r.carded = card.Scenario, slices.Concat(card.Score.Settings, set), true
	}
	if err := r.findScenario(name, set); err != nil {
		return nil, err
	}
	r.grid = slotOf(r.scenario, j.chain.T)
	switch s, ok := r.scenario.(*scenario.NRDMRS); {
	case ok && r.grid != nil:
		j.chain.Grid = s.Config
	case !ok && j.Method != nil:
		return nil, usage.Errorf("--method chooses the stages of nr-dmrs, but the model is for %s, which has its own interpolation; leave it out", r.scenarioName)
	}
	return r, nil
}

// findScenario takes the named scenario or else the first that, with the --set flags, has the network's shapes.
func (r *rivalNetwork) findScenario(name string, assignments []string) error {
	if _, err := scenario.New(name); name != "" && err != nil {
		return usage.Mark(err)
	}
	in, out := r.net.Input.Signal, r.net.Output.Signal
	var meant error // The error of the first scenario that is named, or that would fit without the flags.
	for _, e := range scenario.All() {
		if name != "" && e.Name != name {
			continue
		}
		s := e.ForEstimator(in, out)
		x, y := s.Signals()
		likely := name != "" || x.Equal(in) && y.Equal(out)
		err := settings.Apply(s, assignments)
		if err == nil {
			err = s.Validate()
		}
		if err = usage.Mark(err); err == nil {
			if x, y = s.Signals(); x.Equal(in) && y.Equal(out) {
				r.scenarioName, r.scenario = e.Name, s
				return nil
			}
			err = fmt.Errorf("the model takes %v and gives %v, but %s has %v and %v; describe its grid and its pilots with --set", in, out, e.Name, x, y)
		}
		if likely {
			meant = cmp.Or(meant, err)
		}
	}
	return cmp.Or(meant, fmt.Errorf("no scenario takes %v and gives %v, as the model does; describe its own with --scenario and --set or, "+
		"if it was trained on a file, use \"phyforge fpga\" and \"phyforge eval --data\"", in, out))
}

// slotOf returns a scenario's frame as a workload, or nil if it is not one.
func slotOf(s scenario.Scenario, t int) *deadline.Workload {
	slotted, ok := s.(scenario.Slotted)
	if !ok {
		return nil
	}
	_, y := s.Signals()
	w := deadline.Workload{ResourceBlocks: y.Shape[0] / deadline.BlockSubcarriers, Carriers: 1, Layers: 1, Symbols: y.Shape[1], T: t}
	if w.SpacingKHz, w.PilotSymbols = slotted.Slot(); w.Validate() != nil {
		return nil
	}
	return &w
}

// Circuit is the estimate of a network's FPGA design, and of a slot on it. A slot is cut into frames
// of the model's width. Each holds a part of every symbol, so no symbol is whole before the last frame.
// A model whose frame is not a slot has one frame.
type Circuit struct {
	Device   string  `json:"device"`
	ClockMHz float64 `json:"clock_mhz"`
	// FrameDeadline is the --deadline with which the commands fpga and export give this design.
	FrameDeadline string `json:"frame_deadline"`
	// Point is for one frame. Frames follow each other at IntervalUS.
	fpga.Point
	IntervalUS float64 `json:"interval_us"`
	Frames     int     `json:"frames_per_slot"`
	// One circuit takes SlotUS for them, from StartUS, when the pilots are measured, to ReadyUS.
	StartUS       float64 `json:"start_us"`
	SlotUS        float64 `json:"slot_us"`
	ReadyUS       float64 `json:"ready_us"`
	SlackUS       float64 `json:"slack_us"`
	MeetsDeadline bool    `json:"meets_deadline"`
	LoadPercent   float64 `json:"load_percent"`
	// CopiesNeeded of the circuit meet the deadline; it is zero if no number does. CopiesFitting fit the device.
	CopiesNeeded  int `json:"copies_needed"`
	CopiesFitting int `json:"copies_fitting"`
}

// findCircuit returns the cheapest design that does a frame in its share of the time that is left,
// or else the fastest that fits. A deadline in the target stands in place of both.
func (j *job) findCircuit(ctx context.Context, r *rivalNetwork, slot Case) (Circuit, error) {
	defer j.Progress.Start("searching for a design").Finish()
	w, target := slot.Workload, j.Target
	c := Circuit{Frames: 1, StartUS: slot.WaitUS + slot.MeasureUS}
	if r.grid != nil {
		width := r.grid.ResourceBlocks
		c.Frames = (w.ResourceBlocks + width - 1) / width * w.Carriers * w.Layers
	}
	leftUS := slot.DeadlineUS - c.StartUS
	if target.Deadline == 0 {
		target.Deadline = time.Duration(min(max(1e3*leftUS/float64(c.Frames), 1), float64(time.Hour)))
	}
	d, err := fpga.Search(ctx, r.net, target, nil)
	if err == nil && d.Check() != nil && j.Target.Deadline == 0 {
		if i := slices.IndexFunc(d.Explored, func(p fpga.Point) bool { return p.Fits }); i >= 0 {
			target.Deadline = time.Duration(math.Ceil(1e3 * d.Explored[i].LatencyUS))
			d, err = fpga.Search(ctx, r.net, target, nil)
		}
	}
	if err == nil {
		err = d.Check()
	}
	if err != nil {
		return c, err
	}
	c.Device, c.ClockMHz, c.FrameDeadline = d.Device.Name, d.ClockMHz, strings.Replace(target.Deadline.String(), "µ", "u", 1)
	c.Point, c.IntervalUS = d.Point, 1e6/d.FramesPerSecond
	c.SlotUS = c.LatencyUS + float64(c.Frames-1)*c.IntervalUS
	c.ReadyUS, c.SlackUS, c.MeetsDeadline = c.StartUS+c.SlotUS, leftUS-c.SlotUS, c.SlotUS <= leftUS
	c.LoadPercent = 100 * float64(c.Frames) * c.IntervalUS / (1e6 * w.Slot().Seconds())
	if c.LatencyUS <= leftUS {
		framesEach := 1 + math.Floor((leftUS-c.LatencyUS)/c.IntervalUS)
		c.CopiesNeeded = int(math.Ceil(float64(c.Frames) / framesEach))
	}
	c.CopiesFitting = math.MaxInt32
	for i, need := range d.Counts() {
		if need > 0 {
			c.CopiesFitting = min(c.CopiesFitting, d.Device.Counts()[i]/need)
		}
	}
	return c, nil
}
