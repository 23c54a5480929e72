package study

import (
	"errors"
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/phyforge/phyforge/internal/settings"
)

// A claim says that a figure, or its difference from or its ratio to another, lies between bounds.
// A finding has the same form, and needs no bounds.
type claim struct {
	// Text states the claim in a sentence, and Metric is the kind of figure.
	Text   string `yaml:"text"`
	Metric metric `yaml:"metric"`
	// Of picks the figure. Minus or Over picks another to subtract or to divide by, and names only what differs.
	Of    settings.Unread `yaml:"of"`
	Minus settings.Unread `yaml:"minus"`
	Over  settings.Unread `yaml:"over"`
	// Above and Below are the bounds.
	Above float64 `yaml:"above"`
	Below float64 `yaml:"below"`
	// SmallestEffect is the least change in that figure that matters: for a claim, by default 0.1 dB or else 5%.
	SmallestEffect float64 `yaml:"smallest_effect"`

	// at has the selection under `of`. The other figure is the same but for the conditions in other.
	at      selector
	other   selection
	isRatio bool
	// isFinding marks a comparison that is the study's own, and not its source's.
	isFinding bool
}

func (c *claim) hasBounds() bool { return !math.IsInf(c.Above, 0) || !math.IsInf(c.Below, 0) }

// unit is that of the figure that the bounds are on.
func (c *claim) unit() metric {
	if c.isRatio && len(c.other) > 0 {
		return ratio
	}
	return c.Metric
}

// SetDefaults implements settings.Defaulter.
func (c *claim) SetDefaults(n *settings.Node) (err error) {
	c.Above, c.Below, c.at.node = math.Inf(-1), math.Inf(1), n
	key := "minus"
	if c.isRatio = n.Get("over") != nil; c.isRatio {
		if key = "over"; n.Get("minus") != nil {
			return n.Fail(errors.New("a claim takes a difference or a ratio; remove `minus` or `over`"))
		}
	}
	if c.at.where, err = parseSelection(n.Get("of"), "of"); err == nil {
		c.other, err = parseSelection(n.Get(key), key)
	}
	return err
}

// A comparison is one part of a claim. It has no second selection if the claim is about one figure.
type comparison struct {
	first, second selection
	// label has what sets it apart from the claim's other parts.
	label string
}

func (c comparison) sides() []selection {
	if c.second == nil {
		return []selection{c.first}
	}
	return []selection{c.first, c.second}
}

// comparisons returns one for each combination of the labels that the claim lists.
func (c *claim) comparisons() (all []comparison) {
	listed := func(s, from selection) (labels []string) {
		for _, one := range s {
			if len(from.labels(one.name)) > 1 {
				label := one.labels[0]
				if one.name != baselineTag && !slices.Contains(strings.Fields(label), one.name) { // "no gate" names its axis.
					label = one.name + " " + label
				}
				labels = append(labels, label)
			}
		}
		return labels
	}
	for _, first := range c.at.where.each() {
		for _, changes := range c.other.each() {
			part := comparison{first: first, label: strings.Join(listed(first, c.at.where), ", ")}
			if against := listed(changes, c.other); against != nil {
				part.label = strings.TrimSpace(part.label + " against " + strings.Join(against, ", "))
			}
			if len(changes) > 0 {
				part.second = first.with(changes...)
			}
			// What follows a baseline is a variant, unless only the test differs.
			if changes.labels(baselineTag) == nil && slices.ContainsFunc(changes, func(c condition) bool { return !isTest(c.name) }) {
				part.second = slices.DeleteFunc(part.second, func(c condition) bool { return c.name == baselineTag })
			}
			all = append(all, part)
		}
	}
	return all
}

func (p *Plan) checkClaim(c *claim) error {
	switch {
	case c.Text == "":
		return errors.New("the claim has no text; say it in a sentence under `text`")
	case !c.hasBounds() && !c.isFinding || c.Above >= c.Below:
		return errors.New("the claim needs bounds that some figure could meet; give `above`, `below` or both")
	case !(c.SmallestEffect >= 0) || math.IsInf(c.SmallestEffect, 0):
		return fmt.Errorf("smallest_effect is %g; give a positive number", c.SmallestEffect)
	case len(c.at.where.each())*len(c.other.each()) > maxPicks:
		return fmt.Errorf("the claim has more than %d parts; list fewer values", maxPicks)
	}
	_, _ = p.words.check(c.at.where), p.words.check(c.other) // This spells their numbers. The parts have the same faults.
	for _, part := range c.comparisons() {
		if err := p.checkSingle(part.first); err != nil {
			return fmt.Errorf("in `of`, %w", err)
		}
		if err := p.checkSingle(part.second); err != nil && part.second != nil {
			return fmt.Errorf("in what it is compared with, %w", err)
		}
	}
	return c.Metric.check()
}
