package eval

import (
	"context"
	"fmt"
	"math"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"sync"

	"github.com/phyforge/phyforge/data"
	"github.com/phyforge/phyforge/data/arrayio"
	"github.com/phyforge/phyforge/experiment/catalog"
	"github.com/phyforge/phyforge/experiment/scenario"
	"github.com/phyforge/phyforge/internal/usage"
	"github.com/phyforge/phyforge/losses"
	"github.com/phyforge/phyforge/models/nn"
)

// File names a dataset, and says how it is read. Its Y and its SNR may each be NAME, FILE or FILE:NAME.
type File struct {
	Path string
	arrayio.Options
}

// spellFlag names an option of arrayio as a flag.
func spellFlag(option, value string) string {
	if option == "like" {
		return "--like SCENARIO or --like MODEL"
	}
	return strings.TrimSpace("--" + strings.ReplaceAll(strings.TrimSuffix(option, "_file"), "_", "-") + " " + value)
}

// Reading returns the options for a dataset that should have one of the shapes.
func (f File) Reading(like []arrayio.Shape) (arrayio.Options, error) {
	opt := f.Options
	opt.Like, opt.Spell = like, spellFlag
	opt.YFile, opt.Y = splitFileAndName(opt.Y)
	opt.SNRFile, opt.SNR = splitFileAndName(opt.SNR)
	return opt, usage.Mark(opt.Validate())
}

