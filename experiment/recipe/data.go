package recipe

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/phyforge/phyforge/data"
	"github.com/phyforge/phyforge/data/arrayio"
	"github.com/phyforge/phyforge/experiment/scenario"
	"github.com/phyforge/phyforge/internal/bounds"
	"github.com/phyforge/phyforge/internal/settings"
	"github.com/phyforge/phyforge/losses"
)

const (
	defaultValidationSamples = 200
	maxScoredSamples         = 10_000_000
	// endless is the length of a simulated training split, and more than any file holds.
	endless = math.MaxInt >> 2
)

// Data says where the samples come from: a scenario or files. With both, the files give the samples
// and the scenario describes them to the classical estimators.
type Data struct {
	// Scenario names the simulator, and Settings holds its keys.
	Scenario string            `yaml:"scenario,omitempty"`
	Settings scenario.Scenario `yaml:"settings"`
	// Files names your own datasets.
	Files Files `yaml:"files,omitempty"`
	// ValidationSamples select the best epoch and word lengths, and TestSamples are only reported. The defaults are 200 and 2,016,
	// or the whole file.
	ValidationSamples int `yaml:"validation_samples"`
	TestSamples       int `yaml:"test_samples"`
	// BaselineSamples is the most training samples on which a classical estimator is fitted, 10,000 by default.
	BaselineSamples int `yaml:"baseline_samples,omitempty"`
	// FittedLMMSE adds a linear baseline that is fitted to the training samples.
	FittedLMMSE bool `yaml:"fitted_lmmse,omitempty"`
	// NMSE is the score's definition: pooled, per-frame, bits or classes.
	//
	// Unless the recipe gives it, it is the scenario's, or what scenario.NMSEFor finds for the files.
	NMSE losses.NMSE `yaml:"nmse,omitempty"`

	// given lists the keys of Settings that the recipe names, and nmseGiven tells that it names the NMSE.
	given     []string
	nmseGiven bool
}

// SetDefaults gives the settings the keys and the defaults of the named scenario.
func (d *Data) SetDefaults(n *Node) (err error) {
	name := n.Get("scenario")
	d.nmseGiven = !n.Get("nmse").IsEmpty()
	if name.Text() == "" {
		if given := n.Get("settings"); !given.IsEmpty() {
			return given.Fail(errors.New("there are settings but no scenario; name one, or remove the settings, as by --set data.settings=null"))
		}
		return nil
	}
	if d.Settings, err = scenario.New(name.Text()); err != nil {
		return name.Fail(err)
	}
	d.given = slices.DeleteFunc(settings.Keys(d.Settings), func(key string) bool { return n.Get("settings", key) == nil })
	return nil
}

// Simulated reports whether the samples come from the scenario, and not from files.
func (d *Data) Simulated() bool { return d.Files == Files{} }

func (d *Data) validate() error {
	if err := d.NMSE.Validate(); err != nil {
		return fmt.Errorf("in data.nmse, %w", err)
	}
	if d.Settings != nil {
		if err := d.Settings.Validate(); err != nil {
			return err
		}
		d.NMSE = cmp.Or(d.NMSE, d.Settings.About().NMSE)
	}
	switch {
	case d.Simulated() && d.Settings == nil:
		return errors.New("there is no data; give data.scenario or data.files")
	case d.Simulated():
		d.ValidationSamples = cmp.Or(d.ValidationSamples, defaultValidationSamples)
		d.TestSamples = cmp.Or(d.TestSamples, scenario.DefaultTestSamples)
	default:
		if err := d.Files.validate(); err != nil {
			return err
		}
	}
	within := func(key string, n int) error { return bounds.Within("data."+key, n, 0, maxScoredSamples) }
	return cmp.Or(within("validation_samples", d.ValidationSamples), within("test_samples", d.TestSamples), within("baseline_samples", d.BaselineSamples))
}

// lengths returns the most samples of each split.
func (d *Data) lengths() []int {
	return []int{endless, cmp.Or(d.ValidationSamples, endless), cmp.Or(d.TestSamples, endless)}
}

