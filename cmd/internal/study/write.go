package study

import (
	"cmp"
	"fmt"
	"io"
	"os"
	"strings"

	"github.com/phyforge/phyforge/cmd/internal/report"
	"github.com/phyforge/phyforge/internal/atomicfile"
)

// Results is the path of the CSV file in a study folder that has a row for each run.
func Results(path string) string { return folder(path).path(resultsFile) }

// Report is the path of a study folder's report.
func Report(path string) string { return folder(path).path(reportFile) }

// write fills the folder with the results. No file holds a time, so the same runs give the same bytes.
func (r *results) write(f folder, findings *Findings) error {
	runs, records := r.runRows()
	errs := []error{
		os.MkdirAll(f.path(tableFolder), 0o777), os.MkdirAll(f.path(plotFolder), 0o777),
		writeCSV(f.path(resultsFile), runs), writeCSV(f.path(figuresFile), records), writeJSON(f.path(findingsFile), findings),
	}
	for _, t := range findings.Tables {
		errs = append(errs, writeCSV(f.path(tableFolder, t.Name+".csv"), t.csvRows()))
	}
	page := r.page(findings)
	for _, spec := range r.Plots {
		ch := r.plot(spec)
		figure := ch.Figure()
		if figure.SVG == "" {
			continue
		}
		page.Figures, ch.Title = append(page.Figures, figure), "" // In a paper, the caption is the title.
		errs = append(errs, ch.Save(f.path(plotFolder, spec.View.Name+".svg")), ch.Save(f.path(plotFolder, spec.View.Name+".pdf")))
	}
	errs = append(errs, atomicfile.Write(f.path(reportFile), func(w io.Writer) error { return report.WriteStudy(w, page) }))
	return cmp.Or(errs...)
}

func (r *results) page(f *Findings) report.Study {
	page := report.Study{
		Title: f.Study, Description: r.Description, Method: f.Method(), Data: f.Data, Notes: f.Notes, Source: f.Source, YAML: r.file.text,
		Facts: []report.Fact{
			{Name: "Budget", Value: f.Budget},
			{Name: "Seeds", Value: strings.ReplaceAll(strings.Trim(fmt.Sprint(f.Seeds), "[]"), " ", ", ")},
			{Name: "Runs", Value: report.Count(len(r.jobs))},
		},
	}
	for _, v := range f.Claims {
		page.Claims = append(page.Claims, report.Claim{
			Text: v.Claim, Verdict: v.Verdict, Holds: v.Verdict == reproduced, Fails: v.Verdict == contradicted, Test: v.Test, Evidence: v.Evidence,
		})
	}
	for _, run := range f.Failures() {
		page.Failures = append(page.Failures, report.Fact{Name: fmt.Sprintf("%s, seed %d", run.Title, run.Seed), Value: run.Reason})
	}
	for _, t := range f.Tables {
		page.Tables = append(page.Tables, t.listing())
	}
	return page
}

func (t Table) listing() report.StudyTable {
	l := report.StudyTable{Title: t.Title, Note: t.Caption, Head: append([]string{t.Corner}, t.Columns...)}
	for _, row := range t.Rows {
		r := report.StudyRow{Name: row.Name, Baseline: row.Baseline, Unconverged: row.Unconverged}
		for _, c := range row.Cells {
			r.Measured, r.Published = append(r.Measured, c.Text), append(r.Published, c.PublishedText())
		}
		l.Rows = append(l.Rows, r)
	}
	return l
}
