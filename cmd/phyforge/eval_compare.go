package main

import (
	"errors"
	"fmt"
	"io"
	"math"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"github.com/phyforge/phyforge/experiment/scenario"
	"github.com/phyforge/phyforge/internal/chart"
	"github.com/phyforge/phyforge/internal/pretty"
	"github.com/phyforge/phyforge/internal/suggest"
	"github.com/phyforge/phyforge/internal/usage"
	"github.com/phyforge/phyforge/losses"
)

// An evaluation is the score of one model, on frames or on whole packets.
type evaluation interface {
	print(w io.Writer)
	curve() errorCurve
	compareWith(model string, others []evaluation)
}

// comparison is what --compare adds to the JSON of an evaluation.
type comparison struct {
	Model    string       `json:"model,omitempty"`
	Compared []evaluation `json:"compared,omitempty"`
}

func (c *comparison) compareWith(model string, others []evaluation) { *c = comparison{model, others} }

// errorCurve is what tables and plots of several models show of one.
type errorCurve struct {
	all   errorPoint
	bySNR []errorPoint
	// samples, frames and nmse are the arguments of printMethod, and note is about this model alone.
	samples            int
	frames, nmse, note string
	// title is that of a plot.
	title string
	// ofBits is true if the BER is the main metric.
	ofBits bool
	// score is zero for whole packets.
	score losses.Score
}

type errorPoint struct {
	snr, nmseDB        float64
	ber, per, accuracy *float64
	blocks             losses.BlockScore
}

// A metric is one figure of an errorPoint.
type metric struct {
	name, label string
	// of is nil where a point lacks the figure.
	of     func(errorPoint) *float64
	format func(*float64) string
	// interval is nil for a figure without one.
	interval func(losses.BlockScore) losses.Interval
}

var (
	nmseMetric = metric{"nmse", "NMSE dB", func(p errorPoint) *float64 {
		if p.nmseDB <= losses.Decibels(0) { // The true channel has no error to show.
			return nil
		}
		return &p.nmseDB
	}, func(v *float64) string { return fmt.Sprintf("%.2f", *v) }, nil}
	berMetric      = metric{"ber", "BER", func(p errorPoint) *float64 { return p.ber }, pretty.Rate, nil}
	perMetric      = metric{"per", "PER", func(p errorPoint) *float64 { return p.per }, pretty.Rate, nil}
	accuracyMetric = metric{"accuracy", "accuracy", func(p errorPoint) *float64 { return p.accuracy }, pretty.Share, nil}
	metrics        = []metric{nmseMetric, berMetric, perMetric, accuracyMetric, blerMetric, throughputMetric}
)

func checkDistinct(models []string) error {
	for i, model := range models {
		if model == "" {
			return usage.Errorf("a model's name is empty; give %s", modelArgument)
		}
		if slices.Contains(models[:i], model) {
			return usage.Errorf("%s is named twice; give --compare another model", model)
		}
	}
	return nil
}

// printEvaluations prints a single model's own table, or a table of all models for each metric.
func (a *app) printEvaluations(models []string, results []evaluation) error {
	if len(results) == 1 {
		return a.print(results[0], results[0].print)
	}
	curves, scores := make([]errorCurve, len(results)), make([]losses.Score, len(results))
	for i, r := range results {
		r.compareWith(models[i], nil)
		curves[i] = r.curve()
		scores[i] = curves[i].score
	}
	results[0].compareWith(models[0], results[1:])
	return a.print(results[0], func(w io.Writer) {
		gap := ""
		for _, m := range metrics {
			if t := m.table(models, curves); len(t) > 1 {
				fmt.Fprint(w, gap)
				t.Write(w, 1)
				gap = "\n"
			}
		}
		printRequirements(w, models, scores)
		printMethod(w, curves[0].samples, curves[0].frames, curves[0].nmse)
		if note := scores[0].DescribeBlocks(); note != "" {
			fmt.Fprintln(w, note, "--json and --plot give those of each point.")
		} else if why := scores[0].NoBLER; why != "" {
			fmt.Fprintf(w, "There is no BLER, because %s.\n", why)
		}
		for i, c := range curves {
			if c.note != "" {
				fmt.Fprintf(w, "%s: %s.\n", models[i], c.note)
			}
		}
	})
}

