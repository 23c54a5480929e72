package main

import (
	"cmp"
	"context"
	"fmt"
	"io"
	"math"
	"path"
	"path/filepath"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"github.com/phyforge/phyforge/data"
	"github.com/phyforge/phyforge/experiment/catalog"
	"github.com/phyforge/phyforge/experiment/eval"
	"github.com/phyforge/phyforge/internal/pretty"
	"github.com/phyforge/phyforge/internal/suggest"
	"github.com/phyforge/phyforge/internal/usage"
	"github.com/phyforge/phyforge/models/modelfile"
	"github.com/phyforge/phyforge/models/nn"
	"github.com/phyforge/phyforge/models/onnxfile"
	"github.com/phyforge/phyforge/models/statedict"
)

// The largest differences from the original network that a check accepts, in dB. An integer model rounds ties
// differently from ONNX Runtime, and later layers amplify the difference.
const (
	floatTolerance   = -80
	integerTolerance = -25
)

// stateDictFlags are those that only a state_dict takes.
var stateDictFlags = []string{"arch", "scenario", "map", "by-order", "ignore", "zero-biases", "flatten", "input-gain", "output-gain", "set"}

type importFlags struct {
	arch                   catalog.Architecture
	data                   dataFlags
	out                    string
	options                statedict.Options
	pairs, flatten, shapes []string
	inputGain, outputGain  float32
	tolerance              float64
	noCheck                bool
}

type importResult struct {
	Model      string           `json:"model"`
	X          data.Signal      `json:"x"`
	Y          data.Signal      `json:"y"`
	Integer    bool             `json:"integer"`
	Layers     int              `json:"layers"`
	Parameters int              `json:"parameters"`
	InputGain  float32          `json:"input_gain"`
	OutputGain float32          `json:"output_gain"`
	Check      *eval.Agreement  `json:"check,omitempty"`
	ONNX       *onnxfile.Report `json:"onnx,omitempty"`
	*statedict.Report
}

func (a *app) importModel() *cobra.Command {
	var f importFlags
	cmd := &cobra.Command{
		Use:   "import FILE [--arch ARCHITECTURE] -o MODEL",
		Short: "Import a model from an ONNX file or a PyTorch state_dict",
		Long: `Make a model from an ONNX file. It takes and gives the same arrays as in ONNX Runtime, batch first.
A quantised (QDQ) file keeps its scales. If nodes cannot be imported, all of them are listed.

With --arch, FILE is a PyTorch state_dict, saved as safetensors or .npz, and ARCHITECTURE is a
built-in one, a YAML file of layers, or a recipe. Each layer takes the weights of the module with
the same name, unless --map or --by-order pairs them otherwise. If tensors do not match, all of them
are listed.

--data checks the model against the original network's outputs. If they differ, nothing is written.`,
		Example: `  phyforge import mine.onnx --data check.npz -o mine.safetensors
  phyforge import weights.safetensors --arch mine.yaml --data check.npz -o mine.safetensors
  phyforge import weights.npz --arch lsidnn-48 --by-order -o lsidnn.safetensors
  phyforge import weights.npz --arch lc-lsdnn --map hidden1=real.0,imag.0 --map output=real.2,imag.2 -o lc.safetensors`,
		Args: one("an .onnx file, or a state_dict as .safetensors or .npz"),
		RunE: func(cmd *cobra.Command, args []string) error {
			if err := f.checkKind(cmd, args[0]); err != nil {
				return err
			}
			network, _ := catalog.SplitStage(f.arch.Name)
			if err := cmp.Or(checkOutput(f.out, append(f.data.Paths(), args[0], network)...), f.parse(cmd)); err != nil {
				return err
			}
			result, err := a.runImport(cmd.Context(), args[0], f)
			if err != nil {
				return err
			}
			return a.print(result, result.print)
		},
	}
	flags := cmd.Flags()
	flags.StringVar(&f.arch.Name, "arch", "", "the `ARCHITECTURE` of a state_dict")
	flags.StringVar(&f.arch.Scenario, "scenario", "", "take the shapes from the scenario `NAME` (default: the architecture's own)")
	f.data.add(cmd, "check the model against the dataset `FILE`, whose y holds the original network's outputs; it also gives a state_dict its shapes")
	flags.Float64Var(&f.tolerance, "tolerance", 0, fmt.Sprintf("the largest difference that the check accepts, in `DB` (default: %d, or %d for an integer model)", floatTolerance, integerTolerance))
	flags.BoolVar(&f.noCheck, "no-check", false, "skip the check and take only the shapes from --data, if its y holds labels")
	flags.StringArrayVar(&f.shapes, "shape", nil, "the shape of a sample if an ONNX file has dynamic axes: `[INPUT=]N,N`; repeatable")
	flags.StringArrayVar(&f.pairs, "map", nil, "pair `LAYER=MODULE`, or a dense layer's groups with MODULE,MODULE; repeatable")
	flags.BoolVar(&f.options.ByOrder, "by-order", false, "pair the remaining layers with modules by shape and, where it is known, by order")
	flags.StringArrayVar(&f.options.Ignore, "ignore", nil, "leave out the tensor or module `NAME`, in which * is any text; repeatable")
	flags.BoolVar(&f.options.ZeroBiases, "zero-biases", false, "take missing biases as zeros, for modules with bias=False")
	flags.StringArrayVar(&f.flatten, "flatten", nil, "how PyTorch lays out feature maps as a vector at a layer: `LAYER=chw` or LAYER=hwc; repeatable (default: chw next to convolutions)")
	flags.Float32Var(&f.inputGain, "input-gain", 0, "the PyTorch module was trained on x multiplied by `G` (default: the architecture's, or 1)")
	flags.Float32Var(&f.outputGain, "output-gain", 0, "the PyTorch module was trained on y multiplied by `G` (default: the architecture's, or 1)")
	addSet(cmd, &f.arch.Set, "an option or a layer of the architecture, or a setting of its scenario")
	addOutput(cmd, &f.out)
	return cmd
}

