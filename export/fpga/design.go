package fpga

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/phyforge/phyforge/export/internal/circuit"
	"github.com/phyforge/phyforge/export/internal/flow"
	"github.com/phyforge/phyforge/export/internal/plan"
	"github.com/phyforge/phyforge/models/fixed"
	"github.com/phyforge/phyforge/models/nn"
)

// DefaultDeadline is what a search aims at when its target has no deadline.
const DefaultDeadline = 250 * time.Microsecond

const minClockMHz, maxClockMHz = 1, 1000

// maxFrames bounds the time of a simulation, which grows with their number.
const maxFrames = 16

// Target is what a design is for.
type Target struct {
	Device   Device
	ClockMHz float64
	// Deadline bounds the latency of a frame. If it is zero, the design meets DefaultDeadline where
	// the device allows that, and is otherwise the fastest that fits. With Constant weights it has an adder graph
	// in every layer if such a design fits and meets DefaultDeadline, and is then as wide as pays.
	Deadline time.Duration
	// Frames makes the deadline, and each design's latency, that of so many frames that follow each other without a gap,
	// such as the users of a slot. Zero means one.
	Frames int
	// Fastest makes a target without a deadline take the fastest design that fits.
	Fastest bool
	// Engine fixes the form of every dense layer. If it is empty, the search chooses.
	Engine Engine
	// Each of these may be empty, for its default.
	Backend Backend
	Weights Weights
	Ports   Ports
}

// DefaultTarget returns the published board and clock, without a deadline.
func DefaultTarget() Target { return Target{Device: Devices()[0], ClockMHz: board.ClockMHz} }

// Validate reports a target that no search can start from.
func (t Target) Validate() error {
	if t.Deadline < 0 {
		return fmt.Errorf("the deadline is %v; give a positive time, such as 250us", t.Deadline)
	}
	if t.Frames < 0 || t.Frames > maxFrames {
		return fmt.Errorf("the deadline is for %d frames; use 1 to %d", t.Frames, maxFrames)
	}
	return cmp.Or(checkClock(t.ClockMHz), t.Engine.validate(), t.checkBackend(), t.Device.validate())
}

func checkClock(mhz float64) error {
	if !(mhz >= minClockMHz && mhz <= maxClockMHz) {
		return fmt.Errorf("the clock is %g MHz; use %d to %d", mhz, minClockMHz, maxClockMHz)
	}
	return nil
}

// cyclesIn returns the whole cycles that pass in a time.
func (t Target) cyclesIn(d time.Duration) int {
	const slack = 1e-6 // A time that is a whole number of cycles must not be rounded to one fewer.
	return int(min(float64(d)*t.ClockMHz/float64(time.Microsecond)+slack, math.MaxInt/2))
}

// Point is the latency and the resources of a design.
type Point struct {
	Cycles    int     `json:"cycles"`
	LatencyUS float64 `json:"latency_us"`
	Resources
	// Fits tells whether the device has enough of every resource.
	Fits bool `json:"fits"`
	// Frames is the number that the latency is for, if those are several.
	Frames int `json:"frames,omitzero"`
}

func (t Target) point(cycles int, cost Resources) Point {
	p := Point{Cycles: cycles, LatencyUS: float64(cycles) / t.ClockMHz, Resources: cost, Fits: t.Device.holds(cost)}
	if t.Frames > 1 {
		p.Frames = t.Frames
	}
	return p
}

// Estimate is what the model says of a design.
type Estimate struct {
	Point
	// FramesPerSecond is the simulated rate for frames that follow each other without a gap.
	FramesPerSecond float64 `json:"frames_per_second"`
	// StepsPerSecond is that rate in the steps of a long packet, for a network with a window. If the
	// network gives bits, BitsPerSecond counts those.
	StepsPerSecond float64 `json:"steps_per_second,omitzero"`
	BitsPerSecond  float64 `json:"bits_per_second,omitzero"`
	// RoughWatts scales the published board's power by the resources and the clock.
	RoughWatts float64 `json:"rough_watts"`
	// Bottleneck names the first of the blocks that need the most cycles.
	Bottleneck string  `json:"bottleneck"`
	Blocks     []Block `json:"blocks"`
}

// Block is the estimate for one block on its own. Its resources include the FIFOs that it writes.
type Block struct {
	// Name is that of a layer or a port, a slash, and the block's job.
	Name string `json:"name"`
	// Tile is Tm×Tn for a filter or a dense engine, with the taps in a cycle if those are not all.
	// If some of its processing elements shift, Tm is written as those that multiply plus those that shift. For a
	// matrix or a recurrence, the engines come first, counted in the same way.
	// For adders or a feedback, it is the copies of the graph, and its outputs and inputs. Otherwise it is the number of values in a beat.
	Tile            string  `json:"tile"`
	Cycles          int     `json:"cycles"`
	LatencyUS       float64 `json:"latency_us"`
	FramesPerSecond float64 `json:"frames_per_second"`
	Resources
}

