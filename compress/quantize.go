package compress

import (
	"cmp"
	"context"
	"errors"
	"fmt"

	"github.com/phyforge/phyforge/data"
	"github.com/phyforge/phyforge/internal/suggest"
	"github.com/phyforge/phyforge/models/fixed"
	"github.com/phyforge/phyforge/models/nn"
)

// coarseGRUBits is the widest activation for which the cheaper arithmetic of a GRU is good.
const coarseGRUBits = 12

// Quantization sets the number formats of an integer network. Weights are signed and symmetric, with per-channel
// scales. Activations have a per-tensor scale and zero point. Widths are from 2 to 32 bits, and those of a layer's
// weights and input together are at most 48.
type Quantization struct {
	// WeightBits and ActivationBits are the bit widths of all layers, from 2 to 32: by default 8, or on your own files
	// 16 if 8 bits lose over 0.5 dB.
	//
	// In Go, zero leaves that choice to the calibration. Sensitive activations get more bits, as nn.Network.Precisions
	// describes.
	WeightBits     int `json:"weight_bits" yaml:"weight_bits,omitempty"`
	ActivationBits int `json:"activation_bits" yaml:"activation_bits,omitempty"`
	// Widths overrides the bit widths for single layers of the fused network, or for its input.
	Widths []Width `json:"widths,omitempty" yaml:"widths,omitempty"`
	// CalibrationSamples is the largest number of training samples on which the activation ranges are calibrated.
	CalibrationSamples int `json:"calibration_samples" yaml:"calibration_samples"`
	// Calibrator is mse, the default, for the ranges of least squared error, or minmax, for ranges that span all values
	// seen.
	Calibrator string `json:"calibrator,omitempty" yaml:"calibrator,omitempty"`
}

// The values of Quantization.Calibrator.
const (
	LeastError = "mse"
	MinMax     = "minmax"
)

// DefaultQuantization returns the settings for int8.
func DefaultQuantization() Quantization { return OpenQuantization().Narrow() }

// OpenQuantization returns the settings that leave both widths to the calibration.
func OpenQuantization() Quantization { return Quantization{CalibrationSamples: 128} }

// Check reports a setting that is out of range, a layer that has no integer form, or widths whose accumulators could
// overflow.
func (q Quantization) Check(net *nn.Network) error {
	if err := (Width{"", q.WeightBits, q.ActivationBits}).check(); err != nil {
		return err
	}
	if q.CalibrationSamples < 1 {
		return fmt.Errorf("calibration_samples is %d, but must be at least 1", q.CalibrationSamples)
	}
	if err := suggest.Check("calibrator", cmp.Or(q.Calibrator, LeastError), []string{LeastError, MinMax}); err != nil {
		return err
	}
	net, err := Fuse(net)
	if err != nil {
		return err
	}
	for i := range q.Widths {
		if err := q.checkWidth(net, i); err != nil {
			return fmt.Errorf("in widths, %w", err)
		}
	}
	return cmp.Or(checkInteger(net), q.Narrow().checkSums(net))
}

// fusedFloat returns the form of a float network that the quantisers work on.
func fusedFloat(net *nn.Network) (*nn.Network, error) {
	net, err := Fuse(net)
	if err != nil {
		return nil, err
	}
	if net.Quantized() {
		return nil, errors.New("the network is already quantised; start from the float one")
	}
	return net, checkInteger(net)
}

// checkInteger refuses the first layer that has no integer form.
func checkInteger(net *nn.Network) error {
	for _, l := range net.Layers {
		if err := l.CheckInteger(); err != nil {
			return fmt.Errorf("layer %q: %w", l.Name, err)
		}
	}
	return nil
}

// PTQ is post-training quantisation: it fuses a float network, and quantises it without training. Each activation gets
// the range with the least squared error on samples of src, which should be training data. Outliers are left out of the
// calibration if that lowers the error. The calibrator MinMax instead spans all values, and clips nothing.
func PTQ(ctx context.Context, net *nn.Network, q Quantization, src data.Source, threads int) (*nn.Network, error) {
	if err := q.Check(net); err != nil {
		return nil, err
	}
	return quantize(ctx, net, q, Mixing{}, src, threads)
}

func quantize(ctx context.Context, net *nn.Network, q Quantization, m Mixing, src data.Source, threads int) (*nn.Network, error) {
	net, err := fusedFloat(net)
	if err != nil {
		return nil, err
	}
	if err := checkData(net, src); err != nil {
		return nil, err
	}
	fitted, all := net.ForData(src.Info()), selectStratified(src, min(q.CalibrationSamples, maxCalibration))
	return narrowestGood(ctx, fitted, q.choices(net), all, threads, func(filled Quantization) (*nn.Network, error) {
		widths := filled.widths(net)
		build := func(samples selection) (*nn.Network, error) {
			formats, err := calibrate(ctx, fitted, widths, q.Calibrator, samples, threads)
			if err != nil {
				return nil, err
			}
			q.keepOddsFinite(net, formats)
			return withFormats(net, formats, widths, m)
		}
		if q.Calibrator == MinMax {
			return build(all)
		}
		return clipOutliers(ctx, fitted, all, threads, build)
	})
}

// withFormats returns a float network with its activations in the formats, and its parameters as codes.
func withFormats(net *nn.Network, formats map[string]fixed.Format, widths map[string]Width, m Mixing) (*nn.Network, error) {
	net = net.Clone()
	net.InputFormat = new(formats[nn.Input])
	for i := range net.Layers {
		l := &net.Layers[i]
		if l.Format = new(formats[net.FormatOwner(l.Name)]); l.Format.Bits > coarseGRUBits {
			*l = l.Precise()
		}
		for j := 0; j < len(l.Params) && l.HasMatrices() && !l.Traits().Fixed; j += 2 {
			l.Params[j].Schemes = m.schemes(l.Params[j])
		}
		l.QuantizeParams(*net.Format(l.Inputs[0]), widths[l.Name].WeightBits)
	}
	if err := net.Validate(); err != nil {
		return nil, err
	}
	return net, nil
}