// parse checks the flags, and fills in the options.
func (f *importFlags) parse(cmd *cobra.Command) error {
	f.options.Map, f.options.Flatten = map[string][]string{}, map[string]statedict.Order{}
	for _, pair := range f.pairs {
		layer, modules, ok := strings.Cut(pair, "=")
		if !ok || f.options.Map[layer] != nil {
			return usage.Errorf("--map %.100s: write it as LAYER=MODULE, once for a layer", pair)
		}
		f.options.Map[layer] = strings.Split(modules, ",")
	}
	for _, given := range f.flatten {
		layer, order, _ := strings.Cut(given, "=")
		f.options.Flatten[layer] = statedict.Order(order)
		if err := suggest.Check("order", statedict.Order(order), []statedict.Order{statedict.ChannelsFirst, statedict.ChannelsLast}); err != nil {
			return usage.Errorf("in --flatten LAYER=ORDER, %w", err)
		}
	}
	for _, pattern := range f.options.Ignore {
		if _, err := path.Match(pattern, ""); err != nil {
			return usage.Errorf("--ignore %.100s is not a valid pattern; give a name, in which * is any text", pattern)
		}
	}
	checkGain := func(flag string, gain float32) error {
		if valid := gain > 0 && gain <= math.MaxFloat32; !valid && cmd.Flags().Changed(flag) {
			return usage.Errorf("--%s is %g; give a finite number above 0", flag, gain)
		}
		return nil
	}
	return cmp.Or(checkGain("input-gain", f.inputGain), checkGain("output-gain", f.outputGain))
}

// checkKind refuses the flags that do not suit the kind of file.
func (f *importFlags) checkKind(cmd *cobra.Command, file string) error {
	ending := strings.ToLower(filepath.Ext(file))
	for _, name := range stateDictFlags {
		if ending == ".onnx" && cmd.Flags().Changed(name) {
			return usage.Errorf("--%s is for a state_dict, and an ONNX file holds its own layers; leave it out", name)
		}
	}
	switch {
	case f.arch.Name == "" && slices.Contains([]string{".pt", ".pth", ".ckpt", ".pt2"}, ending):
		return fmt.Errorf("%s is a file that only Python can read; there, load the module and write ONNX with\n  %s", file, statedict.ExportLine)
	case f.arch.Name == "" && slices.Contains([]string{".keras", ".h5"}, ending):
		return fmt.Errorf("%s is a file that only Keras can read; there, load the model and write ONNX with\n  model.export(\"mine.onnx\", format=\"onnx\")", file)
	case f.arch.Name == "" && (slices.Contains([]string{".safetensors", ".npz"}, ending) || slices.ContainsFunc(stateDictFlags, cmd.Flags().Changed)):
		return usage.Errorf("no architecture is named; add --arch with a built-in one or a YAML file of layers, or import an ONNX file")
	case f.arch.Name != "" && f.shapes != nil:
		return usage.Errorf("--shape is for an ONNX file; a state_dict takes its shapes from --data or --scenario")
	case cmd.Flags().Changed("tolerance") && (f.tolerance >= 0 || f.data.Path == "" || f.noCheck):
		return usage.Errorf("--tolerance is for the check of --data, and must be negative; add --data FILE and give a value in dB, such as -60")
	}
	return nil
}

