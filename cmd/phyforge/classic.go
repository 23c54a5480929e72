package main

import (
	"cmp"
	"context"

	"github.com/spf13/cobra"

	"github.com/phyforge/phyforge/experiment/catalog"
	"github.com/phyforge/phyforge/experiment/eval"
	"github.com/phyforge/phyforge/internal/usage"
	"github.com/phyforge/phyforge/models/nn"
)

// classicFlags say how a classical model is made.
type classicFlags struct{ eval.Classic }

// addInversion adds the flags of the estimators that invert a matrix.
func (f *classicFlags) addInversion(cmd *cobra.Command) {
	cmd.Flags().StringVar((*string)(&f.Inversion.Method), "inversion", "", "the `METHOD` of matrix inversion in classic:lmmse on lte, wifi-p and nr-dmrs: lu (default), qr or gauss-jordan")
	cmd.Flags().StringVar((*string)(&f.Inversion.Precision), "precision", "", "the arithmetic of classic:lmmse: `float64` (default) or float32")
}

func (f *classicFlags) addOutputForm(cmd *cobra.Command) {
	cmd.Flags().StringVar(&f.OutputForm, "output-form", "", "the `FORM` of each output, separated by commas: values, probabilities, logits, llrs, class-probabilities or class-logits")
}

// checkApplies refuses the flags that describe a scenario, for a model that needs none.
func (f classicFlags) checkApplies(model string) error {
	if f.Scenario != "" && !catalog.IsClassic(model) {
		return usage.Errorf("--scenario would change nothing here, because %s holds all its settings; leave it out", model)
	}
	return checkSetApplies(model, f.Set)
}

// checkSetApplies refuses --set where neither the model nor the data would take it.
func checkSetApplies(model string, assignments []string) error {
	if len(assignments) > 0 && !catalog.IsClassic(model) {
		return usage.Errorf("--set would change nothing here, because %s holds all its settings; leave it out", model)
	}
	return nil
}

// publishedLSFormat is the default --precision of a classical model that becomes a network.
// It is the format of the least-squares estimator of Sharma, Haq and Darak.
const publishedLSFormat = "12,4"

// buildFlags let the commands export and fpga take a classical model, as a network.
type buildFlags struct {
	classicFlags
	precision string
}

func (f *buildFlags) add(cmd *cobra.Command) {
	cmd.Flags().StringVar(&f.Scenario, "scenario", "", "make a classical model for the scenario `NAME`")
	cmd.Flags().StringVar(&f.precision, "precision", "",
		"the number format of a classical model: int8, fp32, or fixed point as `W,I`, with W bits of which I are integer bits "+
			"(default: "+publishedLSFormat+" for LS; 8,6 for Viterbi; 18,7 or 24,8 for LMMSE; fp32 in ONNX)")
	cmd.Flags().StringVar((*string)(&f.Inversion.Method), "inversion", "",
		"the `METHOD` of classic:lmmse on lte or wifi-p: stored (default) for precomputed filters, or gauss-jordan to invert for each frame")
	addSet(cmd, &f.Set, "a setting of the scenario")
	f.addOutputForm(cmd)
}

// loadBuildable returns the network of a MODEL argument that is to be exported or built. A classical
// model becomes a network in the usual precision, unless it has its own or the flags give one.
func (a *app) loadBuildable(ctx context.Context, model string, f buildFlags, usual string) (*nn.Network, error) {
	if catalog.IsClassic(model) && catalog.IsLMMSE(model, f.Scenario) && f.OutputForm == "" {
		return a.loadLMMSE(ctx, model, f, usual == catalog.Float)
	} else if f.Inversion.Method != "" {
		return nil, usage.Errorf("--inversion is only for LMMSE with --scenario lte or wifi-p; leave it out")
	}
	if !catalog.IsClassic(model) {
		if f.precision != "" {
			return nil, usage.Errorf("--precision is only for a classical model, because %s holds its own formats; leave it out", model)
		}
		if err := f.checkApplies(model); err != nil {
			return nil, err
		}
		net, err := catalog.Network(model)
		if err != nil {
			return nil, err
		}
		return a.InForms(model, net, f.Classic)
	}
	if f.OutputForm != "" {
		return nil, eval.ErrFormOfClassic
	}
	if _, own := catalog.UsualNetwork(model, f.Scenario); own != "" && usual != catalog.Float {
		usual = own
	}
	return catalog.ClassicNetwork(ctx, model, f.Scenario, f.Set, cmp.Or(f.precision, usual), a.Threads)
}

// loadLMMSE returns LMMSE as a network, and prints how much accuracy its number format loses.
func (a *app) loadLMMSE(ctx context.Context, model string, f buildFlags, float bool) (*nn.Network, error) {
	const samples, noticeableDB = 210, 0.5
	if float {
		f.precision = cmp.Or(f.precision, catalog.Float)
	}
	l, err := catalog.NewLMMSE(ctx, model, f.Scenario, f.Set, f.Inversion.Method, f.precision)
	if err != nil {
		return nil, err
	}
	loss, err := l.Loss(ctx, samples, a.Threads)
	if err != nil {
		return nil, err
	}
	say := a.Progress.Printf
	if loss > noticeableDB {
		say = a.Progress.Warnf
	}
	say("On %d test frames, its NMSE is up to %.2f dB above that of LMMSE in float64. It takes x, and then the SNR in dB.", samples, max(loss, 0))
	return l.Network, nil
}