func (t Target) block(b flow.Block, tile string, cost Resources) Block {
	latencyUS := float64(b.Cycles()) / t.ClockMHz
	return Block{b.Name, tile, b.Cycles(), latencyUS, 1e6 / latencyUS, cost}
}

// FIFO joins two blocks. It is named after the one that writes it.
type FIFO struct {
	Name   string `json:"name"`
	Reader string `json:"reader"`
	// Depth is in beats, each of Bits bits.
	Depth int `json:"depth"`
	Bits  int `json:"bits"`
}

// Port is an AXI-Stream of words, each of which stands for (word − Zero) / Scale.
type Port struct {
	WordsPerBeat int `json:"words_per_beat"`
	WordBits     int `json:"word_bits"`
	// A word is Unsigned if it is the code of a format with a scale and a zero point.
	Unsigned     bool `json:"unsigned,omitzero"`
	Zero         int  `json:"zero,omitzero"`
	FractionBits int  `json:"fraction_bits"`
	// Scale is the word that stands for 1 in the data's units. That is 2^FractionBits, unless the
	// words are the levels of a fixed-point network, which has a gain besides.
	Scale float64 `json:"scale"`
}

func port(p plan.Port) Port {
	return Port{p.Lanes, p.Type.Bits, p.Type.Coded, int(p.Type.Zero), p.Fraction, p.Scale}
}

// Design is the result of a search. Its Cycles are simulated, from the first beat of a frame going
// in to the last beat of the target's last frame coming out. For Verilog they are exactly those of the circuit.
type Design struct {
	Backend  Backend `json:"backend"`
	Weights  Weights `json:"weights"`
	Device   Device  `json:"device"`
	ClockMHz float64 `json:"clock_mhz"`
	// DeadlineUS is zero if the target had no deadline.
	DeadlineUS    float64 `json:"deadline_us,omitzero"`
	MeetsDeadline bool    `json:"meets_deadline"`
	Engine        Engine  `json:"engine,omitempty"`
	// Window is nil unless the network takes a sequence of any length. A frame is then one window.
	Window *nn.Window `json:"window,omitempty"`
	// FrameCycles are those of the first frame alone, if the target has several.
	FrameCycles int `json:"frame_cycles,omitzero"`
	Estimate
	Input  Port   `json:"input"`
	Output Port   `json:"output"`
	FIFOs  []FIFO `json:"fifos"`
	// Explored has every design that the search simulated, this one included, from the fastest.
	Explored []Point `json:"explored"`
	// Paper is nil unless circuits were published for the scenario that the network was made for.
	// Designs share it, so do not change it.
	Paper *Paper `json:"published,omitempty"`

	net    *nn.Network
	plan   *plan.Plan
	target Target
}

var errEmpty = errors.New("the design is empty; get one from Search")

// Circuit gives a back end what to write, and is nil for an empty design. It is of no use outside this module.
func (d *Design) Circuit() *circuit.Circuit {
	if d == nil || d.plan == nil {
		return nil
	}
	return circuit.New(d.net, d.plan)
}

// HasGraphs reports whether any layer has its weights in an adder graph. Constant weights allow those, but the search may prefer memories.
func (d *Design) HasGraphs() bool { return d != nil && d.plan != nil && d.plan.HasGraphs() }

func (t Target) describe(ctx context.Context, net *nn.Network, p *plan.Plan) (*Design, error) {
	estimate, err := t.estimate(ctx, &p.Graph, t.point(p.AllCycles, p.Cost()))
	if err != nil {
		return nil, err
	}
	d := &Design{
		Device: t.Device, ClockMHz: t.ClockMHz, DeadlineUS: float64(t.Deadline) / float64(time.Microsecond),
		MeetsDeadline: t.Deadline == 0 || p.AllCycles <= t.cyclesIn(t.Deadline), Estimate: estimate,
		Backend: t.Backend, Weights: t.Weights, Input: port(p.In), Output: port(p.Out), Engine: t.Engine, Paper: papers[net.MadeFor.Scenario],
		net: net, plan: p, target: t,
	}
	if p.Frames > 1 {
		d.FrameCycles = p.Cycles
	}
	if w := net.Window; w != nil {
		d.Window, d.StepsPerSecond = new(*w), d.FramesPerSecond*float64(w.Rows-2*w.Margin)
		if net.GivesBits() {
			d.BitsPerSecond = d.StepsPerSecond * float64(net.Output.Maps().Features())
		}
	}
	for i, b := range p.Graph.Blocks {
		cost := p.Blocks[i].Cost
		for _, f := range b.Out {
			cost = cost.Plus(p.StreamCost(f))
			d.FIFOs = append(d.FIFOs, FIFO{Name: p.Graph.FIFOs[f].Name, Depth: p.Graph.FIFOs[f].Depth, Bits: p.Streams[f].Bits()})
		}
		for _, f := range b.In {
			d.FIFOs[f].Reader = b.Name
		}
		d.Blocks = append(d.Blocks, t.block(b, tile(p, i), cost))
	}
	return d, nil
}

