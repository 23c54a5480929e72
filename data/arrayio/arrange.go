package arrayio

import (
	"cmp"
	"errors"
	"fmt"
	"slices"

	"github.com/phyforge/phyforge/data"
	"github.com/phyforge/phyforge/data/internal/axes"
)

// arrange settles the axes of the chosen variables, and makes the columns. It reads no values. The first arrays
// of x and y are settled together, and then each further one beside the first of x.
func (d *Dataset) arrange(c choice, opt Options) error {
	labels, snrErr := labelsOf(c)
	main := slices.Concat(c.inputs[:min(len(c.inputs), 1)], c.outputs[:min(len(c.outputs), 1)])
	r, err := d.addColumns(main, 0, c.plain, labels.Counts, opt)
	for _, side := range [][]member{c.inputs, c.outputs} {
		for i := 1; i < len(side) && err == nil; i++ {
			_, err = d.addColumns([]member{main[0], side[i]}, 1, c.plain, labels.Counts, opt)
		}
	}
	if err != nil {
		return err
	}
	d.info.X, d.info.Y, d.info.HasY = signalOf(d.x), signalOf(d.y), d.y != nil
	if d.info.Origin, err = sharedOrigin(c.x, c.y); err != nil {
		return err
	}
	if err := d.accountForFiles(c); err != nil {
		return err
	}
	if c.snr == nil {
		return nil
	}
	if snrErr == nil {
		snrErr = d.addSNR(c.snr, labels, r.Layouts[0].Counts)
	}
	return d.settleSNR(c.snr, snrErr, c.optionalSNR)
}

// addColumns settles one or two arrays, and makes the columns of all but the first few, which have theirs.
func (d *Dataset) addColumns(members []member, known int, plain bool, snrCounts []int, opt Options) (axes.Reading, error) {
	p, err := pose(members, plain, opt)
	if err != nil {
		return axes.Reading{}, err
	}
	p.Labels = snrCounts
	changes := adaptTargets(&p, members)
	r, others, err := p.Solve()
	if err != nil {
		return r, err
	}
	first := members[0].shards[0]
	if first.from.ours || first.from.hasHeader { // Its writer knew the form.
		others = nil
	}
	if !opt.keepsAxes(members, r, first.from.ours) {
		for _, each := range append(others, r) {
			for i, l := range each.Layouts {
				each.Layouts[i].Signal = axes.Squeeze(l.Signal)
			}
		}
	}
	if opt.Strict && len(others) > 0 {
		return r, p.Ambiguous(append([]axes.Reading{r}, others...))
	}
	if n := r.Layouts[0].Len(); known > 0 && n != d.info.Len {
		return r, fmt.Errorf("%s has %d samples, but the other arrays have %d; all need the same samples", members[known].label(), n, d.info.Len)
	}
	for i := known; i < len(members); i++ {
		m, l := members[i], r.Layouts[i]
		if n := l.Signal.Len(); n > maxSampleValues {
			return r, fmt.Errorf("a sample of %s has %d values, and the limit is %d; check which axis has the samples", m.label(), n, maxSampleValues)
		}
		column := newColumn(m.variable, p.Arrays[i].Shapes, l)
		column.signal, column.part, column.planar = changes[i].undo(l.Signal), m.part, changes[i].planar
		if column.classes, d.info.Len = changes[i].classes, l.Len(); m.side == nameX {
			d.x = append(d.x, column)
		} else {
			d.y = append(d.y, column)
		}
		if d.noteStorage(m.variable); column.planar {
			d.note("%s is complex, and the model gets its real and then its imaginary parts along the first axis", p.Arrays[i].Name)
		}
		switch name := p.Arrays[i].Name; {
		case plain && m.origin() == name && opt.Order == "" && asStored(l, p.Arrays[i].Shapes[0]):
		case m.origin() == name:
			d.note("%s has %s", name, p.Describe(r, i))
		default:
			d.note("%s is %s: %s", name, m.origin(), p.Describe(r, i))
		}
	}
	for _, other := range others {
		d.note("it is read as %s; with %s it would be %s", p.Summarize(r), p.Choose(other), p.Summarize(other))
	}
	if option := p.IfTransposed(r); option != "" && known == 0 {
		d.note("the shape also fits samples that are transposed, with the parts on another axis; for those, add %s", option)
	}
	return r, nil
}