// splitFileAndName tells NAME, FILE and FILE:NAME apart. A bare word is always a name.
func splitFileAndName(arg string) (file, name string) {
	isFile := func(path string) bool {
		stat, err := os.Stat(path)
		return err == nil && (stat.IsDir() && strings.ContainsAny(path, `/\`) || !stat.IsDir() && filepath.Ext(path) != "")
	}
	if isFile(arg) {
		return arg, ""
	}
	if i := strings.LastIndexByte(arg, ':'); i > 0 && isFile(arg[:i]) {
		return arg[:i], arg[i+1:]
	}
	return "", arg
}

// Paths lists the files that it names. Some may be empty.
func (f File) Paths() []string {
	yFile, _ := splitFileAndName(f.Y)
	snrFile, _ := splitFileAndName(f.SNR)
	return []string{f.Path, yFile, snrFile}
}

// Open opens a dataset that is expected to have one of the shapes, and says how it is read. The
// caller checks that it has, and closes it.
func (a Session) Open(ctx context.Context, f File, like ...arrayio.Shape) (*arrayio.Dataset, error) {
	opt, err := f.Reading(like)
	if err != nil {
		return nil, err
	}
	task := a.Progress.Start("reading " + f.Path)
	opt.Progress = task.Set
	file, err := arrayio.OpenWith(ctx, f.Path, opt)
	if task.Finish(); err != nil {
		return nil, err
	}
	if notes := file.Notes(); len(notes) > 0 {
		a.Progress.Printf("In %s:\n  %s", f.Path, strings.Join(notes, "\n  "))
	}
	return file, nil
}

// openDataFor opens a dataset for any MODEL argument. Without withY, y is left unread.
func (a Session) openDataFor(ctx context.Context, f File, model string, classic Classic, withY bool) (*arrayio.Dataset, error) {
	like, modelErr := modelShapes(model, classic)
	for i := 0; i < len(like) && !withY; i++ {
		like[i].Y = data.Signal{}
	}
	file, err := a.Open(ctx, f, like...)
	if err != nil && modelErr != nil { // Alone, the model's error comes when the caller loads it.
		err = fmt.Errorf("%w; also, %w", err, modelErr)
	}
	return file, err
}

// modelShapes returns those of a network, or of each scenario that a classical model can be made for.
func modelShapes(model string, f Classic) (like []arrayio.Shape, err error) {
	if !catalog.IsClassic(model) {
		net, err := catalog.Network(model)
		if err != nil {
			return nil, err
		}
		return []arrayio.Shape{catalog.NetworkShape(net)}, nil
	}
	names := []string{f.Scenario}
	if f.Scenario == "" {
		names = catalog.ScenariosWith(model)
	}
	for _, name := range names {
		var s scenario.Scenario
		if s, err = catalog.ScenarioFor(model, name, f.Set, data.Signal{}); err == nil {
			like = append(like, catalog.ScenarioShape(name, s))
		}
	}
	if len(like) > 0 {
		return like, nil
	}
	return nil, err
}

// Write writes a dataset as an .npz file.
func (a Session) Write(ctx context.Context, path string, src data.Source, omitX bool) error {
	task := a.Progress.Start("writing " + path)
	defer task.Finish()
	return arrayio.Write(ctx, path, src, arrayio.WriteOptions{Threads: a.Threads, Progress: task.Set, OmitX: omitX})
}

// Infer writes a model's estimates for the x of a dataset to the .npz file out, and describes them. Without
// anyOrigin, it refuses a model that was made for another problem than the file's.
func (a Session) Infer(ctx context.Context, model string, f Classic, in File, out string, anyOrigin bool) (written data.Info, _ error) {
	file, err := a.openDataFor(ctx, in, model, f, model == scenario.ClassicPrefix+"perfect")
	if err != nil {
		return written, err
	}
	defer func() { _ = file.Close() }()
	info := file.Info()
	// The file's own y may have any shape.
	e, _, err := a.loadForFile(ctx, model, in.Path, data.Info{X: info.X, Y: info.Y, Origin: info.Origin}, f, scenario.DefaultSeed)
	if err != nil {
		return written, err
	}
	if mismatch := scenario.Mismatch(model, e.madeFor, info.Origin); mismatch != "" && !anyOrigin {
		return written, fmt.Errorf("%s, so its estimates would be poor; use a model that was trained on such data, or add --any-origin to write them all the same", mismatch)
	} else if mismatch != "" {
		a.Progress.Warnf("%s", mismatch)
	}
	if e, err = a.inForms(e, info, f); err != nil {
		return written, err
	}
	src := &estimates{src: file, estimator: e}
	if err := a.Write(ctx, out, src, true); err != nil {
		return written, err
	}
	a.checkRange(e)
	return src.Info(), nil
}

// InForms converts a network's outputs to the forms that are asked for. Without labels, nothing shows which sign an unknown one has.
func (a Session) InForms(model string, net *nn.Network, f Classic) (*nn.Network, error) {
	given, err := f.forms("").Giving(net)
	if err != nil {
		return nil, err
	}
	for i, h := range given.Heads() {
		if net.Heads()[i].Form == data.Values && h.Form != data.Values {
			return nil, fmt.Errorf("%s does not say what its output %s holds, so that cannot be made into %s; leave out --output-form, or give a stage of a recipe `output_form: %[3]s`", model, h.Name, h.Form)
		}
	}
	if f.OutputForm == "" && net.Quantized() && slices.ContainsFunc(net.Squashings(), func(s nn.Squashing) bool {
		return nn.Saturates(*net.Format(s.Logits), *net.Format(s.Probabilities))
	}) {
		a.Progress.Printf("%s gives probabilities that reach exactly 0 or 1. For finite LLRs, add --output-form llrs or logits.", model)
	}
	return given, nil
}

func (a Session) inForms(e estimator, info data.Info, f Classic) (estimator, error) {
	if e.net == nil && f.OutputForm != "" {
		return e, ErrFormOfClassic
	} else if e.net == nil {
		return e, nil
	}
	net, err := a.InForms(e.name, e.net, f)
	if err != nil || net == e.net {
		return e, err
	}
	return networkEstimator(e.name, net, data.Info{X: info.X})
}

// estimates is a source whose y is the estimator's output for another source's x.
type estimates struct {
	src data.Source
	estimator
	// samples holds *data.Sample of src, whose own y may have any shape.
	samples sync.Pool
}

func (e *estimates) Info() data.Info {
	info := e.src.Info()
	return data.Info{Len: info.Len, X: info.X, Y: e.y, HasY: true}
}

func (e *estimates) Read(dst *data.Sample, i int) error {
	sample, ok := e.samples.Get().(*data.Sample)
	if !ok {
		sample = data.NewSample(e.src.Info())
	}
	defer e.samples.Put(sample)
	if err := e.src.Read(sample, i); err != nil {
		return err
	}
	copy(dst.X, sample.X)
	if informed, ok := e.Estimator.(losses.Informed); ok {
		if !e.src.Info().HasSNR {
			sample.SNRdB = math.NaN()
		}
		return informed.RunSample(dst.Y, sample)
	}
	return e.Run(dst.Y, dst.X)
}
