// Package scenario gives recipes, studies and commands one view of the sources of simulated data: their
// settings, their samples and their classical estimators. Register adds one.
package scenario

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"reflect"
	"slices"
	"strconv"
	"strings"

	"github.com/phyforge/phyforge/data"
	"github.com/phyforge/phyforge/internal/settings"
	"github.com/phyforge/phyforge/internal/suggest"
	"github.com/phyforge/phyforge/losses"
	"github.com/phyforge/phyforge/models/classic"
	"github.com/phyforge/phyforge/models/nn"
)

// The defaults that recipes and commands share, so that they score a model on the same frames.
const (
	DefaultSeed        = 1
	DefaultTestSamples = 2016
)

// SNRInDecibels is the usual About.SNRAxis.
const SNRInDecibels = "SNR, dB"

const snrNote = "The SNR is the mean channel power over the noise variance."

// Path is a setting that names a file. It is made absolute, and the file's content becomes part of a run's fingerprints.
type Path = settings.Path

// Scenario is a pointer to a struct of settings. Each has a yaml tag, and is a bool, an int, a uint64, a float, a
// string, a Path, or a list or a struct of those. The other methods need Validate to have passed.
type Scenario interface {
	// Validate returns an error that names the first wrong setting.
	Validate() error
	About() About
	Signals() (x, y data.Signal)
	// Source returns the first n samples of a split. Sample i must depend only on the settings, the split, the
	// seed and i. Training asks for an n of up to 2⁶¹, so samples have to be made as they are read.
	Source(split data.Split, seed uint64, n int) (data.Source, error)
	// Baselines lists the classical estimators, if there are any.
	Baselines() []Baseline
}

// Preparer is a Scenario that has to read files before it can give samples.
type Preparer interface {
	Prepare(ctx context.Context) error
}

// Adaptable is a Scenario that can take some of its settings from the x of a file.
type Adaptable interface {
	Adapt(x data.Signal)
}

// Coded is a Scenario of a convolutional code.
type Coded interface {
	Generators() [2]int
	// Octal returns the generators as the key code gives them.
	Octal() []int
}

// Graded is a Scenario that has easier samples, for a curriculum.
type Graded interface {
	// Lesson returns the scenario at a difficulty from 0, the easiest, to 1, at which it is itself.
	Lesson(difficulty float64) Scenario
}

// About is what a result has to say about the scenario.
type About struct {
	// Profile, such as "CDL-B", and Conditions, such as "97 Hz Doppler", are named beside every score.
	Profile, Conditions string
	// Protocol is empty in a scenario that has only one.
	Protocol string
	// NMSE is the one that the scenario is scored by. It is required.
	NMSE losses.NMSE
	// Conventions holds the settings that change the meaning of x or y, as --set takes them.
	Conventions map[string]string
	// Profiles lists the values of the setting profile on which a run also tests its model.
	Profiles []string
	// Local names the settings, beside any Path, that only say how a file is read. An Origin leaves them out.
	Local []string
	// Scoring names the settings that change no sample, but only how a model is scored. An Origin leaves them out,
	// and so does the fingerprint of a stage.
	Scoring []string
	// TestSamples, if set, is the number that eval scores in place of DefaultTestSamples.
	TestSamples int
	// SNRAxis labels an axis of SNR labels, and SNRNote says what one means.
	SNRAxis, SNRNote string
	// RowLabel and ColumnLabel name the axes of y, and of x unless it has InputLabels of its own.
	RowLabel, ColumnLabel string
	InputLabels           [2]string
}

// String gives, for instance, "CDL-B, released protocol".
func (a About) String() string {
	if a.Conditions == "" {
		return a.Profile
	}
	return a.Profile + ", " + a.Conditions
}

// Baseline is a classical estimator before it is fitted.
type Baseline struct {
	// Name, or any Alias, follows "classic:" on the command line, and Title stands in tables.
	Name, Alias, Title, Summary string
	// Samples is the number of training samples that Fit should get, and zero if it reads none.
	Samples int
	// Inverts tells that Fit uses Fitting.Inversion.
	Inverts bool
	// Assumes tells that the estimator rests on settings that the shapes of a file do not show.
	Assumes bool
	// Teaches tells that the estimator can be a stage's teacher. It reads no samples.
	Teaches bool
	// Exact marks the true channel, which has a BER but no meaningful NMSE.
	Exact bool
	Fit   func(context.Context, Fitting) (Estimator, error)
	// Memory, if set, estimates the bytes that Fit needs.
	Memory func(threads int) (int64, error)
	// Network, if there is one, returns the estimator as a float network, which can be exported.
	Network func() (*nn.Network, error)
	// Precision is the fixed-point format "W,I" that suits the Network, unless the usual one does.
	Precision string
}

// Fitting is what a Baseline is made from.
type Fitting struct {
	Train     data.Source
	Threads   int
	Inversion classic.Inversion
}

// Perfect is perfect channel knowledge, a baseline for scenarios whose samples carry data symbols.
var Perfect = Baseline{
	Name: "perfect", Title: "Perfect", Summary: "the true channel, which leaves only the noise on the data", Exact: true,
	Fit: func(context.Context, Fitting) (Estimator, error) { return classic.Perfect{}, nil },
}

// Estimator is a fitted Baseline.
type Estimator interface {
	Run(y, x []float32) error
	Parameters() int
	MACs() int
}

// Size returns what an estimator costs. It counts every fitted value as a float32 weight.
func Size(e Estimator) nn.Size {
	return nn.Size{Parameters: e.Parameters(), NonzeroWeights: e.Parameters(), WeightBytes: 4 * e.Parameters(), MACs: e.MACs()}
}