// keepsAxes reports whether the signals of a reading keep any axes of length 1.
func (o Options) keepsAxes(members []member, r axes.Reading, ours bool) bool {
	const mostAxes = 3 // of a network's input or output
	var with, without Shape
	for i, l := range r.Layouts {
		if members[i].part != "" {
			return len(o.Like) > 0
		}
		if members[i].side == nameX {
			with.X, without.X = l.Signal, axes.Squeeze(l.Signal)
		} else {
			with.Y, without.Y = l.Signal, axes.Squeeze(l.Signal)
		}
	}
	switch {
	case len(o.Like) > 0 || with.X.Equal(without.X) && with.Y.Equal(without.Y):
		return true
	case len(with.X.Shape) > mostAxes || len(with.Y.Shape) > mostAxes:
		return false
	}
	return ours || o.exact || o.KeepAxes != nil && o.KeepAxes(with, without)
}

// noteStorage passes on what the reader of a format has to say about a variable, in the first file where it does.
func (d *Dataset) noteStorage(v *variable) {
	for _, half := range v.halves() {
		if i := slices.IndexFunc(half.shards, func(s shard) bool { return s.Note != "" }); i >= 0 {
			d.note("%v", inFile(half.shards[i].file, errors.New(half.label()+" "+half.shards[i].Note)))
		}
	}
}

// asStored reports whether an array is read with its own shape, after the samples on its first axis.
func asStored(l axes.Layout, shape []int) bool {
	return l.Sample == 0 && (slices.Equal(l.Signal.Shape, shape[1:]) || len(shape) == 1)
}

// pose gathers what is known about one or two arrays.
func pose(members []member, plain bool, opt Options) (axes.Problem, error) {
	first := members[0].shards[0]
	p := axes.Problem{
		Options: opt.axes(), Plain: plain || first.from.format == formatTable, MATLAB: first.from.isMATLAB(), Stacked: first.Stacked, Spell: opt.spell,
	}
	for _, s := range opt.Like {
		p.Targets = append(p.Targets, axes.Target{Name: s.Name, AnyRows: s.AnyRows})
	}
	for _, m := range members {
		shapes, err := m.shapes()
		if err != nil {
			return p, err
		}
		name := cmp.Or(m.part, m.side)
		p.Arrays = append(p.Arrays, axes.Array{Name: name, Shapes: shapes, Complex: m.isComplex()})
		for k, s := range opt.Like {
			signal := m.wanted(s)
			if len(signal.Shape) == 0 || slices.Min(signal.Shape) < 1 {
				return p, fmt.Errorf("%s gives %s the shape %v; every axis needs a length of at least 1", s.Name, name, signal.Shape)
			}
			p.Targets[k].Signals = append(p.Targets[k].Signals, signal)
		}
	}
	if len(members) > 1 {
		return p, checkPaired(members[0].variable, members[1].variable)
	}
	return p, nil
}

// labelsOf returns the layout of the SNR, whose shards may be rows, columns or single numbers.
func labelsOf(c choice) (axes.Layout, error) {
	l := axes.Layout{Parts: axes.Absent, Signal: data.Signal{Shape: []int{1}}}
	if c.snr == nil {
		return l, nil
	}
	shapes, err := c.snr.shapes()
	if err := cmp.Or(err, checkPaired(cmp.Or(c.x, c.y), c.snr)); err != nil {
		return l, err
	}
	counts := make([]int, len(shapes))
	for i, s := range c.snr.shards {
		counts[i] = slices.Max(append([]int{1}, s.Shape...))
		if c.snr.isComplex() || s.Size() != int64(counts[i]*s.Type.Size) {
			return l, fmt.Errorf("%s is %v of shape %s; give one real number for each sample", c.snr.label(), s.Type, axes.Tuple(s.Shape))
		}
	}
	l.Counts = counts
	return l, nil
}

// addSNR makes the column of the SNR, in which one number may stand for all samples of a file.
func (d *Dataset) addSNR(v *variable, labels axes.Layout, samples []int) error {
	if !axes.Covers(labels.Counts, samples) {
		return fmt.Errorf("there are %d samples, but %s has %d values; give one real number for each sample, or one for all", d.info.Len, v.origin(), labels.Len())
	}
	shapes := make([][]int, len(labels.Counts))
	for i, n := range labels.Counts {
		shapes[i] = []int{n}
	}
	d.noteStorage(v)
	d.snr = newColumn(v, shapes, labels)
	if len(shapes) == 1 {
		samples = []int{d.info.Len}
	}
	d.snr.ends = ends(samples)
	return nil
}

// settleSNR drops an optional SNR that has a fault.
func (d *Dataset) settleSNR(v *variable, err error, optional bool) error {
	if err != nil && optional {
		d.note("%s is not taken for the SNR, because %v", v.label(), err)
		d.snr, err = nil, nil
	}
	d.info.HasSNR = d.snr != nil
	return err
}
