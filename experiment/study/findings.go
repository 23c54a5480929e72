package study

import (
	"cmp"
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/phyforge/phyforge/experiment/report"
	"github.com/phyforge/phyforge/internal/chart"
)

// Findings is the content of findings.json.
type Findings struct {
	Version int      `json:"version"`
	Study   string   `json:"study"`
	Budget  string   `json:"budget"`
	Seeds   []uint64 `json:"seeds"`
	Source  string   `json:"source,omitempty"`
	// Data says, for each kind of test data, what it is and how its NMSE is defined.
	Data   []string  `json:"data"`
	Claims []Verdict `json:"claims"`
	Tables []Table   `json:"tables"`
	// Findings are the study's own comparisons, where Claims are those of its source.
	Findings []Verdict `json:"findings,omitempty"`
	// Plots names the files in the folder plots, without their extensions.
	Plots []string `json:"plots"`
	// Notes are the study's own, and the reasons to doubt its figures.
	Notes  []string `json:"notes"`
	Runs   []Run    `json:"runs"`
	Failed int      `json:"failed"`
	// Warnings are those of the Notes that come from the runs.
	Warnings []string `json:"warnings,omitempty"`
	// EarlierDefaults marks a study whose fine-tuning has the defaults of the release that began it.
	EarlierDefaults bool `json:"earlier_defaults,omitempty"`

	charts []chart.Chart
}

// Method says how the figures in the tables and their intervals were measured.
func (f *Findings) Method() string {
	bounded := func(r Row) bool {
		return slices.ContainsFunc(r.Cells, func(c Cell) bool { return c.Mean != nil && c.Interval != nil })
	}
	if len(f.Seeds) == 1 && slices.ContainsFunc(f.Tables, func(t Table) bool { return slices.ContainsFunc(t.Rows, bounded) }) {
		return "Measured with one seed, so no claim can be resolved. The coded link's 95% confidence intervals are over its test slots."
	}
	if len(f.Seeds) == 1 {
		return "Measured with one seed, so there are no confidence intervals, and no claim can be resolved."
	}
	return fmt.Sprintf("Measured: the mean over %d seeds ± its 95%% confidence interval.", len(f.Seeds))
}

func (r *results) find() *Findings {
	f := &Findings{Version: version, Study: r.Name, Budget: r.Budget, Seeds: r.Seeds, Source: r.Source, Claims: []Verdict{}, Tables: []Table{}, Plots: []string{}}
	f.EarlierDefaults = r.earlierDefaults
	notes, tested, warned := vocabulary{"": {}}, vocabulary{}, vocabulary{}
	if r.Budget == "smoke" {
		notes.add("", "The budget smoke only shows that the study runs. Its figures and verdicts mean little.")
	}
	if len(r.changed) > 0 {
		notes.add("", fmt.Sprintf("Every run was changed by --set %s, so the published figures may not compare.", strings.Join(r.changed, " --set ")))
	}
	notes.add("", r.Notes...)
	for _, e := range r.entries {
		if why := findException(r.Unconverged, e.subject); why != nil {
			notes.add("", fmt.Sprintf("%s is %s at this budget, so it resolves no claim. %s", r.describe(why), tooCostly, why.Why))
		}
		if e.skipped != nil && e.skipped.Why != "" {
			notes.add("", fmt.Sprintf("%s was not run. %s", r.describe(e.skipped), e.skipped.Why))
		}
		if e.work != nil {
			tested.add("", e.work.describeData())
		}
		for _, run := range r.runs[e] {
			for _, warning := range run.warnings {
				warned.add(warning, e.title)
			}
			if run.State == unfit {
				notes.add("", fmt.Sprintf("%s does not fit: %s.", e.title, run.Reason))
			}
			if f.Runs = append(f.Runs, run); run.State == failed {
				f.Failed++
			}
		}
	}
	for _, warning := range slices.Sorted(maps.Keys(warned)) {
		where := fmt.Sprintf("the runs of %q", warned[warning][0])
		if others := len(warned[warning]) - 1; others > 0 {
			where += fmt.Sprintf(" and %d more", others)
		}
		f.Warnings = append(f.Warnings, fmt.Sprintf("In %s, %s.", where, warning))
	}
	notes.add("", f.Warnings...)
	f.Notes, f.Data = notes[""], tested[""]
	for _, c := range r.Claims {
		f.Claims = append(f.Claims, r.judge(c))
	}
	for _, c := range r.Findings {
		f.Findings = append(f.Findings, r.judge(c))
	}
	for _, spec := range r.Tables {
		if t := r.table(spec); len(t.Columns) > 0 {
			f.Tables = append(f.Tables, t)
		} else if r.root.Get("tables") != nil {
			f.Notes = append(f.Notes, fmt.Sprintf("The table %q is left out, since no run has measured what it picks.", spec.Title))
		}
	}
	for _, spec := range r.Plots {
		switch t := r.table(spec.table()); {
		case len(t.Rows) > maxPlotRows:
			f.Notes = append(f.Notes, fmt.Sprintf("The plot %q is left out, since its %d rows could not be told apart. Pick up to %d with `where`.", spec.Title, len(t.Rows), maxPlotRows))
		case len(t.Columns) > 1 || len(t.Columns) > 0 && !spec.versus:
			f.Plots, f.charts = append(f.Plots, spec.Name), append(f.charts, plot(spec, t))
		case r.root.Get("plots") != nil:
			f.Notes = append(f.Notes, fmt.Sprintf("The plot %q is left out, since no run has measured what it picks.", spec.Title))
		}
	}
	return f
}

// describe names the variants that an exception is about.
func (s *Study) describe(e *exception) string {
	var parts []string
	for _, c := range e.where {
		parts = append(parts, strings.Join(c.labels, " / "))
	}
	return cmp.Or(strings.Join(parts, ", "), s.Name)
}

func (w *work) describeData() string {
	if w.scoring == nil {
		return "the recipe's test file. NMSE is " + w.outline.Data.NMSE.Definition()
	}
	s := w.scoring
	return fmt.Sprintf("%s %s frames of %v. NMSE is %s", parameters.format(float64(s.Samples), 0), s.Split, s.Settings.About(), s.NMSE.Definition())
}

// Failures names the runs that have failed, with the reason. Those of one variant and one reason share an entry.
func (f *Findings) Failures() (all []report.Fact) {
	var last Run
	for _, run := range f.Runs {
		switch {
		case run.State != failed:
			continue
		case run.Title == last.Title && run.Reason == last.Reason:
			all[len(all)-1].Name += fmt.Sprint(", seed ", run.Seed)
		default:
			all = append(all, report.Fact{Name: fmt.Sprintf("%s, seed %d", run.Title, run.Seed), Value: run.Reason})
		}
		last = run
	}
	return all
}
