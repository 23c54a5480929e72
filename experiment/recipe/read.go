package recipe

import (
	"cmp"
	"context"
	"fmt"
	"path/filepath"
	"slices"
	"strings"

	"github.com/phyforge/phyforge/data"
	"github.com/phyforge/phyforge/data/arrayio"
	"github.com/phyforge/phyforge/data/splits"
	"github.com/phyforge/phyforge/experiment/progress"
	"github.com/phyforge/phyforge/experiment/scenario"
	"github.com/phyforge/phyforge/internal/settings"
)

// defaultShare is held out of a training part for a part that its dataset lacks.
const defaultShare = 0.1

// onFiles is what reading has found out about a dataset's files.
type onFiles struct {
	files []*arrayio.Dataset
	// testName names the test data in the results.
	testName    string
	testIsShare bool
	// assumed is what the scenario's classical estimators take the files to be, where those do not say so.
	assumed string
	// division describes shares that were not simply drawn at random.
	division string
	// traits are those of the training file, and zeroY tells that any sample has a y of zeros.
	traits   splits.Traits
	zeroY    bool
	warnings []string
}

func (o *onFiles) close() {
	for _, f := range o.files {
		_ = f.Close() // It was only read.
	}
}

// fileReader opens the files of a dataset, and sees to it that its splits are independent.
type fileReader struct {
	*dataset
	// like has the shapes that the files are expected to have, if any are known.
	like     []arrayio.Shape
	keepAxes func(with, without arrayio.Shape) bool
	classes  func(x data.Signal, l arrayio.Labels) int
	threads  int
	display  progress.Func
	// reserve refuses bytes that do not fit in memory.
	reserve func(bytes int64, part, remedy string) error

	surveyed []surveyed
	samples  int64
}

// surveyed is a split that has a file, or a part of one, to itself.
type surveyed struct {
	*splits.Survey
	part
	name string
}

// read fills the dataset, which the caller closes even after an error.
func (r *fileReader) read(ctx context.Context) error {
	parts, err := r.resolveParts(ctx)
	if err != nil {
		return err
	}
	for i, p := range parts {
		if p.path == "" {
			continue
		}
		if *r.sources()[i], err = r.open(ctx, p, r.lengths()[i]); err != nil {
			return fmt.Errorf("the %s data: %w", p.split, err)
		}
	}
	if err := r.checkOverlap(); err != nil {
		return err
	}
	if err := r.cut(parts); err != nil {
		return fmt.Errorf("the %s data: %w", data.Train, err)
	}
	if r.Files.Validation == "" || r.Files.Test == "" {
		r.display.Printf("There are %d samples for training, %d for validation and %d for the test.", r.train.Info().Len, r.validation.Info().Len, r.test.Info().Len)
	}
	r.traits, r.trainOrigin, r.origin = r.surveyed[0].Traits, r.train.Info().Origin, r.test.Info().Origin
	for _, src := range []data.Source{r.validation, r.test} {
		if conflict := r.trainOrigin.Conflict(src.Info().Origin); conflict != "" {
			r.warnings = append(r.warnings, fmt.Sprintf("the training data and the held-out data pose different problems (%s)", conflict))
			break
		}
	}
	return r.describe()
}

// resolveParts gives each split that names no file the training data's own part, or else a share.
func (r *fileReader) resolveParts(ctx context.Context) ([]part, error) {
	parts := r.Files.parts()
	if !slices.ContainsFunc(parts, func(p part) bool { return p.path == "" }) {
		return parts, nil
	}
	own, err := arrayio.Parts(ctx, string(r.Files.Train), r.Files.options(parts[0]))
	if err != nil {
		return nil, fmt.Errorf("the %s data: %w", data.Train, err)
	}
	for i, p := range parts {
		switch {
		case p.path != "":
		case slices.Contains(own, p.split):
			if parts[i].path, parts[i].share = r.Files.Train, 0; p.share != 0 {
				r.display.Printf("%s has a %s part of its own, which replaces the fraction under split.", r.Files.Train, p.split)
			}
		case own != nil:
			parts[i].share = cmp.Or(p.share, defaultShare)
		case p.share == 0:
			return nil, errLacksFile
		}
	}
	return parts, nil
}

// open returns up to n samples of a split's file, which it has surveyed.
func (r *fileReader) open(ctx context.Context, p part, n int) (data.Source, error) {
	path, opt := string(p.path), r.Files.options(p)
	task := r.display.Start("reading " + filepath.Base(path))
	opt.Like, opt.KeepAxes, opt.Progress = r.like, r.keepAxes, task.Set
	if len(r.files) > 0 {
		opt.FirstLabel = cmp.Or(opt.FirstLabel, r.files[0].FirstLabel())
	}
	f, err := arrayio.OpenWith(ctx, path, opt)
	if task.Finish(); err != nil {
		return nil, err
	}
	r.files = append(r.files, f)
	if err := r.findClasses(ctx, f, opt); err != nil {
		return nil, err
	}
	if notes := f.Notes(); len(notes) > 0 {
		r.display.Printf("In %s:\n  %s", path, strings.Join(notes, "\n  "))
	}
	got, first := f.Info(), r.files[0].Info()
	switch {
	case !got.HasY:
		return nil, fmt.Errorf("%s has no array y; give a file with the labels, or name them with data.files.y (as `y: x` for an autoencoder) or y_file", path)
	case !got.X.Like(first.X) || !got.Y.Like(first.Y):
		return nil, fmt.Errorf("%s has x of %v and y of %v, but the training file has %v and %v; give files of one shape",
			path, got.X, got.Y, first.X, first.Y)
	}
	r.like = []arrayio.Shape{{Name: "the training file", X: first.X, Y: first.Y}}
	s, src := surveyed{part: p, name: filepath.Base(path)}, data.Slice(f, 0, n)
	if f.Part() != "" {
		s.name = fmt.Sprintf("the %s part of %s", f.Part(), s.name)
	}
	r.samples += int64(src.Info().Len)
	if err := r.reserve(r.samples*splits.BytesPerSample, "comparing its samples", "use fewer samples"); err != nil {
		return nil, err
	}
	task = r.display.Start("comparing the samples of " + filepath.Base(path))
	defer task.Finish()
	if s.Survey, err = splits.NewSurvey(ctx, src, r.threads, task.Set); err != nil {
		return nil, fmt.Errorf("in %s, %w", path, err)
	}
	if s.ZeroY == src.Info().Len {
		return nil, fmt.Errorf("y is zero in every sample of %s, so its NMSE is undefined; check the file", path)
	}
	r.surveyed, r.zeroY, r.testName = append(r.surveyed, s), r.zeroY || s.ZeroY > 0, s.name
	return src, nil
}

