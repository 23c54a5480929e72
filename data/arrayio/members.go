package arrayio

import (
	"fmt"
	"slices"
	"strings"

	"github.com/phyforge/phyforge/data"
	"github.com/phyforge/phyforge/data/internal/axes"
)

// member is an array that is all of x or y, or one of several inputs or outputs.
type member struct {
	*variable
	// side is x or y. Part is the name of the signal's part, and empty for a signal without parts.
	side, part string
}

func (s Shape) side(name string) data.Signal {
	if name == nameX {
		return s.X
	}
	return s.Y
}

// wanted returns the signal that a shape expects of the member.
func (m member) wanted(s Shape) data.Signal {
	for _, p := range s.side(m.side).Parts {
		if p.Name == m.part {
			return p.Signal()
		}
	}
	return s.side(m.side)
}

// partNames returns the names that the expected shape has for the arrays of a side.
func (o Options) partNames(side string) (names []string) {
	for i := 0; len(o.Like) == 1 && i < len(o.Like[0].side(side).Parts); i++ {
		names = append(names, o.Like[0].side(side).Parts[i].Name)
	}
	return names
}

func (o Options) given(side string) string { return map[string]string{nameX: o.X, nameY: o.Y}[side] }

// memberNames returns the arrays that the user lists for a side or, if the user names none, those of the expected shape.
func (o Options) memberNames(side string) []string {
	switch given := o.given(side); {
	case given == "":
		return o.partNames(side)
	case strings.Contains(given, "+"):
		return strings.Split(strings.ReplaceAll(strings.ReplaceAll(given, " +", "+"), "+ ", "+"), "+")
	}
	return nil
}

// several finds the arrays of a side that has parts. It returns none if the side is to be found as one array.
func (f finder) several(side string, opt Options) (members []member, _ error) {
	given, names, parts := opt.given(side), opt.memberNames(side), opt.partNames(side)
	has := func(name string) bool { return slices.ContainsFunc(f.all, anyOf(anywhere(name))) }
	hint := fmt.Sprintf("store an array under each name, or list them in that order with %s", opt.spell(side, "NAME+NAME"))
	switch {
	case given == axes.None, side == nameY && opt.YFile != "", len(parts) < 2 && (names == nil || has(given)):
		return nil, nil
	case given == "" && !slices.ContainsFunc(parts, has) && (len(parts) == 1 || side == nameY || has(side)):
		return nil, nil
	case parts == nil:
		parts = names
	case len(names) != len(parts):
		return nil, fmt.Errorf("%s has the arrays %s in %s; %s", opt.Like[0].Name, strings.Join(parts, ", "), side, hint)
	case !slices.ContainsFunc(parts, func(part string) bool { return !slices.Contains(names, part) }):
		names = parts
	}
	for i, name := range names {
		if given == "" && !has(name) {
			return nil, undecidedError{fmt.Errorf("it has no array %q, only %s, but %s has %s; %s", name, listNames(f.all), opt.Like[0].Name, strings.Join(parts, ", "), hint)}
		}
		v, err := f.named(side, name)
		if err != nil {
			return nil, err
		}
		if slices.ContainsFunc(members, func(m member) bool { return m.overlaps(v) }) {
			return nil, fmt.Errorf("%s would appear twice in %s; %s", v.label(), side, hint)
		}
		members = append(members, member{v, side, parts[i]})
	}
	return members, nil
}

func anyOf(tests []func(*variable) bool) func(*variable) bool {
	return func(v *variable) bool {
		return slices.ContainsFunc(tests, func(test func(*variable) bool) bool { return test(v) })
	}
}

// without returns a finder that lacks the members' arrays.
func (f finder) without(members []member) finder {
	f.all = slices.DeleteFunc(slices.Clone(f.all), func(v *variable) bool {
		return slices.ContainsFunc(members, func(m member) bool { return m.variable != nil && m.overlaps(v) })
	})
	return f
}

// withMembers lists an x or a y that was found as one array.
func (c choice) withMembers(opt Options) choice {
	list := func(found []member, v *variable, side string) []member {
		if found != nil || v == nil {
			return found
		}
		m := member{variable: v, side: side}
		if parts := opt.partNames(side); len(parts) == 1 {
			m.part = parts[0]
		}
		return []member{m}
	}
	c.inputs, c.outputs = list(c.inputs, c.x, nameX), list(c.outputs, c.y, nameY)
	return c
}

// signalOf returns the signal that the columns make up.
func signalOf(columns []*column) data.Signal {
	var parts []data.Part
	for _, c := range columns {
		if c.part == "" {
			return c.signal
		}
		parts = append(parts, data.Part{Name: c.part, Shape: c.signal.Shape, Complex: c.signal.Complex})
	}
	if parts == nil {
		return data.Signal{}
	}
	return data.Join(parts...)
}

// change says how an array stands for a real signal whose last or first axis it lacks: as complex numbers for an axis
// of 2, or as integer labels for an axis of classes. The zero value is none.
type change struct {
	want    data.Signal
	classes int
	// planar is set if the first axis of want gets the real and the imaginary parts.
	planar bool
}

// undo returns the signal that an array gives, which has been read as another.
func (c change) undo(read data.Signal) data.Signal {
	if c.want.Shape == nil {
		return read
	}
	s := c.want.Clone()
	if !c.planar && len(s.Shape) > 1 && slices.Max(s.Shape[1:]) > 1 { // The rows may be any number.
		s.Shape[0] = read.Shape[0]
	}
	return s
}

// adaptTargets changes the one target of a problem that has no reading, if that gives it one.
func adaptTargets(p *axes.Problem, members []member) []change {
	changes := make([]change, len(members))
	if len(p.Targets) != 1 || p.Fits() {
		return changes
	}
	for _, try := range []struct{ labels, planar bool }{{}, {labels: true}, {planar: true}, {labels: true, planar: true}} {
		target, trial := p.Targets[0], make([]change, len(members))
		target.Signals = slices.Clone(target.Signals)
		for i, m := range members {
			want := target.Signals[i]
			last := len(want.Shape) - 1
			for last > 0 && want.Shape[last] == 1 {
				last--
			}
			shorter := data.Signal{Shape: append(slices.Clone(want.Shape[:last]), 1)[:max(last, 1)], Complex: m.isComplex()}
			switch {
			case want.Complex || want.Parts != nil || want.Shape[last] == 1 || target.AnyRows && last == 0:
			case try.planar && m.isComplex() && want.Shape[0] == 2 && last > 0 && !target.AnyRows:
				target.Signals[i], trial[i] = data.Signal{Shape: want.Shape[1:], Complex: true}, change{want: want, planar: true}
			case m.isComplex() && want.Shape[last] == 2:
				target.Signals[i], trial[i] = shorter, change{want: want}
			case try.labels && m.side == nameY && !m.isComplex():
				target.Signals[i], trial[i] = shorter, change{want: want, classes: want.Shape[last]}
			}
		}
		q := *p
		if q.Targets = []axes.Target{target}; q.Fits() {
			*p = q
			return trial
		}
	}
	return changes
}
