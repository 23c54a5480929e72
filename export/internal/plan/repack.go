package plan

import (
	"slices"

	"github.com/phyforge/phyforge/export/internal/flow"
)

// Layout says how values, in the order row, column, channel, lie in the beats of a stream.
type Layout struct {
	Lanes int
	// Fill has the number of lanes in use in each beat of a group that repeats.
	Fill []int
}

// packed is the layout in which only the frame's last beat can have spare lanes.
func packed(lanes int) Layout { return Layout{lanes, []int{lanes}} }

// aligned is the layout in which each part of a pixel starts a beat.
func aligned(lanes int, parts ...int) Layout {
	var fill []int
	for _, n := range parts {
		for ; n > 0; n -= lanes {
			fill = append(fill, min(n, lanes))
		}
	}
	if slices.Min(fill) == lanes {
		return packed(lanes)
	}
	return Layout{lanes, fill}
}

func (l Layout) equal(m Layout) bool { return l.Lanes == m.Lanes && slices.Equal(l.Fill, m.Fill) }

// group is the number of values after which Fill repeats.
func (l Layout) group() (n int) {
	for _, f := range l.Fill {
		n += f
	}
	return n
}

// Beats is the number of beats that carry a frame of so many values.
func (l Layout) Beats(values int) int { return ceilDiv(values, l.group()) * len(l.Fill) }

// Repack moves codes from one layout to another. In each cycle it reads if it holds too few codes
// for the next beat, and then writes if it holds enough.
type Repack struct {
	From, To Layout
	Values   int
	Type
}

// Grain is the largest number of codes that always move together.
func (r Repack) Grain() int {
	grain := gcd(r.From.Lanes, r.To.Lanes)
	for _, f := range slices.Concat(r.From.Fill, r.To.Fill) {
		grain = gcd(grain, f)
	}
	return grain
}

// commonPeriod is the number of values after which both layouts repeat.
func (r Repack) commonPeriod() int {
	return r.From.group() / gcd(r.From.group(), r.To.group()) * r.To.group()
}

func (r Repack) traits() traits {
	period := r.commonPeriod()
	schedule := flow.Schedule{{Repeat: 1, Steps: r.steps(r.Values % period)}}
	if r.Values >= period {
		schedule = slices.Insert(schedule, 0, flow.Phase{Repeat: r.Values / period, Steps: r.steps(period)})
	}
	held := (r.From.Lanes + r.To.Lanes - r.Grain()) * r.Bits
	choices := r.From.Lanes/r.Grain() + 1 + min(len(r.To.Fill), 2)
	return traits{
		kind: "repack", schedule: schedule, latency: 3, lanes: r.To.Lanes, out: r.Type,
		cost: Resources{LUT: held * ceilDiv(choices-1, 3), FF: held},
	}
}

func (r Repack) steps(values int) (steps []flow.Step) {
	reads, writes := r.From.Beats(values), r.To.Beats(values)
	for in, out, held := 0, 0, 0; out < writes; {
		step, want := flow.Step{Times: 1, Read: flow.None}, r.To.Fill[out%len(r.To.Fill)]
		if held < want && in < reads {
			step.Read, held, in = flow.All, held+r.From.Fill[in%len(r.From.Fill)], in+1
		}
		if held >= want || in == reads {
			step.Write, held, out = true, held-want, out+1
		}
		steps = append(steps, step)
	}
	return steps
}

func gcd(a, b int) int {
	for b != 0 {
		a, b = b, a%b
	}
	return a
}