// checkOverlap refuses named splits that share samples or channels.
func (r *fileReader) checkOverlap() error {
	for i, s := range r.surveyed {
		s.LabelsLike(r.surveyed[0].Survey)
		for _, earlier := range r.surveyed[:i] {
			o, err := s.Repeats(earlier.Survey)
			if err != nil {
				return err
			}
			if o.Samples == 0 {
				continue
			}
			how, about := "repeat samples", ""
			if o.Channels {
				how = "share their y with samples"
			}
			if o.Near {
				about = "about "
			}
			overlap := fmt.Sprintf("%s%d of the %s samples (%s) %s of the %s data (%s), so the scores would be optimistic",
				about, o.Samples, s.split, s.name, how, earlier.split, earlier.name)
			if r.Files.AllowOverlap {
				r.warnings = append(r.warnings, overlap)
				continue
			}
			remedy := fmt.Sprintf("give independent %[1]s data, or take it from the training data with `split: {%[1]s: 0.1}` in place of its file", s.split)
			if r.files[i].Info().Origin.Known() {
				remedy = fmt.Sprintf("write each file with its own split, as by \"phyforge data gen --split %s\"", earlier.split)
			}
			return fmt.Errorf("%s; %s; if the overlap is meant, add `allow_overlap: true` under data.files", overlap, remedy)
		}
	}
	return nil
}

// cut takes the shares out of the training data.
func (r *fileReader) cut(parts []part) error {
	train := r.surveyed[0]
	shares := splits.Shares{Validation: parts[1].share, Test: parts[2].share, InOrder: r.Files.Split.InOrder, Blind: r.Files.AllowOverlap}
	if shares.Validation+shares.Test == 0 {
		return nil
	}
	cut, err := train.Cut(shares)
	if err != nil {
		return err
	}
	r.train = cut.Train
	if shares.Validation > 0 {
		r.validation = data.Slice(cut.Validation, 0, r.lengths()[1])
	}
	if r.testIsShare = shares.Test > 0; r.testIsShare {
		r.test, r.testName = data.Slice(cut.Test, 0, r.lengths()[2]), fmt.Sprintf("%.4g%% of %s", 100*shares.Test, train.name)
	}
	var how []string
	if cut.Groups > 0 {
		how = append(how, fmt.Sprintf("The samples have %d different channels, and those of one channel stay in one split.", cut.Groups))
	}
	if cut.Gap > 0 {
		how = append(how, fmt.Sprintf("Neighbours resemble each other, as in a recording, so each split gets contiguous segments. The %d samples between those are left out.", cut.Unused))
	}
	if r.division = strings.Join(how, " "); how != nil {
		r.display.Printf("%s", r.division)
	}
	if cut.Slow {
		r.warnings = append(r.warnings, train.name+" changes too slowly to hold independent splits, so the scores are optimistic; test on another recording")
	}
	return nil
}

// describe settles what the results say about the files, and what the scenario's classical estimators
// assume. Those of its settings that the recipe leaves open come from a test file that knows them.
func (r *fileReader) describe() error {
	own := scenario.FromOrigin(r.origin)
	if own != nil {
		r.about = own.About()
		r.about.Conditions = r.about.String()
	}
	if r.Settings == nil {
		return nil
	}
	if own != nil && r.origin.Scenario == r.Scenario {
		open := slices.DeleteFunc(slices.Clone(r.origin.Settings), func(a string) bool { return slices.Contains(r.given, scenario.KeyOf(a)) })
		if err := cmp.Or(settings.Apply(r.Settings, open), r.Settings.Validate()); err != nil {
			return fmt.Errorf("data.settings does not go with the settings of %s: %w", r.testName, err)
		}
		if !r.nmseGiven {
			r.NMSE = r.Settings.About().NMSE
		}
	}
	if conflict := scenario.Origin(r.Settings, "", 0).Conflict(r.origin); conflict != "" {
		return fmt.Errorf("the recipe describes %s wrongly (%s); leave those settings out", r.testName, conflict)
	}
	got, assumed := r.test.Info(), r.Settings.About()
	if x, y := r.Settings.Signals(); !got.X.Like(x) || !got.Y.Like(y) {
		return fmt.Errorf("%s has x of %v and y of %v, but the scenario %s has %v and %v; change its settings to fit, or remove it from the recipe",
			r.Files.Train, got.X, got.Y, r.Scenario, x, y)
	}
	if own == nil {
		r.about = scenario.About{NMSE: assumed.NMSE, RowLabel: assumed.RowLabel, ColumnLabel: assumed.ColumnLabel, InputLabels: assumed.InputLabels}
	}
	if own == nil || own.About().String() != assumed.String() {
		r.assumed = assumed.String()
	}
	return nil
}