// Entry is a scenario by name.
type Entry struct {
	Name, Summary string
	// New returns the default settings.
	New func() Scenario
	// Variants are settings under which the scenario has other classical models.
	Variants []Scenario
	// Examples stand in lists for the classical models that are made only on request. They need only a Name and a Summary.
	Examples []Baseline
}

// Baselines lists the classical models that the scenario has under any settings.
func (e Entry) Baselines() []Baseline {
	all := e.New().Baselines()
	for _, s := range e.Variants {
		all = append(all, s.Baselines()...)
	}
	return append(all, e.Examples...)
}

var registered = []Entry{nrEntry, lteEntry, wifiPEntry, bccEntry, dmrsEntry, uplinkEntry}

// All lists the scenarios. Where a file would fit several, it is taken for the first.
func All() []Entry { return slices.Clone(registered) }

// Register makes a scenario available by its name to recipes, studies and network files. Call it from an init
// function. It panics if the name or the type of the settings is taken, or if YAML cannot hold the settings.
func Register(e Entry) {
	err := settings.RoundTrip(e.New())
	if _, unknown := New(e.Name); unknown == nil || e.Name == "" || nameOf(e.New()) != "" {
		err = errors.New("its name or its type is taken")
	}
	if err == nil && e.New().Validate() == nil && e.New().About().NMSE == "" {
		err = errors.New("its About has no NMSE")
	}
	if err != nil {
		panic(fmt.Sprintf("cannot register the scenario %q: %v", e.Name, err))
	}
	registered = append(registered, e)
}

func nameOf(s Scenario) string {
	for _, e := range registered {
		if reflect.TypeOf(e.New()) == reflect.TypeOf(s) {
			return e.Name
		}
	}
	return ""
}

// Profiles returns the scenario on each of its channel profiles, or else only itself.
func Profiles(s Scenario) (all []Scenario) {
	for _, name := range s.About().Profiles {
		other := reflect.New(reflect.TypeOf(s).Elem())
		other.Elem().Set(reflect.ValueOf(s).Elem())
		if settings.Apply(other.Interface(), []string{"profile=" + strconv.Quote(name)}) == nil {
			all = append(all, other.Interface().(Scenario))
		}
	}
	if all == nil {
		return []Scenario{s}
	}
	return all
}

// A resolver is a Scenario in which the same settings can be written in several ways.
type resolver interface {
	resolved(data.Split) any
}

// Same reports whether two scenarios have the same training and test data.
func Same(a, b Scenario) bool {
	if reflect.TypeOf(a) != reflect.TypeOf(b) {
		return false
	}
	if a, ok := a.(resolver); ok {
		b := b.(resolver)
		return reflect.DeepEqual(a.resolved(data.Train), b.resolved(data.Train)) && reflect.DeepEqual(a.resolved(data.Test), b.resolved(data.Test))
	}
	return slices.Equal(settings.Assignments(a), settings.Assignments(b))
}

// New returns the default settings of the named scenario.
func New(name string) (Scenario, error) {
	var names []string
	for _, e := range All() {
		if e.Name == name {
			return e.New(), nil
		}
		names = append(names, e.Name)
	}
	return nil, suggest.Unknown("scenario", name, names)
}

// Load returns the named scenario with the KEY=VALUE assignments applied, if it is then valid.
func Load(name string, assignments []string) (Scenario, error) {
	s, err := New(name)
	if err == nil {
		err = settings.Apply(s, assignments)
	}
	if err == nil {
		err = s.Validate()
	}
	return s, err
}

// Prepare reads the files of a Preparer. Call it before Source, which could not be stopped.
func Prepare(ctx context.Context, s Scenario) error {
	if p, ok := s.(Preparer); ok {
		return p.Prepare(ctx)
	}
	return nil
}

// Simulate is Prepare and then Source.
func Simulate(ctx context.Context, s Scenario, split data.Split, seed uint64, n int) (data.Source, error) {
	if err := Prepare(ctx, s); err != nil {
		return nil, err
	}
	return s.Source(split, seed, n)
}

// ClassicPrefix starts the name of a classical model on the command line.
const ClassicPrefix = "classic:"

// An extensible Scenario has more classical models than its Baselines, which a run does not compare with by default.
type extensible interface {
	// unlisted returns the model of a name, if there is one. The error explains a name that is nearly right.
	unlisted(name string) (b Baseline, found bool, err error)
}

// FindBaseline returns the scenario's classical model of a name, which may lack the ClassicPrefix. That is one of its
// Baselines, or one that is made only on request, such as "pursuit+pchip+filter" on nr-dmrs.
func FindBaseline(s Scenario, model string) (Baseline, error) {
	name := strings.TrimPrefix(model, ClassicPrefix)
	var names []string
	for _, b := range s.Baselines() {
		if b.isNamed(name) {
			return b, nil
		}
		names = append(names, ClassicPrefix+b.Name)
	}
	if more, ok := s.(extensible); ok {
		if b, found, err := more.unlisted(name); err != nil {
			return b, fmt.Errorf("in the model %.100q: %w", model, err)
		} else if found {
			return b, nil
		}
	}
	return Baseline{}, suggest.Unknown("model", ClassicPrefix+name, names)
}

// HasBaseline reports whether FindBaseline finds the model under any of the scenario's settings.
func (e Entry) HasBaseline(model string) bool {
	return slices.ContainsFunc(append([]Scenario{e.New()}, e.Variants...), func(s Scenario) bool {
		_, err := FindBaseline(s, model)
		return err == nil
	})
}

func (b Baseline) isNamed(name string) bool { return name == b.Name || name == cmp.Or(b.Alias, b.Name) }