// Files are the datasets of the three splits, and say how those are read.
type Files struct {
	// Train, Validation and Test are files or folders.
	Train      scenario.Path `yaml:"train"`
	Validation scenario.Path `yaml:"validation,omitempty"`
	Test       scenario.Path `yaml:"test,omitempty"`
	// Split holds out fractions of the training file in place of the other two.
	Split Split `yaml:"split,omitempty"`
	// AllowOverlap treats all samples as independent, so that overlapping splits are only a warning.
	AllowOverlap bool `yaml:"allow_overlap,omitempty"`
	// Arrays holds for each file that has no names of its own in Each.
	Arrays `yaml:",inline"`
	// Each holds names of arrays under train, validation and test, where those differ.
	Each struct {
		Train      Arrays `yaml:"train,omitempty"`
		Validation Arrays `yaml:"validation,omitempty"`
		Test       Arrays `yaml:"test,omitempty"`
	} `yaml:"arrays,omitempty"`
	// SampleAxis, ComplexAxis, Order and FirstLabel are as the flags of the same names.
	SampleAxis  string `yaml:"sample_axis,omitempty"`
	ComplexAxis string `yaml:"complex_axis,omitempty"`
	Order       string `yaml:"order,omitempty"`
	FirstLabel  string `yaml:"first_label,omitempty"`
}

// Arrays name those of a file, as in arrayio.Options.
type Arrays struct {
	// X, Y and SNR name the arrays, and YFile and SNRFile other files that hold them.
	X       string        `yaml:"x,omitempty"`
	Y       string        `yaml:"y,omitempty"`
	SNR     string        `yaml:"snr,omitempty"`
	YFile   scenario.Path `yaml:"y_file,omitempty"`
	SNRFile scenario.Path `yaml:"snr_file,omitempty"`
}

// Split gives the fractions of the training file that stand in for the other two files, where it has no such parts of its own.
type Split struct {
	// Validation and Test are fractions, such as 0.1.
	Validation float64 `yaml:"validation,omitempty"`
	Test       float64 `yaml:"test,omitempty"`
	// InOrder takes them from the file's end.
	InOrder bool `yaml:"in_order,omitempty"`
}

// part is what Files say about one split.
type part struct {
	split data.Split
	path  scenario.Path
	share float64
	Arrays
}

func (f Files) parts() []part {
	parts := []part{
		{data.Train, f.Train, 0, f.Each.Train},
		{data.Validation, f.Validation, f.Split.Validation, f.Each.Validation},
		{data.Test, f.Test, f.Split.Test, f.Each.Test},
	}
	for i, p := range parts {
		parts[i].Arrays = Arrays{cmp.Or(p.X, f.X), cmp.Or(p.Y, f.Y), cmp.Or(p.SNR, f.SNR), cmp.Or(p.YFile, f.YFile), cmp.Or(p.SNRFile, f.SNRFile)}
	}
	return parts
}

var errLacksFile = errors.New("data.files lacks a file; give all of train, validation and test, or hold out fractions of train with `split: {validation: 0.1, test: 0.1}`")

func (f Files) validate() error {
	for _, p := range f.parts() {
		switch {
		case f.Train == "":
			return errLacksFile
		case p.path != "" && p.share != 0:
			return fmt.Errorf("data.files has both a file and a split fraction for %s; remove one", p.split)
		case p.share < 0 || f.Split.Validation+f.Split.Test >= 1:
			return fmt.Errorf("data.files.split has the fractions %g and %g; give positive ones that leave some for training, such as 0.1", f.Split.Validation, f.Split.Test)
		case p.path != "" && p.path != f.Train && (f.YFile != "" || f.SNRFile != ""):
			return errors.New("one y_file or snr_file cannot go with several files; give each split its own, as in `arrays: {train: {y_file: …}}`")
		}
	}
	return f.options(part{}).Validate()
}

func (f Files) options(p part) arrayio.Options {
	shared := slices.ContainsFunc(f.parts(), func(q part) bool { return q.split != p.split && q.path == p.path })
	spell := func(option, value string) string {
		if shared && (option == "x" || option == "y" || option == "snr") { // One name for all would test on the training samples.
			option = fmt.Sprintf("arrays.%s.%s", p.split, option)
		}
		return spellKey(option, value)
	}
	return arrayio.Options{
		X: p.X, Y: p.Y, SNR: p.SNR, YFile: string(p.YFile), SNRFile: string(p.SNRFile),
		SampleAxis: f.SampleAxis, ComplexAxis: f.ComplexAxis, Order: f.Order, FirstLabel: f.FirstLabel, DefaultPart: p.split, Spell: spell,
	}
}

// spellKey names an option of arrayio as a key.
func spellKey(option, value string) string {
	switch {
	case option == "like":
		return "`data.scenario`"
	case option == "part":
		return "the path of one part, or its arrays under `data.files.arrays`"
	case value == "":
		return "data.files." + option
	}
	return fmt.Sprintf("`data.files.%s: %s`", option, value)
}