func (a *app) runImport(ctx context.Context, file string, f importFlags) (r importResult, err error) {
	var net *nn.Network
	if f.arch.Name == "" {
		net, r.ONNX, err = a.readONNX(file, f)
	} else {
		net, r.Report, err = a.readStateDict(ctx, file, f)
	}
	if err != nil {
		return r, err
	}
	if f.data.Path != "" && !f.noCheck {
		if r.Check, err = a.checkImport(ctx, net, f); err != nil {
			return r, err
		}
	} else if r.ONNX == nil {
		a.Progress.Warnf("the model is not checked, and a state_dict does not show paddings, strides or activations; add --data FILE with PyTorch's outputs as y")
	}
	summary, err := net.Summarize()
	if err != nil {
		return r, err
	}
	r.Model, r.X, r.Y, r.Integer, r.Layers = f.out, net.Input.Signal, net.Output.Signal, net.Quantized(), len(net.Layers)
	r.Parameters, r.InputGain, r.OutputGain = summary.Parameters, net.Input.Gain, net.Output.Gain
	return r, modelfile.Write(f.out, net)
}

func (a *app) checkImport(ctx context.Context, net *nn.Network, f importFlags) (*eval.Agreement, error) {
	f.data.DefaultPart = data.Train
	agreement, err := a.Reproduce(ctx, net, f.data.File)
	tolerance := cmp.Or(f.tolerance, floatTolerance)
	if net.Quantized() {
		tolerance = cmp.Or(f.tolerance, integerTolerance)
	}
	if err != nil || agreement.NMSEdB <= tolerance {
		return &agreement, err
	}
	remedy := "Store the original network's own outputs as y, in eval mode and in float32 on the CPU.\n" +
		"If they are, the exporter may have changed the network: try dynamo=False in PyTorch, or raise --tolerance."
	if f.arch.Name != "" {
		remedy = "Compare the layers' paddings, strides, activations and gains with the module's, or import it as ONNX, which holds those.\n" +
			"If y holds labels and not the module's outputs, add --no-check."
	}
	return nil, fmt.Errorf("the model's output %s differs from that in %s by %.1f dB, more than the tolerance of %g dB, so nothing is written.\n%s",
		agreement.Output, f.data.Path, agreement.NMSEdB, tolerance, remedy)
}

func (a *app) readStateDict(ctx context.Context, weights string, f importFlags) (*nn.Network, *statedict.Report, error) {
	u, err := a.build(ctx, f.arch, f.data)
	if err != nil {
		return nil, nil, err
	}
	dict, err := statedict.Read(weights)
	if err != nil {
		return nil, nil, err
	}
	u.Network.Input.Gain, u.Network.Output.Gain = cmp.Or(f.inputGain, u.Network.Input.Gain), cmp.Or(f.outputGain, u.Network.Output.Gain)
	net, report, err := statedict.Load(u.Network, dict, f.options)
	return net, &report, err
}

func (r importResult) print(w io.Writer) {
	if r.ONNX != nil {
		r.printONNX(w)
	} else {
		r.printStateDict(w)
	}
	if r.Check != nil {
		fmt.Fprintf(w, "On %s, it differs from the original network by %.1f dB.\n", pretty.Counted(r.Check.Samples, "sample"), r.Check.NMSEdB)
	}
}

func (r importResult) printStateDict(w io.Writer) {
	t := pretty.Table{{"layer", "kind", "PyTorch's module", "paired by"}}
	for _, p := range r.Pairs {
		t.Add(p.Layer, string(p.Kind), pretty.Printable(strings.Join(p.Modules, ", ")), p.By)
	}
	t.Write(w, len(t[0]))
	fmt.Fprintln(w)
	for _, f := range r.Flattenings {
		how, other := "channels first, as flatten and view do on N×C×H×W", statedict.ChannelsLast
		if f.Order == statedict.ChannelsLast {
			how, other = "in the data's order, with channels, or real and imaginary parts, interleaved", statedict.ChannelsFirst
		}
		fmt.Fprintf(w, "At %s, PyTorch is assumed to lay out %v %s; otherwise add --flatten %[1]s=%[4]s.\n", f.Layer, f.Maps, how, other)
	}
	if len(r.Zeroed) > 0 {
		fmt.Fprintf(w, "These are not in the file, and are zero: %s.\n", pretty.Printable(strings.Join(r.Zeroed, ", ")))
	}
	fmt.Fprintf(w, "Wrote %s: %s parameters, with the gains %g for x and %g for y.\n", r.Model, pretty.Count(r.Parameters), r.InputGain, r.OutputGain)
}
