package scenario

import (
	"context"
	"fmt"
	"maps"
	"path/filepath"
	"slices"
	"strconv"
	"strings"

	"github.com/phyforge/phyforge/data"
	"github.com/phyforge/phyforge/data/splits"
	"github.com/phyforge/phyforge/internal/seeds"
	"github.com/phyforge/phyforge/internal/settings"
	"github.com/phyforge/phyforge/losses"
	"github.com/phyforge/phyforge/models/infer"
	"github.com/phyforge/phyforge/models/nn"
)

// Origin describes a split of the scenario, for the files of datasets and models. Such a file is
// passed on, so it does not tell the user's folders.
func Origin(s Scenario, split data.Split, seed uint64) data.Origin {
	about := s.About()
	o := data.Origin{Scenario: nameOf(s), Conventions: about.Conventions, Channel: about.String(), Split: split, Seed: seed, Metric: string(about.NMSE)}
	o.Settings = slices.DeleteFunc(settings.Assignments(s), func(a string) bool { return slices.Contains(slices.Concat(about.Local, about.Scoring), KeyOf(a)) })
	for _, path := range settings.Paths(s) {
		o.Channel = strings.ReplaceAll(o.Channel, path, filepath.Base(path))
		o.Settings = slices.DeleteFunc(o.Settings, func(a string) bool { return strings.Contains(a, strconv.Quote(path)) })
	}
	return o
}

// KeyOf returns the key of KEY=VALUE.
func KeyOf(assignment string) string {
	key, _, _ := strings.Cut(assignment, "=")
	return strings.TrimSpace(key)
}

// FromOrigin returns the scenario that a dataset was simulated by. It is nil if that is unknown to this
// program, or if it names a file, which an origin is not trusted with.
func FromOrigin(o data.Origin) Scenario {
	s, err := New(o.Scenario)
	if err != nil || o.Settings == nil || settings.Apply(s, o.Settings) != nil || settings.Paths(s) != nil || s.Validate() != nil {
		return nil
	}
	return s
}

// Adopt returns the assignments that give a scenario the conventions of a model, but for those that
// the user's own assignments have named or changed.
func Adopt(s Scenario, given []string, model data.Origin) (assignments []string) {
	own := Origin(s, "", 0)
	usual, err := New(own.Scenario)
	if err != nil || model.Scenario != own.Scenario {
		return nil
	}
	for _, key := range slices.Sorted(maps.Keys(own.Conventions)) {
		named := slices.ContainsFunc(given, func(a string) bool { return KeyOf(a) == key })
		if value, ok := model.Conventions[key]; ok && !named && value != own.Conventions[key] && own.Conventions[key] == usual.About().Conventions[key] {
			assignments = append(assignments, key+"="+value)
		}
	}
	return assignments
}

// Mismatch says that a model was made for another problem than the data poses. It is empty if it was not.
func Mismatch(model string, madeFor, origin data.Origin) string {
	if conflict := madeFor.Conflict(origin); conflict != "" {
		return fmt.Sprintf("%s was trained on other data than this (%s)", model, conflict)
	}
	return ""
}

// list writes numbers as --set takes them.
func list(numbers []int) string { return strings.ReplaceAll(fmt.Sprint(numbers), " ", ",") }

// NMSEFor returns the NMSE for a model on data that names no scenario. It is the one that the data's
// file gives, or that of the labels that the model gives, or the one that the model was trained for, or else
// PerFrame. The network may be nil, and otherwise has its forms settled.
func NMSEFor(origin data.Origin, yHoldsBits bool, net *nn.Network) losses.NMSE {
	switch own := losses.NMSE(origin.Metric); {
	case net != nil && slices.ContainsFunc(net.Output.Forms, data.Form.OfClasses):
		return losses.Classes
	case net != nil && slices.ContainsFunc(net.Output.Forms, data.Form.OfBits):
		return losses.Bits
	case own != "" && own.Validate() == nil:
		return own
	case net == nil:
		return losses.PerFrame
	case yHoldsBits && net.GivesBits():
		return losses.Bits
	}
	if own := losses.NMSE(net.MadeFor.Metric); own == losses.PerFrame || own == losses.Pooled || own == losses.Bits && net.GivesBits() {
		return own
	}
	if slices.ContainsFunc(net.Heads(), func(h data.Head) bool { return h.Len() == 1 }) { // A scalar may lie at zero.
		return losses.Pooled
	}
	return losses.PerFrame
}

// MeanWarning warns of a y whose mean would give any estimator a good NMSE. It is otherwise empty.
func MeanWarning(n losses.NMSE, y splits.Traits) string {
	if n.OfLabels() || y.MeanShare < 0.9 {
		return ""
	}
	return fmt.Sprintf("the mean holds nearly all of y's power, so that always predicting it scores %.1f dB; judge each NMSE against that figure, or store y centred",
		losses.Decibels(1-y.MeanShare))
}

// RangeWarning warns of an integer network whose input clips or rounds to zero, on up to so many samples. It is otherwise empty.
func RangeWarning(ctx context.Context, net *nn.Network, src data.Source, samples int) (string, error) {
	if !net.Quantized() {
		return "", nil
	}
	info, meter := src.Info(), infer.NewInputMeter(net)
	sample := data.NewSample(info)
	for i := 0; i < min(info.Len, samples) && ctx.Err() == nil; i++ {
		if err := src.Read(sample, seeds.Shuffled(0, info.Len, i)); err != nil {
			return "", err
		}
		meter.Add(sample.X)
	}
	return meter.Warning(), ctx.Err()
}
