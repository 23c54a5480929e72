package study

import (
	"cmp"
	"encoding/csv"
	"fmt"
	"io"
	"math"
	"os"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/phyforge/phyforge/experiment/internal/jsonfile"
	"github.com/phyforge/phyforge/experiment/report"
	"github.com/phyforge/phyforge/internal/atomicfile"
	"github.com/phyforge/phyforge/internal/pretty"
)

// Results is the path of the CSV file in a study folder that has a row for each run.
func Results(path string) string { return folder(path).path(resultsFile) }

// Report is the path of a study folder's report.
func Report(path string) string { return folder(path).path(reportFile) }

// write fills the folder with the results. No file holds a time, so the same runs give the same bytes.
func (r *results) write(f folder, findings *Findings) error {
	runs, records := r.runRows()
	var earlier Findings
	_ = jsonfile.Read(f.path(findingsFile), version, &earlier) // Without it, nothing is known to be ours.
	errs := []error{
		os.MkdirAll(f.path(tableFolder), 0o777), os.MkdirAll(f.path(plotFolder), 0o777),
		writeCSV(f.path(resultsFile), runs), writeCSV(f.path(figuresFile), records),
	}
	for _, t := range findings.Tables {
		errs = append(errs, writeCSV(f.path(tableFolder, t.Name+".csv"), t.csvRows()))
	}
	page, drawn := r.page(findings), []string{}
	for i, ch := range findings.charts {
		figure, name := ch.Figure(), findings.Plots[i]
		if figure.SVG == "" {
			continue
		}
		page.Figures, drawn, ch.Title = append(page.Figures, figure), append(drawn, name), "" // In a paper, the caption is the title.
		errs = append(errs, ch.Save(f.path(plotFolder, name+".svg")), ch.Save(f.path(plotFolder, name+".pdf")))
	}
	findings.Plots, findings.charts = drawn, nil
	own := findings.files(f)
	for _, path := range earlier.files(f) {
		if !slices.Contains(own, path) && atomicfile.CheckProtection(path) == nil {
			_ = os.Remove(path) // The user may have done so.
		}
	}
	errs = append(errs, jsonfile.Write(f.path(findingsFile), findings))
	errs = append(errs, atomicfile.Write(f.path(reportFile), func(w io.Writer) error { return report.WriteStudy(w, page) }))
	return cmp.Or(errs...)
}

// files lists those of the tables and plots.
func (f *Findings) files(in folder) (paths []string) {
	for _, t := range f.Tables {
		paths = append(paths, in.path(tableFolder, slug(t.Name)+".csv"))
	}
	for _, name := range f.Plots {
		paths = append(paths, in.path(plotFolder, slug(name)+".svg"), in.path(plotFolder, slug(name)+".pdf"))
	}
	return paths
}

func (r *results) page(f *Findings) report.Study {
	page := report.Study{
		Title: f.Study, Description: r.Description, Method: f.Method(), Data: f.Data, Notes: f.Notes, Source: f.Source, YAML: r.file.text,
		Claims: f.Claims, Findings: f.Findings, Failures: f.Failures(),
		Facts: []report.Fact{
			{Name: "Budget", Value: f.Budget},
			{Name: "Seeds", Value: strings.ReplaceAll(strings.Trim(fmt.Sprint(f.Seeds), "[]"), " ", ", ")},
			{Name: "Runs", Value: pretty.Count(len(r.jobs))},
		},
	}
	for _, t := range f.Tables {
		page.Tables = append(page.Tables, t.section())
	}
	return page
}

func (t Table) section() report.Section {
	table := &report.Table{Head: append([]string{t.Corner}, t.Columns...)}
	for _, row := range t.Rows {
		r := report.Row{Name: row.Name}
		if row.Baseline {
			r.Tags = []string{"baseline"}
		} else if row.Unconverged {
			r.Tags = []string{"unconverged"}
		}
		for i, c := range row.Cells {
			if r.Cells = append(r.Cells, report.Cell{Text: report.Typeset(c.Text)}); c.PublishedText() != "" {
				r.Cells[i].Note = "published " + c.PublishedText()
			}
		}
		table.Rows = append(table.Rows, r)
	}
	return report.Section{Title: t.Title, Note: t.Caption, Table: table}
}

