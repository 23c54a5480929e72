package study

import (
	"cmp"
	"errors"
	"fmt"
	"maps"
	"slices"

	"github.com/phyforge/phyforge/losses"
)

// view is what tables and plots have in common.
type view struct {
	// Name names its files, and by default follows from Title.
	Name     string `yaml:"name"`
	Title    string `yaml:"title"`
	selector `yaml:",inline"`
	// Baselines names those to show, by default all.
	Baselines []string `yaml:"baselines"`
	// Leaderboard adds these entries of the scenario's public benchmark, such as RKHS. A plot draws the others in grey.
	Leaderboard []string `yaml:"leaderboard"`
}

// tableSpec has a column for each label of Columns, or else for each of its metrics.
type tableSpec struct {
	view `yaml:",inline"`
	// Metrics names the metric or, in a table without columns, several.
	Metrics []metric `yaml:"metric"`
	// Rows and Columns name axes. An axis that is named nowhere goes to the rows.
	Rows    []string `yaml:"rows"`
	Columns string   `yaml:"columns"`
}

// plotSpec has a curve along X for each combination of Lines, or without an X a dot.
type plotSpec struct {
	view `yaml:",inline"`
	// Metric is drawn against X, which is an axis or another metric, with a curve for each of Lines. XLabel and LogX format that axis.
	Metric metric   `yaml:"metric"`
	Lines  []string `yaml:"lines"`
	X      string   `yaml:"x"`
	XLabel string   `yaml:"x_label"`
	LogX   bool     `yaml:"log_x"`

	// versus tells that X is a metric.
	versus bool
}

// table returns that of the plot's figures.
func (p plotSpec) table() tableSpec {
	if p.versus {
		return tableSpec{p.view, []metric{p.Metric, metric(p.X)}, p.Lines, ""}
	}
	return tableSpec{p.view, []metric{p.Metric}, p.Lines, p.X}
}

// published holds a paper's figures, one for each combination of the labels in its selection.
type published struct {
	selector `yaml:",inline"`
	// Metric and Values are the published figures, one for each figure that is picked.
	Metric metric    `yaml:"metric"`
	Values []float64 `yaml:"values"`
}

// checkViews fills in and checks the tables, plots, published figures and claims, so that no mistake
// in them waits until the runs have ended.
func (p *Plan) checkViews() error {
	p.words = p.vocabulary()
	main := p.mainMetric()
	if p.root.Get("tables") == nil {
		p.Tables = []tableSpec{{view: view{Title: "Results"}, Metrics: []metric{nmseDB, ber, requiredSNR, classError, parameters, macs, weightBytes}}}
		if p.words[chainTag] != nil {
			p.Tables = append(p.Tables, tableSpec{view: view{Title: "BER of whole receivers"}, Metrics: []metric{ber}, Columns: chainTag})
		}
		if p.hasHardware() {
			p.Tables = append(p.Tables, tableSpec{view: view{Title: "Hardware"}, Metrics: []metric{latencyUS, dsps, brams, luts, flipFlops}})
		}
		for _, a := range p.tests {
			p.Tables = append(p.Tables, tableSpec{view: view{Title: "Results by " + a.name}, Columns: a.name})
		}
	}
	if p.root.Get("plots") == nil {
		p.Plots = []plotSpec{{view: view{Title: "Results"}}, {view: view{Title: "Results by SNR"}, X: snrTag}}
		p.Plots = append(p.Plots, plotSpec{view: view{Title: "BLER by SNR"}, Metric: bler, X: snrTag}, plotSpec{view: view{Title: "Throughput by SNR"}, Metric: throughput, X: snrTag})
		if p.hasHardware() {
			p.Plots = append(p.Plots, plotSpec{view: view{Title: "Results by latency"}, X: string(latencyUS)}, plotSpec{view: view{Title: "Results by DSP"}, X: string(dsps)})
		}
	}
	var errs []error
	names := map[string]bool{}
	for i := range p.Tables {
		t := &p.Tables[i]
		if len(t.Metrics) == 0 {
			t.Metrics = []metric{main}
		}
		errs = append(errs, t.name(fmt.Sprint("table-", i+1), names), p.checkTable(*t))
	}
	clear(names)
	for i := range p.Plots {
		plot := &p.Plots[i]
		plot.Metric, plot.versus = cmp.Or(plot.Metric, main), p.words[plot.X] == nil && slices.Contains(metrics, metric(plot.X))
		errs = append(errs, plot.name(fmt.Sprint("plot-", i+1), names), p.checkTable(plot.table()))
	}
	for i := range p.Published {
		figure := &p.Published[i]
		figure.Metric = cmp.Or(figure.Metric, main)
		errs = append(errs, figure.fail(cmp.Or(figure.Metric.check(), p.checkSingle(figure.where))))
		if want := len(figure.where.each()); len(figure.Values) != want {
			errs = append(errs, figure.fail(fmt.Errorf("there are %d values, but `where` picks %d figures; give one for each", len(figure.Values), want)))
		}
	}
	for i := range p.Claims {
		c := &p.Claims[i]
		c.Metric = cmp.Or(c.Metric, main)
		errs = append(errs, c.at.fail(p.checkClaim(c)))
	}
	for i := range p.Findings {
		c := &p.Findings[i]
		c.Metric, c.isFinding = cmp.Or(c.Metric, main), true
		errs = append(errs, c.at.fail(p.checkClaim(c)))
	}
	return cmp.Or(errs...)
}

