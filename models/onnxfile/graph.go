package onnxfile

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"github.com/phyforge/phyforge/internal/onnxpb"
)

// A graph turns nodes into layers.
type graph struct {
	opset int
	// folder holds the external data. It is empty if there can be none.
	folder    string
	functions map[[2]string]*onnxpb.FunctionProto // By domain and name.
	// batch is the number of samples with which shapes are worked out.
	batch int
	// quantized means that the file has QuantizeLinear nodes.
	quantized bool

	// layers starts with the input.
	layers []*layer
	// known has the layers without parameters, by what they do.
	known          map[string]*layer
	transforms     map[*layer]*transform
	complexResults []complexResult
	// scope names new layers.
	scope string

	// budget is how many more numbers may be allocated, and stored counts those in the file.
	budget, stored int
	steps, depth   int
	missing        []Missing
	warnings       []string
}

// names gives the tensors of a graph, a branch or a function.
type names struct {
	tensors      map[string]*tensor
	initializers map[string]*onnxpb.TensorProto
	// outer is the graph around a branch, and call the node whose attributes a function reads.
	outer *names
	call  *onnxpb.NodeProto
}

func namesOf(initializers []*onnxpb.TensorProto, outer *names, call *onnxpb.NodeProto) *names {
	s := &names{map[string]*tensor{}, map[string]*onnxpb.TensorProto{}, outer, call}
	for _, t := range initializers {
		s.initializers[t.GetName()] = t
	}
	return s
}

func (g *graph) lookUp(s *names, name string) *tensor {
	for ; s != nil; s = s.outer {
		if stored := s.initializers[name]; stored != nil && s.tensors[name] == nil {
			s.tensors[name] = g.decode(stored)
			s.tensors[name].name = name
		}
		if t := s.tensors[name]; t != nil {
			return t
		}
	}
	invalid("it reads %.80q, which no earlier node gives", name)
	return nil
}

// attempt runs a step, and returns why it was refused, or nil.
func attempt(step func()) (why *refusal) {
	defer func() {
		if r := recover(); r != nil {
			refused, ok := r.(refusal)
			if !ok {
				panic(r)
			}
			why = &refused
		}
	}()
	step()
	return nil
}

// reads lists what a node reads, also in its branches.
func reads(n *onnxpb.NodeProto) []string {
	all := slices.Clone(n.Input)
	for _, a := range n.Attribute {
		for _, inner := range a.GetG().GetNode() {
			all = append(all, reads(inner)...)
		}
		all = append(all, namesIn(a.GetG().GetOutput())...)
	}
	return all
}

func namesIn(infos []*onnxpb.ValueInfoProto) (all []string) {
	for _, info := range infos {
		all = append(all, info.GetName())
	}
	return all
}

// run imports the nodes from which some outputs follow, and returns those. It notes each node that is missing, and goes on
// with a guess at its results, so that one pass finds all.
func (g *graph) run(nodes []*onnxpb.NodeProto, s *names, outputs []string) (results []*tensor) {
	if g.depth++; g.depth > maxDepth {
		pastLimit("its branches or functions lie more than %d deep", maxDepth)
	}
	defer func() { g.depth-- }()
	if g.steps += len(nodes) + 1; g.steps > maxSteps {
		pastLimit("the graph is past the limit of %d nodes", maxSteps)
	}
	read := map[string]bool{}
	note := func(names []string) {
		for _, name := range names {
			read[name] = name != ""
		}
	}
	note(outputs)
	var wanted []*node
	for _, proto := range slices.Backward(nodes) {
		n := &node{NodeProto: proto}
		for _, name := range proto.Output {
			n.read = append(n.read, read[name])
		}
		if slices.Contains(n.read, true) {
			note(reads(proto))
			wanted = append(wanted, n)
		}
	}
	for _, n := range slices.Backward(wanted) {
		if why := attempt(func() { g.step(n, s) }); why != nil {
			g.miss(n, s, *why)
		}
	}
	for _, name := range outputs {
		results = append(results, g.lookUp(s, name))
	}
	return results
}

func (n *node) readsGuess() bool {
	return slices.ContainsFunc(n.in, func(t *tensor) bool { return t != nil && t.guessed })
}

func (g *graph) miss(n *node, s *names, why refusal) {
	if why.fatal {
		panic(why)
	}
	if why.certain || !n.readsGuess() {
		operator := n.GetOpType()
		if !isDefault(n.GetDomain()) {
			operator = n.GetDomain() + "." + operator
		}
		g.missing = append(g.missing, Missing{cmp.Or(n.GetName(), cmp.Or(n.Output...)), operator, why.reason, why.remedy})
	}
	guess := *g.number(0)
	if i := slices.IndexFunc(n.in, func(t *tensor) bool { return t != nil && !t.isConstant() }); i >= 0 {
		guess = *n.in[i]
	}
	guess.guessed, guess.from = true, nil
	for _, name := range n.Output {
		s.tensors[name] = &guess
	}
}

