package onnxfile

import (
	"errors"
	"fmt"
	"io"
	"path/filepath"
	"slices"
	"strings"

	"google.golang.org/protobuf/proto"

	"github.com/phyforge/phyforge/internal/inputfile"
	"github.com/phyforge/phyforge/internal/onnxpb"
	"github.com/phyforge/phyforge/internal/pretty"
	"github.com/phyforge/phyforge/models/modelfile"
	"github.com/phyforge/phyforge/models/nn"
)

// The operator sets that can be read.
const (
	minOpset = 11
	maxOpset = 25
)

// The limits of a file, beside those of a network. Each is checked before memory is allocated for what it bounds.
const (
	maxFileBytes = 1 << 30
	maxSteps     = 1 << 16 // Nodes, and the layers that they add before any is dropped or merged.
	maxDepth     = 16      // Of branches and functions.
	maxValues    = 1 << 27 // In all constants together, or in a sample of one array.
	maxViewAxes  = 12
	maxBatch     = 1 << 16
	maxWindow    = 1 << 16
	maxBlock     = 1 << 7
	// Computed constants and lists of places may have baseBudget numbers, and budgetPerValue for each in the file.
	baseBudget     = 1 << 24
	budgetPerValue = 8
)

// Options are the settings of an import.
type Options struct {
	// Shapes has the shape of a sample, by the name of the input, where the file leaves the length of an axis open.
	// The empty name stands for the only input.
	Shapes map[string][]int
}

// Report describes an import.
type Report struct {
	Producer string `json:"producer"`
	Opset    int    `json:"opset"`
	Nodes    int    `json:"nodes"`
	// Original means that phyforge exported the file, and that the network is the one that it was exported from.
	Original bool     `json:"original,omitempty"`
	Warnings []string `json:"-"`
}

// Missing is a node that cannot be imported.
type Missing struct {
	Node, Operator string
	// Remedy is empty if there is none.
	Reason, Remedy string
}

// MissingError lists every node of a file that cannot be imported.
type MissingError struct{ Nodes []Missing }

// Error has a line for each operator and reason, with the names of its nodes.
func (e *MissingError) Error() string {
	var kinds []Missing
	nodes := map[Missing][]string{}
	for _, m := range e.Nodes {
		name := fmt.Sprintf("%.80s", m.Node)
		if m.Node = ""; nodes[m] == nil {
			kinds = append(kinds, m)
		}
		nodes[m] = append(nodes[m], name)
	}
	lines := []string{fmt.Sprintf("%d of its nodes cannot be imported:", len(e.Nodes))}
	for _, m := range kinds {
		lines = append(lines, "  "+printable(fmt.Sprintf("%.80s at %s: %s", m.Operator, strings.Join(nodes[m], ", "), refusal{reason: m.Reason, remedy: m.Remedy})))
	}
	return strings.Join(lines, "\n")
}

// printable escapes what a file may have put into a message, but leaves the quotes around its names.
func printable(s string) string { return strings.ReplaceAll(pretty.Printable(s), `\"`, `"`) }

// OpenShapeError means that Options.Shapes must give the shape of an input.
type OpenShapeError struct {
	Input string
	// Shape is that of a sample, such as "N,2", with N for each open length.
	Shape string
}

func (e *OpenShapeError) Error() string {
	return fmt.Sprintf("it leaves lengths open in a sample of its input %.80q, of shape %s", e.Input, e.Shape)
}

// Read imports the model at path. Its external data must lie in the same folder, or below it.
func Read(path string, opt Options) (*nn.Network, Report, error) {
	var (
		net    *nn.Network
		report Report
	)
	content, err := readFile(path)
	if err == nil {
		net, report, err = decode(content, filepath.Dir(path), opt)
	}
	if err != nil {
		return nil, report, fmt.Errorf("cannot import %s: %w", path, err)
	}
	if !report.Original {
		net.Name = plainName(strings.TrimSuffix(filepath.Base(path), filepath.Ext(path)))
	}
	return net, report, nil
}

func readFile(path string) ([]byte, error) {
	f, size, err := inputfile.OpenRegular(path, "an .onnx file")
	if err != nil {
		return nil, err
	}
	defer func() { _ = f.Close() }()
	if size > maxFileBytes {
		return nil, fmt.Errorf("it has %d bytes, past the limit of %d", size, maxFileBytes)
	}
	content := make([]byte, size)
	_, err = io.ReadFull(f, content)
	return content, err
}

