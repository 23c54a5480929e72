package search

import (
	"cmp"
	"fmt"
	"math"
	"slices"

	"github.com/phyforge/phyforge/compress"
	"github.com/phyforge/phyforge/experiment/recipe"
	"github.com/phyforge/phyforge/internal/settings"
)

// The samples of the stages that compress, as a share of those of the main training. QAT takes twice as many for every two bits below eight.
const pruningShare, int8Share = 0.25, 0.06

// A line is the sequence of stages from a recipe's data to the float form of one of its models, from which the recipes of all candidates are made.
type line struct {
	base *recipe.Recipe
	// teachers are the stages, as the recipe has them, that make the teachers of the others.
	teachers []recipe.Step
	// stages each start from the one before. Those that prune or quantise are left out. The first that trains is at main.
	stages []recipe.Step
	main   int
	// last has the keys of the stages that were left out at the end, which the first new one takes over.
	last recipe.Step
	// quantization, learning and pruning are the recipe's own. A compression ratio of zero means no pruning.
	quantization compress.Quantization
	learning     compress.Learning
	pruning      compress.Pruning
}

func newLine(r *recipe.Recipe, model string) (*line, error) {
	ancestry, err := r.Ancestry(model)
	if err != nil {
		return nil, err
	}
	l := &line{base: r, quantization: compress.OpenQuantization(), pruning: compress.DefaultPruning()}
	l.pruning.Rate = 0
	var teachers []string
	for i, s := range ancestry {
		if s.Compresses() && !s.Skip {
			if err := cmp.Or(copySettings(&l.quantization, s, "weight_bits", "calibration_samples"),
				copySettings(&l.learning, s, "ranges", "labels_only"), copySettings(&l.pruning, s, "pattern")); err != nil {
				return nil, err
			}
			l.learning.Cost = compress.Cost{} // The search chooses the widths.
		}
		switch {
		case i == 0 && s.Compresses():
			s = s.Opening("tune")
		case i > 0 && (s.Skip || s.Compresses()):
			l.last = inherit(s, l.last)
			continue
		}
		if s.Teaching != nil && !s.Skip {
			teachers = append(teachers, s.Teaching.Teacher)
		}
		l.stages, l.last = append(l.stages, inherit(s, l.last)), recipe.Step{}
	}
	trains := func(s recipe.Step) bool { return s.Training != nil && !s.Skip }
	if !slices.ContainsFunc(l.stages, trains) { // A narrower model has to be fine-tuned.
		tune, _ := l.stages[len(l.stages)-1].Then("tune", "train", "") // The kind is built in.
		l.stages, l.last = append(l.stages, inherit(tune, l.last)), recipe.Step{}
	}
	l.teachers, l.main, l.quantization = r.Needed(teachers...), slices.IndexFunc(l.stages, trains), l.quantization.Narrow()
	return l, nil
}

// inherit gives a stage what an earlier one, which is left out, has said about the data and the model's ends.
func inherit(s, earlier recipe.Step) recipe.Step {
	s.Dataset, s.FrameGain, s.OutputForm = cmp.Or(s.Dataset, earlier.Dataset), cmp.Or(s.FrameGain, earlier.FrameGain), cmp.Or(s.OutputForm, earlier.OutputForm)
	return s
}

// copySettings stores those that a stage has in common with dst, if it has any of the telling keys.
func copySettings(dst any, s recipe.Step, telling ...string) error {
	own, err := settings.Parse(settings.Encode(s.Stage), s.Name, "")
	if err != nil || !slices.ContainsFunc(telling, func(key string) bool { return own.Get(key) != nil }) {
		return err
	}
	var common *settings.Node
	for _, key := range settings.Keys(dst) {
		if value := own.Get(key); value != nil && err == nil {
			common, err = common.Put(settings.Entry{Value: value}, key)
		}
	}
	return cmp.Or(err, settings.Decode(dst, common))
}

// stageList gives each stage a name of its own, and has it start from the one before.
type stageList struct {
	stages []recipe.Step
	// previous is empty until a stage of the line has been added.
	previous string
}

