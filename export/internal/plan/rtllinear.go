package plan

import (
	"slices"

	"github.com/phyforge/phyforge/export/internal/flow"
	"github.com/phyforge/phyforge/models/fixed"
)

// This file has the units with weights as Verilog builds them. They multiply values as streams hold them, and
// their biases make up for the zero points.

// Packed is the number of products that share a DSP. Their weights lie side by side in its wider operand, with room for an
// input between each two.
func (l *Linear) Packed() int {
	f := fabrics[l.target.Family]
	if l.Split().InLogic || l.In.Bits >= f.narrow {
		return 1
	}
	return max((f.wide+l.In.Bits)/(l.WeightBits+l.In.Bits), 1)
}

// shared tells that products share DSPs. The inputs are then made unsigned.
func (l *Linear) shared() bool { return l.Packed() > 1 }

// Split is the cut of a product that has its DSPs to itself.
func (l *Linear) Split() Split {
	if l.InLogic {
		return bitwise(l.In.Bits, l.WeightBits)
	}
	return l.target.Split(l.In.Bits, l.In.Coded, l.WeightBits)
}

// DotLatency is that of a sum of so many products.
func (l *Linear) DotLatency(terms int) int {
	if l.shared() {
		return 2 + indexBits(terms)
	}
	return l.Split().Latency() + indexBits(terms)
}

// zero is the operand that stands for level zero.
func (l *Linear) zero() int64 {
	if !l.In.Coded && l.shared() {
		return 1 << (l.In.Bits - 1)
	}
	return int64(l.In.Zero)
}

// biasForm is what a table of biases holds.
type biasForm int

const (
	// plainBias is the bias's code, where the operands have no zero point.
	plainBias biasForm = iota
	// foldedBias is all that must be added to the sum of the products.
	foldedBias
	// lateBias is that times the row's multiplier. It is added after the multiplication, whose operand is then
	// so narrow that it takes fewer DSPs, whatever the weights and the biases are.
	lateBias
)

func (l *Linear) biasForm() biasForm {
	r := l.Requantizer
	dsps := func(bits int) int { return l.target.Split(bits, false, MultiplierBits).DSPs() }
	switch {
	case r.Channels != nil && r.Shift == 0 && dsps(l.SumBits) < dsps(r.SumBits):
		return lateBias
	case l.In.Coded || l.shared():
		return foldedBias
	}
	return plainBias
}

// BiasEntry returns a row's entry in the table of biases, given the sum of the weights that it multiplies by.
func (l *Linear) BiasEntry(row int, weights int64) int64 {
	code, r := int64(l.Bias.Codes[row]), l.Requantizer
	folded := code<<r.BiasShift - l.zero()*weights
	switch l.biasForm() {
	case lateBias:
		return folded * int64(r.Channels[row].M)
	case foldedBias:
		return folded
	}
	return code
}

// finish turns a sum into a value of the output. The wires that it names give the rows of its columns.
func (l *Linear) finish(p *Pipeline, sum *Node, beat, biasBeat string) *Node {
	r, form := l.Requantizer, l.biasForm()
	bias := p.read(Bus{Name: "biases", Bits: [...]int{l.Bias.Bits, r.SumBits, r.SumBits + fixed.MultiplierBits}[form], Shared: l.Share > 1, Address: biasBeat, Loadable: true})
	if form == plainBias {
		bias = p.shiftLeft(bias, int(r.BiasShift))
	}
	if form != lateBias {
		sum = p.add(sum, bias).fits(r.SumBits)
	}
	lo, hi := p.limits(l.Out, r.Out)
	if r.Channels == nil {
		return p.rescale(sum, p.number(int64(r.Shift)), lo, hi, false)
	}
	column := func(name string, bits int) *Node {
		return p.read(Bus{Name: name, Bits: bits, Unsigned: true, Shared: l.Share > 1, Address: beat, Loadable: true})
	}
	product := p.mul(p.round(sum, r.Shift), column("multipliers", fixed.MultiplierBits))
	if form == lateBias {
		product = p.add(product, bias).fits(bias.Bits)
	}
	return p.code(p.rescale(product, column("shifts", indexBits(MostRight+1)), lo, hi, false), l.Out)
}

