package recipe

import (
	"context"
	"maps"
	"slices"
	"strings"

	"github.com/phyforge/phyforge/experiment/scenario"
	"github.com/phyforge/phyforge/export/fpga"
	"github.com/phyforge/phyforge/internal/suggest"
	"github.com/phyforge/phyforge/models/nn"
)

// A plan is a recipe whose data is open and whose every stage has been tried on untrained networks. A
// run puts trained ones in their place.
type plan struct {
	recipe *Recipe
	Options
	datasets []*dataset
	nodes    []*node
	// named has what each stage hands on, and models those of the stages that are not skipped, in order.
	named  map[string]handle
	models []*Model
	// target is nil if the run builds no hardware. If the recipe asks for some, noHardware says why.
	target     *fpga.Target
	noHardware string
	// doubts are the warnings that the check has found.
	doubts []string
	// held is the bytes of the models so far, and peak the most that a part of the run needs in all.
	held, peak int64
	// normalized is that of a Previewer, and otherwise nil.
	normalized map[string]*nn.Network

	identity
	// contents puts the digests of the files in place of their paths.
	contents *strings.Replacer
}

// A handle is a model with the data that later stages take over, which a skipped stage may have changed.
type handle struct {
	*Model
	data *dataset
}

// check returns the plan of the recipe, or the error that a run would meet in its files or its
// networks. It fills in the settings that depend on the networks, but trains nothing and writes
// nothing. Close the plan after use.
func (r *Recipe) check(ctx context.Context, o Options) (*plan, error) {
	p := &plan{recipe: r, Options: o, named: map[string]handle{}}
	for _, step := range []func(context.Context) error{p.openData, p.checkStages, p.fitRest, p.checkReceiver, p.checkHardware, p.fingerprint} {
		if err := step(ctx); err != nil {
			p.Close()
			return nil, err
		}
	}
	return p, nil
}

func (p *plan) previews() bool { return p.normalized != nil }

// last is the run's model.
func (p *plan) last() *Model { return p.models[len(p.models)-1] }

// openData opens the main data, and reads what the scenarios in use need, which can take long.
func (p *plan) openData(ctx context.Context) error {
	for _, d := range append([]Dataset{{Data: p.recipe.Data}}, p.recipe.Datasets...) {
		used := d.Name == "" || slices.ContainsFunc(p.recipe.Stages, func(s Step) bool { return s.Dataset == d.Name })
		if !used || !d.Simulated() {
			continue
		}
		if err := scenario.Prepare(ctx, d.Settings); err != nil {
			return inDataset(d.Name, err)
		}
	}
	_, err := p.dataset(ctx, mainData)
	return err
}

func (p *plan) doubt(warning string) {
	if !slices.Contains(p.doubts, warning) {
		p.doubts = append(p.doubts, warning)
	}
}

// Close releases the data.
func (p *plan) Close() {
	for _, d := range p.datasets {
		d.close()
	}
}

// Outline is what a check has found out about a recipe. It holds no networks and no data.
type Outline struct {
	// Stages lists those that run, in order.
	Stages []StageKey
	// Model names the network of the last stage.
	Model string
	// Data is that on which the last stage is scored.
	Data Data
	// Inputs is a digest of the files that the recipe reads.
	Inputs string
	// FitsTimes is the number of such runs that the memory holds at once, and at least one.
	FitsTimes int

	recipe   *Recipe
	identity identity
}

// Outline returns the error that a run would meet in the recipe's files or networks. It fills in the
// settings that depend on those, but trains nothing and writes nothing.
func (r *Recipe) Outline(ctx context.Context, o Options) (*Outline, error) {
	p, err := r.check(ctx, o)
	if err != nil {
		return nil, err
	}
	defer p.Close()
	d := p.last().data.Data
	outline := &Outline{
		Model: p.last().Network.Name, Data: *d, Inputs: digest(slices.Sorted(maps.Values(p.Inputs))),
		FitsTimes: int(min(max(p.limit().Bytes/p.peak, 1), 1<<20)), recipe: r, identity: p.identity,
	}
	for _, n := range p.nodes {
		if !n.Skip {
			outline.Stages = append(outline.Stages, n.key)
		}
	}
	return outline, nil
}

// Match returns the error with which a run would refuse the folder, because that holds something else.
func (o *Outline) Match(f Folder) error {
	_, err := o.identity.match(f)
	return err
}

// Only returns the recipe with just one stage and what it needs, and without hardware or a receiver.
// Its stages have the fingerprints that they have here.
func (o *Outline) Only(stage string) (*Recipe, error) {
	var names []string
	for _, k := range o.Stages {
		names = append(names, k.Name)
	}
	if err := suggest.Check("stage", stage, names); err != nil {
		return nil, err
	}
	r := *o.recipe
	r.Stages, r.Hardware, r.Receiver = r.Needed(stage), Hardware{}, nil
	return &r, nil
}
