package circuit

import (
	"cmp"
	"fmt"
	"regexp"
	"strings"

	"github.com/phyforge/phyforge/data"
)

// This file describes a circuit's ports for the README of its project.

// maxListed is the length of the longest offset that a README lists.
const maxListed = 16

var notPlain = regexp.MustCompile(`[^A-Za-z0-9 ._-]`)

// plain makes the name of a model or of an array harmless in any file. Names of layers and devices are so by their validation.
func plain(name string) string { return notPlain.ReplaceAllString(name, "_") }

// Name is the model's name.
func (c *Circuit) Name() string { return plain(cmp.Or(c.Program.Name, "network")) }

// Takes describes a frame at the input port.
func (c *Circuit) Takes() string {
	if c.LS != nil {
		return "the received grid, " + c.Received().String()
	}
	return describeFrame(c.Program.Input.Signal)
}

// Gives describes a frame at the output port.
func (c *Circuit) Gives() string { return describeFrame(c.Program.Output.Signal) }

func describeFrame(s data.Signal) string {
	if len(s.Parts) > 0 {
		return fmt.Sprintf("%d arrays, end to end", len(s.Parts))
	}
	return s.String()
}

// Contents has a sentence on each of several arrays at a port, and on each output that holds bits or classes.
func (c *Circuit) Contents() (sentences []string) {
	place := func(side string, start int, p data.Part) string {
		return fmt.Sprintf("The %s `%s` is %v, in the words %d to %d", side, plain(p.Name), p.Signal(), start, start+p.Len()-1)
	}
	if in := c.Program.Input; len(in.Parts) > 0 {
		for start, p := range in.Arrays("") {
			sentences = append(sentences, place("input", start, p)+".")
		}
	}
	for _, h := range c.Net.Heads() {
		form := data.DescribeForms([]data.Form{h.Form})
		switch several := len(c.Program.Output.Parts) > 0; {
		case several && h.Form != data.Values:
			sentences = append(sentences, place("output", h.Start, h.Part)+", and holds "+form+".")
		case several:
			sentences = append(sentences, place("output", h.Start, h.Part)+".")
		case h.Form != data.Values:
			sentences = append(sentences, "The output holds "+form+".")
		}
	}
	return sentences
}

// Range is a sentence on the values that the model's input holds.
func (c *Circuit) Range() string {
	limits := c.Program.Input.Range(*c.Program.In.Format)
	if c.LS != nil {
		return fmt.Sprintf("The range of an LS estimate, a received value over its pilot, is %v.", limits)
	}
	return fmt.Sprintf("The input's range is %v.", limits)
}

// Offsets has a sentence on each offset that the host must apply.
func (c *Circuit) Offsets() (sentences []string) {
	if offset := c.InOffset(); len(offset) > 0 {
		sentences = append(sentences, "Before it makes a word of an input value, the host subtracts "+describeOffset(offset))
	}
	if offset := c.OutOffset(); len(offset) > 0 {
		sentences = append(sentences, "To the value that an output word stands for, the host adds "+describeOffset(offset))
	}
	return sentences
}

func describeOffset(offset []float32) string {
	switch n := len(offset); {
	case n == 1:
		return fmt.Sprintf("the offset %g.", offset[0])
	case n <= maxListed:
		return fmt.Sprintf("an offset. The offsets %s repeat along the frame.", strings.Join(mapped(offset, func(v float32) string { return fmt.Sprint(v) }), ", "))
	default:
		return fmt.Sprintf("an offset. The %d offsets in `weights.bin` repeat along the frame.", n)
	}
}