// Requantizers returns so many of them, for sums that leave in so many beats.
func (l *Linear) Requantizers(lanes, beats int) Datapath {
	if l.requantizer == nil { // Every option of a stage asks for it.
		p := l.target.newPipeline("requantiser")
		p.output(OutWire, l.Out.Bits, l.finish(p, p.input("sums", Type{Bits: l.SumBits}), "beat", "beat"))
		l.requantizer = p.finished()
	}
	return Datapath{l.requantizer, lanes, map[string]int{"beat": beats}}
}

// Tiled is the one module that serves both a Filter and a Dense. Each of its steps adds Terms products to each of
// Tm sums, and a tile of those takes Folds steps for each of InTiles beats. The tile then leaves Lanes at a
// time, while the next is computed.
type Tiled struct {
	*Linear
	Pixels, InTiles, Folds, OutTiles int
	Tm, Terms, Groups, Lanes         int
	// A pixel has Parts in turn, each with its own input, its own weights and so many Outputs.
	Parts, Outputs int
	// The Tm sums are of so many Sides, each with its own Run of lanes at each tap.
	Sides, Run int
	Shifting   Shifting
}

// Tiled returns the unit's sizes in Verilog.
func (f Filter) Tiled() Tiled {
	u := Tiled{
		Linear: f.Linear, Pixels: f.Rows.Size * f.Cols.Size, InTiles: f.InTiles, Folds: f.Folds, OutTiles: f.OutTiles,
		Tm: f.Tm, Terms: f.Taps() * f.Tn, Groups: 1, Lanes: f.Lanes, Parts: f.GroupTiles, Outputs: f.Bias.Len() / f.GroupTiles, Sides: f.Tg, Run: f.Tn,
		Shifting: f.Shifting,
	}
	if f.Tg > 1 {
		u.Outputs = f.Tm
	}
	return u
}

// Tiled returns the unit's sizes in Verilog.
func (d Dense) Tiled() Tiled {
	return Tiled{
		Linear: d.Linear, Pixels: 1, InTiles: d.InTiles(), Folds: 1, OutTiles: d.OutTiles(),
		Tm: d.Tm, Terms: d.Tn, Groups: d.Groups, Lanes: d.Lanes, Parts: 1, Outputs: d.Outputs, Sides: 1, Run: d.Tn, Shifting: d.Shifting,
	}
}

func (f Filter) rtl(_ Target, t *traits) { f.Tiled().describe(t) }
func (d Dense) rtl(_ Target, t *traits)  { d.Tiled().describe(t) }

// Beats is the number in which a part's outputs leave.
func (u Tiled) Beats() int { return ceilDiv(u.Outputs, u.Lanes) }

// TableRows is the depth of the requantisers' tables.
func (u Tiled) TableRows() int { return u.Parts * u.Beats() / max(u.Share/u.Lanes, 1) }

// Steps is the number for a part, and so of its rows of weights.
func (u Tiled) Steps() int { return u.OutTiles * u.InTiles * u.Folds }

// tile returns the iterations of one, in the first of which so many beats of the one before still leave.
func (u Tiled) tile(reads bool, pending int) (steps []flow.Step) {
	add := func(times int, reads, writes bool) {
		step := flow.Step{Times: times, Read: flow.None, Write: writes}
		if reads {
			step.Read = flow.All
		}
		if last := len(steps) - 1; last >= 0 && steps[last].Read == step.Read && steps[last].Write == writes {
			steps[last].Times += times
		} else if times > 0 {
			steps = append(steps, step)
		}
	}
	early := u.InTiles*u.Folds - 1
	if reads && u.Folds > 1 {
		for i := range early {
			add(1, i%u.Folds == 0, i < pending)
		}
	} else {
		add(min(early, pending), reads, true)
		add(max(early-pending, 0), reads, false)
	}
	add(max(pending-early, 0), false, true)
	add(1, reads && u.Folds == 1, true)
	return steps
}

