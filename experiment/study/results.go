package study

import (
	"cmp"
	"context"
	"maps"
	"math"
	"slices"
	"strings"

	"gonum.org/v1/gonum/stat"
	"gonum.org/v1/gonum/stat/distuv"

	"github.com/phyforge/phyforge/internal/chart"
	"github.com/phyforge/phyforge/internal/pretty"
	"github.com/phyforge/phyforge/internal/textfile"
)

// The states of a run.
const (
	finished = "finished"
	failed   = "failed"
	skipped  = "skipped"
	// unfit is that of a finished run whose design misses its target.
	unfit = "does not fit"
)

// Run is one variant or baseline with one seed.
type Run struct {
	// Name is the name of the run's folder. A run that could not start has none.
	Name  string `json:"name,omitempty"`
	Title string `json:"title"`
	Seed  uint64 `json:"seed"`
	// State is finished, failed, skipped or "does not fit", and Reason says why it is not the first.
	State  string `json:"state"`
	Reason string `json:"reason,omitempty"`

	records  []record
	warnings []string
}

// find returns the figures of the record that has just these tags, or none.
func (r Run) find(tags map[string]string) figures {
	if i := slices.IndexFunc(r.records, func(r record) bool { return maps.Equal(r.Tags, tags) }); i >= 0 {
		return r.records[i].Figures
	}
	return nil
}

// results holds the runs of each entry, by seed.
type results struct {
	*Plan
	runs map[*entry][]Run
	// halves has the runs with half the training, of the entries whose convergence matters.
	halves map[*entry][]Run
}

func (p *Plan) collect(ctx context.Context, reasons failures) *results {
	f, r, snrs := folder(p.Folder), &results{Plan: p, runs: map[*entry][]Run{}}, vocabulary{}
	for _, e := range p.entries {
		for i, seed := range p.Seeds {
			run := Run{Title: e.title, Seed: seed, State: failed}
			switch {
			case e.skipped != nil:
				run.State, run.Reason = skipped, e.skipped.Why
			case e.err != nil:
				run.Reason = e.err.Error()
			default:
				j := e.work.jobs[i]
				run.Name, run.Reason = j.Name, cmp.Or(reasons[j], "its results are missing")
				if o, _ := f.outcome(ctx, &j.task); j.finished(o) {
					run.State, run.Reason, run.records, run.warnings = finished, "", e.own(o.Records), o.Warnings
					if o.Shortfall != "" && e.baseline == "" {
						run.State, run.Reason = unfit, o.Shortfall
					}
				}
			}
			for _, record := range run.records {
				if snr, ok := record.Tags[snrTag]; ok {
					snrs.add(snrTag, snr)
				}
			}
			r.runs[e] = append(r.runs[e], run)
		}
	}
	p.words[snrTag] = slices.SortedFunc(slices.Values(snrs[snrTag]), func(a, b string) int { return cmp.Compare(number(a), number(b)) })
	return r
}

// own returns the entry's part of a run's records. On files, a variant's run holds the baselines' too.
func (e *entry) own(all []record) (records []record) {
	for _, r := range all {
		if !e.work.baselines || r.Tags[baselineTag] == e.baseline {
			delete(r.Tags, baselineTag)
			records = append(records, r)
		}
	}
	return records
}

// number returns NaN for a label that is none.
func number(label string) float64 {
	v, err := textfile.Float(label)
	if err != nil {
		return math.NaN()
	}
	return v
}

// values returns an entry's figure for each seed, or NaN where it has none.
func (r *results) values(e *entry, at selection, m metric) []float64 {
	return valuesOf(r.runs[e], at.tags(e.subject), m)
}

func valuesOf(runs []Run, tags map[string]string, m metric) (values []float64) {
	for _, run := range runs {
		v, ok := run.find(tags)[m]
		if !ok {
			v = math.NaN()
		}
		values = append(values, v)
	}
	return values
}

