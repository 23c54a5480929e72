package train

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/phyforge/phyforge/data"
	"github.com/phyforge/phyforge/internal/bounds"
	"github.com/phyforge/phyforge/internal/suggest"
	"github.com/phyforge/phyforge/losses"
	"github.com/phyforge/phyforge/models/nn"
)

var projectorKernel = [2]int{3, 3}

// Teacher is a trained network that guides training by knowledge distillation. The loss becomes
//
//	Hard·loss(ŷ, y) + Soft·loss(ŷ, teacher's ŷ) + Feature·mean over Pairs of MSE(P(student), teacher)
//
// Each projection P is a 3×3 convolution, or a dense layer on a single pixel, that is trained with the student and then
// dropped. A cross-entropy takes the teacher's probabilities, in whichever form it gives them. The teacher is frozen,
// may be float or integer, and runs again on every sample.
type Teacher struct {
	Network             *nn.Network
	Hard, Soft, Feature float64
	Pairs               []Pair
	// WarmupEpochs is the number of epochs at the start that use only loss(ŷ, y), and do not run the teacher. They do
	// not count towards Patience, but one of them can be the best epoch. The logged loss jumps when they end; the
	// logged NMSE is always against the labels.
	WarmupEpochs int
}

// Pair names a layer of the student whose feature maps should resemble those of a layer of the teacher. The two have
// the same rows and columns, and neither is the last of its network.
type Pair struct {
	// Student and Teacher name the layer in each network.
	Student string `json:"student" yaml:"student"`
	Teacher string `json:"teacher" yaml:"teacher"`
}

// Check reports why the teacher cannot guide a student. It looks at neither's parameters.
func (t *Teacher) Check(student *nn.Network) error {
	if err := cmp.Or(bounds.Within("hard", t.Hard, 0, math.MaxFloat32), bounds.Within("soft", t.Soft, 0, math.MaxFloat32),
		bounds.Within("feature", t.Feature, 0, math.MaxFloat32), bounds.Within("warmup_epochs", t.WarmupEpochs, 0, maxEpochs)); err != nil {
		return err
	}
	switch {
	case t.Network == nil:
		return errors.New("the teacher has no network")
	case t.Hard == 0 && t.Soft == 0:
		return errors.New("hard and soft are both 0, so nothing would train the student's output; raise one")
	case t.Feature > 0 && len(t.Pairs) == 0:
		return errors.New("the feature loss has no pairs of layers; name some, or set feature to 0")
	}
	if err := t.Network.Accepts(data.Info{X: student.Input.Signal, Y: student.Output.Signal, HasY: true}); err != nil {
		return fmt.Errorf("the teacher does not fit the student's data: %w", err)
	}
	_, err := t.forStudent(student).pairShapes(student)
	return err
}

// forStudent returns the teacher with the student's rows, if its network has a window.
func (t *Teacher) forStudent(student *nn.Network) *Teacher {
	fitted := *t
	if t.Network != nil {
		fitted.Network = t.Network.ForData(data.Info{X: student.Input.Signal, Y: student.Output.Signal, HasY: true})
	}
	return &fitted
}

// pairShapes returns the shapes of the student's and the teacher's side of each pair that is in use.
func (t *Teacher) pairShapes(student *nn.Network) ([][2]nn.Shape, error) {
	var all [][2]nn.Shape
	for _, p := range t.Pairs {
		from, errStudent := featureShape("student", student, p.Student)
		to, errTeacher := featureShape("teacher", t.Network, p.Teacher)
		if err := cmp.Or(errStudent, errTeacher); err != nil {
			return nil, err
		}
		if from.Rows != to.Rows || from.Cols != to.Cols {
			return nil, fmt.Errorf("the student's %q is %v and the teacher's %q is %v, but a pair needs the same rows and columns",
				p.Student, from, p.Teacher, to)
		}
		if t.Feature > 0 {
			all = append(all, [2]nn.Shape{from, to})
		}
	}
	return all, nil
}

func featureShape(role string, net *nn.Network, layer string) (nn.Shape, error) {
	shapes, err := net.Shapes()
	if err != nil {
		return nn.Shape{}, fmt.Errorf("the %s: %w", role, err)
	}
	var hidden []string // The soft loss already compares the last layers.
	for _, l := range net.Layers[:len(net.Layers)-1] {
		hidden = append(hidden, l.Name)
	}
	if !slices.Contains(hidden, layer) {
		return nn.Shape{}, suggest.Unknown("hidden layer of the "+role, layer, hidden)
	}
	return shapes[layer], nil
}

// projectors returns a new network of one layer for each pair that is in use. It takes the student's
// feature maps to the teacher's number of channels.
func (t *Teacher) projectors(student *nn.Network, seed uint64) (nets []*nn.Network, err error) {
	shapes, err := t.pairShapes(student)
	port := func(s nn.Shape) nn.Port {
		return nn.Port{Signal: data.Signal{Shape: []int{s.Rows, s.Cols, s.Channels}}, Gain: 1}
	}
	for i, pair := range shapes {
		var op nn.Op = nn.Conv{Outputs: pair[1].Channels, Kernel: projectorKernel}
		if pair[1].Len() == pair[1].Channels {
			op = nn.Dense{Outputs: pair[1].Channels}
		}
		layer := nn.Layer{Name: fmt.Sprintf("projector%d", i+1), Inputs: []string{nn.Input}, Op: op}
		nets = append(nets, &nn.Network{Input: port(pair[0]), Output: port(pair[1]), Layers: []nn.Layer{layer}})
		err = cmp.Or(err, nets[i].Initialize(seed))
	}
	return nets, err
}

// Taught returns src with each y moved towards the teacher's output, by a share from 0 to 1. Under a squared error or a
// cross-entropy, that gives the same gradients as distillation, and the teacher need not be a network.
func Taught(src data.Source, teacher losses.Estimator, share float32) data.Source {
	return data.FromFunc(src.Info(), func(dst *data.Sample, i int) error {
		if err := src.Read(dst, i); err != nil {
			return err
		}
		taught := make([]float32, len(dst.Y))
		if err := teacher.Run(taught, dst.X); err != nil {
			return fmt.Errorf("the teacher: %w", err)
		}
		for j, y := range dst.Y {
			dst.Y[j] = min(max(y+share*(taught[j]-y), min(y, taught[j])), max(y, taught[j])) // Rounding must not take a probability past 1.
		}
		return nil
	})
}