// Decode imports the content of a file that has no external data.
func Decode(content []byte, opt Options) (*nn.Network, Report, error) {
	return decode(content, "", opt)
}

func decode(content []byte, folder string, opt Options) (net *nn.Network, report Report, err error) {
	var model onnxpb.ModelProto
	if (proto.UnmarshalOptions{RecursionLimit: 4 * maxDepth, DiscardUnknown: true}).Unmarshal(content, &model) != nil || model.Graph == nil {
		return nil, report, errors.New("it is not an ONNX model, or is cut short; export it again")
	}
	report = Report{Producer: strings.TrimSpace(fmt.Sprintf("%.80s %.80s", model.GetProducerName(), model.GetProducerVersion())), Nodes: len(model.Graph.Node)}
	for _, set := range model.OpsetImport {
		if isDefault(set.GetDomain()) {
			report.Opset = whole(float64(set.GetVersion()))
		}
	}
	if report.Opset < minOpset || report.Opset > maxOpset {
		return nil, report, fmt.Errorf("it has operator set %d; export it with one from %d to %d, or use onnx.version_converter", report.Opset, minOpset, maxOpset)
	}
	if net, err = original(&model); net != nil {
		report.Original = true
		return net, report, nil
	} else if err != nil {
		report.Warnings = []string{fmt.Sprintf("phyforge exported this file, but %v, so it is imported like any other", err)}
	}
	g := &graph{
		opset: report.Opset, folder: folder, budget: baseBudget,
		functions: map[[2]string]*onnxpb.FunctionProto{}, known: map[string]*layer{}, transforms: map[*layer]*transform{},
	}
	for _, f := range model.Functions {
		g.functions[[2]string{f.GetDomain(), f.GetName()}] = f
	}
	why := attempt(func() { net, err = g.network(model.Graph, opt) })
	switch report.Warnings = append(report.Warnings, g.warnings...); {
	case why != nil && (why.fatal || g.missing == nil):
		return nil, report, errors.New(printable(why.String()))
	case g.missing != nil:
		return nil, report, &MissingError{g.missing}
	}
	return net, report, err
}

// original returns the network from which phyforge exported a model, or nil.
func original(model *onnxpb.ModelProto) (*nn.Network, error) {
	file, err := model.Original(maxFileBytes)
	if file == nil {
		return nil, err
	}
	return modelfile.Decode(file)
}

func (g *graph) network(body *onnxpb.GraphProto, opt Options) (net *nn.Network, err error) {
	s := namesOf(body.Initializer, nil, nil)
	infos := slices.DeleteFunc(slices.Clone(body.Input), func(info *onnxpb.ValueInfoProto) bool { return s.initializers[info.GetName()] != nil })
	parts, batch, err := inputsOf(infos, opt.Shapes)
	if err != nil {
		return nil, err
	}
	g.batch = batch
	g.quantized = slices.ContainsFunc(body.Node, func(n *onnxpb.NodeProto) bool { return n.GetOpType() == "QuantizeLinear" })
	net = &nn.Network{Name: plainName(body.GetName()), Input: g.begin(parts, infos, s)}
	var last *layer
	if net.Output, last = g.end(g.run(body.Node, s, namesIn(body.Output)), namesIn(body.Output)); g.missing != nil {
		return nil, nil
	}
	layers := lean(last)
	if slices.ContainsFunc(layers, func(l *layer) bool { return l.rounds != nil }) {
		if whole, err := integer(layers, *net); err == nil {
			layers = whole
		} else {
			g.warnings = append(g.warnings, fmt.Sprintf("the model rounds as the file does, but in float, since %v; for an integer model, import the float file and quantise it here", err))
		}
	}
	if net.InputFormat = layers[0].Format; len(layers) == 1 {
		layers = append(layers, &layer{Layer: nn.Layer{Op: nn.Reshape{Shape: last.shape}, Format: net.InputFormat}, in: layers[:1]})
	}
	net.Layers = named(layers)
	net = net.Clone() // Its layers then share no formats.
	if err := net.Validate(); err != nil {
		return nil, err
	}
	return net, nil
}