// estimate adds all but the blocks to a point.
func (t Target) estimate(ctx context.Context, g *flow.Graph, p Point) (Estimate, error) {
	frames := max(g.InFlight, 1) + 2 // The first finds the FIFOs empty, so the gap after it is not typical.
	run, err := g.Simulate(ctx, frames)
	if err != nil {
		return Estimate{}, err
	}
	interval := max(run.Done[frames-1]-run.Done[frames-2], g.Slowest().Cycles())
	if g.Flushing { // No block drains between frames.
		interval = max(run.Done[frames-1]-run.Done[frames-2], g.MostIterations())
	}
	return Estimate{
		Point: p, Bottleneck: g.Slowest().Name, FramesPerSecond: t.ClockMHz * 1e6 / float64(interval),
		RoughWatts: board.Watts * p.MeanShare(board.Resources) * t.ClockMHz / board.ClockMHz,
	}, nil
}

func tile(p *plan.Plan, block int) string {
	switch u := p.Blocks[block].Unit.(type) {
	case plan.Dense:
		return fmt.Sprintf("%s×%d", elements(u.Tiled()), u.Tn)
	case plan.Filter:
		if u.Folds > 1 {
			return fmt.Sprintf("%s×%d×%d", elements(u.Tiled()), u.Tn, u.Taps())
		}
		return fmt.Sprintf("%s×%d", elements(u.Tiled()), u.Tn)
	case plan.Unrolled:
		return graphs(u)
	case plan.Feedback:
		return graphs(u.Unrolled)
	case plan.Matrix:
		return engines(u.Products)
	case plan.Recurrence:
		return engines(u.Products)
	case plan.Window:
		return strconv.Itoa(u.Lanes)
	case plan.Repack:
		return fmt.Sprintf("%d→%d", u.From.Lanes, u.To.Lanes)
	case plan.Send:
		return strconv.Itoa(u.Lanes)
	}
	return strconv.Itoa(p.Streams[p.Graph.Blocks[block].Out[0]].Lanes)
}

func elements(u plan.Tiled) string {
	if shifting := u.Groups * u.Shifting.Elements(); shifting > 0 {
		return fmt.Sprintf("(%d+%d)", u.Tm-shifting, shifting)
	}
	return strconv.Itoa(u.Tm)
}

func graphs(u plan.Unrolled) string {
	return fmt.Sprintf("%d of %d×%d", len(u.Sources), len(u.Graph.Sums), u.Graph.Inputs)
}

func engines(p plan.Products) string {
	count := strconv.Itoa(p.AllEngines())
	if multiplying := p.Engines[fixed.Uniform]; multiplying < p.AllEngines() {
		count = fmt.Sprintf("%d+%d", multiplying, p.AllEngines()-multiplying)
	}
	return fmt.Sprintf("%s of %d×%d", count, p.Tm, p.Tn)
}

// Check returns nil if the design fits and meets its deadline. Otherwise no design does, and the
// error says what is short and by how much.
func (d *Design) Check() error {
	if d.Fits && d.MeetsDeadline {
		return nil
	}
	short := func(p Point) string { return strings.Join(d.Device.shortfalls(p.Resources), " and ") }
	fastest := slices.IndexFunc(d.Explored, func(p Point) bool { return p.Fits })
	if fastest < 0 && d.Engine == LowLatency {
		return fmt.Errorf("with a processing element for each neuron, the %s is short of %s; name no engine, or use a larger device or a smaller model",
			d.Device.Name, short(d.smallest()))
	}
	if fastest < 0 {
		return fmt.Errorf("no design fits the %s: even the smallest is short of %s; use a larger device or a smaller model",
			d.Device.Name, short(d.smallest()))
	}
	remedy := fmt.Sprintf("the fastest design that fits takes %s, so allow that, raise the clock, or use a larger device or a smaller model",
		microseconds(d.Explored[fastest].LatencyUS))
	if d.MeetsDeadline {
		return fmt.Errorf("to meet %s at %g MHz, the %s is short of %s; %s", microseconds(d.DeadlineUS), d.ClockMHz, d.Device.Name, short(d.Point), remedy)
	}
	if d.Fits {
		remedy = "allow " + microseconds(d.LatencyUS) + ", raise the clock, or use a smaller model or grid"
	}
	return fmt.Errorf("no design meets %s at %g MHz: the fastest needs %d cycles, which is %s too long; %s",
		microseconds(d.DeadlineUS), d.ClockMHz, d.Cycles, microseconds(d.LatencyUS-d.DeadlineUS), remedy)
}

// smallest returns the cheapest of the designs that were explored, and this one in a tie.
func (d *Design) smallest() Point {
	return slices.MinFunc(append([]Point{d.Point}, d.Explored...), func(a, b Point) int {
		return cmp.Compare(d.Device.price(a.Resources), d.Device.price(b.Resources))
	})
}

// microseconds rounds up to a nanosecond, so that a time which is quoted as enough is enough.
func microseconds(us float64) string {
	const slack = 1e-6 // Keeps 250.00000000000003 from becoming 250.001.
	return strconv.FormatFloat(math.Ceil(us*1000-slack)/1000, 'f', -1, 64) + " µs"
}
