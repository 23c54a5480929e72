package recipe

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/phyforge/phyforge/compress"
	"github.com/phyforge/phyforge/data"
	"github.com/phyforge/phyforge/experiment/scenario"
	"github.com/phyforge/phyforge/internal/settings"
	"github.com/phyforge/phyforge/internal/suggest"
	"github.com/phyforge/phyforge/models"
	"github.com/phyforge/phyforge/models/nn"
	"github.com/phyforge/phyforge/models/pretrained"
	"github.com/phyforge/phyforge/train"
)

// Step is an entry under `stages`. Its kind decides which groups of settings it has; the others are nil.
type Step struct {
	// Name and Kind are required.
	Name string `yaml:"name"`
	Kind string `yaml:"kind"`
	// From names the stage whose model this one starts from, by default the previous one.
	//
	// It is empty if the stage builds its own.
	From string `yaml:"from,omitempty"`
	// Model starts from a model file, an ONNX file, pretrained:NAME or classic:NAME instead.
	Model scenario.Path `yaml:"model,omitempty"`
	// Dataset names one of the recipe's datasets. By default a stage keeps the data of the one that it starts from.
	Dataset string `yaml:"dataset,omitempty"`
	// Skip passes the starting model on unchanged.
	Skip bool `yaml:"skip,omitempty"`
	// Channels narrows or widens layers of the starting model, as a list of {layer, count}.
	//
	// A trained model keeps as much of its function as it can. See compress.SetChannels.
	Channels []compress.Channels `yaml:"channels,omitempty"`
	// FrameGain is auto, true or false, and adds a per-frame gain (block floating point).
	FrameGain string `yaml:"frame_gain,omitempty"`
	// OutputForm says what each output holds, such as logits or llrs.
	//
	// It has a data.Form for each output, with commas between. Without it, the model and the data decide.
	OutputForm string        `yaml:"output_form,omitempty"`
	Network    *Network      `yaml:",inline"`
	Teaching   *Teaching     `yaml:",inline"`
	Stage      Stage         `yaml:",inline"`
	Training   *train.Config `yaml:",inline"`

	traits traits
	// lossGiven and rateGiven tell that the recipe names the loss, and the learning rate.
	lossGiven, rateGiven bool
	// builtIn is a Model that is no path.
	builtIn string
}

// step returns one with the kind's defaults.
func (k Kind) step() Step {
	s := Step{Kind: k.Name, Stage: k.New(), traits: k.traits}
	if k.Builds {
		s.Network = &Network{}
	}
	if k.Training != nil {
		s.Training = new(*k.Training)
	}
	return s
}

// SetDefaults gives the step the settings of its kind, and the options of its architecture.
func (s *Step) SetDefaults(n *Node) error {
	name := n.Get("kind")
	if name == nil {
		return n.Fail(errors.New("the stage has no kind; add one, such as `kind: train`"))
	}
	k, err := kindOf(name.Text())
	if err != nil {
		return name.Fail(err)
	}
	*s = k.step()
	s.lossGiven, s.rateGiven = n.Get("loss") != nil, n.Get("optimizer", "rate") != nil
	if name := n.Get("model").Text(); IsBuiltInModel(name) {
		s.builtIn = name
	}
	if err := s.setTeaching(n); err != nil {
		return err
	}
	if given := n.Get("network"); given != nil {
		return given.Fail(errors.New("a stage has no key \"network\"; list its `layers`, or name an `architecture` or a `model`"))
	}
	for _, key := range []string{"lr", "learning_rate"} {
		if given := n.Get(key); given != nil && s.Training != nil && !slices.Contains(settings.Keys(s), key) {
			return given.Fail(settings.Misplaced(key, "optimizer.rate"))
		}
	}
	if s.Network == nil {
		return nil
	}
	return s.Network.setDefaults(n)
}

func (s *Step) fail(err error) error { return fmt.Errorf("stage %q: %w", s.Name, err) }

// parts is nil unless the stage is a Joint.
func (s *Step) parts() []Part {
	if j, ok := s.Stage.(Joint); ok {
		return j.Parts()
	}
	return nil
}

// makes names the models that the stage hands on.
func (s *Step) makes() (names []string) {
	for _, p := range s.parts() {
		names = append(names, s.Name+"-"+p.Block)
	}
	if names == nil {
		return []string{s.Name}
	}
	return names
}

// inputs names the models that the stage reads.
func (s *Step) inputs() (names []string) {
	for _, p := range s.parts() {
		names = append(names, p.Model)
	}
	if s.From != "" {
		names = append(names, s.From)
	}
	if s.Teaching != nil && !s.Skip {
		names = append(names, s.Teaching.Teacher)
	}
	return names
}

func (s *Step) validateParts(earlier []string) error {
	for _, p := range s.parts() {
		switch err := suggest.Check("earlier stage", p.Model, earlier); {
		case s.From != "" || s.Model != "":
			return fmt.Errorf("it starts from several stages; name them in keys such as `%s`, and remove `from` and `model`", p.Block)
		case s.OutputForm != "":
			return errors.New("it trains several models together, whose outputs keep their forms; remove output_form")
		case s.Channels != nil:
			return errors.New("it trains several models together, which keep their channels; put `channels` in an earlier stage")
		case p.Model == "":
			return fmt.Errorf("it has no %s; name an earlier stage in `%[1]s`", p.Block)
		case err != nil:
			return fmt.Errorf("in `%s`, %w", p.Block, err)
		}
	}
	return nil
}

