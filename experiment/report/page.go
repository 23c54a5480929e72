package report

import (
	"bytes"
	"cmp"
	"embed"
	"fmt"
	"html/template"
	"io"
	"slices"
	"strings"

	"github.com/phyforge/phyforge/internal/chart"
)

// parts.html and style.css serve any page; each other file is a page.
//
//go:embed *.html style.css
var templateFiles embed.FS

// runPage is what run.html shows: the report's texts, and the rest of it as tables and drawings.
type runPage struct {
	Report
	Cards    []card
	Stages   *Table
	Training []chart.Figure
	// Independent tells that some figures are from another implementation.
	Independent          bool
	WordLengths          *wordLengthSection
	BySNR, BER, Profiles *comparison
	Accuracy             *comparison
	Link                 *curveSection
	Confusion            *Table
	Frame                *frameSection
	Hardware             []*hardwareSection
	Receiver             *curveSection
	Compression          []Section
}

// Write writes the report as one HTML page. It fails, before it writes anything, only where
// lengths disagree: a Grid's values with its Signal, the estimate with the ground truth, a ProfileRow with the names,
// or the rows of the Confusion with its columns.
func Write(w io.Writer, r Report) error {
	r.Title = cmp.Or(r.Title, "Run report")
	r.BERNote = cmp.Or(r.BERNote, "Measured on the test frames, for uncoded QPSK after zero-forcing. Every estimate meets the same bits and the same noise.")
	page := runPage{Report: r, Cards: headlineCards(r.Headline), Stages: stageTable(r.Stages)}
	page.Receiver, page.Compression = newReceiverSection(r.Receiver, r.SNRAxis), listingSections(r.Compression)
	for _, t := range r.Training {
		page.Training = append(page.Training, trainingFigure(t))
	}
	for _, h := range r.Hardware {
		page.Hardware = append(page.Hardware, newHardwareSection(h))
	}
	styles := chart.Wardrobe{}
	page.BySNR, page.BER = nmseBySNR.bySNR(r.BySNR, r.SNRAxis, styles), berBySNR.bySNR(r.BER, r.SNRAxis, styles)
	page.Link = newLinkSection(r.Link, r.SNRAxis, styles)
	page.Independent = slices.ContainsFunc(r.BySNR, func(s Series) bool { return s.Independent })
	page.WordLengths = newWordLengthSection(r.WordLengths, chart.Wardrobe{})
	page.Accuracy = accuracyBySNR.bySNR(r.Accuracy, r.SNRAxis, styles)
	var err error
	if page.Confusion, err = confusionTable(r.Confusion); err != nil {
		return fmt.Errorf("cannot make the report: %w", err)
	}
	if page.Profiles, err = profileComparison(r.Profiles, styles); err != nil {
		return fmt.Errorf("cannot make the report: %w", err)
	}
	if page.Frame, err = newFrameSection(r.Frame); err != nil {
		return fmt.Errorf("cannot make the report: %w", err)
	}
	return render(w, "run.html", page)
}

// render executes one of the embedded templates.
func render(w io.Writer, name string, page any) error {
	var html bytes.Buffer
	if err := template.Must(template.ParseFS(templateFiles, "*")).ExecuteTemplate(&html, name, page); err != nil {
		return fmt.Errorf("cannot make the report: %w", err)
	}
	if _, err := io.WriteString(w, strings.ToValidUTF8(html.String(), "\ufffd")); err != nil {
		return fmt.Errorf("cannot write the report: %w", err)
	}
	return nil
}

// Study is everything that the page of a study shows.
type Study struct {
	Title, Description string
	Facts              []Fact
	// Failures names each run that has failed, with the reason.
	Failures []Fact
	Claims   []Claim
	Findings []Claim
	Figures  []Figure
	Tables   []Section
	// Method says what the figures are, and Data what they were measured on.
	Method      string
	Data, Notes []string
	// Source credits the claims and the published figures, and YAML is the study's file.
	Source, YAML string
}

// Claim is a paper's, or a study's own finding, with any Verdict on it. The page marks those that are reproduced or contradicted.
type Claim struct {
	Claim   string `json:"claim"`
	Verdict string `json:"verdict"`
	// Test says what was required, and Evidence has a line for each part.
	Test     string   `json:"test"`
	Evidence []string `json:"evidence"`
	// Summary has the evidence in a few words.
	Summary string `json:"summary,omitempty"`
}

// WriteStudy writes the study as one HTML page.
func WriteStudy(w io.Writer, s Study) error { return render(w, "study.html", s) }

// Budget is the page of a deadline budget. Its tables are as the Rows of a Listing.
type Budget struct {
	Title string
	// Notes say what all figures rest on.
	Notes []string
	// Overview may be empty.
	Overview [][]string
	Sections []BudgetSection
}

// BudgetSection is a use case, or a comparison of estimators.
type BudgetSection struct {
	Title, Lead string
	Chart       Chart
	Rows        [][]string
	// BySNR, which may be empty, has the NMSE of each estimator.
	BySNR   []Series
	SNRAxis string
	Remarks []string
}

// Write writes the budget as one HTML page.
func (b Budget) Write(w io.Writer) error {
	type section struct {
		BudgetSection
		Stages, Scores *comparison
	}
	page := struct {
		Budget
		Table *Table
		Parts []section
	}{Budget: b, Table: rowTable(b.Overview)}
	for _, s := range b.Sections {
		stages := &comparison{Figure: s.Chart.Figure(), Table: rowTable(s.Rows)}
		page.Parts = append(page.Parts, section{s, stages, nmseBySNR.bySNR(s.BySNR, s.SNRAxis, chart.Wardrobe{})})
	}
	return render(w, "budget.html", page)
}
