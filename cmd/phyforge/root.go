package main

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"runtime"
	"runtime/debug"
	"strings"

	"github.com/spf13/cobra"

	"github.com/phyforge/phyforge/experiment/eval"
	"github.com/phyforge/phyforge/experiment/progress"
	"github.com/phyforge/phyforge/internal/inputfile"
	"github.com/phyforge/phyforge/internal/kernel"
	"github.com/phyforge/phyforge/internal/suggest"
	"github.com/phyforge/phyforge/internal/usage"
)

// The exit statuses.
const (
	statusDone        = 0
	statusFailed      = 1
	statusUsage       = 2
	statusInterrupted = 130
)

const maxThreads = 1024

// app holds the flags and the streams that all commands share.
type app struct {
	eval.Session
	stdout io.Writer
	json   bool
	kernel string
	// warnings are those printed so far.
	warnings []string
	// outputs holds the files that the command writes, by the names of their flags.
	outputs map[string]*inputfile.Output
	// started is true once the command line has passed cobra's checks.
	started bool
}

// newApp shows each warning once, and keeps it for the command's JSON.
func newApp(stdout, stderr io.Writer) *app {
	a, show := &app{stdout: stdout}, newDisplay(stderr)
	a.Progress = func(e progress.Event) {
		if !e.Warning || a.keep(e.Message) {
			show(e)
		}
	}
	return a
}

// execute runs a command line and returns its exit status.
func execute(ctx context.Context, args []string, stdout, stderr io.Writer) int {
	a := newApp(stdout, stderr)
	root := a.root()
	root.SetArgs(append([]string{}, args...)) // Cobra takes nil to mean the process's own.
	root.SetOut(stdout)
	root.SetErr(stderr)
	addCompletion(root)

	cmd, err := root.ExecuteContextC(ctx)
	err = a.releaseOutputs(err)
	switch {
	case err == nil:
		return statusDone
	case errors.Is(err, context.Canceled):
		a.Progress.Printf("phyforge: interrupted")
		return statusInterrupted
	case usage.Is(err) || !a.started:
		a.Progress.Printf("phyforge: %v\nRun \"%s --help\" for usage.", inPlainWords(err), cmd.CommandPath())
		return statusUsage
	}
	a.Progress.Printf("phyforge: %v", inPlainWords(err))
	return statusFailed
}

func (a *app) root() *cobra.Command {
	root := group(&cobra.Command{
		Use:   "phyforge",
		Short: "Train, compress and export neural networks for radio receivers",
		Long: `Train, compress and export neural networks for radio receivers.

A recipe is a YAML file that names the data and lists the stages, such as training, knowledge
distillation, pruning, post-training quantisation (PTQ) and quantisation-aware training (QAT). "run"
follows one, and gives a model. "export" writes an integer model as bit-exact Verilog, C, or C++ for
high-level synthesis (HLS).`,
		Example: `  phyforge list
  phyforge run lsidnn
  phyforge eval runs/lsidnn/model.safetensors --scenario lte --compare classic:lmmse
  phyforge export runs/lsidnn/model.safetensors --format verilog --device xc7z020 -o verilog
  phyforge import mine.onnx -o mine.safetensors`,
		SilenceErrors:     true,
		SilenceUsage:      true,
		PersistentPreRunE: func(cmd *cobra.Command, _ []string) error { return a.start(cmd) },
	}, a.run(), a.list(), a.data(), a.eval(), a.infer(), a.inspect(), a.importModel(), a.export(), a.fpga(), a.receive(), a.budget(), a.study(), a.studyTask(), a.search(), a.bench())
	showVersion := root.Flags().Bool("version", false, "print the version")
	root.RunE = func(cmd *cobra.Command, _ []string) error {
		if *showVersion {
			return a.printVersion()
		}
		return cmd.Help()
	}
	root.SetFlagErrorFunc(flagError)
	arrangeHelp(root)

	flags := root.PersistentFlags()
	flags.IntVar(&a.Threads, "threads", 0, "use `N` threads (default: one for each core)")
	flags.BoolVar(&a.json, "json", false, "print the result as JSON")
	flags.StringVar(&a.kernel, "kernel", os.Getenv("PHYFORGE_KERNEL"),
		"use the SIMD kernels `NAME`, such as avx2, or portable for plain Go (default: $PHYFORGE_KERNEL, or the fastest)")
	readDecimals(root)
	return root
}

func (a *app) start(cmd *cobra.Command) error {
	if a.Threads < 0 || a.Threads > maxThreads {
		return fmt.Errorf("--threads is %d; give 1 to %d, or 0 for all cores", a.Threads, maxThreads)
	}
	if a.kernel != "" {
		if err := kernel.Use(a.kernel); err != nil {
			return fmt.Errorf("--kernel or PHYFORGE_KERNEL: %w", err)
		}
	}
	a.started = true
	return a.reserveOutputs(cmd)
}

// printVersion prints the version of the module, which Go derives from the tag or the commit.
func (a *app) printVersion() error {
	v := struct {
		Version  string `json:"version"`
		Go       string `json:"go"`
		Platform string `json:"platform"`
		Kernel   string `json:"kernel"`
	}{"(devel)", runtime.Version(), runtime.GOOS + "/" + runtime.GOARCH, kernel.Active().String()}
	if info, ok := debug.ReadBuildInfo(); ok {
		v.Version = cmp.Or(info.Main.Version, v.Version)
	}
	return a.print(v, func(w io.Writer) {
		fmt.Fprintf(w, "phyforge %s (%s, %s, %s kernels)\n", v.Version, v.Go, v.Platform, v.Kernel)
	})
}

// group makes cmd a command that only holds others.
func group(cmd *cobra.Command, members ...*cobra.Command) *cobra.Command {
	cmd.AddCommand(members...)
	var names []string
	for _, m := range members {
		names = append(names, m.Name())
	}
	cmd.Args = func(_ *cobra.Command, args []string) error {
		switch {
		case len(args) == 0:
			return nil
		case cmd.Flags().Lookup(args[0]) != nil:
			return fmt.Errorf("%s is a flag, not a command; write --%[1]s", args[0])
		}
		var shown []string // By now, they include cobra's own.
		for _, c := range cmd.Commands() {
			if !c.Hidden {
				shown = append(shown, c.Name())
			}
		}
		return suggest.Unknown("command", args[0], shown)
	}
	cmd.RunE = func(cmd *cobra.Command, _ []string) error {
		return usage.Errorf("%s needs a command; add one of: %s", cmd.Name(), strings.Join(names, ", "))
	}
	return cmd
}

// title is a command as it is typed after "phyforge".
func title(cmd *cobra.Command) string {
	return strings.TrimPrefix(cmd.CommandPath(), cmd.Root().Name()+" ")
}

// one accepts exactly one argument, which what describes.
func one(what string) cobra.PositionalArgs {
	return func(cmd *cobra.Command, args []string) error {
		switch {
		case len(args) == 0 || args[0] == "":
			return fmt.Errorf("%s needs %s", title(cmd), what)
		case len(args) > 1:
			return fmt.Errorf("%s takes one argument, but %q follows %q; quote a value that has spaces", title(cmd), args[1], args[0])
		}
		return nil
	}
}

// atMostOne is like one, for an argument that may be left out.
func atMostOne(what string) cobra.PositionalArgs {
	return func(cmd *cobra.Command, args []string) error {
		if len(args) == 0 {
			return nil
		}
		return one(what)(cmd, args)
	}
}
