package modelfile

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"strings"

	"github.com/phyforge/phyforge/data"
	"github.com/phyforge/phyforge/models/nn"
)

// description is the JSON form of all in a network that is not a tensor. Widths in bits are zero
// in a float network.
type description struct {
	Name        string  `json:"name"`
	Input       nn.Port `json:"input"`
	Output      nn.Port `json:"output"`
	InputBits   int     `json:"input_bits,omitempty"`
	InputSigned bool    `json:"input_signed,omitempty"`
	// FixedPoint means that every format is fixed-point, and so stands for all the marks of a sign.
	FixedPoint bool          `json:"fixed_point,omitempty"`
	Layers     []layer       `json:"layers"`
	Window     *nn.Window    `json:"window,omitempty"`
	FrameGain  *nn.FrameGain `json:"frame_gain,omitempty"`
	MadeFor    data.Origin   `json:"made_for,omitzero"`
}

type layer struct {
	Name     string          `json:"name"`
	Kind     nn.Kind         `json:"kind"`
	Inputs   []string        `json:"inputs"`
	Settings json.RawMessage `json:"settings"`
	Bits     int             `json:"bits,omitempty"`
	Signed   bool            `json:"signed,omitempty"`
	Params   []param         `json:"params,omitempty"`
}

type param struct {
	Name   string   `json:"name"`
	Bits   int      `json:"bits,omitempty"`
	Packed *packing `json:"packed,omitempty"`
}

// The tensors of an activation's format, and the ending of the tensor of a parameter's scales.
const (
	scaleField  = "scale"
	zeroField   = "zero_point"
	scaleEnding = "_scale"
)

// tensorName leaves no dot in the field, so that layers with dots in their names cannot collide.
func tensorName(layer, field string) string {
	return layer + "." + strings.ReplaceAll(field, ".", "_")
}

var errTrailing = errors.New("there is text after its end")

// unmarshalStrictly refuses unknown keys and anything after the value.
func unmarshalStrictly(text []byte, v any) error {
	d := json.NewDecoder(bytes.NewReader(text))
	d.DisallowUnknownFields()
	if err := d.Decode(v); err != nil {
		return err
	}
	if _, err := d.Token(); !errors.Is(err, io.EOF) {
		return errTrailing
	}
	return nil
}

// jsonFault words an error of unmarshalStrictly for users.
func jsonFault(err error) string {
	if wrong, ok := errors.AsType[*json.UnmarshalTypeError](err); ok {
		return fmt.Sprintf("%.80q has a value of the wrong kind", wrong.Field)
	}
	if key, ok := strings.CutPrefix(err.Error(), "json: unknown field "); ok {
		return fmt.Sprintf("unknown key %.80s", key)
	}
	if errors.Is(err, errTrailing) {
		return err.Error()
	}
	return "it is not JSON"
}
