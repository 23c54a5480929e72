package arrayio

import (
	"cmp"
	"fmt"
	"slices"

	"github.com/phyforge/phyforge/data"
	"github.com/phyforge/phyforge/data/internal/axes"
	"github.com/phyforge/phyforge/internal/suggest"
)

// Options say how a dataset is read. Whatever is left empty is inferred from the file, if that is unambiguous.
type Options struct {
	// X, Y and SNR name arrays, in any case, and with or without their structs or groups. "none" leaves out y or the
	// SNR. Two names joined by a comma are real and imaginary parts. Names joined by a plus are several inputs or
	// outputs, which are otherwise found by their names in Like.
	X, Y, SNR string
	// YFile and SNRFile name another file or folder that holds the array.
	YFile, SNRFile string
	// Part chooses one of a dataset's own parts; see [Parts]. DefaultPart is used if Part is empty, and has no effect
	// on a dataset without parts.
	Part, DefaultPart data.Split
	// SampleAxis is the axis that counts the samples, and ComplexAxis the one of length 2 that holds real
	// and imaginary parts. Each is "first", "last", "none" or a number, from 0 or, if negative, from the end.
	SampleAxis, ComplexAxis string
	// Order describes samples that are flattened or transposed, and needs Like. It lists rows, columns,
	// channels and parts from the slowest to the fastest, such as "columns,parts,rows".
	Order string
	// FirstLabel is "0" or "1": the integer label of the first class, where Like has a value for each class.
	FirstLabel string
	// Like lists the expected shapes of a sample, which decide the axes. A file in the plain form that has none of them
	// is read as it is, so check the result.
	Like []Shape
	// KeepAxes decides whether axes of length 1 are kept if Like is empty. It gets the shapes with and without them. If
	// it is nil they are dropped, except in a file that phyforge wrote.
	KeepAxes func(with, without Shape) bool
	// Strict refuses even a file in the plain form if a second reading fits.
	Strict bool
	// Progress, if set, is called while the files are listed, and again while they are read through.
	Progress func(done, total int)
	// Spell, if set, formats an option for a message, such as a flag or a key. It gets x, y, snr, y_file, snr_file,
	// part, sample_axis, complex_axis, order, first_label or like, and a value, which is empty if only the option is
	// meant.
	Spell func(option, value string) string

	// exact takes from an .npz file with an x or a y only the arrays with the plain form's names.
	exact bool
}

// Shape is what a model or a scenario expects of a sample.
type Shape struct {
	// Name, such as "the scenario lte", is used in messages.
	Name string
	// X and Y are the expected signals. If Y has no shape, y is not read.
	X, Y data.Signal
	// AnyRows allows any length on the first axis, the same in X and Y.
	AnyRows bool
}

// Validate checks what can be checked without a file.
func (o Options) Validate() error {
	if err := suggest.Check(optionPart, cmp.Or(o.Part, data.Test), allParts); err != nil {
		return fmt.Errorf("in %s, %w", o.spell(optionPart, ""), err)
	}
	if !slices.Contains([]string{"", "0", "1"}, o.FirstLabel) {
		return fmt.Errorf("%s is %.40q; give 0 or 1", o.spell(optionFirstLabel, ""), o.FirstLabel)
	}
	return o.axes().Validate(o.spell)
}

func (o Options) axes() axes.Options {
	return axes.Options{SampleAxis: o.SampleAxis, ComplexAxis: o.ComplexAxis, Order: o.Order}
}

func (o Options) spell(option, value string) string {
	switch {
	case o.Spell != nil:
		return o.Spell(option, value)
	case value == "":
		return "the option " + option
	}
	return option + "=" + value
}

func (o Options) progress(done, total int) {
	if o.Progress != nil {
		o.Progress(done, total)
	}
}
