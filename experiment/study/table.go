package study

import (
	"cmp"
	"fmt"
	"reflect"
	"slices"
	"strings"
)

// Table holds means over seeds.
type Table struct {
	Name  string `json:"name"`
	Title string `json:"title"`
	// Corner heads the rows' names, and Caption says what the cells hold.
	Corner  string   `json:"corner"`
	Caption string   `json:"caption"`
	Columns []string `json:"columns"`
	Rows    []Row    `json:"rows"`

	// backdrop has the entries of a leaderboard that are not among the Rows.
	backdrop []Row
}

// Row has a Cell for each column.
type Row struct {
	Name     string `json:"name"`
	Baseline bool   `json:"baseline,omitempty"`
	// Published marks an entry of a leaderboard, of which nothing is measured here.
	Published bool `json:"published,omitempty"`
	// Unconverged marks a variant that is too costly to converge at this budget.
	Unconverged bool   `json:"unconverged,omitempty"`
	Cells       []Cell `json:"cells"`

	// short is the name without the axes under `vary`, and model is what the row's runs score.
	short, model string
	// at has the row's label on each of its axes.
	at selection
}

// Cell has no Mean where nothing was measured.
type Cell struct {
	Metric metric `json:"metric"`
	*Mean
	Published *float64 `json:"published,omitempty"`
	// Text is the mean with its interval, or why there is none.
	Text string `json:"text"`
	// Unfit marks a figure of a variant whose design misses its target, with any seed.
	Unfit bool `json:"does_not_fit,omitempty"`

	// alone tells that the Text is the published figure.
	alone bool
}

func (c Cell) hasFigure() bool { return c.Mean != nil || c.Published != nil }

// PublishedText is empty unless a published figure stands beside the Text, which keeps the digits that it came with.
func (c Cell) PublishedText() string {
	switch {
	case c.Published == nil || c.alone:
		return ""
	case c.Metric.isCount():
		return c.Metric.format(*c.Published, 0)
	}
	return strings.Replace(fmt.Sprint(*c.Published), "-", "−", 1)
}

// A column narrows a table's selection, or chooses its metric.
type column struct {
	at     selection
	metric metric
}

func (r *results) table(spec tableSpec) Table {
	where, names := spec.where, r.rowNames(spec)
	t := Table{Name: spec.Name, Title: spec.Title, Corner: strings.Join(names, ", ")}
	var columns []column
	if spec.Columns == "" {
		for _, m := range spec.Metrics {
			t.Columns, columns = append(t.Columns, metricTitles[m]), append(columns, column{nil, m})
		}
	} else {
		t.Columns, t.Caption = slices.Clone(r.allowed(where, spec.Columns)), fmt.Sprintf("%s, by %s", metricTitles[spec.Metrics[0]], spec.Columns)
		for _, label := range t.Columns {
			columns = append(columns, column{selection{{spec.Columns, []string{label}}}, spec.Metrics[0]})
		}
	}
	var rows selection
	for _, name := range names {
		rows = append(rows, condition{name, r.allowed(where, name)})
	}
	for _, baseline := range append([]string{""}, r.words[baselineTag]...) {
		if baseline != "" && spec.node.Get("baselines") != nil && !slices.Contains(spec.Baselines, baseline) {
			continue
		}
		var own []Row
		seen := map[string]bool{}
		for _, at := range rows.each() {
			row, filled := r.row(where.with(at...), at, baseline, columns)
			once := row.Baseline
			// What has no figures gets one row, and not one for each chain, stage or test of the study.
			if axes := slices.DeleteFunc(slices.Clone(at), func(c condition) bool { return isTag(c.name) }); len(axes) > 0 && !slices.ContainsFunc(row.Cells, Cell.hasFigure) {
				row, _ = r.row(where.with(at...), axes, baseline, columns)
				once = true
			}
			if filled && (!once || !seen[row.Name]) {
				own, seen[row.Name] = append(own, row), true
			}
		}
		if baseline != "" {
			own = mergeEqual(own)
		}
		t.Rows = append(t.Rows, own...)
	}
	t.nameTheModel()
	t.dropEmptyColumns()
	r.addLeaderboard(&t, spec)
	return t
}

// nameTheModel puts it before the labels of the variants, if they all have the same one and a baseline's
// rows have such labels too. Beside "LMMSE, EPA", a row that is only called "EPA" would not say what it is.
func (t *Table) nameTheModel() {
	labelled := slices.ContainsFunc(t.Rows, func(r Row) bool { return r.Baseline && r.Name != r.short })
	if !labelled || slices.ContainsFunc(t.Rows, func(r Row) bool { return !r.Baseline && (r.model == "" || r.model != t.Rows[0].model) }) {
		return
	}
	for i, r := range t.Rows {
		if !r.Baseline {
			t.Rows[i].Name = r.model + ", " + r.Name
		}
	}
}

