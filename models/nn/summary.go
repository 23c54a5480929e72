package nn

import "fmt"

// Size is what a layer or a network costs.
type Size struct {
	// Parameters counts weights and biases, but not those of a Fixed layer or the running statistics of a BatchNorm.
	Parameters int `json:"parameters"`
	// MACs counts the multiply-accumulates of the matrix products for one sample, with the taps that fall on padding.
	MACs int `json:"macs"`
	// PrunedMACs is the part of MACs whose weights are pruned.
	PrunedMACs int `json:"pruned_macs,omitempty"`
	// NonzeroWeights leaves out the biases.
	NonzeroWeights int `json:"nonzero_weights"`
	// WeightBytes is the storage of the weights and biases that are not pruned, at the widths of their
	// schemes, without scales and patterns.
	WeightBytes int `json:"weight_bytes"`
}

// Summary is the size of a network and of its layers.
type Summary struct {
	Size
	Layers []LayerSummary `json:"layers"`
}

// LayerSummary is one row of a Summary.
type LayerSummary struct {
	Name   string   `json:"name"`
	Kind   Kind     `json:"kind"`
	Inputs []string `json:"inputs"`
	Output Shape    `json:"output"`
	Size
}

// Summarize validates the network and counts what it costs.
func (n *Network) Summarize() (Summary, error) {
	if err := n.Validate(); err != nil {
		return Summary{}, err
	}
	footprints, _ := n.resolve()
	return n.summarize(footprints, func(layer int) []Param { return n.Layers[layer].Params }), nil
}

// TooLargeError refuses a network that has more parameters than the limit, before any is allocated.
type TooLargeError struct {
	// Layer is the one that passes the limit.
	Layer string
	// Summary is the size that the network would have in float.
	Summary Summary
}

func (e *TooLargeError) Error() string {
	const copies = 4 // The weights, their gradient and Adam's two moments.
	return fmt.Sprintf("layer %q takes the network past the limit of %d parameters: it has %d, and training it would need at least %.1f GB of memory; make it or the grid smaller",
		e.Layer, maxParameters, e.Summary.Parameters, copies*float64(e.Summary.WeightBytes)/1e9)
}

// count is the Summary of a network whose parameters have no values yet.
func (n *Network) count(footprints []footprint) Summary {
	return n.summarize(footprints, func(layer int) []Param { return footprints[layer].params })
}

func (n *Network) summarize(footprints []footprint, params func(layer int) []Param) (s Summary) {
	for i, l := range n.Layers {
		size, weights := Size{MACs: footprints[i].macs}, 0
		for _, p := range params(i) {
			kept, bits := p.Stored()
			size.WeightBytes += (bits + 7) / 8
			size.PrunedMACs += p.Len() - kept
			if !isStatistic(p) && !l.Traits().Fixed {
				size.Parameters += p.Len()
			}
			if !p.IsBias() {
				size.NonzeroWeights += countNonzero(p.Values) + countNonzero(p.Codes)
				weights += p.Len()
			}
		}
		size.PrunedMACs *= size.MACs / max(weights, 1) // Each weight serves as often as any other.
		s.Layers = append(s.Layers, LayerSummary{l.Name, l.Op.Kind(), l.Inputs, footprints[i].out, size})
		s.Parameters += size.Parameters
		s.MACs += size.MACs
		s.PrunedMACs += size.PrunedMACs
		s.NonzeroWeights += size.NonzeroWeights
		s.WeightBytes += size.WeightBytes
	}
	return s
}

func countNonzero[T float32 | int32](values []T) (n int) {
	for _, v := range values {
		if v != 0 {
			n++
		}
	}
	return n
}
