package recipe

import (
	"context"
	"fmt"
	"math"
	"os"
	"time"

	"github.com/phyforge/phyforge/data"
	"github.com/phyforge/phyforge/internal/atomicfile"
	"github.com/phyforge/phyforge/internal/checkpoint"
	"github.com/phyforge/phyforge/internal/pretty"
	"github.com/phyforge/phyforge/losses"
	"github.com/phyforge/phyforge/models/infer"
	"github.com/phyforge/phyforge/models/modelfile"
	"github.com/phyforge/phyforge/models/nn"
	"github.com/phyforge/phyforge/train"
)

// qatToleranceDB is how far the score of training with quantisation may lie from the runtime's.
const qatToleranceDB = 0.02

// stageRecord is a finished stage.
type stageRecord struct {
	// Models holds the SHA-256 of each model's file.
	Models       []string      `json:"models"`
	Arithmetic   arithmetic    `json:"arithmetic"`
	Epochs       []train.Epoch `json:"epochs,omitempty"`
	Start        *train.Epoch  `json:"start,omitempty"`
	Best         int           `json:"best_epoch,omitempty"`
	StoppedEarly bool          `json:"stopped_early,omitempty"`
	Search       *SearchResult `json:"search,omitempty"`

	files [][]byte
}

// kept returns the scores of the epoch or the start that the stage hands on, or nil if it did not train.
func (s *stageRecord) kept() *train.Epoch {
	if s.Best > 0 && s.Best <= len(s.Epochs) {
		return &s.Epochs[s.Best-1]
	}
	return s.Start
}

// stage gives the models their networks, from a record if there is one, and writes and scores them.
func (r *runner) stage(ctx context.Context, s *node) error {
	start := time.Now()
	inner, scope := checkpoint.Within(ctx, "stage "+s.key.Fingerprint)
	record, source, err := r.findStage(s)
	if err == nil && record == nil {
		record, err = r.makeStage(inner, s)
	}
	if err != nil {
		return err
	}
	scope.Drop()
	if err := r.keepStage(s, record); err != nil {
		return err
	}
	if source != "" {
		r.log.addAll(s.Name, record.Epochs)
	}
	if source != "" && source != r.folder && !record.Arithmetic.same(r.arithmetic()) {
		r.warn(fmt.Sprintf("stage %q was made with %v and this run has %v, so its last bits may differ from those of a run on one machine", s.Name, record.Arithmetic, r.arithmetic()))
	}
	if err := r.log.flush(); err != nil {
		return err
	}
	if record.Start != nil && record.Best == 0 {
		r.Progress.Printf("%s: no epoch beat the initial weights on the validation data, so they are kept. A lower learning rate (optimizer.rate) or more samples may help.", s.Name)
	}
	for i, m := range s.models {
		// Later stages always start from the file, and so cannot tell who made it, or when.
		if m.Network, err = modelfile.Decode(record.files[i]); err != nil {
			return err
		}
		result, err := r.measure(ctx, m, record, record.Models[i])
		if err != nil {
			return err
		}
		how := fmt.Sprintf("in %.1f s", time.Since(start).Seconds())
		if source == r.folder {
			how = "finished earlier"
		} else if source != "" {
			how = "taken from " + string(source)
		}
		r.metrics.Stages = append(r.metrics.Stages, result)
		r.Progress.Printf("%s: %s, %s", m.Name, result.mainFigure(), how)
	}
	return nil
}

func (r *runner) makeStage(ctx context.Context, s *node) (*stageRecord, error) {
	for _, note := range s.notes {
		r.Progress.Printf("%s: %s", s.Name, note)
	}
	task := r.Progress.Start(s.Name)
	w, err := s.work(task)
	if err == nil {
		err = s.setChannels(ctx, w, true)
	}
	if err == nil {
		w.onEpoch = func(e train.Epoch, best []*nn.Network) error { return r.logEpoch(s, e, best) }
		err = s.Stage.Run(ctx, w)
	}
	if task.Finish(); err != nil {
		_ = r.log.flush() // The first error tells more.
		return nil, err
	}
	record := &w.record
	record.Arithmetic = r.arithmetic().plain()
	for _, net := range w.networks() {
		if net == nil {
			return nil, errNoNetwork
		}
		file, err := modelfile.Encode(net)
		if err != nil {
			return nil, err
		}
		record.files, record.Models = append(record.files, file), append(record.Models, digestBytes(file))
	}
	return record, nil
}

// logEpoch also writes the best weights so far, for a user who does not wait for the stage's end.
func (r *runner) logEpoch(s *node, e train.Epoch, best []*nn.Network) error {
	for i, net := range best {
		if err := modelfile.Write(r.folder.path(checkpointFolder, s.models[i].Name+modelEnding), net); err != nil {
			return err
		}
	}
	if e.ValidationAccuracy != nil {
		r.Progress.Printf("%s: epoch %d, validation accuracy %s", s.Name, e.Number, pretty.Share(e.ValidationAccuracy))
	} else if e.ValidationBER != nil {
		r.Progress.Printf("%s: epoch %d, validation BER %.3e", s.Name, e.Number, *e.ValidationBER)
	}
	return r.log.add(s.Name, e)
}

