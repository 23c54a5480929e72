package study

import (
	"cmp"
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/phyforge/phyforge/experiment/report"
)

// The verdicts on a claim. A finding with bounds holds or fails in place of the first two.
const (
	reproduced   = "reproduced"
	contradicted = "contradicted"
	unresolved   = "not resolved at this budget"
	holds        = "holds"
	fails        = "does not hold"
)

// tooCostly describes the variants under `unconverged`.
const tooCostly = "too costly to converge"

// Verdict is what the numbers say of a claim or a finding.
type Verdict = report.Claim

// A judgement is the outcome of one comparison.
type judgement struct {
	verdict string
	// mean is nil if there is no figure.
	mean *Mean
	// cause says in a few words why it is not resolved, and detail in full.
	cause, detail string
	// sides has the figures of the one or two entries, by seed.
	sides   [][]float64
	entries []*entry
}

// judge lets the worst part decide: one that is contradicted, then one that is left open.
func (r *results) judge(c claim) Verdict {
	v, order := Verdict{Claim: c.Text, Test: c.describe()}, []string{reproduced, unresolved, contradicted}
	parts, all := c.comparisons(), []judgement(nil)
	for _, part := range parts {
		j := r.compare(c, part)
		if j.verdict == contradicted && !c.isFinding {
			r.requireConvergence(c, part, &j)
		}
		evidence := j.detail
		if j.mean != nil {
			evidence = strings.TrimSuffix(j.figure(c)+"; "+j.detail, "; ")
		}
		if verdict := c.word(j.verdict); len(parts) > 1 && verdict != "" {
			evidence += " (" + strings.TrimSuffix(verdict, " at this budget") + ")"
		}
		if len(parts) > 1 {
			evidence = part.label + ": " + evidence
		}
		v.Evidence, all = append(v.Evidence, evidence), append(all, j)
	}
	worst := slices.MaxFunc(all, func(a, b judgement) int { return slices.Index(order, a.verdict) - slices.Index(order, b.verdict) })
	v.Verdict, v.Summary = c.word(worst.verdict), c.span(all)
	cause, deciding := worst.cause, slices.DeleteFunc(all, func(j judgement) bool { return j.verdict != worst.verdict })
	if slices.ContainsFunc(deciding, func(j judgement) bool { return j.cause != worst.cause }) {
		cause = ""
	}
	if len(deciding) < len(parts) {
		cause = strings.TrimSpace(fmt.Sprintf("%s in %d of %d", cause, len(deciding), len(parts)))
	}
	v.Summary = strings.Trim(v.Summary+"; "+cause, "; ")
	return v
}

// word puts a verdict in a finding's terms. One without bounds only gives its figure.
func (c *claim) word(verdict string) string {
	switch {
	case !c.isFinding:
		return verdict
	case !c.hasBounds():
		return ""
	}
	return cmp.Or(map[string]string{reproduced: holds, contradicted: fails}[verdict], verdict)
}

func (j judgement) figure(c claim) string {
	switch text, seeds := j.mean.text(c.unit()), len(j.sides[0]); {
	case j.mean.Seeds == 1:
		return text + ", from one seed"
	case j.mean.Seeds < seeds:
		return fmt.Sprintf("%s, from %d of %d seeds", text, j.mean.Seeds, seeds)
	default:
		return text
	}
}

// span gives the figure of a single part, or the range of the parts' means.
func (c *claim) span(all []judgement) string {
	var means []float64
	for _, j := range all {
		if j.mean != nil {
			means = append(means, j.mean.Mean)
		}
	}
	if len(means) == 0 {
		return ""
	}
	unit := c.unit()
	text := unit.format(slices.Min(means), slices.Min(means))
	if high := unit.format(slices.Max(means), slices.Max(means)); len(all) == 1 {
		text = all[0].mean.text(unit)
	} else if high != text {
		text += " to " + high
	}
	return text + map[metric]string{nmseDB: " dB", validationDB: " dB", ratio: "×", wordBits: " bits", bestCut: "%", meanCut: "%", berRise: "%", smallerBy: "×"}[unit]
}

