package train

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/phyforge/phyforge/data"
	"github.com/phyforge/phyforge/models/nn"
	"github.com/phyforge/phyforge/models/nn/nntest"
)

// ending returns a network of one dense layer with six outputs, and then the operations.
func ending(t *testing.T, y data.Signal, forms []data.Form, ops ...nn.Op) *nn.Network {
	t.Helper()
	net := &nn.Network{
		Input: nn.Port{Signal: data.Signal{Shape: []int{4}}, Gain: 1}, Output: nn.Port{Signal: y, Gain: 1, Forms: forms},
		Layers: []nn.Layer{{Name: "dense", Inputs: []string{nn.Input}, Op: nn.Dense{Outputs: 6}}},
	}
	for i, op := range ops {
		net.Layers = append(net.Layers, nn.Layer{Name: fmt.Sprint("op", i), Inputs: []string{net.Layers[i].Name}, Op: op})
	}
	if err := net.Initialize(1); err != nil {
		t.Fatal(err)
	}
	return net
}

func TestCrossEntropiesMatchTheirDefinitions(t *testing.T) {
	vector, grid := data.Signal{Shape: []int{6}}, data.Signal{Shape: []int{2, 3}}
	asVector, asGrid := nn.Reshape{Shape: nn.Shape{Rows: 6, Cols: 1, Channels: 1}}, nn.Reshape{Shape: nn.Shape{Rows: 2, Cols: 3, Channels: 1}}
	bits := func(one func(float64) float64) func(out []float64, y []float32) float64 {
		return func(out []float64, y []float32) (loss float64) {
			for i, v := range out {
				loss -= (float64(y[i])*math.Log(one(v)) + float64(1-y[i])*math.Log(1-one(v))) / float64(len(y))
			}
			return loss
		}
	}
	classes := func(k int, weight func(float64) float64) func(out []float64, y []float32) float64 {
		return func(out []float64, y []float32) (loss float64) {
			for i, v := range out {
				var sum float64
				for _, other := range out[i/k*k:][:k] {
					sum += weight(other)
				}
				loss -= float64(y[i]) * math.Log(weight(v)/sum) * float64(k) / float64(len(y))
			}
			return loss
		}
	}
	same, sigmoid := func(v float64) float64 { return v }, func(v float64) float64 { return 1 / (1 + math.Exp(-v)) }
	logBits := func(one func(float64) float64) func(out []float64, y []float32) float64 {
		return func(out []float64, y []float32) float64 { return math.Log(1 + bits(one)(out, y)/0.0003) }
	}
	someBits, oneClass := []float32{1, 0, 0, 1, 1, 0}, []float32{0, 0, 0, 0, 1, 0}
	for name, c := range map[string]struct {
		net  *nn.Network
		loss string
		y    []float32
		want func([]float64, []float32) float64
	}{
		"logits":            {ending(t, vector, nil, asVector), "bce", someBits, bits(sigmoid)},
		"LLRs":              {ending(t, vector, []data.Form{data.LLRs}, asVector), "bce", someBits, bits(func(v float64) float64 { return sigmoid(-v) })},
		"an inner sigmoid":  {ending(t, grid, nil, nn.Sigmoid{}, asGrid), "bce", someBits, bits(same)},
		"a falling sigmoid": {ending(t, vector, nil, asVector, nn.Sigmoid{Falling: true}), "bce", someBits, bits(same)},
		"log of logits":     {ending(t, vector, nil, asVector), "log-bce", someBits, logBits(sigmoid)},
		"log of LLRs":       {ending(t, vector, []data.Form{data.LLRs}, asVector), "log-bce", someBits, logBits(func(v float64) float64 { return sigmoid(-v) })},
		"log of a sigmoid":  {ending(t, vector, nil, asVector, nn.Sigmoid{}), "log-bce", someBits, logBits(same)},
		"class logits":      {ending(t, vector, nil, asVector), "cross-entropy", oneClass, classes(6, math.Exp)},
		"a softmax":         {ending(t, vector, nil, nn.Softmax{}, asVector), "cross-entropy", oneClass, classes(6, same)},
		"two labels":        {ending(t, grid, nil, asGrid), "cross-entropy", []float32{0, 1, 0, 0, 0, 1}, classes(3, math.Exp)},
	} {
		s := &data.Sample{X: nntest.RandomInput(rand.New(rand.NewPCG(1, 1)), c.net), Y: c.y}
		reference := func() float64 { return c.want(nntest.Forward(c.net, s.X), s.Y) }
		job := Job{Config: DefaultConfig(), Threads: 1}
		job.Loss, job.Clip = c.loss, 0
		loss, grad := gradient(t, c.net, job, []*data.Sample{s})
		wantLoss, weights, want := reference(), c.net.Layers[0].Params[0].Values, []float32(nil)
		for i, v := range slices.Clone(weights) {
			weights[i] = v + 0x1p-16
			want, weights[i] = append(want, float32((reference()-wantLoss)/(float64(weights[i])-float64(v)))), v
		}
		if e := relativeError(grad[:len(want)], want); e > 1e-3 || math.Abs(loss/wantLoss-1) > 1e-5 {
			t.Errorf("%s: the gradient is off by %.2g; the loss is %g, want %g", name, e, loss, wantLoss)
		}
	}
}

func TestATeacherInAnyFormHasNothingToTeachItsTwin(t *testing.T) {
	y, asVector := data.Signal{Shape: []int{6}}, nn.Reshape{Shape: nn.Shape{Rows: 6, Cols: 1, Channels: 1}}
	sigmoid, softmax := ending(t, y, nil, asVector, nn.Sigmoid{}), ending(t, y, nil, nn.Softmax{}, asVector)
	in := func(net *nn.Network, form data.Form) *nn.Network { return must(net.InForms([]data.Form{form}))(t) }
	for loss, twins := range map[string][]*nn.Network{
		"bce": {sigmoid, in(sigmoid, data.Logits), in(sigmoid, data.LLRs)}, "cross-entropy": {softmax, in(softmax, data.ClassLogits)},
	} {
		for i, student := range twins {
			for j, teacher := range twins {
				job := Job{Config: DefaultConfig(), Threads: 1, Teacher: &Teacher{Network: teacher, Soft: 1}}
				job.Loss = loss
				_, grad := gradient(t, student, job, []*data.Sample{{X: []float32{1, -2, 3, 1}, Y: []float32{1, 0, 0, 0, 0, 0}}})
				if most := max(slices.Max(grad), -slices.Min(grad)); most > 1e-5 {
					t.Errorf("%s: teacher %d gives student %d a gradient of %g", loss, j, i, most)
				}
			}
		}
	}
}

func TestAccuracyChoosesTheEpoch(t *testing.T) {
	right, sure := Epoch{ValidationNMSEdB: -3, ValidationAccuracy: new(0.9)}, Epoch{ValidationNMSEdB: -5, ValidationAccuracy: new(0.8)}
	both := Epoch{ValidationNMSEdB: -5, ValidationAccuracy: new(0.9)}
	if !right.beats(sure) || sure.beats(right) || !both.beats(right) || both.beats(both) {
		t.Error("the accuracy should come first, and the NMSE break a tie")
	}
}