// mergeEqual makes one row of those of a baseline that the axes set apart in name only, as with a
// model that is not fitted and so does not depend on the training profile.
func mergeEqual(rows []Row) (merged []Row) {
	kin, differ := map[string][]Row{}, map[string]bool{}
	for _, row := range rows {
		kin[row.short] = append(kin[row.short], row)
		differ[row.short] = differ[row.short] || !reflect.DeepEqual(row.Cells, kin[row.short][0].Cells)
	}
	for _, row := range rows {
		if same := kin[row.short]; differ[row.short] || len(same) == 1 {
			merged = append(merged, row)
		} else if row.Name == same[0].Name {
			row.Name = row.short
			merged = append(merged, row)
		}
	}
	return merged
}

// rowNames returns the axes and tags of the rows: those that the table names, after any other that
// still has several labels.
func (r *results) rowNames(spec tableSpec) (names []string) {
	where, others := spec.where, r.axisNames()
	for _, c := range where {
		if isTag(c.name) {
			others = append(others, c.name)
		}
	}
	for _, name := range others {
		if name != spec.Columns && !slices.Contains(spec.Rows, name) && len(r.allowed(where, name)) > 1 {
			names = append(names, name)
		}
	}
	return append(names, spec.Rows...)
}

func (r *results) allowed(where selection, name string) []string {
	if labels := where.labels(name); labels != nil {
		return labels
	}
	return r.words[name]
}

// row gives the cells of the baseline, or of the variants if that is "". Own is the row's part of the selection.
func (r *results) row(at, own selection, baseline string, columns []column) (row Row, filled bool) {
	if row.Baseline = baseline != ""; row.Baseline {
		at = at.with(condition{baselineTag, []string{baseline}})
	}
	var (
		plain  []string
		marked *entry
	)
	row.at = own
	for _, c := range columns {
		cell, here := Cell{Metric: c.metric}, at.with(c.at...)
		if named := r.named(here); len(named) > 0 {
			if cell = r.cell(named[0], here, c.metric); cell.Unfit && named[0] != marked {
				cell.Text, marked = cell.Text+" ("+unfit+")", named[0]
			}
			if plain = append(plain, r.plainName(named[0], c.at)); row.Name == "" {
				row.Name, row.short, row.model = named[0].rowName(own, true), named[0].rowName(own, false), named[0].model()
			}
			row.Unconverged = row.Unconverged || findException(r.Unconverged, named[0].subject) != nil
		}
		row.Cells, filled = append(row.Cells, cell), filled || cell.Text != "" || cell.Published != nil
	}
	if plain = slices.Compact(slices.DeleteFunc(plain, func(s string) bool { return s == "" })); len(plain) == 1 {
		row.Name = cmp.Or(row.Name, plain[0])
	}
	row.Name = cmp.Or(row.Name, r.Name)
	return row, filled
}

// plainName is for a row that no axis or tag tells from another: the labels that its column does not give, or else the model.
func (p *Plan) plainName(e *entry, column selection) string {
	var parts []string
	for _, axis := range p.axisNames() {
		if column.labels(axis) == nil {
			parts = append(parts, e.labels[axis]...)
		}
	}
	if parts != nil {
		return strings.Join(parts, ", ")
	}
	return e.model()
}

// model names what the entry scores, if it has any runs.
func (e *entry) model() string {
	switch {
	case e.work == nil:
		return ""
	case e.work.outline != nil:
		return e.work.outline.Model
	}
	return e.work.scoring.title()
}

func (e *entry) rowName(own selection, withAxes bool) string {
	var parts []string
	if e.baseline != "" {
		parts = []string{e.baseline}
	}
	for _, c := range own {
		switch {
		case withAxes && e.differsBy(c.name):
			parts = append(parts, strings.Join(e.labels[c.name], " / "))
		case isTag(c.name) && (c.name != stageTag || e.baseline == ""):
			parts = append(parts, c.labels[0])
		}
	}
	return strings.Join(parts, ", ")
}

func (r *results) cell(e *entry, at selection, m metric) Cell {
	c := Cell{Metric: m, Mean: r.mean(e, at, m), Published: r.publishedFor(e, at, m)}
	anyFailed := slices.ContainsFunc(r.runs[e], func(run Run) bool { return run.State == failed })
	switch {
	case c.Mean != nil && c.Seeds < len(r.Seeds):
		c.Text = fmt.Sprintf("%s (%d of %d seeds)", c.text(m), c.Seeds, len(r.Seeds))
	case c.Mean != nil:
		c.Text = c.text(m)
	case anyFailed:
		c.Text = failed
	case e.skipped != nil && e.skipped.Why != "":
		c.Text = "not run"
	}
	c.Unfit = c.Mean != nil && slices.ContainsFunc(r.runs[e], func(run Run) bool { return run.State == unfit })
	return c
}

func (t *Table) dropEmptyColumns() {
	for i := len(t.Columns) - 1; i >= 0; i-- {
		if slices.ContainsFunc(t.Rows, func(r Row) bool { return r.Cells[i].hasFigure() }) {
			continue
		}
		t.Columns = slices.Delete(t.Columns, i, i+1)
		for j := range t.Rows {
			t.Rows[j].Cells = slices.Delete(t.Rows[j].Cells, i, i+1)
		}
	}
}