func isDefault(domain string) bool { return domain == "" || domain == "ai.onnx" }

func (g *graph) step(n *node, s *names) {
	g.scope = moduleOf(n.GetName())
	n.NodeProto = withArguments(n.NodeProto, s.call)
	for _, name := range n.Input {
		var t *tensor
		if name != "" {
			t = g.lookUp(s, name)
		}
		n.in = append(n.in, t)
	}
	results := g.results(n, s)
	for i, name := range n.Output {
		switch {
		case !n.gives(i):
		case i >= len(results):
			lacks(fmt.Sprintf("its output %d is read, which is not supported", i), "")
		default:
			t := *results[i]
			t.from, t.guessed, s.tensors[name] = cmp.Or(t.from, n), t.guessed || n.readsGuess(), &t
			if !slices.Contains(n.in, results[i]) {
				t.from = n
			}
		}
	}
}

func (g *graph) results(n *node, s *names) []*tensor {
	name := n.GetOpType()
	if f := g.functions[[2]string{n.GetDomain(), name}]; f != nil {
		return g.call(f, n)
	}
	// ONNX Runtime has its own domain for wider codes in older operator sets.
	known := isDefault(n.GetDomain()) || n.GetDomain() == "com.microsoft" && strings.HasSuffix(name, "uantizeLinear")
	if known && name == "If" {
		return g.branch(n, s)
	}
	if !known || operators[name] == nil {
		unknownOperator(name)
	}
	for i := 0; i < len(n.in) && !slices.Contains(passCodes, name); i++ {
		n.in[i] = g.asValues(n.in[i])
	}
	results := operators[name](g, n)
	for _, a := range n.Attribute {
		if !slices.Contains(n.asked, a.GetName()) {
			unknownSetting("attribute", a.GetName())
		}
	}
	return results
}

// branch takes the branch of an If whose condition follows from shapes.
func (g *graph) branch(n *node, s *names) []*tensor {
	if !n.input(0).isConstant() {
		panic(refusal{reason: "its condition depends on the input", remedy: "compute both branches, and choose with where"})
	}
	body := n.attribute("else_branch").GetG()
	if g.scalar(n.input(0)) != 0 {
		body = n.attribute("then_branch").GetG()
	}
	return g.run(body.GetNode(), namesOf(body.GetInitializer(), s, s.call), namesIn(body.GetOutput()))
}

// call imports the body of one of the model's own functions.
func (g *graph) call(f *onnxpb.FunctionProto, n *node) []*tensor {
	s := namesOf(nil, nil, &onnxpb.NodeProto{Attribute: slices.Concat(n.Attribute, f.AttributeProto)})
	var absent []string
	for i, name := range f.Input {
		if i >= len(n.in) || n.in[i] == nil {
			absent = append(absent, name)
		} else {
			s.tensors[name] = n.in[i]
		}
	}
	var body []*onnxpb.NodeProto
	for _, inner := range f.Node {
		inner = copyOf(inner)
		for i, name := range inner.Input {
			if slices.Contains(absent, name) {
				inner.Input[i] = ""
			}
		}
		body = append(body, inner)
	}
	return g.run(body, s, f.Output)
}

func copyOf(n *onnxpb.NodeProto) *onnxpb.NodeProto {
	return &onnxpb.NodeProto{Name: n.Name, OpType: n.OpType, Domain: n.Domain, Input: slices.Clone(n.Input), Output: n.Output, Attribute: n.Attribute}
}

// withArguments gives a node of a function the attributes of the call, where it refers to them.
func withArguments(n, call *onnxpb.NodeProto) *onnxpb.NodeProto {
	if call == nil {
		return n
	}
	c := copyOf(n)
	c.Attribute = nil
	for _, a := range n.Attribute {
		if a.GetRefAttrName() == "" {
			c.Attribute = append(c.Attribute, a)
		} else if v := (&node{NodeProto: call}).attribute(a.GetRefAttrName()); v != nil {
			c.Attribute = append(c.Attribute, &onnxpb.AttributeProto{Name: a.Name, F: v.F, I: v.I, S: v.S, T: v.T, G: v.G, Floats: v.Floats, Ints: v.Ints, Strings: v.Strings})
		}
	}
	return c
}
