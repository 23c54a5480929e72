package recipe

import (
	"fmt"
	"path/filepath"
	"strings"
	"testing"

	"github.com/phyforge/phyforge/data"
	"github.com/phyforge/phyforge/data/arrayio"
	"github.com/phyforge/phyforge/data/wifip"
)

func TestFineTuningGetsItsOwnDefaults(t *testing.T) {
	r, err := checkText(t, `version: 1
data: {scenario: wifi-p}
stages:
- {name: random, kind: train, architecture: lc-lsdnn, skip: true}
- {name: first, kind: train}
- {name: tuned, kind: train}
- {name: loaded, kind: train, model: "pretrained:lc-lsdnn-float"}
- {name: given, kind: qat, loss: nmse, optimizer: {rate: 0.25}}
- {name: int8, kind: qat, from: tuned}
- {name: coarse, kind: ptq, from: tuned, weight_bits: 4}
- {name: int4, kind: qat}
- {name: pruned, kind: bcr, from: tuned}`, "")
	check(t, err)
	want := map[string]string{"first": "0.003", "tuned": "0.001 mse", "loaded": "0.001 mse", "given": "0.25 nmse", "int8": "5e-05 mse", "int4": "0.003 mse", "pruned": "0.003 mse"}
	for _, s := range r.Stages {
		if want[s.Name] == "" {
			continue
		}
		if got := fmt.Sprint(s.Training.Optimizer.Rate, " ", s.Training.Loss); !strings.HasPrefix(got, want[s.Name]) {
			t.Errorf("%s has %s, want %s", s.Name, got, want[s.Name])
		}
	}
}

func TestWidthsAreRefusedWhereTheyWouldChangeNothing(t *testing.T) {
	_, err := checkText(t, `version: 1
data: {scenario: wifi-p}
stages: [{name: again, kind: qat, model: "pretrained:lc-lsdnn", widths: [{layer: input, activation_bits: 4}]}]`, "")
	wantError(t, err, "whose widths it keeps")
}

func TestAStageThatTrainsBadlyKeepsItsStartAndSaysSo(t *testing.T) {
	o := runText(t, `version: 1
data: {scenario: wifi-p, validation_samples: 20, test_samples: 7}
stages:
- {name: same, kind: fuse, model: "pretrained:lc-lsdnn-float"}
- {name: spoilt, kind: train, loss: nmse, epochs: 2, samples: 8, optimizer: {rate: 1}}`)
	if final := o.Final(); !final.KeptStart() || *final.ValidationDB != *final.StartValidationDB || final.NMSEdB != o.nmseOf("same") {
		t.Errorf("got %+v", final)
	}
	if !strings.Contains(o.files[metricsFile], `"best_epoch": 0`) || !strings.Contains(o.files[reportFile], "the initial weights are kept") {
		t.Error("the metrics or the report do not say that the start is kept")
	}
}

func TestDefaultQATBeatsPTQByTraining(t *testing.T) {
	o := runText(t, `version: 1
data: {scenario: wifi-p, validation_samples: 1000, test_samples: 7}
stages:
- {name: int8, kind: qat, model: "pretrained:lc-lsdnn-float"}
- {name: int4, kind: qat, model: "pretrained:lc-lsdnn-float", epochs: 2, weight_bits: 4}`)
	for _, s := range o.Stages {
		if s.KeptStart() {
			t.Errorf("%s starts at %.3f dB, and has the epochs %+v", s.Name, *s.StartValidationDB, s.history)
		}
	}
}

// blocked has no signal in every fifth sample.
type blocked struct{ data.Source }

func (b blocked) Read(s *data.Sample, i int) error {
	err := b.Source.Read(s, i)
	if i%5 == 0 {
		clear(s.Y)
	}
	return err
}

func TestSamplesWhoseYIsZeroDoNotStopARun(t *testing.T) {
	src, err := wifip.New(wifip.Default(), data.Train, 1, 200)
	check(t, err)
	path := filepath.Join(t.TempDir(), "blocked.npz")
	check(t, arrayio.Write(t.Context(), path, blocked{src}, arrayio.WriteOptions{}))
	for nmse, loss := range map[string]string{"per-frame": "nmse", "pooled": "mse"} {
		o := runText(t, fmt.Sprintf(`version: 1
data: {files: {train: %q, split: {validation: 0.2, test: 0.2}}, nmse: %s, fitted_lmmse: true}
stages: [{name: net, kind: train, architecture: lsdnn, loss: %s, epochs: 1, samples: 800}]`, path, nmse, loss))
		if final := o.Final(); final.NMSEdB > -1 || (final.ZeroSamples > 0) != (nmse == "per-frame") {
			t.Errorf("%s: got %+v", nmse, final.Score)
		}
	}
}