// table has a row for each model that has the metric. All curves have the same SNR labels.
func (m metric) table(models []string, curves []errorCurve) pretty.Table {
	head := []string{m.label}
	for _, p := range curves[0].bySNR {
		head = append(head, fmt.Sprintf("%g", p.snr))
		head[0] = m.label + " by SNR label"
	}
	t := pretty.Table{append(head, "all")}
	for i, c := range curves {
		if m.of(c.all) == nil {
			continue
		}
		row := []string{models[i]}
		for _, p := range append(slices.Clip(c.bySNR), c.all) {
			cell := ""
			if v := m.of(p); v != nil {
				cell = m.format(v)
			}
			row = append(row, cell)
		}
		t.Add(row...)
	}
	return t
}

// plotFlags ask eval for a plot of the error by SNR.
type plotFlags struct{ path, metric string }

func (f *plotFlags) add(cmd *cobra.Command) {
	cmd.Flags().StringVar(&f.path, "plot", "", "draw the metric by SNR in `FILE`, which ends in .svg, .png or .pdf")
	cmd.Flags().StringVar(&f.metric, "plot-metric", "", "the metric to draw: `nmse`, ber, per, accuracy, bler or throughput (default: ber for bits and packets, accuracy for classes, or else nmse)")
}

func (f plotFlags) check(cmd *cobra.Command) error {
	switch {
	case cmd.Flags().Changed("plot"):
		if err := chart.CheckPath(f.path); err != nil || f.metric == "" {
			return usage.Mark(err)
		}
		var names []string
		for _, m := range metrics {
			names = append(names, m.name)
		}
		return usage.Mark(suggest.Check("metric", f.metric, names))
	case f.metric != "":
		return usage.Errorf("--plot-metric is for a plot; add --plot FILE")
	}
	return nil
}

// chosen returns the metric that the flag names, or the main one of the first curve, which may be alone.
func (f plotFlags) chosen(c errorCurve, alone bool) metric {
	if i := slices.IndexFunc(metrics, func(m metric) bool { return m.name == f.metric }); i >= 0 {
		return metrics[i]
	}
	if c.all.accuracy != nil {
		return accuracyMetric
	}
	if c.ofBits || alone && nmseMetric.of(c.all) == nil {
		if c.all.ber == nil && c.all.blocks.BLER != nil {
			return blerMetric
		}
		return berMetric
	}
	return nmseMetric
}

// plotEvaluations draws a curve for each model, if a plot is asked for. s is nil for a file.
func (a *app) plotEvaluations(f plotFlags, models []string, results []evaluation, s scenario.Scenario) error {
	if f.path == "" {
		return nil
	}
	first := results[0].curve()
	if len(first.bySNR) == 0 {
		return errors.New("the data has no SNR labels to draw the error by; add an array snr_db, or leave out --plot")
	}
	m := f.chosen(first, len(results) == 1)
	ch := chart.Chart{
		Title: first.title, XLabel: "SNR label", YLabel: strings.Replace(m.label, " ", ", ", 1),
		LogY: m.name == berMetric.name || m.name == perMetric.name || m.name == blerMetric.name,
	}
	if s != nil {
		ch.XLabel = s.About().SNRAxis
	}
	styles := chart.Wardrobe{}
	for i, r := range results {
		if points := m.points(r.curve(), ch.LogY); len(points) > 0 {
			trace := styles.Trace(models[i], chart.Curve, points)
			trace.Segments = m.errorBars(r.curve(), ch.LogY)
			ch.Traces = append(ch.Traces, trace)
		}
	}
	err := ch.Save(f.path)
	if errors.Is(err, chart.ErrEmpty) {
		return fmt.Errorf("there is no %s above zero to draw; choose another --plot-metric, or lower SNRs", strings.ToUpper(m.name))
	}
	if err == nil {
		a.Progress.Printf("Drew %s.", f.path)
	}
	return err
}

// points returns the curve's figures. The logarithm of a rate of zero is not finite, so it is not drawn.
func (m metric) points(c errorCurve, logarithmic bool) (points []chart.Point) {
	for _, p := range c.bySNR {
		switch v := m.of(p); {
		case v != nil && logarithmic:
			points = append(points, chart.Point{X: p.snr, Y: math.Log10(*v)})
		case v != nil:
			points = append(points, chart.Point{X: p.snr, Y: *v})
		}
	}
	return points
}
