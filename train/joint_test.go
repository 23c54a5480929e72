package train

import (
	"math"
	"math/rand/v2"
	"testing"

	"github.com/phyforge/phyforge/data"
	"github.com/phyforge/phyforge/data/wifi"
	"github.com/phyforge/phyforge/models"
	"github.com/phyforge/phyforge/models/nn"
	"github.com/phyforge/phyforge/models/nn/nntest"
	"github.com/phyforge/phyforge/models/receiver"
)

// smallReceiver returns untrained networks, and a job for them.
func smallReceiver(t *testing.T, decoder string) (m receiver.Models, j JointJob) {
	t.Helper()
	for i, name := range []string{"wifi-estimator", "wifi-demapper", decoder} {
		a := must(models.Lookup(name))(t)
		a.Defaults.Width, a.Defaults.Hidden, a.Defaults.Depth = min(a.Defaults.Width, 5), 6, 1
		m.In(receiver.Blocks()[i]).Network = must(a.Build(a.Defaults, a.X, a.Y, 1))(t)
	}
	m.Estimator.Network.Output.Gain = 0.7
	j = JointJob{Config: DefaultConfig(), Link: wifi.Default(), ValidationPackets: 4, Anchor: 0.01, Threads: 2}
	j.Link.Bytes, j.Link.SNRdB, j.Batch, j.Samples, j.Epochs = 11, []float64{8}, 3, 7, 2
	return m, j
}

// literalJoint is the loss of a packet in float64, and the number of message bits that it gets wrong.
func literalJoint(m receiver.Models, j JointJob, b *receiver.Burst, truth receiver.Truth) (loss float64, wrong int) {
	rate, estimate := j.Link.Rate(), nntest.Forward(m.Estimator.Network, data.Floats(b.Field[:]))
	channel := func(entry int) complex128 { return complex(estimate[2*entry], estimate[2*entry+1]) }
	power := func(v complex128) float64 { return real(v)*real(v) + imag(v)*imag(v) }
	var distance, energy float64
	for k, h := range truth.Channel {
		distance, energy = distance+power(channel(k)-complex128(h)), energy+power(complex128(h))
	}
	positions, llrs, demapper := rate.Positions(), make([]float32, 4*len(b.Subcarriers)), m.Demapper.Network.Logits()
	for i, v := range b.Subcarriers {
		h := channel(wifi.DataEntry(i % 48))
		for bit, z := range nntest.Forward(demapper, data.Floats([]complex64{complex64(complex128(v) / h)})) {
			llrs[i/48*192+positions[i%48*4+bit]] = float32(-z * power(h) * receiver.DemapperNoise(rate.Modulation) / float64(b.Noise))
		}
	}
	for t, p := range nntest.Forward(m.Decoder.Network, llrs[:2*len(truth.Bits)]) {
		right := math.Abs(1 - float64(truth.Bits[t]) - p)
		if loss -= math.Log(right) / float64(len(truth.Bits)); right < 0.5 && t < len(truth.Bits)-wifi.TailBits {
			wrong++
		}
	}
	return loss + j.Anchor*distance/energy, wrong
}

