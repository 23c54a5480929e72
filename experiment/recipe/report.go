package recipe

import (
	"cmp"
	"fmt"
	"io"
	"math"
	"slices"
	"strconv"

	"github.com/phyforge/phyforge/data"
	"github.com/phyforge/phyforge/experiment/report"
	"github.com/phyforge/phyforge/internal/atomicfile"
	"github.com/phyforge/phyforge/internal/pretty"
	"github.com/phyforge/phyforge/losses"
	"github.com/phyforge/phyforge/train"
)

func (r *runner) writeReport(hardware []*report.Hardware) error {
	m, about := &r.metrics, r.last().data.about
	page := report.Report{
		Title: r.recipe.Name, Description: r.recipe.Description, Recipe: r.header.Recipe,
		Headline: m.headline(), Profiles: m.profileTable(), SNRAxis: about.SNRAxis, SNRNote: about.SNRNote,
		WordLengths: m.wordLengths(r.publishedFormats()), Hardware: hardware, Compression: m.Savings(),
	}
	for _, result := range slices.Concat(m.Stages, m.Baselines) {
		page.Stages = append(page.Stages, result.row())
		if len(result.history) > 0 && !slices.ContainsFunc(page.Training, func(t report.Training) bool { return t.Stage == result.stage }) {
			page.Training = append(page.Training, result.curves())
		}
		if result.published != nil {
			page.PublishedSource = result.published.Source
		}
	}
	switch received, err := r.received(m); {
	case err != nil:
		return err
	case received != nil:
		about = r.datasets[0].about
		page.SNRAxis, page.SNRNote, page.Headline = about.SNRAxis, about.SNRNote, &report.Headline{Facts: m.runFacts()}
		received.Report(&page)
	case m.Final().Accuracy != nil:
		page.Accuracy, page.Confusion = m.accuracyBySNR(), m.Final().Confusion
		_, page.BER = m.bySNR()
		page.BERNote = "Measured on the test frames."
	case m.Final().GivesBits():
		_, page.BER = m.bySNR()
		page.BERNote = "Measured on the test frames, which are the same for every model. " + page.SNRNote
	default:
		page.BySNR, page.BER = m.bySNR()
		page.Link = m.link()
		if page.Frame, err = r.firstFrame(); err != nil {
			return err
		}
	}
	return atomicfile.Write(r.folder.Report(), func(w io.Writer) error { return report.Write(w, page) })
}

// bySNR returns the curves of the last stage, the baselines and the independent figures.
func (m *Metrics) bySNR() (nmse, ber []report.Series) {
	for _, result := range m.Compared() {
		scores := report.Series{Name: result.Name, Classical: result.Kind == classicKind, Bound: result.Exact}
		rates := scores
		for _, s := range result.BySNR {
			scores.Points = append(scores.Points, report.Point{X: s.SNRdB, Y: s.NMSEdB})
			if s.BER != nil {
				rates.Points = append(rates.Points, report.Point{X: s.SNRdB, Y: *s.BER})
			}
			if result.GivesBits() {
				rates.Errors = append(rates.Errors, s.BitErrors)
			}
		}
		if len(scores.Points) > 0 && !result.Exact {
			nmse = append(nmse, scores)
		}
		if len(rates.Points) > 0 {
			ber = append(ber, rates)
		}
	}
	for _, other := range m.Independent {
		scores := report.Series{Name: other.Name, Independent: true}
		for _, s := range other.BySNR {
			scores.Points = append(scores.Points, report.Point{X: s.SNRdB, Y: s.NMSEdB})
		}
		nmse = append(nmse, scores)
	}
	return nmse, ber
}

// link returns the curves of the last stage and the baselines on a coded link, or nil without one.
func (m *Metrics) link() *report.Link {
	if m.Final().BLER == nil {
		return nil
	}
	l := &report.Link{Note: m.Final().DescribeBlocks() + " Every estimator meets the same channels, bits and noise. A BLER of zero is not drawn."}
	for _, result := range m.Compared() {
		curve := func(of func(losses.BlockScore) losses.Interval) report.Series {
			series := report.Series{Name: result.Name, Classical: result.Kind == classicKind, Bound: result.Exact}
			for _, s := range result.Decoded() {
				v := of(s.BlockScore)
				series.Points, series.Intervals = append(series.Points, report.Point{X: s.SNRdB, Y: *v.Value}), append(series.Intervals, [2]float64{*v.Low, *v.High})
			}
			return series
		}
		l.BLER, l.Throughput = append(l.BLER, curve(losses.BlockScore.ErrorRate)), append(l.Throughput, curve(losses.BlockScore.Throughput))
		l.Required = append(l.Required, report.Fact{Name: result.Name, Value: result.DescribeRequirement()})
	}
	return l
}

