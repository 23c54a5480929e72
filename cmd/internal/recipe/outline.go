package recipe

import (
	"context"
	"fmt"
	"maps"
	"reflect"
	"slices"

	"github.com/phyforge/phyforge/cmd/internal/scenario"
)

// Models names those that the stages hand on.
func (r *Recipe) Models() (names []string) {
	for i := range r.Stages {
		names = append(names, r.Stages[i].makes()...)
	}
	return names
}

// Chains names the receivers that a run measures.
func (r *Recipe) Chains() (names []string) {
	if !r.Receiver.given() {
		return nil
	}
	for _, c := range slices.Concat(classicalChains, r.Receiver.Chains) {
		names = append(names, c.Name)
	}
	return names
}

// Rename gives a recipe that has no name of its own this one in place of its file's, if it is fit for that.
func (f *File) Rename(name string) {
	if f.name = name; !fileName.MatchString(name) {
		f.name = "run"
	}
}

// Outline is what a check has found out about a recipe. Unlike the plan, it holds no networks and no data.
type Outline struct {
	Stages []StageKey
	// Model names the network of the last stage.
	Model string
	// Data is that on which the last stage is scored. Simulated tells that it comes from the scenario, and not from files.
	Data      Data
	Simulated bool
	// Inputs is a digest of the files that the recipe reads.
	Inputs string
	// FitsTimes is the number of such runs that the memory holds at once.
	FitsTimes int

	recipe *Recipe
}

// Outline checks the recipe, as Check does.
func (r *Recipe) Outline(ctx context.Context, threads int) (*Outline, error) {
	p, err := r.Check(ctx, threads)
	if err != nil {
		return nil, err
	}
	defer p.Close()
	d := p.last.data.Data
	return &Outline{p.Stages(), p.last.net.Name, *d, d.simulated(), digest(slices.Sorted(maps.Values(p.files))), p.FitsTimes(), r}, nil
}

// Only is that of the plan.
func (o *Outline) Only(stage string) (*Recipe, error) {
	return (&Plan{recipe: o.recipe, keys: o.Stages}).Only(stage)
}

// DigestFiles covers the content of the files that a scenario's settings name. It is empty if there are none.
func DigestFiles(ctx context.Context, s scenario.Scenario) (sums string, _ error) {
	for _, path := range pathsIn(reflect.ValueOf(s)) {
		sum, err := digestContent(ctx, path)
		if err != nil {
			return "", fmt.Errorf("cannot read %s: %w", path, err)
		}
		sums += sum
	}
	return sums, nil
}
