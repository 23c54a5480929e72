package pretrained_test

import (
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/phyforge/phyforge/data"
	"github.com/phyforge/phyforge/data/wifi"
	"github.com/phyforge/phyforge/losses"
	"github.com/phyforge/phyforge/models/classic"
	"github.com/phyforge/phyforge/models/infer"
	"github.com/phyforge/phyforge/models/pretrained"
)

func check(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// The blocks are several windows long.
func TestTheDecodersHalveTheErrorsOfHardViterbi(t *testing.T) {
	c, blocks := wifi.DefaultBCC(), 30
	if c.Bits, c.EbN0dB = 1000, []float64{3}; testing.Short() {
		blocks = 3
	}
	src, err := wifi.NewBCC(c, data.Test, 1, blocks)
	check(t, err)
	ber := func(e losses.Estimator, err error) float64 {
		check(t, err)
		score, err := losses.Evaluate(t.Context(), e, src, losses.Options{BER: true, Pooled: true})
		check(t, err)
		return *score.BER
	}
	hard := ber(classic.NewViterbi(c.Generators(), true))
	for name, integer := range map[string]bool{"gru-syndrome": true, "gru-syndrome-float": false} {
		net, err := pretrained.Load(name)
		check(t, err)
		if got := ber(infer.New(net)); got > hard/2 || net.Quantized() != integer {
			t.Errorf("%s: the BER is %v, and hard Viterbi's %v; integer: %v", name, got, hard, net.Quantized())
		}
	}
}

func TestEachFileHasACardAndAllStayUnder8MB(t *testing.T) {
	paths, err := filepath.Glob("*.safetensors")
	check(t, err)
	var total int64
	for _, path := range paths {
		info, err := os.Stat(path)
		check(t, err)
		total += info.Size()
		_, err = pretrained.Load(strings.TrimSuffix(path, ".safetensors"))
		check(t, err)
	}
	if len(paths) != len(pretrained.All()) || total >= 8e6 {
		t.Errorf("%d models have %d files of %d bytes in all", len(pretrained.All()), len(paths), total)
	}
}