func (m *Metrics) accuracyBySNR() (all []report.Series) {
	for _, result := range m.Compared() {
		series := report.Series{Name: result.Name, Classical: result.Kind == classicKind}
		for _, s := range result.BySNR {
			if s.Accuracy != nil {
				series.Points = append(series.Points, report.Point{X: s.SNRdB, Y: 100 * *s.Accuracy})
			}
		}
		all = append(all, series)
	}
	return all
}

func (m *Metrics) wordLengths(note string) *report.WordLengths {
	section := &report.WordLengths{Note: note}
	for _, result := range m.Stages {
		stage := report.FixedStage{Name: result.Name}
		for _, f := range result.Formats {
			name := f.Layer
			if f.Weights {
				name += "’s weights"
			}
			stage.Formats = append(stage.Formats, report.Fact{Name: name, Value: f.String()})
		}
		if s := result.Search; s != nil {
			stage.AllowedDB, stage.Trials = s.LossDB, s.Curve
		}
		if len(stage.Formats) > 0 {
			section.Stages = append(section.Stages, stage)
		}
	}
	return section
}

func (m *Metrics) headline() *report.Headline {
	final := m.Final()
	h := &report.Headline{Model: final.card("Stage " + final.Name + ", " + final.Numbers)}
	for _, b := range m.Compared()[1:] {
		if !b.Exact && (h.Baseline == nil || b.NMSEdB < h.Baseline.NMSEdB) {
			h.Baseline = new(b.card(b.Name))
		}
	}
	if final.PublishedDB != nil {
		h.Published = &report.Score{Name: final.published.Name, NMSEdB: *final.PublishedDB}
	}
	h.Facts = []report.Fact{{Name: "Test data", Value: m.Origin()}, {Name: "Test frames", Value: strconv.Itoa(final.Samples)}}
	if n := len(final.BySNR); n > 1 {
		h.Facts = append(h.Facts, report.Fact{Name: "Test SNR labels", Value: fmt.Sprintf("%g to %g, scored together", final.BySNR[0].SNRdB, final.BySNR[n-1].SNRdB)})
	}
	h.Facts = append(h.Facts, m.runFacts()...)
	return h
}

// runFacts say how the run was made, and what it warns of.
func (m *Metrics) runFacts() []report.Fact {
	facts := []report.Fact{{Name: "Budget", Value: m.Budget}, {Name: "Seed", Value: strconv.FormatUint(m.Seed, 10)}, {Name: "Kernel", Value: m.Kernel}}
	if !m.Final().OfLabels() {
		facts = append(facts, report.Fact{Name: "NMSE", Value: m.NMSE})
	}
	if forms := m.Final().Forms; forms != nil {
		facts = append(facts, report.Fact{Name: "The model gives", Value: data.DescribeForms(forms)})
	}
	if m.Division != "" {
		facts = append(facts, report.Fact{Name: "Splits", Value: m.Division})
	}
	if m.Assumed != "" {
		facts = append(facts, report.Fact{Name: "Classical estimators assume", Value: m.Assumed})
	}
	for _, note := range m.Final().Notes() {
		facts = append(facts, report.Fact{Name: "Note", Value: note})
	}
	for _, warning := range m.Warnings {
		facts = append(facts, report.Fact{Name: "Warning", Value: warning})
	}
	return facts
}

func (r Result) card(name string) report.Score {
	score := report.Score{Name: name, NMSEdB: r.NMSEdB, Accuracy: r.Accuracy}
	if r.GivesBits() {
		score.BER = r.BER
	}
	return score
}

func (r Result) row() report.Stage {
	row := report.Stage{
		Name: r.Title(), Classical: r.Kind == classicKind, NMSEdB: r.NMSEdB, PublishedDB: r.PublishedDB,
		Exact: r.Exact, GivesBits: r.GivesBits(), BER: r.BER, BitErrors: r.BitErrors, Accuracy: r.Accuracy, Numbers: r.Numbers, Note: r.summary,
		Parameters: int64(r.Parameters), Bytes: int64(r.WeightBytes), MACs: int64(r.MACs),
	}
	if r.QATNMSEdB != nil && !r.OfLabels() {
		row.Note = fmt.Sprintf("the training graph scores %.3f dB", *r.QATNMSEdB)
	}
	if r.KeptStart() {
		row.Note = "the initial weights are kept, since no epoch beat them on the validation data"
	}
	return row
}

func (r Result) curves() report.Training {
	t := report.Training{Stage: r.stage}
	epochs := r.history
	if r.start != nil {
		epochs = slices.Concat([]train.Epoch{*r.start}, epochs)
	}
	for _, e := range epochs {
		validation := report.Point{X: float64(e.Samples), Y: e.ValidationNMSEdB}
		if t.Accuracy = e.ValidationAccuracy != nil; t.Accuracy {
			validation.Y = 100 * *e.ValidationAccuracy
		} else if t.BER = e.ValidationBER != nil; t.BER {
			validation.Y = *e.ValidationBER
		} else if e.Number > 0 {
			t.Train = append(t.Train, report.Point{X: validation.X, Y: e.TrainNMSEdB})
		}
		t.Validation = append(t.Validation, validation)
		if r.BestEpoch != nil && e.Number == *r.BestEpoch {
			t.Best = &validation
		}
	}
	return t
}

