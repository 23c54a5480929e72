package infer

import (
	"fmt"
	"math"
	"sync"

	"github.com/phyforge/phyforge/models/nn"
)

// InputMeter counts how much of its inputs an integer network clips or rounds to zero. It is safe for
// concurrent use, and the order of the samples does not change its counts.
type InputMeter struct {
	port      nn.Port
	limits    nn.InputRange
	bits      int // Zero for a float network.
	saturates bool

	mu                      sync.Mutex
	values, clipped, zeroed int64
	// lost sums, over the samples that are not all zero, the part of a sample's energy that rounds to
	// zero, in units of 1/wholeSample.
	samples, lost int64
}

const wholeSample = 1 << 20

// NewInputMeter returns a meter for a valid network. That of a float network counts nothing.
func NewInputMeter(net *nn.Network) *InputMeter {
	if !net.Quantized() {
		return &InputMeter{}
	}
	limits := net.InputRange()
	return &InputMeter{port: nn.Port{Offset: limits.Offset}, limits: limits, bits: net.InputFormat.Bits, saturates: net.ReadsLLRs()}
}

// Add counts the x of one sample.
func (m *InputMeter) Add(x []float32) {
	if m.bits == 0 {
		return
	}
	var (
		half            = m.limits.Step / 2
		low, high       = m.limits.Low - half, m.limits.High + half
		clipped, zeroed int64
		energy, lost    float64
	)
	for i, value := range x {
		v := float64(value - m.port.OffsetAt(i))
		switch energy += v * v; {
		case v < low || v >= high:
			clipped++
		case math.Abs(v) < half && v != 0:
			zeroed, lost = zeroed+1, lost+v*v
		}
	}
	m.mu.Lock()
	defer m.mu.Unlock()
	m.values, m.clipped, m.zeroed = m.values+int64(len(x)), m.clipped+clipped, m.zeroed+zeroed
	if energy > 0 {
		m.samples, m.lost = m.samples+1, m.lost+int64(lost/energy*wholeSample)
	}
}

// Shares returns the fractions of all values that clip, and that round to zero without being zero.
func (m *InputMeter) Shares() (clipped, zeroed float64) {
	m.mu.Lock()
	defer m.mu.Unlock()
	return m.shares()
}

func (m *InputMeter) shares() (clipped, zeroed float64) {
	values := float64(max(m.values, 1))
	return float64(m.clipped) / values, float64(m.zeroed) / values
}

// exceeds reports whether a count is above a share of the values by more than chance would explain.
func (m *InputMeter) exceeds(count int64, share float64) bool {
	expected := share * float64(m.values)
	return float64(count) > expected+2*math.Sqrt(expected*(1-share))
}

// Warning returns a sentence if too much of the input clips or rounds to zero, and otherwise "". With b bits, that is
// either of these:
//
// Over 1% of the values clip, or 2⁻ᵇ of them if that is more. LLRs saturate by design, and do not count.
//
// Over 10% of the values round to zero, or 4·2⁻ᵇ of them up to 75%, and those hold over 0.25% of a sample's energy on
// average. So exact zeros and the tails of sparse data do not count.
//
// Formats of few bits are allowed more, since calibration trades one against the other. A count must exceed its limit
// by two standard errors, so that a single short frame raises no false alarm.
func (m *InputMeter) Warning() string {
	m.mu.Lock()
	defer m.mu.Unlock()
	clipped, zeroed := m.shares()
	level := math.Ldexp(1, -m.bits)
	loud := m.exceeds(m.clipped, max(0.01, level)) && !m.saturates
	quiet := m.exceeds(m.zeroed, min(max(0.1, 4*level), 0.75)) && float64(m.lost) > 0.0025*wholeSample*float64(m.samples)
	var what string
	switch {
	case loud && quiet:
		what = fmt.Sprintf("%.1f%% of the input's values clip and %.1f%% round to zero", 100*clipped, 100*zeroed)
	case loud:
		what = fmt.Sprintf("%.1f%% of the input's values clip", 100*clipped)
	case quiet:
		what = fmt.Sprintf("%.1f%% of the input's values round to zero", 100*zeroed)
	default:
		return ""
	}
	return fmt.Sprintf("%s: the model takes %v; bring x to the level that the model was made for, or quantise a float model on data like this", what, m.limits)
}