// named returns the entries that a selection is about.
func (p *Plan) named(s selection) (all []*entry) {
	candidates := p.entries[:len(p.variants)]
	if s.labels(baselineTag) != nil {
		candidates = p.entries[len(p.variants):]
	} else if e := p.byLabels[p.labelKey(s.labels)]; e != nil {
		candidates = []*entry{e}
	}
	for _, e := range candidates {
		if s.names(e.subject) {
			all = append(all, e)
		}
	}
	return all
}

// labelKey joins the labels on each axis. An axis that has only one may be left open.
func (s *Study) labelKey(labels func(axis string) []string) string {
	var key []string
	for _, a := range s.axes {
		if len(a.values) > 1 {
			key = append(key, strings.Join(labels(a.name), "\t"))
		}
	}
	return strings.Join(key, "\n") // No label has a control character.
}

const confidence = 0.95

// Mean is the mean of a figure over seeds.
type Mean struct {
	Mean float64 `json:"mean"`
	// Margin is half the width of the 95% confidence interval, by Student's t. One seed gives none.
	Margin *float64 `json:"margin,omitempty"`
	Seeds  int      `json:"seeds"`
	// Interval is the 95% confidence interval of one seed's figure on a coded link, from the scatter of its test slots.
	Interval *[2]float64 `json:"interval,omitempty"`
}

// meanOf passes over the values that are not finite, which stand for runs without the figure. It
// returns nil if none is left.
func meanOf(values []float64) *Mean {
	values = slices.DeleteFunc(slices.Clone(values), func(v float64) bool { return !chart.Finite(v) })
	if len(values) == 0 {
		return nil
	}
	m, n := &Mean{Mean: stat.Mean(values, nil), Seeds: len(values)}, float64(len(values))
	switch {
	case n == 1:
	case slices.Min(values) == slices.Max(values): // Rounding must not give a count an interval.
		m.Mean, m.Margin = values[0], new(0.0)
	default:
		t := distuv.StudentsT{Sigma: 1, Nu: n - 1}.Quantile((1 + confidence) / 2)
		m.Margin = new(t * stat.StdDev(values, nil) / math.Sqrt(n))
	}
	return m
}

func (m *Mean) interval() (low, high float64) {
	if m.Interval != nil {
		return m.Interval[0], m.Interval[1]
	}
	if m.Margin == nil {
		return math.Inf(-1), math.Inf(1)
	}
	return m.Mean - *m.Margin, m.Mean + *m.Margin
}

// text gives, for instance, "−6.87 ± 0.03".
func (m *Mean) text(of metric) string {
	if m.Interval != nil {
		like := cmp.Or(m.Mean, m.Interval[1])
		return of.format(m.Mean, m.Mean) + " (" + of.format(m.Interval[0], like) + " to " + of.format(m.Interval[1], like) + ")"
	}
	if m.Margin == nil || *m.Margin == 0 {
		return of.format(m.Mean, m.Mean)
	}
	return of.format(m.Mean, m.Mean) + " ± " + of.format(*m.Margin, m.Mean)
}

// format prints v with the digits that suit a figure near like.
func (m metric) format(v, like float64) string {
	switch {
	case m.isRate() && like != 0 && math.Abs(like) < 1e-4:
		return chart.Decimal(v, 'e', 1)
	case m.isRate() && like != 0:
		return chart.Decimal(v, 'f', max(2-int(math.Floor(math.Log10(math.Abs(like)))), 2))
	case m.isCount():
		return pretty.Count(int(math.Round(v)))
	case m == wordBits || m == berRise || m == bestCut || m == meanCut || m == smallerBy || m == latencyUS || m == fastestUS:
		return chart.Decimal(v, 'f', 1)
	case m == ratio:
		return chart.Decimal(v, 'f', 3)
	case math.Abs(like) < 0.005 && math.Abs(like) >= 0.00005: // A verdict may rest on its sign.
		return chart.Decimal(v, 'f', 4)
	}
	return chart.Decimal(v, 'f', 2)
}