// validateStart checks what the stage starts from, and fills in From.
func (s *Step) validateStart(earlier []string) error {
	if s.parts() != nil {
		return s.validateParts(earlier)
	}
	if s.Model != "" {
		s.Model, s.Network, s.From = cmp.Or(settings.Path(s.builtIn), s.Model), nil, ""
		return nil
	}
	if s.Network != nil {
		if err := s.Network.validate(); err != nil {
			return err
		}
		if s.Network.Architecture == "" && !s.Network.Given() {
			s.Network = nil
		}
	}
	switch {
	case namesModel(s.From):
		return errModelKey("from", s.From)
	case s.Network != nil && s.From != "":
		return errors.New("it has both an architecture and `from`; keep the one that it should start from")
	case s.Network == nil && len(earlier) == 0:
		return errors.New("it has no model to start from; begin the recipe with a stage of kind train that has an architecture or layers, or give it a `model`")
	case s.Network == nil:
		s.From = cmp.Or(s.From, earlier[len(earlier)-1])
		if err := suggest.Check("earlier stage", s.From, earlier); err != nil {
			return fmt.Errorf("in `from`, %w", err)
		}
	}
	return nil
}

// validate checks the stage against the names of the models before it.
func (s *Step) validate(earlier []string) error {
	if err := cmp.Or(s.validateStart(earlier), s.validateGain()); err != nil || s.Skip {
		return err
	}
	if s.Teaching != nil {
		if err := s.Teaching.validate(earlier); err != nil {
			return err
		}
	}
	if v, ok := s.Stage.(interface{ Validate() error }); ok {
		if err := v.Validate(); err != nil {
			return err
		}
	}
	switch {
	case s.Training == nil:
		return nil
	case s.Training.Epochs == 0:
		return errors.New("epochs is 0; give at least 1, or leave the stage out with `skip: true`")
	}
	return s.Training.Validate()
}

// Teaching holds the settings of distillation.
type Teaching struct {
	// Teacher is an earlier stage, a model file, pretrained:NAME or, for a decoder, classic:bcjr.
	Teacher string `yaml:"teacher"`
	// File is the absolute path of a Teacher that is a file.
	File                  scenario.Path `yaml:"-"`
	compress.Distillation `yaml:",inline"`

	// featureGiven tells that the recipe asks for its feature loss, and featureDropped that the
	// default one was left out.
	featureGiven, featureDropped bool
}

// isStored reports whether a teacher is a stored or built-in model, and not a stage. The name of a stage has none of these characters.
func isStored(teacher string) bool { return strings.ContainsAny(teacher, `./\:`) }

func (t *Teaching) validate(earlier []string) error {
	switch {
	case t.Teacher == "":
		return errors.New("it has no teacher; name an earlier stage, a model file or pretrained:NAME in `teacher`")
	case t.isClassic():
		return t.validateClassic()
	case !isStored(t.Teacher):
		if err := suggest.Check("earlier stage", t.Teacher, earlier); err != nil {
			return fmt.Errorf("in `teacher`, %w", pretrained.Suggest(err, t.Teacher))
		}
	case t.File != "":
		t.Teacher = string(t.File)
	}
	return nil
}

// fillPairs names the usual layers for a feature loss that names none. Where the networks have no
// such layers in common, it drops a feature loss that the recipe has not asked for.
func (t *Teaching) fillPairs(student, teacher *nn.Network) {
	if t.Feature == 0 || len(t.Pairs) > 0 {
		return
	}
	if t.Pairs = matchingLayers(student, teacher); t.Pairs == nil && !t.featureGiven {
		t.Feature, t.featureDropped = 0, true
	}
}

// matchingLayers pairs the feature layers of two networks, if they are as many and lie on the same grids.
func matchingLayers(student, teacher *nn.Network) (pairs []train.Pair) {
	teacher = teacher.ForData(data.Info{X: student.Input.Signal, Y: student.Output.Signal, HasY: true})
	ours, theirs := featureLayers(student), featureLayers(teacher)
	ourShapes, errOurs := student.Shapes()
	theirShapes, errTheirs := teacher.Shapes()
	if len(ours) != len(theirs) || errOurs != nil || errTheirs != nil {
		return nil
	}
	for i := range ours {
		if a, b := ourShapes[ours[i]], theirShapes[theirs[i]]; a.Rows != b.Rows || a.Cols != b.Cols {
			return nil
		}
		pairs = append(pairs, train.Pair{Student: ours[i], Teacher: theirs[i]})
	}
	return pairs
}

// featureLayers returns those of a network with blocks, or else its last hidden dense layer.
func featureLayers(net *nn.Network) []string {
	if layers := models.FeatureLayers(net); layers != nil {
		return layers
	}
	for _, l := range slices.Backward(net.Layers) {
		if d, ok := l.Op.(nn.Dense); ok && d.Activation != "" {
			return []string{l.Name}
		}
	}
	return nil
}

// setTeaching gives the step the settings of distillation, if it needs a teacher or may have one and names one.
func (s *Step) setTeaching(n *Node) error {
	teacher := n.Get("teacher")
	switch {
	case s.is(distils|steers) && strings.HasPrefix(teacher.Text(), scenario.ClassicPrefix):
		s.Teaching = &Teaching{Distillation: compress.Distillation{Soft: 1}}
		return nil
	case s.is(distils):
		s.Teaching = &Teaching{Distillation: compress.DefaultDistillation(), featureGiven: n.Get("feature") != nil}
	case s.is(steers) && !teacher.IsEmpty(): // It learns only the teacher's outputs, which are less noisy than bits.
		s.Teaching = &Teaching{Distillation: compress.Distillation{Soft: 1}, featureGiven: true}
	}
	if s.Teaching == nil || !isStored(teacher.Text()) || strings.HasPrefix(teacher.Text(), pretrained.Prefix) {
		return nil
	}
	return settings.Decode(&s.Teaching.File, teacher)
}
