package recipe

import (
	"encoding/json"
	"fmt"
	"time"

	"github.com/phyforge/phyforge/compress"
	"github.com/phyforge/phyforge/data"
	"github.com/phyforge/phyforge/experiment/scenario"
	"github.com/phyforge/phyforge/internal/atomicfile"
	"github.com/phyforge/phyforge/internal/pretty"
	"github.com/phyforge/phyforge/losses"
	"github.com/phyforge/phyforge/models/nn"
	"github.com/phyforge/phyforge/train"
)

const metricsVersion = 1

// classicKind is the kind of a Result that is not a stage's.
const classicKind = "classic"

// Metrics is the content of metrics.json. Scores are on the test split.
type Metrics struct {
	Version int    `json:"version"`
	Recipe  string `json:"recipe"`
	Budget  string `json:"budget"`
	Seed    uint64 `json:"seed"`
	Kernel  string `json:"kernel"`
	Threads int    `json:"threads"`
	// TestData is the channel profile, or the name of the file, of the last stage.
	TestData string `json:"test_data"`
	Protocol string `json:"protocol,omitempty"`
	// Conditions are the scenario's other main settings, in words.
	Conditions string `json:"-"`
	// Assumed is what the classical estimators take files to be, where those do not say so themselves.
	Assumed string `json:"baselines_assume,omitempty"`
	// Division says how a file was divided into splits, unless that was at random.
	Division string `json:"division,omitempty"`
	// NMSE defines the scores.
	NMSE      string    `json:"nmse"`
	Stages    []Result  `json:"stages"`
	Baselines []Result  `json:"baselines"`
	Profiles  []Profile `json:"profiles"`
	// Independent holds figures to compare with, where some were measured on the same settings.
	Independent []Independent `json:"independent,omitempty"`
	// Hardware is nil unless the run has written a project in HLS or Verilog.
	Hardware *HardwareResult `json:"hardware,omitempty"`
	// Receiver is the JSON of a ReceiverResult, if the recipe has a receiver. Its BlockHardware takes the place of Hardware.
	Receiver      json.RawMessage   `json:"receiver,omitempty"`
	BlockHardware []*HardwareResult `json:"block_hardware,omitempty"`
	// Warnings are reasons to doubt the scores.
	Warnings []string `json:"warnings,omitempty"`
}

// Origin names the test data with its conditions.
func (m *Metrics) Origin() string {
	return scenario.About{Profile: m.TestData, Conditions: m.Conditions}.String()
}

// Final is the last stage, whose model the run delivers.
func (m *Metrics) Final() Result { return m.Stages[len(m.Stages)-1] }

// Result is the size and the score of a stage's model or of a classical estimator.
type Result struct {
	Name string `json:"name"`
	// Kind is that of the stage, or "classic".
	Kind string `json:"kind"`
	File string `json:"file,omitempty"`
	// Dataset names the data of the score, unless that is the recipe's own.
	Dataset string `json:"dataset,omitempty"`
	// Integer tells that the integer runtime gave the score.
	Integer bool `json:"integer"`
	// Numbers names a stage's formats in a few words, such as "int8" or "(26,8)".
	Numbers string `json:"numbers,omitempty"`
	// Formats lists those of a fixed-point model, and Search tells how a stage found them.
	Formats []compress.WordLength `json:"formats,omitempty"`
	Search  *SearchResult         `json:"search,omitempty"`
	// Forms says what each output holds, unless the model gives only values or ends in a sigmoid.
	Forms []data.Form `json:"output_forms,omitempty"`
	// Exact marks the true channel, whose NMSE is only the floor of the scale.
	Exact bool `json:"exact,omitempty"`
	nn.Size
	losses.Score
	// QATNMSEdB is the score of the training graph with its simulated quantisation.
	QATNMSEdB *float64 `json:"qat_nmse_db,omitempty"`
	// PublishedDB is the paper's figure, where the model and the scenario are the paper's.
	PublishedDB *float64 `json:"published_nmse_db,omitempty"`
	// ValidationDB is the validation NMSE of the epoch that was kept, and StartValidationDB that of a start that competed.
	ValidationDB       *float64 `json:"validation_nmse_db,omitempty"`
	StartValidationDB  *float64 `json:"start_validation_nmse_db,omitempty"`
	ValidationAccuracy *float64 `json:"validation_accuracy,omitempty"`
	// Epochs counts those that ran, and BestEpoch is the one whose weights were kept, or zero for the start.
	Epochs       int  `json:"epochs,omitempty"`
	BestEpoch    *int `json:"best_epoch,omitempty"`
	StoppedEarly bool `json:"stopped_early,omitempty"`

	summary string
	// checksum is that of the File, and onProfiles has a classical estimator's NMSE on the other channel profiles.
	checksum   string
	onProfiles map[string]float64
	// stage names the one whose epochs are in history.
	stage     string
	history   []train.Epoch
	start     *train.Epoch
	published *Figure
}

