package modelfile

import (
	"errors"
	"fmt"
	"slices"

	"github.com/nlpodyssey/safetensors"

	"github.com/phyforge/phyforge/models/fixed"
	"github.com/phyforge/phyforge/models/nn"
)

// This file has the layout that version 2 added, for weights that are pruned or have schemes.

// packing is what the description says of such weights.
type packing struct {
	Shape []int `json:"shape"`
	// Block is zero unless the weights are pruned.
	Block   [2]int `json:"block,omitzero"`
	Groups  int    `json:"groups,omitempty"`
	Columns bool   `json:"columns,omitempty"`
	Schemes bool   `json:"schemes,omitempty"`
}

// The endings of the tensors that go with packed weights.
const (
	patternEnding = "_pattern"
	schemesEnding = "_schemes"
)

const schemeBits = 2

func isPacked(p nn.Param) bool { return p.Pruning != nil || p.Schemes != nil }

// stream is numbers of any width, end to end, with the least significant bit first.
type stream struct {
	bytes []byte
	at    int // In bits.
}

func wholeBytes(bits int) int { return (bits + 7) / 8 }

func (s *stream) put(v uint32, width int) {
	shifted := (uint64(v) & (1<<width - 1)) << (s.at % 8)
	for i := s.at / 8; i < wholeBytes(s.at+width); i, shifted = i+1, shifted>>8 {
		if i == len(s.bytes) {
			s.bytes = append(s.bytes, 0)
		}
		s.bytes[i] |= byte(shifted)
	}
	s.at += width
}

func (s *stream) get(width int) uint32 {
	var v uint64
	for _, b := range slices.Backward(s.bytes[s.at/8 : wholeBytes(s.at+width)]) {
		v = v<<8 | uint64(b)
	}
	v, s.at = v>>(s.at%8)&(1<<width-1), s.at+width
	return uint32(v)
}

func (s *stream) flags(n int) []bool {
	flags := make([]bool, n)
	for i := range flags {
		flags[i] = s.get(1) == 1
	}
	return flags
}

// codebook is how a row stores its codes: as they are, or by their place in a list.
type codebook struct {
	width int
	codes []int32
}

func codebooks(p nn.Param) (books [fixed.TwoPowers + 1]codebook) {
	for _, s := range fixed.Schemes() {
		if books[s].width = p.Bits; s != fixed.Uniform && p.Schemes != nil {
			books[s] = codebook{s.StoredBits(p.Bits), s.Codes(p.Bits)}
		}
	}
	return books
}

// pack adds the tensors of packed weights, apart from their scales.
func (e *encoder) pack(name string, p nn.Param) *packing {
	addStream := func(name string, s stream) { add(e, name, safetensors.U8, []int{len(s.bytes)}, s.bytes) }
	entry := &packing{Shape: p.Shape, Schemes: p.Schemes != nil}
	if q := p.Pruning; q != nil {
		entry.Block, entry.Groups, entry.Columns = q.Block, q.Groups, q.Cols != nil
		var pattern stream
		for _, kept := range slices.Concat(q.Rows, q.Cols) {
			if kept {
				pattern.put(1, 1)
			} else {
				pattern.put(0, 1)
			}
		}
		addStream(name+patternEnding, pattern)
	}
	if entry.Schemes {
		var schemes stream
		for _, s := range p.Schemes {
			schemes.put(uint32(s), schemeBits)
		}
		addStream(name+schemesEnding, schemes)
	}
	var (
		rows, cols = p.Matrix()
		books      = codebooks(p)
		values     []float32
		codes      stream
	)
	for row := range rows {
		book := books[p.Scheme(row)]
		for col := range p.KeptCols(row) {
			switch i := row*cols + col; {
			case p.Codes == nil:
				values = append(values, p.Values[i])
			case book.codes == nil:
				codes.put(uint32(p.Codes[i]), book.width)
			default:
				codes.put(uint32(slices.Index(book.codes, p.Codes[i])), book.width)
			}
		}
	}
	if p.Codes == nil {
		add(e, name, safetensors.F32, []int{len(values)}, values)
	} else {
		addStream(name, codes)
	}
	return entry
}

// packed is the tensors of packed weights that have yet to be expanded.
type packed struct {
	*packing
	layer, index            int
	name                    string
	pattern, schemes, codes stream
	values                  []float32
}

func (d *decoder) takePacked(name string, entry param) packed {
	p := packed{packing: entry.Packed, name: name}
	if p.Block != [2]int{} {
		p.pattern.bytes, _ = take[byte](d, name+patternEnding, safetensors.U8)
	}
	if p.Schemes {
		p.schemes.bytes, _ = take[byte](d, name+schemesEnding, safetensors.U8)
	}
	if entry.Bits == 0 {
		p.values, _ = take[float32](d, name, safetensors.F32)
	} else {
		p.codes.bytes, _ = take[byte](d, name, safetensors.U8)
	}
	return p
}