func (u Tiled) describe(t *traits) {
	whole := ceilDiv(u.Tm, u.Lanes)
	last, later := u.Beats()-(u.OutTiles-1)*whole, u.tile(false, whole-1)
	t.schedule = flow.Schedule{{Repeat: 1, Steps: u.tile(true, 0)}, {Repeat: u.OutTiles - 1, Steps: later}}
	if parts := u.Pixels * u.Parts; parts > 1 {
		t.schedule = append(t.schedule, flow.Phase{Repeat: parts - 1, Steps: append(u.tile(true, last-1), slices.Repeat(later, u.OutTiles-1)...)})
	}
	t.schedule = append(t.schedule, flow.Once(flow.Step{Times: last - 1, Read: flow.None, Write: true})...)

	d, multiplies := u.Requantizers(u.Lanes, u.TableRows()), ReadLatency+min(u.Groups, 2)
	t.readyIn(multiplies+u.TileLatency()+2+d.Latency, u.cost(), d.cost())
}

// WeightSum returns the sum of the weights that a row multiplies by.
func (p Products) WeightSum(row int) (sum int64) {
	_, cols := p.matrix.Matrix()
	for _, col := range p.matrix.kept(row) {
		sum += int64(p.matrix.Codes[row*cols+col])
	}
	return sum
}

// Open bounds the sums that an element has begun and not ended, with one more for when it is idle.
func (p Products) Open() int {
	if !p.Gathers() || p.height != byBlocks {
		return 1 // Its rows come one after the other.
	}
	return min(p.matrix.Pruning.Block[0], p.Steps) + 1
}

// Choices is the number of lanes from which each column of a tile may come.
func (p Products) Choices() int {
	if p.Gathers() {
		return p.InLanes()
	}
	return p.Groups()
}

// EngineLatency is that of the slowest engine.
func (p Products) EngineLatency() (latency int) {
	for scheme, engines := range p.Engines {
		switch {
		case engines == 0:
		case scheme == int(fixed.Uniform):
			latency = p.DotLatency(p.Tn)
		default:
			latency = max(latency, shiftLatency(scheme*p.Tn))
		}
	}
	return latency
}

// SumsCycle is the cycle of an iteration in which the sums that it takes are ready.
func (p Products) SumsCycle() int { return p.EngineLatency() + 8 + indexBits(p.AllEngines()*p.Tm) }

func (m Matrix) rtl(_ Target, t *traits) {
	d := m.Requantizers(m.OutLanes(), m.OutBeats())
	t.schedule = m.schedule(0)
	t.readyIn(m.SumsCycle()+d.Latency, m.cost())
}

// Datapath returns the cells, from the sums of the hidden products on.
func (r Recurrence) Datapath() Datapath {
	if r.cell == nil {
		p := r.target.newPipeline("cells")
		inputs := make([]*Node, 2*r.Gates)
		for gate := range r.Gates {
			inputs[gate] = p.input("from_input", r.Next.In[gate])
			inputs[r.Gates+gate] = r.finish(p, p.input("from_hidden", Type{Bits: r.SumBits}), "cell_beat", "bias_beat")
		}
		r.step(p, inputs)
		r.cell = p.finished()
	}
	return Datapath{r.cell, r.Units, map[string]int{"cell_beat": r.OutBeats(), "bias_beat": 2 * r.OutBeats()}}
}

// step adds a unit to a pipeline, given the results of both matrices for its gates.
func (c *Cell) step(p *Pipeline, inputs []*Node) {
	next := p.formula(c.Next, append(inputs, p.input("states", Type{Bits: c.StateBits}))).fits(c.StateBits)
	p.output("next_states", c.StateBits, next)
	p.output("codes", c.Output.Out.Bits, p.formula(c.Output, append(inputs, next)))
}

func (r Recurrence) rtl(target Target, t *traits) {
	d := r.Datapath()
	stores := r.SumsCycle() + 1 + d.Latency
	t.schedule = r.schedule(stores - ReadLatency)
	t.readyIn(stores, r.enginesCost(), d.cost(), target.ram(r.OutBeats(), r.Units*r.StateBits),
		target.delay(r.OutLanes()*r.Next.In[0].Bits, r.SumsCycle()), Resources{FF: r.OutLanes()*r.SumBits + r.Units*r.StateBits})
}
