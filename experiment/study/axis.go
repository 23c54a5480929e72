package study

import (
	"errors"
	"fmt"
	"regexp"
	"slices"
	"strings"
	"unicode"

	"github.com/phyforge/phyforge/internal/settings"
)

// The tags that tell one run's figures apart. Each axis under `tests` gives one more.
const (
	stageTag    = "stage"
	chainTag    = "chain"
	snrTag      = "snr"
	baselineTag = "baseline"
	testPrefix  = "test."
)

const (
	maxSlug  = 60
	maxLabel = 100
)

// An axis is something that varies, between runs or between the tests of one run.
type axis struct {
	name   string
	values []value
}

type value struct {
	label   string
	changes []settings.Entry
}

func (a axis) labels() (all []string) {
	for _, v := range a.values {
		all = append(all, v.label)
	}
	return all
}

// parseAxes reads a mapping in which a key of --set has a list of its values, or any name has a
// mapping from labels to changes.
func parseAxes(n *settings.Node, what, prefix string) (axes []axis, _ error) {
	entries, err := n.Entries(what)
	if err != nil {
		return nil, err
	}
	for _, e := range entries {
		if e.Value.IsEmpty() { // A budget or a flag has removed it.
			continue
		}
		a, err := parseAxis(e)
		if err != nil {
			return nil, err
		}
		if a.name = prefix + e.Key; prefix == "" && isTag(a.name) {
			return nil, e.Fail(fmt.Errorf("the name %q is taken by the results; call the axis something else", a.name))
		}
		axes = append(axes, a)
	}
	return axes, nil
}

func isTag(name string) bool {
	return slices.Contains([]string{stageTag, chainTag, baselineTag}, name) || isTest(name)
}

// isTest reports whether a tag chooses test frames, and not a model.
func isTest(name string) bool { return name == snrTag || strings.HasPrefix(name, testPrefix) }

func parseAxis(e settings.Entry) (a axis, err error) {
	if e.Key == "seed" {
		return a, e.Fail(errors.New("the seed cannot be an axis; list the seeds under `seeds`"))
	}
	if e.Value.IsMapping() {
		labelled, _ := e.Value.Entries(e.Key) // It is a mapping.
		for _, l := range labelled {
			changes, err := l.Value.Entries(fmt.Sprintf("the variation %.60q", l.Key))
			if err != nil {
				return a, err
			}
			a.values = append(a.values, value{l.Key, changes})
		}
	} else {
		for _, item := range itemsOf(e.Value) {
			a.values = append(a.values, value{spell(item), []settings.Entry{e.With(item)}})
		}
	}
	labels := a.labels()
	if len(labels) == 0 {
		return a, e.Fail(fmt.Errorf("%.60s has no values; list some, such as [1, 2]", e.Key))
	}
	seen := map[string]bool{}
	for _, label := range labels {
		if err := checkLabels(e.Key, label); err != nil {
			return a, e.Fail(err)
		}
		if seen[label] {
			return a, e.Fail(fmt.Errorf("%s has the value %q twice; keep one", e.Key, label))
		}
		seen[label] = true
	}
	return a, nil
}

// checkLabels keeps names fit for a line of a table.
func checkLabels(labels ...string) error {
	for _, label := range labels {
		if label == "" || len(label) > maxLabel || strings.ContainsFunc(label, unicode.IsControl) {
			return fmt.Errorf("%.60q cannot name an axis or a value; give 1 to %d characters on one line, as in `LABEL: {KEY: VALUE}`", label, maxLabel)
		}
	}
	return nil
}

// itemsOf takes a single value as a list of one.
func itemsOf(n *settings.Node) []*settings.Node {
	if n.Text() != "" || n.IsMapping() {
		return []*settings.Node{n}
	}
	return n.Items()
}

// spell gives any value on one line.
func spell(n *settings.Node) string {
	var parts []string
	switch {
	case n.IsEmpty():
		return "null"
	case n.Text() != "":
		return n.Text()
	case n.IsMapping():
		entries, _ := n.Entries("") // It is a mapping.
		for _, e := range entries {
			parts = append(parts, e.Key+": "+spell(e.Value))
		}
		return strings.Join(parts, ", ")
	}
	for _, item := range n.Items() {
		parts = append(parts, spell(item))
	}
	return "[" + strings.Join(parts, ", ") + "]"
}

var (
	unsafeInName = regexp.MustCompile(`[^a-z0-9.]+`)
	loneDots     = regexp.MustCompile(`[.-]{2,}`)
)

// slug returns what of a text is safe in a file's name on every system.
func slug(text string) string {
	s := loneDots.ReplaceAllString(unsafeInName.ReplaceAllString(strings.ToLower(text), "-"), "-")
	return strings.Trim(s[:min(len(s), maxSlug)], "-.")
}
