//go:build unix

package main

import (
	"fmt"
	"runtime"
	"slices"

	"github.com/phyforge/phyforge/internal/kernel"
)

const (
	student = "swiftchannel-student"
	teacher = "swiftchannel-teacher"
	lsidnn  = "lsidnn-48"
	decoder = "gru-decoder"
	plus    = "swift-plus"

	pytorch     = "PyTorch fp32"
	onnxRuntime = "ONNX Runtime's best"
)

// row is a measurement and the reference that it is divided by.
type row struct {
	group, name, against, unit string
	measure, reference         probe
	target                     target
	once                       bool // It hardly varies, so one round serves.
}

func (r row) title() string { return r.group + ": " + r.name }

// target bounds a ratio from one side. The zero target has no bound.
type target struct{ most, least float64 }

func (t target) verdict(ratio float64) string {
	met := map[bool]string{true: "met", false: "MISSED"}
	switch {
	case t.most > 0:
		return fmt.Sprintf("at most %g: %s", t.most, met[ratio <= t.most])
	case t.least > 0:
		return fmt.Sprintf("at least %g: %s", t.least, met[ratio >= t.least])
	}
	return ""
}

func step(network string, batch, threads int, more ...string) []string {
	return append([]string{"train", network, "--batch", fmt.Sprint(batch), "--threads", fmt.Sprint(threads)}, more...)
}

func frame(network string, more ...string) []string {
	return append([]string{"infer", network, "--threads", "1"}, more...)
}

// workloads are compared with the peers and with the earlier commit. The targets are the most that each ratio may be.
var workloads = []struct {
	name                 string
	args                 []string
	overPeer, overCommit float64
}{
	{"student step", step(student, 16, 2), 0.3, 0},
	{"teacher step", step(teacher, 16, 2), 0.5, 0},
	{"gru-decoder step", step(decoder, 16, 2), 0.55, 0},
	{"lsidnn-48 step, batch 256", step(lsidnn, 256, 2), 0.5, 0},
	{"swift-plus step", step(plus, 16, 2), 0, 0},
	{"student int8 frame", frame(student), 0.3, 0},
	{"lsidnn-48 int8 frame", frame(lsidnn), 0.7, 0},
	{"swift-plus int8 frame", frame(plus), 0, 0.3},
}

// families are networks of scripts/peers/families.py. The receivers' slots are so large that a few make a batch.
var families = []struct {
	name  string
	batch int
}{
	{"csinet", 64}, {"crnet", 64}, {"csinet-attention", 64}, {"deeprx", 2}, {"sionna", 2},
	{"vgg10", 64}, {"resnet", 64}, {"pooled", 64}, {"dpd-gru", 64}, {"dpd-lstm", 64}, {"dpd-tcn", 64},
}

func rows(t *tools) (all []row) {
	add := func(group string, list ...row) {
		for _, r := range list {
			r.group = group
			all = append(all, r)
		}
	}
	ofReleased := func(most float64) (goal target) {
		if t.isReleased {
			goal.most = most
		}
		return goal
	}
	for _, w := range workloads { // The rows of one workload share its measurement, and so follow each other.
		if against := map[string]string{"train": pytorch, "infer": onnxRuntime}[w.args[0]]; t.python != "" && w.overPeer > 0 {
			add("peers", timed(w.name, against, t.ms(w.args), t.exported(w.args), target{most: w.overPeer}))
		}
		if t.commit != "" {
			add("commit", timed(w.name, t.commit, t.ms(w.args), t.before(w.args), ofReleased(w.overCommit)))
		}
	}
	if t.commit != "" {
		add("commit", t.wholeRun(plus, -9.25, ofReleased(0.45)))
	}
	for _, w := range workloads {
		if w.args[0] != "train" || w.overPeer == 0 || !kernel.HasBF16() {
			continue
		}
		half := append(slices.Clip(w.args), "--precision", "bf16")
		ours := t.msAlone(half)
		if add("bf16", timed(w.name, "our fp32", ours, t.ms(w.args), target{})); t.python != "" {
			add("bf16", timed(w.name, "PyTorch's autocast", ours, t.exported(half), target{}))
		}
	}
	for _, f := range families {
		if t.python != "" {
			add("families", t.family(f.name, f.batch)...)
		}
	}
	add("costs", costRows(t)...)
	add("threads", threadRows(t, runtime.GOMAXPROCS(0))...)
	add("memory", memoryRows(t)...)
	return all
}

func timed(name, against string, measure, reference probe, goal target) row {
	return row{name: name, against: against, unit: "ms", measure: measure, reference: reference, target: goal}
}

var tenfold = []string{"--set", "subcarriers=4320"}

// costRows compare forms of the student's work with each other.
func costRows(t *tools) []row {
	plain, portable, little := step(student, 16, 2), []string{"--kernel", "portable"}, target{most: 1.25}
	return []row{
		timed("int8 frame, 99th percentile", "its median", t.field(frame(student), func(r result) float64 { return r.P99MS }), t.ms(frame(student)), target{}),
		timed("over-parameterised step", "plain step", t.ms(step(student, 16, 2, "--stage", "reparam")), t.ms(plain), little),
		timed("QAT step", "plain step", t.ms(step(student, 16, 2, "--stage", "qat")), t.ms(plain), little),
		timed("over-parameterised step, batch 4", "plain step", t.ms(step(student, 4, 2, "--stage", "reparam")), t.ms(step(student, 4, 2)), little),
		timed("QAT step, batch 4", "plain step", t.ms(step(student, 4, 2, "--stage", "qat")), t.ms(step(student, 4, 2)), little),
		timed("simulating a frame", "training on it", t.msAlone([]string{"data", "nr"}),
			t.field(step(student, 16, 1), func(r result) float64 { return r.MedianMS / r.Batch }), target{most: 0.15}),
		timed("step at ten times the area", "plain step", t.ms(slices.Concat(plain, tenfold)), t.ms(plain), target{}),
		timed("int8 frame at ten times the area", "plain frame", t.ms(frame(student, tenfold...)), t.ms(frame(student)), target{}),
		timed("portable step", "SIMD step", t.msAlone(slices.Concat(plain, portable)), t.ms(plain), target{}),
		timed("portable int8 frame", "SIMD frame", t.msAlone(frame(student, portable...)), t.ms(frame(student)), target{}),
	}
}

func memoryRows(t *tools) []row {
	plain, mib := step(student, 16, 2), func(r result) float64 { return r.peakMiB }
	return []row{
		{name: "allocated in a step", against: "1 MB", unit: "kB", once: true, target: target{most: 1},
			measure: t.field(plain, func(r result) float64 { return r.BytesPerOp / 1e3 }), reference: func() (reading, error) { return reading{value: 1000}, nil }},
		{name: "step at ten times the area", against: "plain step", unit: "MiB", once: true, measure: t.field(slices.Concat(plain, tenfold), mib), reference: t.field(plain, mib)},
		{name: "10,000 samples in a stage", against: "1,000 samples", unit: "MiB", once: true, measure: t.runMemory(10000), reference: t.runMemory(1000)},
	}
}