func (c *claim) describe() string {
	what, bounds := metricTitles[c.Metric], []string(nil)
	if c.isRatio {
		what = "ratio of " + what
	} else if len(c.other) > 0 {
		what = "difference in " + what
	}
	if !math.IsInf(c.Above, 0) {
		bounds = append(bounds, fmt.Sprint("above ", c.Above))
	}
	if !math.IsInf(c.Below, 0) {
		bounds = append(bounds, fmt.Sprint("below ", c.Below))
	}
	if bounds != nil {
		what += ": " + strings.ReplaceAll(strings.Join(bounds, " and "), "-", "−")
	}
	if c.SmallestEffect > 0 {
		what += fmt.Sprintf(", where %g matters", c.SmallestEffect)
	}
	return what
}

// compare judges by the figures alone. It pairs them seed by seed, since runs of one seed meet the same test frames.
func (r *results) compare(c claim, part comparison) judgement {
	j := judgement{verdict: unresolved}
	open := func(cause, detail string) judgement {
		j.cause, j.detail = cause, strings.TrimSuffix(detail, ": ")
		return j
	}
	var unconverged string
	for _, at := range part.sides() {
		named := r.named(at)
		if len(named) == 0 {
			return open("not run", "not run")
		}
		e := named[0]
		if why := findException(r.Unconverged, e.subject); why != nil {
			unconverged = cmp.Or(unconverged, fmt.Sprintf("%s is %s: %s", e.title, tooCostly, why.Why))
		}
		if e.skipped != nil {
			if unconverged != "" {
				return open(tooCostly, unconverged)
			}
			return open("not run", e.title+" was not run: "+e.skipped.Why)
		}
		j.sides, j.entries = append(j.sides, r.values(e, at, c.Metric)), append(j.entries, e)
	}
	noRatio := c.isRatio && len(j.sides) == 2 && slices.Contains(j.sides[1], 0) // The other seeds alone would bias the ratio.
	if unconverged != "" && c.hasBounds() {
		if !noRatio { // Its figure is shown, but decides nothing.
			j.mean = meanOf(c.combine(j.sides))
		}
		return open(tooCostly, unconverged)
	}
	some := func(v float64) bool { return v != 0 && !math.IsNaN(v) }
	both := slices.Concat(j.sides...)
	switch faultless := c.Metric.isRate() && slices.Contains(both, 0) && !slices.ContainsFunc(both, some); {
	case faultless && len(j.sides) == 2:
		return open("no errors", "neither has made an error, so it takes more frames to tell them apart")
	case faultless && c.Above >= 0:
		return open("no errors", "it has made no error, so it takes more frames to measure its rate")
	case noRatio:
		return open("no ratio", "the ratio has no value, since the second figure is 0 with some seed")
	}
	if j.mean = meanOf(c.combine(j.sides)); j.mean == nil {
		return open("no figure", "no figure, since runs have failed or have not measured it")
	}
	switch verdict := c.verdictOn(j.mean, c.effect(j)); {
	case verdict != "":
		j.verdict = verdict
	case c.hasBounds() && c.verdictOn(j.mean, 0) != "":
		return open("too small", fmt.Sprintf("its interval comes within the smallest effect, %.3g, of the bound", c.effect(j)))
	}
	return j
}

// combine returns the claim's figure for each seed.
func (c *claim) combine(sides [][]float64) []float64 {
	values := slices.Clone(sides[0])
	for i := 0; len(sides) == 2 && i < len(values); i++ {
		if values[i] = sides[0][i] - sides[1][i]; c.isRatio {
			values[i] = sides[0][i] / sides[1][i]
		}
	}
	return values
}

// effect returns the smallest that matters.
func (c *claim) effect(j judgement) float64 {
	const decibels, share = 0.1, 0.05
	switch {
	case c.SmallestEffect > 0 || c.isFinding:
		return c.SmallestEffect
	case c.isRatio:
		return share
	case strings.HasSuffix(string(c.Metric), "_db"):
		return decibels
	}
	return share * math.Abs(meanOf(j.sides[len(j.sides)-1]).Mean)
}

// verdictOn returns "" unless the whole interval lies inside the bounds, or outside them by more than the effect.
// Where the bounds say that one figure is ahead of another, the lead must also exceed the effect.
func (c *claim) verdictOn(m *Mean, effect float64) string {
	tie := 0.0
	if c.isRatio {
		tie = 1
	}
	above, below := c.Above, c.Below
	if len(c.other) > 0 && above >= tie {
		above = max(above, tie+effect)
	}
	if len(c.other) > 0 && below <= tie {
		below = min(below, tie-effect)
	}
	switch low, high := m.interval(); {
	case m.Margin == nil:
	case low > above && high < below:
		return reproduced
	case high <= c.Above-effect || low >= c.Below+effect:
		return contradicted
	}
	return ""
}
