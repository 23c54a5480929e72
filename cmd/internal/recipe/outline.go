package recipe

import (
	"maps"
	"slices"

	"github.com/phyforge/phyforge/models/nn"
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

// Data is that on which the last stage is scored.
func (p *Plan) Data() Data { return *p.last.data.Data }

// Inputs is a digest of the files that the recipe reads.
func (p *Plan) Inputs() string { return digest(slices.Sorted(maps.Values(p.files))) }

// Simulated reports whether the samples come from the scenario, and not from files.
func (d *Data) Simulated() bool { return d.simulated() }

// LoadModel reads a model file or pretrained:NAME.
func LoadModel(name string) (*nn.Network, error) { return loadModel(name) }
