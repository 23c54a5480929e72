package nn

import "slices"

// Precision says how wide a value must be, relative to the usual activations of its network.
type Precision uint8

const (
	// Usual needs no more than the network's activation width.
	Usual Precision = iota
	// Fine is for logits, divisors and the two sides of a transform.
	Fine
	// Joined is for a vector that holds several inputs or outputs, which may be of very different sizes.
	Joined
	// Power is for what goes into a logarithm, a root or a reciprocal, such as a squared magnitude.
	Power
)

// Bits returns the width of such a value, among activations of the usual width.
func (p Precision) Bits(usual int) int {
	return max(usual, [...]int{Fine: 16, Joined: 24, Power: min(max(2*usual+8, 24), 31)}[p])
}

// FormatOwner returns the layer, or Input, whose format the named one has.
func (n *Network) FormatOwner(name string) string {
	if i := n.Index(name); i >= 0 && n.Layers[i].Traits().KeepsFormat {
		return n.FormatOwner(n.Layers[i].Inputs[0])
	}
	return name
}

// Precisions returns the precision of the input and of each layer's output, in a network whose structure is valid. That
// is the highest that the layer Gives or that any of its readers Needs. A sum of Fine values is Fine, and so are
// outputs of logits or LLRs.
func (n *Network) Precisions() map[string]Precision {
	all, traits := map[string]Precision{}, make([]Traits, len(n.Layers))
	for i, l := range n.Layers {
		traits[i] = l.Traits()
		all[l.Name] = traits[i].Gives
		if (traits[i].Linear || traits[i].KeepsFormat) && !slices.ContainsFunc(l.Inputs, func(name string) bool { return all[name] == Usual }) {
			all[l.Name] = max(all[l.Name], Fine)
		}
	}
	for i, h := range n.Heads() {
		end := n.Ending(i)
		fine := []string{n.FormatOwner(end.Name)}
		if _, curves := end.Op.(Function); curves { // A clamp cannot make coarse LLRs fine.
			fine = append(fine, n.FormatOwner(end.Inputs[0]))
		}
		for _, name := range fine {
			if h.Form.Unbounded() || h.Form.OfBits() && len(fine) > 1 {
				all[name] = max(all[name], Fine)
			}
		}
	}
	for i, l := range slices.Backward(n.Layers) {
		t, own := traits[i], all[l.Name]
		switch {
		case t.Needs == Joined:
		case t.Linear || t.KeepsFormat:
			t.Needs = max(t.Needs, own)
		case own == Power && !l.HasMatrices(): // A square has twice the bits of its root.
			t.Needs = max(t.Needs, Fine)
		}
		for _, name := range l.Inputs {
			all[name] = max(all[name], t.Needs)
		}
	}
	return all
}
