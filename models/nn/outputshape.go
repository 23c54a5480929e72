package nn

// OutputShape checks the settings of an Op against the shapes of its inputs, and returns the shape
// of its output. It lets a network be sized layer by layer, before all of it is known.
func OutputShape(op Op, in ...Shape) (Shape, error) {
	f, err := op.resolve(in)
	if err != nil {
		return Shape{}, err
	}
	return f.out, f.out.validate()
}
