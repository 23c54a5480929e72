package verilog

import (
	"fmt"
	"slices"
	"strings"
)

const lineWidth = 120

// scope is the text of a module's body or of a generate block. It knows which bits of its wires are read, so that
// it can name all others as unused.
type scope struct {
	strings.Builder
	indent string
	wires  []*wire
	// unused lists the bits that it leaves unread of wires that are not its own.
	unused []string
}

// wire is a signal. Its bits from `from` up to `to` are read.
type wire struct {
	name           string
	bits, from, to int
}

func (s *scope) line(format string, args ...any) {
	if format != "" {
		s.WriteString(s.indent)
	}
	fmt.Fprintf(s, format+"\n", args...)
}

// wrapped writes items between a head and a tail, in as few lines as hold them.
func (s *scope) wrapped(head string, items []string, tail string) {
	line := s.indent + head
	for i, item := range items {
		if i > 0 {
			line += ", "
		}
		if len(line)+len(item) > lineWidth {
			s.WriteString(strings.TrimRight(line, " ") + "\n")
			line = s.indent + "    "
		}
		line += item
	}
	s.WriteString(line + tail + "\n")
}

func (s *scope) instance(module string, parameters []string, name string, ports []string) {
	if len(parameters) == 0 {
		s.wrapped(module+" "+name+" (", ports, ");")
		return
	}
	items := slices.Concat(parameters, ports[1:])
	items[len(parameters)-1] += ") " + name + " (" + ports[0]
	s.wrapped(module+" #(", items, ");")
}

func (s *scope) add(name string, bits int) *wire {
	s.wires = append(s.wires, &wire{name, bits, bits, 0})
	return s.wires[len(s.wires)-1]
}

func (s *scope) find(name string) *wire {
	if i := slices.IndexFunc(s.wires, func(w *wire) bool { return w.name == name }); i >= 0 {
		return s.wires[i]
	}
	return nil
}

// nameUnused ends the scope. Lint tools take what a wire named unused reads as meant to be left over.
func (s *scope) nameUnused() {
	unused := s.unused
	for _, w := range s.wires {
		if w.to == 0 {
			unused = append(unused, w.name)
			continue
		}
		if w.from > 0 {
			unused = append(unused, fmt.Sprintf("%s[%d:0]", w.name, w.from-1))
		}
		if w.to < w.bits {
			unused = append(unused, fmt.Sprintf("%s[%d:%d]", w.name, w.bits-1, w.to))
		}
	}
	if name := "unused"; len(unused) > 0 {
		if s.indent != bodyIndent {
			name = "unused_bits"
		}
		s.line("")
		s.wrapped("wire "+name+" = &{", unused, "};")
	}
}

// part reads so many bits, from one on.
func (w *wire) part(from, bits int) string {
	w.from, w.to = min(w.from, from), max(w.to, from+bits)
	if bits == w.bits {
		return w.name
	}
	return fmt.Sprintf("%s[%d:%d]", w.name, from+bits-1, from)
}

// whole reads all bits.
func (w *wire) whole() string { return w.part(0, w.bits) }

// signed reads a signed wire in another width. A narrower one must hold its value, or be part of a sum that wraps.
func (w *wire) signed(bits int) string {
	switch {
	case bits > w.bits:
		return fmt.Sprintf("%d'(%s)", bits, w.whole())
	case bits < w.bits:
		return "$signed(" + w.part(0, bits) + ")"
	}
	return w.whole()
}

// vector gives the range of a declaration, and a space.
func vector(bits int) string {
	if bits == 1 {
		return ""
	}
	return fmt.Sprintf("[%d:0] ", bits-1)
}

// literal gives the low bits of a value as a signed number.
func literal(v int64, bits int) string {
	if bits < 64 {
		v = v << (64 - bits) >> (64 - bits)
	}
	switch {
	case v >= 0:
		return fmt.Sprintf("%d'sd%d", bits, v)
	case bits <= 64 && v == -1<<(bits-1): // Its magnitude does not fit.
		return fmt.Sprintf("%d'sh%x", bits, -uint64(v))
	}
	return fmt.Sprintf("-%d'sd%d", bits, -uint64(v))
}

// connect gives a parameter or a port its value.
func connect(name string, value any) string {
	switch value {
	case name:
		return "." + name
	case true:
		value = "1'b1"
	case false:
		value = "1'b0"
	}
	return fmt.Sprintf(".%s(%v)", name, value)
}

// concatenation puts the first of some expressions lowest.
func concatenation(parts []string) string {
	if len(parts) == 1 {
		return parts[0]
	}
	parts = slices.Clone(parts)
	slices.Reverse(parts)
	return "{" + strings.Join(parts, ", ") + "}"
}

func mapped[From, To any](values []From, f func(From) To) []To {
	out := make([]To, len(values))
	for i, v := range values {
		out[i] = f(v)
	}
	return out
}
