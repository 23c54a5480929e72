package modelfile

import (
	"encoding/json"
	"slices"
	"strings"

	"github.com/phyforge/phyforge/models/nn"
)

// Each version adds to the one before: 2 has packed weights, 3 has more settings, and 4 a checksum, offsets, mixed formats
// and what the model was made for. Version 5 has the layers of imported networks, signals of several parts, forms of outputs and frame gains.
const (
	checksumVersion = 4
	newestVersion   = 5
)

// version4Keys has the kinds of version 4, with their settings.
var version4Keys = map[nn.Kind]string{
	"conv": "outputs kernel dilation activation no_bias", "repconv": "outputs kernel dilation activation factor", "dense": "outputs groups activation per_row dropout",
	"gate": "round_sum", "add": "activation", "multiply": "", "concat": "", "shuffle": "rows cols", "resize": "rows cols pilots", "reshape": "channels rows cols",
	"gru": "hidden bidirectional", "sigmoid": "falling", "syndrome": "code", "correct": "code", "convtranspose": "outputs kernel stride padding activation",
	"prelu": "shared", "gelu": "", "batchnorm": "epsilon momentum activation", "layernorm": "epsilon", "attention": "heads", "transpose": "",
}

// versionFor returns the oldest version, from checksumVersion on, that holds a valid network. So earlier releases read
// every file that they can compute.
func versionFor(net *nn.Network, d description) int {
	shapes, _ := net.Shapes()
	newer := len(net.Input.Parts)+len(net.Output.Parts)+len(net.Output.Forms) > 0 || net.FrameGain != nil
	for _, l := range d.Layers {
		var settings struct{ Kernel [2]int }
		var all map[string]json.RawMessage
		keys, known := version4Keys[l.Kind]
		newer = newer || !known || json.Unmarshal(l.Settings, &all) != nil || json.Unmarshal(l.Settings, &settings) != nil || slices.Max(settings.Kernel[:]) > 63
		for key := range all {
			newer = newer || !slices.Contains(strings.Fields(keys), key)
		}
		wasFloat := slices.Contains([]nn.Kind{"prelu", "gelu", "layernorm", "transpose"}, l.Kind)
		broadcasts := (l.Kind == "add" || l.Kind == "multiply") && shapes[l.Inputs[0]] != shapes[l.Inputs[1]]
		neededRows := l.Kind == "add" || l.Kind == "gelu"
		newer = newer || wasFloat && net.Quantized() || broadcasts || neededRows && net.Window != nil
	}
	if newer {
		return newestVersion
	}
	return checksumVersion
}