func (l *stageList) add(s recipe.Step) {
	const longest = 30
	stem := s.Name[:min(len(s.Name), longest)]
	for n := 2; slices.ContainsFunc(l.stages, func(other recipe.Step) bool { return other.Name == s.Name }); n++ {
		s.Name = fmt.Sprint(stem, "-", n)
	}
	s.From = l.previous
	l.stages, l.previous = append(l.stages, s), s.Name
}

// float returns the recipe of a shape's float model. Its main training runs once for each effort, each time from where
// the last has ended. So a longer recipe shares those stages with a shorter one.
func (l *line) float(shape Shape, efforts []float64) *recipe.Recipe {
	var list stageList
	for _, s := range l.teachers {
		list.stages = append(list.stages, s.Copy())
	}
	for i, s := range l.stages {
		if s = s.Copy(); s.Network != nil {
			o := &s.Network.Options
			o.Width, o.Hidden, o.Depth = cmp.Or(shape.Width, o.Width), cmp.Or(shape.Hidden, o.Hidden), cmp.Or(shape.Depth, o.Depth)
		}
		if i == l.main {
			if shape.Channels != nil {
				s.Channels = shape.Channels
			}
			for _, effort := range efforts[:len(efforts)-1] {
				list.add(l.scaled(s, effort))
				s = s.Again(s.Name)
			}
		}
		list.add(l.scaled(s, efforts[len(efforts)-1]))
	}
	r := *l.base
	r.Stages, r.Datasets, r.Receiver, r.Published, r.Independent = list.stages, slices.Clone(r.Datasets), nil, nil, nil
	return &r
}

type qatKeys struct {
	Quantization compress.Quantization `yaml:",inline"`
	Learning     compress.Learning     `yaml:",inline"`
}

// recipe returns that of a candidate.
func (l *line) recipe(c Settings, efforts []float64) (*recipe.Recipe, error) {
	r, effort := l.float(c.Shape, efforts), efforts[len(efforts)-1]
	list, last := stageList{r.Stages, r.Stages[len(r.Stages)-1].Name}, l.last
	add := func(name, kind string, keys any, share float64) error {
		s, err := l.stages[l.main].Then(name, kind, string(settings.Encode(keys)))
		if err == nil {
			list.add(l.scaled(inherit(s, last), share*effort))
			last = recipe.Step{}
		}
		return err
	}
	q, p := l.quantization, l.pruning
	q.WeightBits, q.ActivationBits, q.Widths = c.WeightBits, c.ActivationBits, c.Widths
	if p.Rate = c.Pruning; p.Rate > 1 {
		if err := add("prune", "bcr", &p, pruningShare); err != nil {
			return nil, err
		}
	}
	if err := add("qat", "qat", &qatKeys{q, l.learning}, c.qatShare()); err != nil {
		return nil, err
	}
	r.Stages = list.stages
	r.Description = fmt.Sprintf("A model that a search of %s has tried: %v.", l.base.Name, c)
	return r, r.Validate()
}

func (c Settings) qatShare() float64 {
	return int8Share * math.Exp2(float64(8-min(c.WeightBits, c.ActivationBits, 8))/2)
}

// scaled returns a stage that trains on so many times its samples.
func (l *line) scaled(s recipe.Step, effort float64) recipe.Step {
	if s = s.Copy(); s.Training == nil || s.Skip {
		return s
	}
	const mostEpochs = 4 // A model cannot overfit fresh samples, so more validations would only cost time.
	c, before := s.Training, *s.Training
	epochs := float64(c.Epochs) * effort
	c.Epochs = max(int(math.Round(epochs)), 1)
	endless := c.Fresh && l.base.Data.Simulated() && c.Schedule.Kind != "step"
	if endless {
		c.Epochs = min(max(int(effort), 1), mostEpochs)
	}
	if endless || epochs < 1 {
		c.Samples = max(int(epochs*float64(c.Samples))/c.Epochs, min(c.Samples, 2*c.Batch))
	}
	if c.Schedule.Kind == "step" {
		c.Schedule.Every = max(c.Schedule.Every*c.Epochs/before.Epochs, 1)
	}
	if s.Teaching != nil {
		s.Teaching.WarmupEpochs = s.Teaching.WarmupEpochs * c.Epochs / before.Epochs
	}
	return s
}