func (p *Plan) vocabulary() vocabulary {
	words := p.axisVocabulary()
	words[snrTag] = nil
	for _, e := range p.entries {
		if e.baseline != "" {
			words.add(baselineTag, e.baseline)
		}
	}
	for _, v := range p.variants {
		if v.recipe != nil {
			words.add(stageTag, v.recipe.Models()...)
			if r := v.recipe.Receiver; r != nil {
				words.add(chainTag, r.Chains()...)
			}
		}
	}
	return words
}

func (p *Plan) mainMetric() metric {
	first := p.works()[0]
	if first.scoring != nil && first.scoring.NMSE == losses.Bits || first.outline != nil && first.outline.Data.NMSE == losses.Bits {
		return ber
	}
	if first.outline != nil && first.outline.Data.NMSE == losses.Classes {
		return classError
	}
	return nmseDB
}

// name gives the view one that is safe for a file, and that no other in taken has.
func (v *view) name(fallback string, taken map[string]bool) error {
	if v.Name != slug(v.Name) {
		return v.fail(fmt.Errorf("the name %.60q cannot name a file; give lower-case letters and digits, with hyphens between them", v.Name))
	}
	if v.Name = cmp.Or(v.Name, slug(v.Title), fallback); taken[v.Name] {
		return v.fail(fmt.Errorf("the name %q is taken; give another title, or a `name`", v.Name))
	}
	v.Title, taken[v.Name] = cmp.Or(v.Title, v.Name), true
	return nil
}

func (p *Plan) checkTable(t tableSpec) error {
	names := slices.DeleteFunc(append(slices.Clone(t.Rows), t.Columns), func(name string) bool { return name == "" })
	errs := []error{p.words.check(t.where), p.words.checkNames(names...), p.checkLeaderboard(t)}
	if len(t.Baselines) > 0 {
		errs = append(errs, p.words.check(selection{{baselineTag, t.Baselines}}))
	}
	for _, m := range t.Metrics {
		errs = append(errs, m.check())
	}
	switch {
	case slices.Contains(names, baselineTag) || t.where.labels(baselineTag) != nil:
		errs = append(errs, errors.New("each baseline has a row of its own anyway; to choose among them, list them in `baselines`"))
	case len(slices.Compact(slices.Sorted(slices.Values(names)))) < len(names):
		errs = append(errs, errors.New("an axis is named twice; keep one"))
	case t.Columns != "" && len(t.Metrics) > 1:
		errs = append(errs, errors.New("a table with `columns` has room for one metric; remove the others"))
	}
	return t.fail(cmp.Or(errs...))
}

// checkSingle refuses a selection that leaves open which variant or baseline it means.
func (p *Plan) checkSingle(s selection) error {
	if err := p.words.check(s); err != nil {
		return err
	}
	for _, one := range s.each() {
		if named := p.named(one); len(named) > 1 {
			return fmt.Errorf("it could mean %q or %q; give a value for each axis", named[0].title, named[1].title)
		}
	}
	return nil
}

// publishedFor returns the paper's figure for what a selection picks from an entry, or nil.
func (p *Plan) publishedFor(e *entry, at selection, m metric) *float64 {
	for _, figure := range p.Published {
		for i, one := range figure.where.each() {
			if figure.Metric == m && one.names(e.subject) && maps.Equal(one.tags(e.subject), at.tags(e.subject)) {
				return &figure.Values[i]
			}
		}
	}
	return nil
}
