package receiver

import (
	"fmt"

	"github.com/phyforge/phyforge/data"
	"github.com/phyforge/phyforge/internal/convcode"
	"github.com/phyforge/phyforge/internal/seeds"
	"github.com/phyforge/phyforge/models/nn"
)

// usualCodes are those that CheckCode can recognise.
var usualCodes = []convcode.Code{{5, 7}, {7, 5}, {0o15, 0o17}, {0o13, 0o15}, {0o13, 0o17}, {0o23, 0o35}, {0o133, 0o171}, {0o171, 0o133}}

// CodeError holds the generators of a decoder, and those of a signal that has another code.
type CodeError struct{ Decoder, Signal [2]int }

func (e CodeError) Error() string {
	return fmt.Sprintf("the decoder is for the code %v, but the signal has %v; train one on that code", convcode.Code(e.Decoder), convcode.Code(e.Signal))
}

// CheckCode refuses, with a CodeError, a decoder of another code than the one with the given generators.
// A network without a syndrome or a trellis does not name its code, so it is tried on clean codewords of the usual ones.
// If it decodes none, it may only be short of training, and passes.
func CheckCode(net *nn.Network, generators [2]int) error {
	code, err := codeOf(net, generators)
	if err == nil && code != generators {
		return CodeError{code, generators}
	}
	return err
}

// firstOp returns the network's first Op of a type, if it has one.
func firstOp[T nn.Op](net *nn.Network) (op T, ok bool) {
	for _, l := range net.Layers {
		if op, ok = l.Op.(T); ok {
			break
		}
	}
	return op, ok
}

func codeOf(net *nn.Network, wanted convcode.Code) (convcode.Code, error) {
	if op, ok := firstOp[nn.Trellis](net); ok {
		return op.Code, nil
	}
	if op, ok := firstOp[nn.Syndrome](net); ok {
		return op.Code, nil
	}
	decoder, err := newNetwork(net)
	if err != nil {
		return wanted, err
	}
	return recognize(probabilities{decoder}, wanted), nil
}

// recognize returns the code that a decoder decodes, or the wanted one if it finds none.
func recognize(decoder runner, wanted convcode.Code) convcode.Code {
	for _, code := range append([]convcode.Code{wanted}, usualCodes...) {
		if decodes(decoder, code) {
			return code
		}
	}
	return wanted
}

// decodes reports whether a decoder gets seven in eight bits of a clean codeword right.
func decodes(decoder runner, code convcode.Code) bool {
	const steps, llr = 128, 4
	x, y, message := make([]float32, 2*steps), make([]float32, steps), make([]float32, steps)
	rng := seeds.New(0, "codeword", 0)
	var history convcode.Poly
	for t := range steps {
		if history = history.Push(t < steps-convcode.MaxLength && rng.IntN(2) == 1); history&1 == 1 {
			message[t] = 1
		}
		for j, g := range code.Generators() {
			if x[2*t+j] = llr; g.Filter(history) {
				x[2*t+j] = -llr
			}
		}
	}
	return decoder.Run(y, x) == nil && data.WrongBits(y, message) <= steps/8
}
