package arrayio

import "github.com/phyforge/phyforge/data"

// Shape is what a model or a scenario expects of a sample.
type Shape struct {
	// Name, such as "the scenario lte", stands in messages.
	Name string
	// A Y without a shape means that y is not wanted, and it is then not read.
	X, Y data.Signal
	// AnyRows allows any length on the first axis, the same in X and Y.
	AnyRows bool
}