// plainNumber is a number as a spreadsheet reads it, which is less than what a study takes for one.
var plainNumber = regexp.MustCompile(`^[+-](Inf|(\d+\.?\d*|\.\d+)([eE][+-]?\d+)?)$`)

// writeCSV puts an apostrophe before any text that a spreadsheet would take for a formula.
func writeCSV(path string, rows [][]string) error {
	for _, row := range rows {
		for i, cell := range row {
			if strings.IndexAny(cell, "=+-@\t\r") == 0 && !plainNumber.MatchString(cell) {
				row[i] = "'" + cell
			}
		}
	}
	return atomicfile.Write(path, func(w io.Writer) error { return csv.NewWriter(w).WriteAll(rows) })
}

func csvNumber(v float64) string {
	if v == math.Trunc(v) && math.Abs(v) < 1e15 {
		return strconv.FormatFloat(v, 'f', 0, 64)
	}
	return strconv.FormatFloat(v, 'g', 8, 64)
}

func (f figures) cells(columns []metric) []string {
	cells := make([]string, len(columns))
	for i, m := range columns {
		if v, ok := f[m]; ok {
			cells[i] = csvNumber(v)
		}
	}
	return cells
}

// runRows returns results.csv, with a row for each run, and figures.csv, with one for each record.
func (r *results) runRows() (runs, records [][]string) {
	tags, columns := []string{stageTag, chainTag}, r.measured()
	for _, a := range r.tests {
		tags = append(tags, a.name)
	}
	tags = append(tags, snrTag)
	start, heads := slices.Concat([]string{"run"}, r.axisNames(), []string{baselineTag, "seed"}), []string(nil)
	for _, m := range columns {
		heads = append(heads, string(m))
	}
	runs, records = [][]string{slices.Concat(start, []string{"state"}, heads, []string{"reason"})}, [][]string{slices.Concat(start, tags, heads)}
	for _, e := range r.entries {
		labels := make([]string, len(r.axes))
		for i, a := range r.axes {
			if e.differsBy(a.name) {
				labels[i] = strings.Join(e.labels[a.name], " / ")
			}
		}
		for _, run := range r.runs[e] {
			if run.State == skipped {
				continue
			}
			start = slices.Concat([]string{run.Name}, labels, []string{e.baseline, strconv.FormatUint(run.Seed, 10)})
			runs = append(runs, slices.Concat(start, []string{run.State}, run.find(nil).cells(columns), []string{run.Reason}))
			for _, record := range run.records {
				row := slices.Clone(start)
				for _, tag := range tags {
					row = append(row, record.Tags[tag])
				}
				records = append(records, append(row, record.Figures.cells(columns)...))
			}
		}
	}
	return runs, records
}

// measured lists the metrics that any run has.
func (r *results) measured() []metric {
	seen := map[metric]bool{}
	for _, runs := range r.runs {
		for _, run := range runs {
			for _, record := range run.records {
				for m := range record.Figures {
					seen[m] = true
				}
			}
		}
	}
	return slices.DeleteFunc(withBounds(metrics), func(m metric) bool { return !seen[m] })
}

// csvRows has one for each cell that holds a figure.
func (t Table) csvRows() [][]string {
	rows := [][]string{{"row", "column", "metric", "mean", "low", "high", "seeds", "published"}}
	for _, row := range t.Rows {
		for i, c := range row.Cells {
			cells := []string{row.Name, t.Columns[i], string(c.Metric), "", "", "", "0", ""}
			if c.Mean != nil {
				cells[3], cells[6] = csvNumber(c.Mean.Mean), strconv.Itoa(c.Seeds)
				if low, high := c.interval(); c.Margin != nil || c.Interval != nil {
					cells[4], cells[5] = csvNumber(low), csvNumber(high)
				}
			}
			if c.Published != nil {
				cells[7] = csvNumber(*c.Published)
			}
			if c.hasFigure() {
				rows = append(rows, cells)
			}
		}
	}
	return rows
}