// keepStage writes the record last, so that a record means that its models were whole.
func (r *runner) keepStage(s *node, record *stageRecord) error {
	for i, m := range s.models {
		if err := atomicfile.Update(r.folder.path(m.Name+modelEnding), record.files[i]); err != nil {
			return err
		}
		_ = os.Remove(r.folder.path(checkpointFolder, m.Name+modelEnding)) // Only a training has written it.
	}
	return r.folder.writeRecord("stage."+s.Name, s.key.Fingerprint, record)
}

// findStage returns nil unless a folder has the stage's record and all of its models, unharmed.
func (r *runner) findStage(s *node) (*stageRecord, Folder, error) {
	for _, f := range r.sources() {
		record := &stageRecord{}
		found, err := r.find(f, "stage."+s.Name, s.key.Fingerprint, record)
		if err != nil {
			return nil, "", err
		}
		for i := 0; found && i < min(len(s.models), len(record.Models)); i++ {
			path := f.path(s.models[i].Name + modelEnding)
			if file, err := os.ReadFile(path); err == nil && digestBytes(file) == record.Models[i] {
				record.files = append(record.files, file)
			} else {
				r.Progress.Printf("%s is missing or damaged, so its stage runs again.", path)
			}
		}
		if len(record.files) == len(s.models) {
			return record, f, nil
		}
	}
	return nil, "", nil
}

// modelScores are a model's on its test data.
type modelScores struct {
	Runtime losses.Score `json:"runtime"`
	GraphDB *float64     `json:"training_graph_nmse_db,omitempty"`
}

// measure returns the size and the score of a model whose file has the checksum.
func (r *runner) measure(ctx context.Context, m *Model, record *stageRecord, sum string) (result Result, err error) {
	s := m.node
	result = Result{
		Name: m.Name, Kind: s.Kind, File: m.Name + modelEnding, Dataset: m.data.name, Integer: m.Network.Quantized(),
		Numbers: m.Numbers(), Formats: formatsOf(m.Network), Search: record.Search,
		Epochs: len(record.Epochs), StoppedEarly: record.StoppedEarly,
		Forms: m.Network.Output.Forms,
		stage: s.Name, history: record.Epochs, published: r.publishedScore(m), checksum: sum,
	}
	result.PublishedDB = result.published.on(m.data.about.Profile)
	if kept := record.kept(); kept != nil {
		result.ValidationDB, result.ValidationAccuracy, result.BestEpoch = &kept.ValidationNMSEdB, kept.ValidationAccuracy, &kept.Number
	}
	if result.start = record.Start; record.Start != nil {
		result.StartValidationDB = &record.Start.ValidationNMSEdB
	}
	summary, err := m.Network.Summarize()
	if err != nil {
		return result, err
	}
	if r.runtime, err = infer.New(m.Network); err != nil {
		return result, err
	}
	scores, err := remember(ctx, r, "score."+m.Name, digest(sum, s.Kind, r.dataKey(m.data, true)), func(ctx context.Context) (modelScores, error) {
		return r.scoreModel(ctx, m, s.Training != nil && m.Network.Quantized() && !r.Omit.Test)
	})
	result.Size, result.Score, result.QATNMSEdB = summary.Size, scores.Runtime, scores.GraphDB
	if err == nil && scores.GraphDB != nil {
		if gap := math.Abs(*scores.GraphDB - result.NMSEdB); gap > qatToleranceDB {
			r.warn(fmt.Sprintf("the training graph of stage %q and the integer runtime differ by %.3f dB", result.Name, gap))
		}
	}
	return result, err
}

func (r *runner) scoreModel(ctx context.Context, m *Model, withGraph bool) (scores modelScores, err error) {
	if scores.Runtime, err = r.score(ctx, m.Name, r.runtime, m.data.test, m.data.NMSE); err != nil || !withGraph {
		return scores, err
	}
	graph, err := train.NewEstimator(m.Network.ForData(m.data.test.Info()))
	if err != nil {
		return scores, err
	}
	score, err := r.score(ctx, m.Name+"'s training graph", graph, withoutLink{m.data.test}, m.data.NMSE)
	scores.GraphDB = &score.NMSEdB
	return scores, err
}

func (r *runner) score(ctx context.Context, what string, e losses.Estimator, src data.Source, nmse losses.NMSE) (losses.Score, error) {
	task := r.Progress.Start("scoring " + what)
	defer task.Finish()
	return losses.Evaluate(ctx, e, src, nmse.Options(r.Threads, task.Set))
}