func (m *Metrics) profileTable() *report.Profiles {
	if len(m.Profiles) == 0 {
		return nil
	}
	final := m.Final()
	table := &report.Profiles{Note: fmt.Sprintf("Each measured figure is from %d test frames, over all SNRs. Everything was trained or fitted on %s alone.", final.Samples, m.TestData)}
	for _, result := range m.Compared() {
		if !result.Exact {
			table.Rows = append(table.Rows, report.ProfileRow{Name: result.Name, Classical: result.Kind == classicKind})
		}
	}
	var paper []float64
	for _, p := range m.Profiles {
		table.Names, paper = append(table.Names, p.Name), append(paper, math.NaN())
		for i, s := range p.Scores {
			table.Rows[i].NMSEdB = append(table.Rows[i].NMSEdB, s.NMSEdB)
		}
		if v := final.published.on(p.Name); v != nil {
			paper[len(paper)-1] = *v
		}
	}
	if final.published != nil {
		table.Rows = slices.Insert(table.Rows, 1, report.ProfileRow{Name: final.published.Name, Published: true, NMSEdB: paper})
	}
	return table
}

// firstFrame is not picked for its looks. It is test frame 0 or, where a scenario with a link cycles
// through its SNRs, the first at the middle one.
func (r *runner) firstFrame() (*report.Frame, error) {
	d := r.last().data
	info, index := d.test.Info(), 0
	if final := r.metrics.Final(); final.BER != nil {
		index = len(final.BySNR) / 2
	}
	sample, estimate := data.NewSample(info), make([]float32, info.Y.Len())
	if err := d.test.Read(sample, index); err != nil {
		return nil, err
	}
	if err := r.runtime.Run(estimate, sample.X); err != nil {
		return nil, err
	}
	caption := fmt.Sprintf("Test frame %d, %s", index, r.metrics.TestData)
	if info.HasSNR {
		caption += fmt.Sprintf(", SNR label %g", sample.SNRdB)
	}
	for _, side := range []data.Signal{info.X, info.Y} {
		if len(side.Parts) > 1 {
			caption += ", array " + side.Parts[0].Name
		}
	}
	grid := func(s data.Signal, values []float32) report.Grid {
		if len(s.Parts) > 0 {
			s = s.Parts[0].Signal()
		}
		if d.about.RowLabel == "" {
			s = asImage(s)
		}
		return report.Grid{Signal: s, Values: values[:s.Len()], RowLabel: d.about.RowLabel, ColumnLabel: d.about.ColumnLabel}
	}
	input := grid(info.X, sample.X)
	input.RowLabel, input.ColumnLabel = cmp.Or(d.about.InputLabels[0], input.RowLabel), cmp.Or(d.about.InputLabels[1], input.ColumnLabel)
	return &report.Frame{Caption: caption, Input: input, Estimate: grid(info.Y, estimate), Truth: grid(info.Y, sample.Y)}, nil
}

// asImage stacks the feature maps of an array that has its channels first, so that they are drawn one below another.
func asImage(s data.Signal) data.Signal {
	if last := len(s.Shape) - 1; last > 1 && s.Shape[0] < s.Shape[last] {
		s.Shape = []int{data.Signal{Shape: s.Shape[:last]}.Len(), s.Shape[last]}
	}
	return s
}

// Savings returns the table of what pruning and shifts have saved on the FPGA, if there is one.
func (m *Metrics) Savings() (all []report.Listing) {
	l := report.Listing{
		Title: "On the FPGA",
		Note:  "These are estimates, for one frame or one window of a sequence. Plain is the same design with all rows uniform and, for the cycles, with nothing pruned.",
		Rows:  [][]string{{"design", "device", "cycles", "plain", "saved", "DSPs", "plain", "saved", "LUTs", "plain", "added"}},
	}
	for _, h := range append(slices.Clip(m.BlockHardware), m.Hardware) {
		if h == nil || h.Savings == nil {
			continue
		}
		row, s := []string{cmp.Or(h.Block, m.Final().Name), h.Device}, h.Savings
		for _, n := range []int{h.Cycles, s.SameTiles.Cycles, s.CyclesSaved, h.DSP, s.Uniform.DSP, s.DSPSaved, h.LUT, s.Uniform.LUT, s.LUTAdded} {
			row = append(row, pretty.Count(n))
		}
		l.Rows = append(l.Rows, row)
	}
	if len(l.Rows) > 1 {
		all = append(all, l)
	}
	return all
}
