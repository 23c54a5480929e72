package catalog

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"github.com/phyforge/phyforge/data"
	"github.com/phyforge/phyforge/data/arrayio"
	"github.com/phyforge/phyforge/experiment/scenario"
	"github.com/phyforge/phyforge/experiment/wlan"
	"github.com/phyforge/phyforge/internal/usage"
	"github.com/phyforge/phyforge/models/nn"
)

// Scenario returns the named scenario, with the --set flags applied.
func Scenario(name string, assignments []string) (scenario.Scenario, error) {
	s, err := scenario.Load(name, assignments)
	return s, usage.Mark(err)
}

// ScenarioFor is Scenario for a model and a file, whose name and x may give some of the settings.
func ScenarioFor(model, name string, assignments []string, x data.Signal) (scenario.Scenario, error) {
	s, err := Scenario(name, assignments)
	if link, ok := s.(*wlan.Scenario); ok && err == nil && IsClassic(model) {
		link.AdaptToClassic(strings.TrimPrefix(model, scenario.ClassicPrefix))
	}
	if adaptable, ok := s.(scenario.Adaptable); ok && err == nil {
		adaptable.Adapt(x)
	}
	return s, err
}

// FindScenario returns the scenario that is named. If none is, it is the first that has
// the model and takes the --set flags, but one whose x has the given shape comes before all others.
func FindScenario(model, name string, assignments []string, x data.Signal) (scenario.Scenario, error) {
	if name != "" {
		return ScenarioFor(model, name, assignments, x)
	}
	var (
		found scenario.Scenario
		// meantErr is the error of a scenario whose usual x has the shape.
		firstErr, meantErr error
		having             = ScenariosWith(model)
	)
	for _, e := range scenario.All() {
		if len(having) > 0 && !slices.Contains(having, e.Name) {
			continue
		}
		s, err := ScenarioFor(model, e.Name, assignments, x)
		if err != nil {
			if usual, _ := e.New().Signals(); usual.Equal(x) {
				meantErr = err
			}
			firstErr = cmp.Or(firstErr, err)
			continue
		}
		if own, _ := s.Signals(); own.Equal(x) {
			return s, nil
		}
		if found == nil {
			found = s
		}
	}
	if found == nil || meantErr != nil {
		return nil, cmp.Or(meantErr, firstErr)
	}
	return found, nil
}

// NetworkShape is what a network expects of a dataset.
func NetworkShape(net *nn.Network) arrayio.Shape {
	return arrayio.Shape{Name: "the model", X: net.Input.Signal, Y: net.Output.Signal, AnyRows: net.Window != nil}
}

// ScenarioShape is what a scenario expects of a dataset. A code's blocks may have any length.
func ScenarioShape(name string, s scenario.Scenario) arrayio.Shape {
	x, y := s.Signals()
	_, adapts := s.(scenario.Adaptable)
	return arrayio.Shape{Name: "the scenario " + name, X: x, Y: y, AnyRows: adapts && !x.Complex}
}

// CheckLike refuses a plain file that has been read as it is, because it does not have the shapes.
func CheckLike(path string, info data.Info, like []arrayio.Shape) error {
	for _, s := range like {
		for _, signal := range [][2]*data.Signal{{&s.X, &info.X}, {&s.Y, &info.Y}} {
			if want, got := signal[0], signal[1]; got.Shape == nil {
				*got = *want
			} else if s.AnyRows {
				want.Shape = slices.Concat(got.Shape[:1], want.Shape[1:])
			}
		}
		if !s.X.Equal(info.X) || !s.Y.Equal(info.Y) {
			return fmt.Errorf("%s has x of %v and y of %v, but %s has %v and %v; describe the data with --set, or leave out --like",
				path, info.X, info.Y, s.Name, s.X, s.Y)
		}
	}
	return nil
}

// Pilots reads pilot symbols from a file with a real or complex array of rows × ports, or of rows alone.
func Pilots(path string) ([][]complex64, error) {
	signal, values, err := arrayio.ReadArray(path, "pilots")
	if err != nil {
		return nil, err
	}
	if n := len(signal.Shape); n < 1 || n > 2 || len(values) == 0 {
		return nil, fmt.Errorf("the pilots in %s are %v; give a row for each pilot subcarrier and a column for each port", path, signal)
	}
	var pilots []complex64
	for i := 0; i < len(values); i++ {
		p := complex(values[i], 0)
		if signal.Complex {
			i++
			p = complex(real(p), values[i])
		}
		pilots = append(pilots, p)
	}
	return slices.Collect(slices.Chunk(pilots, len(pilots)/signal.Shape[0])), nil
}