// The literal chain stands between the two: it makes the receiver's errors, and has the graph's gradient.
func TestJointGradientIsThatOfTheReceiver(t *testing.T) {
	m, j := smallReceiver(t, "gru-decoder")
	for _, l := range m.Decoder.Network.Layers { // So that the bits depend on the LLRs, and not only on the biases.
		for _, p := range l.Params {
			for i := range p.Values {
				if p.Values[i] *= 3; p.IsBias() {
					p.Values[i] = 0
				}
			}
		}
	}
	trainer, job, err := newJointTrainer(m, j)
	if err != nil {
		t.Fatal(err)
	}
	defer trainer.Close()
	link, chain := job.Train.(*jointChain).link, must(receiver.New(m))(t)
	total := func() (loss float64, wrong int) {
		for i := range 2 {
			b, truth, _ := link.Burst(chain, i)
			l, w := literalJoint(m, j, b, truth)
			loss, wrong = loss+l/2, wrong+w
		}
		return loss, wrong
	}
	wantLoss, wrong := total()
	if got := must(link.Measure(t.Context(), receiver.Measurement{Packets: 2}, chain))(t)[0].BitErrors; got != wrong {
		t.Errorf("the receiver makes %d errors, and the literal chain %d", got, wrong)
	}
	if loss := must(trainer.Step(firstSamples(t, job.Train, 2), 0))(t); math.Abs(loss/wantLoss-1) > 1e-4 {
		t.Errorf("the loss is %v, want %v", loss, wantLoss)
	}
	rng, first := rand.New(rand.NewPCG(1, 1)), 0
	for _, b := range receiver.Blocks() {
		var got, want []float32
		for _, l := range m.In(b).Network.Layers {
			for _, p := range l.Params {
				for range 4 {
					const step = 0x1p-12
					i := rng.IntN(p.Len())
					v := p.Values[i]
					p.Values[i] = v + step
					above, _ := total()
					p.Values[i] = v - step
					below, _ := total()
					p.Values[i] = v
					got, want = append(got, trainer.weights.grad[first+i]), append(want, float32((above-below)/(2*step)))
				}
				first += p.Len()
			}
		}
		if e := relativeError(got, want); !(e < 0.02) {
			t.Errorf("the %s's gradient is off by %.2g:\n%v\n%v", b, e, got, want)
		}
	}
}

func TestFitJointTrainsCopiesOfAllThree(t *testing.T) {
	m, j := smallReceiver(t, "gru-syndrome")
	r := must(FitJoint(t.Context(), m, j))(t)
	if len(r.Epochs) != 2 || *r.Epochs[r.Best-1].ValidationBER > *r.Epochs[2-r.Best].ValidationBER {
		t.Errorf("epoch %d is the best of %+v", r.Best, r.Epochs)
	}
	for _, b := range receiver.Blocks() {
		before, after := m.In(b).Network, r.Models.In(b).Network
		if err := after.Validate(); err != nil || relativeError(after.Layers[1].Floats(), before.Layers[1].Floats()) == 0 {
			t.Errorf("the %s has not changed, or is not valid: %v", b, err)
		}
	}
}

func TestFitJointKeepsAStartThatNoEpochBeats(t *testing.T) {
	m, j := smallReceiver(t, "gru-syndrome")
	j.Optimizer.Rate = 1e-20
	if r := must(FitJoint(t.Context(), m, j))(t); r.Best != 0 || *r.Start.ValidationBER != *r.Epochs[0].ValidationBER {
		t.Errorf("epoch %d of %+v is kept, and the start has %+v", r.Best, r.Epochs, r.Start)
	}
}

func TestJointTrainingIsChecked(t *testing.T) {
	for want, spoil := range map[string]func(*receiver.Models, *JointJob){
		"demapper is not for 12": func(_ *receiver.Models, j *JointJob) { j.Link.RateMbps = 12 },
		"decoder is not for 36":  func(_ *receiver.Models, j *JointJob) { j.Link.RateMbps = 36 },
		"bytes is 1000":          func(_ *receiver.Models, j *JointJob) { j.Link.Bytes = 1000 },
		"decoder is not a float": func(m *receiver.Models, _ *JointJob) { m.Decoder.Network = nil },
		"does not fit":           func(m *receiver.Models, _ *JointJob) { m.Estimator = m.Demapper },
		"is a conv": func(m *receiver.Models, _ *JointJob) {
			net := m.Estimator.Network
			net.Layers = append(net.Layers, nn.Layer{Name: "mix", Inputs: []string{net.Layers[len(net.Layers)-1].Name}, Op: nn.Conv{Outputs: 2, Kernel: [2]int{1, 1}}})
			must(0, net.Initialize(1))(t)
		},
	} {
		m, j := smallReceiver(t, "gru-decoder")
		spoil(&m, &j)
		_, err := FitJoint(t.Context(), m, j)
		wantError(t, err, want)
	}
}