// expand fills in the packed weights. They may be far larger than the file, so it first checks the
// structure of the network, with its limits, and the size of every tensor.
func expand(net *nn.Network, all []packed) error {
	if len(all) == 0 {
		return nil
	}
	wanted, err := net.WantedParams()
	if err != nil {
		return err
	}
	for _, step := range []func(*packed, *nn.Param) error{(*packed).layOut, (*packed).fill} {
		for i := range all {
			p := &all[i]
			if want := wanted[p.layer]; p.index >= len(want) || want[p.index].IsBias() || !slices.Equal(p.Shape, want[p.index].Shape) {
				return fmt.Errorf("the tensor %.100q has a shape that no weights of its layer have", p.name)
			}
			if err := step(p, &net.Layers[p.layer].Params[p.index]); err != nil {
				return fmt.Errorf("the tensor %.100q %w", p.name, err)
			}
		}
	}
	return nil
}

// layOut gives the parameter its shape, its pattern and its schemes, and checks what they call for.
func (p *packed) layOut(param *nn.Param) error {
	param.Shape = p.Shape
	rows, cols := param.Matrix()
	switch float := param.Bits == 0; {
	case !p.Schemes && p.Block == [2]int{}:
		return errors.New("is packed, but has neither blocks nor schemes")
	case !float && (param.Bits < fixed.MinBits || param.Bits > fixed.MaxWidth), p.Schemes && (float || param.Bits > fixed.NarrowBits):
		return fmt.Errorf("cannot be packed at %d bits", param.Bits)
	}
	if p.Block != [2]int{} {
		q := &nn.Pruning{Block: p.Block, Groups: p.Groups}
		if err := q.Check(rows, cols); err != nil {
			return err
		}
		bands, across := q.Grid(rows, cols)
		if !p.Columns {
			bands = 0
		}
		if err := p.pattern.holds("pattern", rows*across+bands*cols); err != nil {
			return err
		}
		if param.Pruning, q.Rows = q, p.pattern.flags(rows*across); p.Columns {
			q.Cols = p.pattern.flags(bands * cols)
		}
	}
	if p.Schemes {
		if err := p.schemes.holds("schemes", rows*schemeBits); err != nil {
			return err
		}
		for range rows {
			s := fixed.Scheme(p.schemes.get(schemeBits))
			if param.Schemes = append(param.Schemes, s); s > fixed.TwoPowers {
				return fmt.Errorf("has the unknown scheme %d", s)
			}
		}
	}
	kept, bits := param.Stored()
	if param.Bits > 0 {
		return p.codes.holds("codes", bits)
	}
	if len(p.values) != kept {
		return fmt.Errorf("has %d values, but its pattern keeps %d", len(p.values), kept)
	}
	return nil
}

func (s *stream) holds(what string, bits int) error {
	if len(s.bytes) != wholeBytes(bits) {
		return fmt.Errorf("has %d bytes for its %s, but needs %d", len(s.bytes), what, wholeBytes(bits))
	}
	return nil
}

func (p *packed) fill(param *nn.Param) error {
	if param.Bits == 0 {
		param.Values = make([]float32, param.Len())
	} else {
		param.Codes = make([]int32, param.Len())
	}
	rows, cols := param.Matrix()
	books := codebooks(*param)
	for row := range rows {
		book := books[param.Scheme(row)]
		for col := range param.KeptCols(row) {
			switch i, spare := row*cols+col, 32-book.width; {
			case param.Bits == 0:
				param.Values[i], p.values = p.values[0], p.values[1:]
			case book.codes == nil:
				param.Codes[i] = int32(p.codes.get(book.width)<<spare) >> spare
			default:
				place := int(p.codes.get(book.width))
				if place >= len(book.codes) {
					return fmt.Errorf("has a code in row %d that its scheme lacks", row)
				}
				param.Codes[i] = book.codes[place]
			}
		}
	}
	return nil
}

// followsPacked reports whether a parameter is the bias of packed weights. Its scales are left out if they follow from
// theirs.
func followsPacked(entries []param, index int) bool {
	return index%2 == 1 && entries[index-1].Packed != nil
}

// deriveScales gives their scales to the biases of packed weights. What it cannot derive, it leaves for
// Validate to refuse.
func deriveScales(net *nn.Network, all []packed) {
	for _, p := range all {
		l := net.Layers[p.layer]
		if in := net.Format(l.Inputs[0]); in != nil && l.Format != nil && p.index+1 < len(l.Params) && l.Params[p.index+1].Scales == nil {
			for _, scale := range l.Params[p.index].Scales {
				l.Params[p.index+1].Scales = append(l.Params[p.index+1].Scales, fixed.BiasScale(l.Operand(p.index, *in), scale, l.Params[p.index].Bits))
			}
		}
	}
}
