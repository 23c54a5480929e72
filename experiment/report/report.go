// Package report writes the results of a run, a study, a search or a deadline budget as one HTML file that needs
// no network and no script.
//
// A Report is plain data. Every part of it is optional: a section with nothing to show is left out.
// Every NMSE is in dB. A NaN or an infinity is shown as such in a table and left out of a plot.
// All text is shown as text, never as markup. The same Report always gives the same bytes.
package report

import (
	"github.com/phyforge/phyforge/compress"
	"github.com/phyforge/phyforge/data"
	"github.com/phyforge/phyforge/export/fpga"
	"github.com/phyforge/phyforge/export/verilog"
	"github.com/phyforge/phyforge/internal/chart"
)

// Report is everything that the page of a run shows. Figures are measured, unless their name says
// published, or they are the estimates of an FPGA model.
type Report struct {
	// Title is the recipe's name, and Description a sentence about it.
	Title, Description string
	// Headline is the run's main result.
	Headline *Headline
	// Stages are the rows of the stage table: the networks in the order they were made, then the
	// classical estimators.
	Stages []Stage
	// Training has one entry for each stage that was trained.
	Training []Training
	// BySNR has one curve for each estimator, the final model first. X is the SNR label, Y the test NMSE.
	BySNR []Series
	// BER is as BySNR, with the bit error rate for Y.
	BER []Series
	// BERNote says how it was measured, unless that was on uncoded QPSK.
	BERNote string
	// Link has the block error rates of a coded link.
	Link *Link
	// Accuracy is as BySNR, with the percentage of correct predictions for Y.
	Accuracy []Series
	// Confusion counts, for each true class, how often the final model gave each class.
	Confusion [][]int
	// SNRAxis labels the X of these curves, and SNRNote says what an SNR label means.
	SNRAxis, SNRNote string
	// WordLengths holds the formats of the fixed-point stages.
	WordLengths *WordLengths
	// Profiles compares the estimators across channel profiles.
	Profiles *Profiles
	// Frame is one test sample, with the final model's estimate.
	Frame *Frame
	// Receiver compares whole receivers, and Compression their compressed networks.
	Receiver    *Receiver
	Compression []Listing
	// Hardware has the FPGA design of each model that the run delivers.
	Hardware []*Hardware
	// PublishedSource says where the published figures come from, such as "Lyu et al., arXiv 2605.01931".
	PublishedSource string
	// Recipe is the resolved recipe as YAML.
	Recipe string
}

// Headline is the final model's score, beside what it should be compared with.
type Headline struct {
	// Model is the final model, such as {"int8 student", -6.9}.
	Model Score
	// Baseline is the strongest classical estimator on the same frames, such as {"LMMSE", -9.5}.
	Baseline *Score
	// Published is the published figure for this model, such as {"SwiftChannel, int8", -6.671}.
	Published *Score
	// Facts say how the score was measured, and are shown in order: the test data, the number of
	// frames, the protocol, the budget, the seed, the kernel, the definition of NMSE.
	Facts []Fact
}

// Score is a named test NMSE or, for a model that gives bits or classes, a BER or an accuracy.
type Score struct {
	Name          string
	NMSEdB        float64
	BER, Accuracy *float64
}

// Fact is a labelled value, such as {"Test frames", "2,000"}.
type Fact struct {
	Name, Value string
}

// Stage is a row of the stage table.
type Stage struct {
	Name string
	// Classical marks an estimator that is not a network, such as LS or LMMSE.
	Classical bool
	// Parameters, Bytes (of the weights) and MACs (for one frame) are left blank where zero.
	Parameters, Bytes, MACs int64
	// NMSEdB is the score on the test frames.
	NMSEdB float64
	// Exact marks the true channel, whose NMSE is not shown.
	Exact bool
	// GivesBits marks a model that shows its BitErrors in place of its NMSE.
	GivesBits bool
	BitErrors int
	// BER is the bit error rate on the test frames, if one was measured.
	BER *float64
	// Accuracy is the fraction of correct predictions of a classifier, whose NMSE is not shown.
	Accuracy *float64
	// Numbers names the formats, such as "int8".
	Numbers string
	// PublishedDB is the published score, if there is one.
	PublishedDB *float64
	// Note is a short remark, such as "the training graph scores −6.91 dB".
	Note string
}

// Training is the history of one trained stage.
type Training struct {
	Stage string
	// Train and Validation give the NMSE (Y) by the number of samples seen (X). They may differ in length.
	Train, Validation []Point
	// BER tells that Y is a bit error rate instead, and Accuracy that it is a percentage of correct predictions.
	BER, Accuracy bool
	// Best is the validation point whose weights were kept.
	Best *Point
}

// Point is a point of a curve.
type Point = chart.Point

// Chart is a plot.
type Chart = chart.Chart

// Figure is a plot as it has been drawn.
type Figure = chart.Figure

// Series is a named curve. A name keeps its colour throughout the page.
type Series struct {
	Name string
	// Classical marks an estimator that is not a network.
	Classical bool
	// Independent marks the figures of another implementation, and Bound those that no estimator can beat.
	Independent, Bound bool
	Points             []Point
	// Errors, if given, has for each point of an error rate the errors that it rests on.
	Errors []int
	// Intervals, if given, has the confidence interval of each point.
	Intervals [][2]float64
}

// WordLengths is the fixed-point stages of a run.
type WordLengths struct {
	Stages []FixedStage
	// Note is shown under their formats, for instance the published ones.
	Note string
}

// FixedStage is a stage with a fixed-point model.
type FixedStage struct {
	Name string
	// Formats names each thing that has one, such as {"input", "(12,4)"}.
	Formats []Fact
	// Trials come from a search that was allowed to lose AllowedDB. They are empty where the formats were given.
	Trials    []compress.WidthTrial
	AllowedDB float64
}

// Profiles is a table of test NMSE, with a column for each channel profile.
type Profiles struct {
	// Names are the columns, such as "CDL-A" to "CDL-E".
	Names []string
	// Rows are the estimators, the final model first.
	Rows []ProfileRow
	// Note is shown under the table, for instance the number of frames and the profile trained on.
	Note string
}

// ProfileRow is one estimator's scores.
type ProfileRow struct {
	Name string
	// Classical marks an estimator that is not a network, and Published figures that were not measured here.
	Classical, Published bool
	// NMSEdB has a value for each of Profiles.Names. NaN marks one that is missing.
	NMSEdB []float64
}

// Frame is one sample. The report works out the error, Estimate − Truth, and the frame's NMSE.
type Frame struct {
	// Caption says which sample this is, such as "Test frame 0, CDL-B, SNR label 6".
	Caption                string
	Input, Estimate, Truth Grid
}

// Grid is an array in the layout of a data.Sample. The first axis gives the rows and the other axes,
// flattened, the columns. A complex value is drawn as its magnitude. A Grid without values is left out.
// A frame whose grids are all vectors of one length is drawn as curves.
type Grid struct {
	Signal data.Signal
	Values []float32
	// RowLabel and ColumnLabel name the axes, such as "subcarrier" and "antenna × 2 + port".
	// They default to "row" and "column".
	RowLabel, ColumnLabel string
}

// Hardware is a design, beside the published one.
type Hardware struct {
	// Name tells it from other designs, if there are any.
	Name string
	// Design is nil if the search failed.
	Design    *fpga.Design
	Published *fpga.Published
	// Verilog is the design in that language, and may be Design itself. Measured is what the tools found of it. Either may be nil.
	Verilog  *fpga.Design
	Measured *verilog.Measured
	// Note says where the design's source is, or why there is none.
	Note string
}
