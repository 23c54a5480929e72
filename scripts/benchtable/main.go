//go:build unix

// Benchtable prints the table of "make bench". It runs each measurement and its reference in turn, and reports
// the median of their ratios. Use an idle machine, since single rounds vary by a third on a shared one.
//
// Run it in the root of the repository. For a machine without Go or git, build it elsewhere, and give it
// -phyforge, -earlier, -python and -scripts.
//
// # Rows
//
// The flags -rows and -skip, which are ROWS and SKIP in make, keep and drop rows by their group and name.
// The groups are:
//
//   - peers: the built-in networks against PyTorch and ONNX Runtime.
//   - families: the imported networks of families.py against their own PyTorch modules and ONNX Runtime.
//   - commit: training steps, inference and a whole run against an earlier commit, which is built in a temporary folder.
//   - bf16: bf16 training steps against our fp32 and PyTorch's autocast, if the CPU has the instructions.
//   - threads: 2, 4 and more threads, up to all cores, against one. The ceiling is the speed-up of as many
//     independent processes.
//   - costs and memory: quantisation-aware training, over-parameterisation, ten times the input and the portable
//     kernels, each against the plain case.
//
// # The floor
//
// The floor is a roofline bound: the longer of two times. One is the program's multiply-accumulates (MACs) at the
// measured peak of a core. A filter of three rows counts half, as in Winograd's method, unless int8 runs on VNNI.
// The other is one pass over the samples, the weights and the optimiser's state, at the measured bandwidth for that
// size. Activations and transforms are not counted, and a run's floor is that of its training steps alone.
//
// # PyTorch and ONNX Runtime
//
// PyTorch runs in eager mode on native operations such as nn.GRU, with a mean squared error and fused Adam, in the
// faster of its two memory layouts. Where the work differs, PyTorch has less: no gradient clipping or dropout, and
// over-parameterised layers in their fused form. ONNX Runtime has fixed shapes and bound buffers, and its time is the
// better of float and its own static quantisation.
//
// "make bench" uses the Python that PHYFORGE_PYTHON names, or else installs the packages once in ~/.cache/phyforge.
// If that fails, it says why and leaves out the rows that need Python.
//
// # Profiling
//
//	go test ./train -run '^$' -bench Step -cpuprofile cpu.prof
//	go test ./models/infer -run '^$' -bench Frame -cpuprofile cpu.prof
package main

import (
	"cmp"
	"errors"
	"flag"
	"fmt"
	"io"
	"os"
	"regexp"
	"slices"
	"text/tabwriter"
)

// options are the flags.
type options struct {
	phyforge, python, against string
	earlierBinary, scripts    string
	rows, skip                string
	rounds                    int
	seconds                   float64
}

func main() {
	var o options
	flag.StringVar(&o.phyforge, "phyforge", "./phyforge", "the `binary` to measure")
	flag.StringVar(&o.python, "python", "", "the `interpreter` that times PyTorch and ONNX Runtime")
	flag.StringVar(&o.against, "against", "", "the earlier `commit` to compare with (default: "+released+", if the repository has it)")
	flag.StringVar(&o.earlierBinary, "earlier", "", "the `binary` of that commit, so that neither git nor Go is needed")
	flag.StringVar(&o.scripts, "scripts", "scripts/peers", "the `folder` of the peers' scripts")
	flag.StringVar(&o.rows, "rows", "", "measure only the rows whose \"group: name\" matches the `expression`")
	flag.StringVar(&o.skip, "skip", "", "leave out the rows that match the `expression`")
	flag.IntVar(&o.rounds, "rounds", 3, "the `number` of times that each pair is measured")
	flag.Float64Var(&o.seconds, "seconds", 0.5, "the least `time` for which each call is repeated")
	flag.Parse()
	if err := run(os.Stdout, os.Stderr, o); err != nil {
		fmt.Fprintln(os.Stderr, "benchtable:", err)
		os.Exit(1)
	}
}

func run(w, log io.Writer, o options) (err error) {
	t, err := newTools(o, log)
	if err != nil {
		return err
	}
	defer func() { err = cmp.Or(err, t.close()) }()
	list, err := choose(rows(t), o.rows, o.skip)
	if err != nil {
		return err
	}
	first, err := t.bench(t.phyforge, []string{"data", "nr", "--seconds", "0"})
	if err != nil {
		return err
	}
	results := make([]series, len(list))
	for round := range max(o.rounds, 1) {
		clear(t.taken)
		for i, r := range list {
			if s := &results[i]; s.err == nil && (round == 0 || !r.once) {
				fmt.Fprintf(log, "round %d: %s\n", round+1, r.title())
				t.core.measure()
				s.add(r)
			}
		}
	}
	fmt.Fprintf(w, "Measured on the %s kernels: medians of %d rounds. A core peaks at %.0f GMAC/s in float and %.0f in int8.\n",
		first.Kernel, max(o.rounds, 1), t.core.float, t.core.integer)
	for _, note := range t.notes {
		fmt.Fprintln(w, note)
	}
	return printTable(w, list, results, &t.core)
}

// choose returns the rows that match the first expression and not the second. An empty one leaves all.
func choose(all []row, wanted, skipped string) ([]row, error) {
	for i, text := range []string{wanted, skipped} {
		expression, err := regexp.Compile(text)
		if err != nil {
			return nil, fmt.Errorf("%q is not a regular expression", text)
		}
		all = slices.DeleteFunc(all, func(r row) bool { return text != "" && expression.MatchString(r.title()) == (i == 1) })
	}
	if len(all) == 0 {
		return nil, errors.New("no row is left; the groups are peers, bf16, families, commit, costs, threads and memory")
	}
	return all, nil
}

// series is the rounds of one row, which end at its first error.
type series struct {
	ours, theirs, ratios []float64
	work                 work
	err                  error
}

func (s *series) add(r row) {
	a, err := r.measure()
	if s.err = err; err != nil {
		return
	}
	b, err := r.reference()
	s.ours, s.theirs, s.ratios = append(s.ours, a.value), append(s.theirs, b.value), append(s.ratios, a.value/b.value)
	s.work, s.err = a.work, err
}

// printTable returns the errors of the rows that have failed.
func printTable(w io.Writer, list []row, results []series, c *core) error {
	var failures []error
	table := tabwriter.NewWriter(w, 0, 0, 2, ' ', 0)
	fmt.Fprintln(table, "\nMeasurement\tReference\tUnit\tMeasured\tFloor\tReference\tRatio\tRange\tTarget\t")
	for i, r := range list {
		s := results[i]
		if s.err != nil {
			failures = append(failures, fmt.Errorf("%s: %w", r.title(), s.err))
			fmt.Fprintf(table, "%s\t%s\t\t\t\t\t\t\tFAILED\t\n", r.title(), r.against)
			continue
		}
		fmt.Fprintf(table, "%s\t%s\t%s\t%.4g\t%s\t%.4g\t%.2f\t%.2f to %.2f\t%s\t\n", r.title(), r.against, r.unit, median(s.ours), c.floor(s.work),
			median(s.theirs), median(s.ratios), slices.Min(s.ratios), slices.Max(s.ratios), r.target.verdict(median(s.ratios)))
	}
	return errors.Join(append(failures, table.Flush())...)
}

func median(values []float64) float64 {
	s := slices.Sorted(slices.Values(values))
	return (s[(len(s)-1)/2] + s[len(s)/2]) / 2
}