// Title is the name, with the dataset of a classical model.
func (r Result) Title() string {
	if r.Kind != classicKind || r.Dataset == "" {
		return r.Name
	}
	return r.Name + " on " + r.Dataset
}

// GivesBits tells that the model's main figure is its BER, and not its NMSE.
func (r Result) GivesBits() bool { return r.Bits > 0 }

// OfLabels tells that the main figure is a BER or an accuracy.
func (r Result) OfLabels() bool { return r.GivesBits() || r.Accuracy != nil }

// KeptStart tells that the stage trained, and that no epoch beat the model that it started from.
func (r Result) KeptStart() bool { return r.BestEpoch != nil && *r.BestEpoch == 0 }

// mainFigure gives the score in a few words.
func (r Result) mainFigure() string {
	if r.Accuracy != nil {
		return "test accuracy " + pretty.Share(r.Accuracy)
	}
	if r.GivesBits() {
		return fmt.Sprintf("test BER %.3e", *r.BER)
	}
	return fmt.Sprintf("test NMSE %.3f dB", r.NMSEdB)
}

// Profile holds the scores on one channel profile: the last stage's, then the baselines'.
type Profile struct {
	Name   string         `json:"name"`
	Scores []ProfileScore `json:"scores"`
}

// ProfileScore is an estimator's score on a Profile.
type ProfileScore struct {
	Name        string   `json:"name"`
	NMSEdB      float64  `json:"nmse_db"`
	PublishedDB *float64 `json:"published_nmse_db,omitempty"`
}

const logHeader = "stage,epoch,samples,rate,loss,train_nmse_db,validation_nmse_db,validation_ber,validation_accuracy\n"

// trainingLog is the CSV file with a row for each epoch. No cell needs quoting.
type trainingLog struct {
	path    string
	rows    []byte
	written time.Time
}

// add rewrites the file at most once a second, which keeps very short epochs cheap.
func (l *trainingLog) add(stage string, e train.Epoch) error {
	if l.addAll(stage, []train.Epoch{e}); time.Since(l.written) < time.Second {
		return nil
	}
	return l.flush()
}

func (l *trainingLog) addAll(stage string, epochs []train.Epoch) {
	for _, e := range epochs {
		l.rows = fmt.Appendf(l.rows, "%s,%d,%d,%.6g,%.6g,%.4f,%.4f,", stage, e.Number, e.Samples, e.Rate, e.Loss, e.TrainNMSEdB, e.ValidationNMSEdB)
		if e.ValidationBER != nil {
			l.rows = fmt.Appendf(l.rows, "%.6g", *e.ValidationBER)
		}
		if l.rows = append(l.rows, ','); e.ValidationAccuracy != nil {
			l.rows = fmt.Appendf(l.rows, "%.6g", *e.ValidationAccuracy)
		}
		l.rows = append(l.rows, '\n')
	}
}

func (l *trainingLog) flush() error {
	l.written = time.Now()
	return atomicfile.Update(l.path, append([]byte(logHeader), l.rows...))
}
