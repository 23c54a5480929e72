package recipe

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"maps"
	"os"
	"path/filepath"
	"slices"

	"github.com/phyforge/phyforge/experiment/internal/jsonfile"
	"github.com/phyforge/phyforge/internal/folderlock"
)

// The contents of a run folder, beside a model file for each stage.
const (
	recipeFile       = "recipe.yaml"
	metricsFile      = "metrics.json"
	logFile          = "log.csv"
	reportFile       = "report.html"
	tablesFile       = "scale-tables.npz"
	progressFile     = "progress.ckpt"
	lockFile         = folderlock.File
	modelEnding      = ".safetensors"
	finalModelFile   = "model" + modelEnding
	hlsFolder        = "hls"
	verilogFolder    = "verilog"
	receiverFolder   = "receiver"
	checkpointFolder = "checkpoints"
	recordFolder     = "records"
)

// Folder is the path of a run folder.
type Folder string

func (f Folder) path(names ...string) string {
	return filepath.Join(string(f), filepath.Join(names...))
}

func (f Folder) has(names ...string) bool {
	_, err := os.Lstat(f.path(names...))
	return err == nil
}

// Model is the path of the last stage's model.
func (f Folder) Model() string { return f.path(finalModelFile) }

// Recipe is the path of the resolved recipe, which makes the run again.
func (f Folder) Recipe() string { return f.path(recipeFile) }

// Tables is the path of the scale tables, which only an integer model has.
func (f Folder) Tables() string { return f.path(tablesFile) }

// HLS is the path of the HLS project, which only a recipe with hardware has.
func (f Folder) HLS() string { return f.path(hlsFolder) }

// Verilog is the path of the Verilog project, likewise.
func (f Folder) Verilog() string { return f.path(verilogFolder) }

// Block is the path of the network that a run with a receiver delivers for a block.
func (f Folder) Block(name string) string { return f.path(receiverFolder, name+modelEnding) }

// Report is the path of the report.
func (f Folder) Report() string { return f.path(reportFile) }

// State is how far the run in a folder has come.
type State string

// The states. A run that is at work, was stopped or has failed is Unfinished.
const (
	NotStarted State = "not started"
	Unfinished State = "unfinished"
	Finished   State = "finished"
)

// State looks at the folder and changes nothing.
func (f Folder) State() State {
	switch h, err := f.header(); {
	case h != nil && h.Finished != nil, f.isVersion1() && f.has(reportFile):
		return Finished
	case h != nil || err != nil || f.has(recipeFile):
		return Unfinished
	}
	return NotStarted
}

// isVersion1 reports whether the folder is from a release without records.
func (f Folder) isVersion1() bool {
	return f.has(recipeFile) && f.has(checkpointFolder) && !f.has(recordFolder) && !f.has(lockFile)
}

// metrics reads those of a finished run.
func (f Folder) metrics() (*Metrics, error) {
	path, m := f.path(metricsFile), &Metrics{}
	switch err := jsonfile.Read(path, metricsVersion, m); {
	case errors.Is(err, fs.ErrNotExist):
		return nil, fmt.Errorf("%s has no %s; finish its run first", f, metricsFile)
	case errors.Is(err, jsonfile.ErrDamaged), err == nil && len(m.Stages) == 0:
		return nil, fmt.Errorf("%s %w; repeat the run's command to write it again", path, jsonfile.ErrDamaged)
	case err != nil:
		return nil, err
	}
	if h, _ := f.header(); h != nil && h.Finished != nil {
		m.Conditions = h.Finished.Conditions
	}
	return m, nil
}

// header is the record of what a folder's run is, and of whether it has ended.
type header struct {
	identity
	// Divided tells that the shares of a file were not simply drawn at random.
	Divided bool `json:"divided,omitempty"`
	// Arithmetic is that with which the run began, and Mixed any other that has gone on with it.
	Arithmetic arithmetic  `json:"arithmetic"`
	Mixed      *arithmetic `json:"resumed_with,omitempty"`
	Finished   *ending     `json:"finished,omitempty"`
}

// ending is what a finished run has written.
type ending struct {
	Omit       Omit   `json:"omit"`
	Conditions string `json:"conditions,omitempty"`
	HLS        bool   `json:"hls,omitempty"`
	Verilog    bool   `json:"verilog,omitempty"`
	// Files holds the SHA-256 of the models and the results, by their paths in the folder.
	Files map[string]string `json:"files"`
}

const headerRecord = "run"

// header returns nil if the folder has none.
func (f Folder) header() (*header, error) {
	h := &header{}
	if found, err := f.readRecord(headerRecord, "", h); !found {
		return nil, err
	}
	return h, nil
}

// An Inspection is what the files of a finished run are like, against the checksums that it has recorded.
type Inspection struct {
	// Model is the SHA-256 with which the last model was written. It is empty unless the run has finished.
	Model string
	// Missing and Changed hold the paths of the files that a repeat of the run would make again.
	Missing, Changed []string
}

// Whole tells that the run has finished, and that its files are as it wrote them.
func (i Inspection) Whole() bool { return i.Model != "" && len(i.Missing)+len(i.Changed) == 0 }

// Inspect reads the files of the folder's run, and changes nothing.
func (f Folder) Inspect(ctx context.Context) (Inspection, error) {
	h, _ := f.header() // The run itself reports a record that is of no use.
	if h == nil || h.Finished == nil {
		return Inspection{}, nil
	}
	return f.inspect(ctx, h.Finished)
}

func (f Folder) inspect(ctx context.Context, end *ending) (Inspection, error) {
	found := Inspection{Model: end.Files[finalModelFile]}
	if end.HLS && !f.has(hlsFolder) {
		found.Missing = append(found.Missing, f.HLS())
	}
	if end.Verilog && !f.has(verilogFolder) {
		found.Missing = append(found.Missing, f.Verilog())
	}
	for _, name := range slices.Sorted(maps.Keys(end.Files)) {
		if !filepath.IsLocal(name) {
			continue
		}
		switch sum, err := digestFile(ctx, f.path(name)); {
		case errors.Is(err, fs.ErrNotExist):
			found.Missing = append(found.Missing, f.path(name))
		case err != nil:
			return Inspection{}, err
		case sum != end.Files[name]:
			found.Changed = append(found.Changed, f.path(name))
		}
	}
	return found, nil
}

// SetAside renames a file that is not as it was written, since the user may have changed it on
// purpose. It returns the new name, without its folder.
func SetAside(path string) (string, error) {
	aside := path + ".changed"
	for n := 2; Folder(aside).has(); n++ {
		aside = fmt.Sprint(path, ".changed-", n)
	}
	return filepath.Base(aside), os.Rename(path, aside)
}
