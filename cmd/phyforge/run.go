package main

import (
	"cmp"
	"context"
	"fmt"
	"io"
	"math"
	"os"
	"path/filepath"
	"runtime/debug"
	"slices"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"github.com/phyforge/phyforge/experiment/catalog"
	"github.com/phyforge/phyforge/experiment/recipe"
	"github.com/phyforge/phyforge/experiment/study"
	"github.com/phyforge/phyforge/experiment/wlan"
	"github.com/phyforge/phyforge/export/fpga"
	"github.com/phyforge/phyforge/internal/checkpoint"
	"github.com/phyforge/phyforge/internal/memory"
	"github.com/phyforge/phyforge/internal/suggest"
	"github.com/phyforge/phyforge/internal/usage"
	"github.com/phyforge/phyforge/models/pretrained"
)

type runFlags struct {
	budget, out string
	set         []string
	memoryGiB   float64
	interval    time.Duration
}

// checkFolder refuses an empty --out, such as an unset variable gives.
func (f runFlags) checkFolder(cmd *cobra.Command) error {
	if cmd.Flags().Changed("out") && f.out == "" {
		return usage.Errorf("--out is empty; name a folder, or leave the flag out")
	}
	return nil
}

func (a *app) run() *cobra.Command {
	var (
		f    runFlags
		seed uint64
	)
	cmd := &cobra.Command{
		Use:   "run RECIPE",
		Short: "Run a recipe: simulate or load data, train, compress and report",
		Long: `Run the stages of a recipe, which is a built-in name or a YAML file. The run folder gets each
stage's model, a report and any hardware. The kinds of stage are:

  train                 training or fine-tuning
  distill               knowledge distillation from a teacher
  reparameterize, fuse  over-parameterisation, and folding it back
  ptq                   post-training quantisation
  qat                   quantisation-aware training
  fix, wordlength       fixed point, in given formats or the narrowest that keep the accuracy
  bcr                   block column-row pruning
  msq                   mixed-scheme quantisation, with power-of-two weights
  joint                 end-to-end training of a receiver's networks

--set changes any hyperparameter of a stage, such as STAGE.epochs, the batch size STAGE.batch, or
the learning rate STAGE.optimizer.rate.

The whole recipe is checked before training starts. If the run is stopped or killed, the same
command resumes it from its checkpoint, and gives the same files.`,
		Example: `  phyforge run swiftchannel
  phyforge run swiftchannel --budget smoke --out runs/smoke
  phyforge run mine.yaml --set profile=C --set student.optimizer.rate=4e-3`,
		Args: one("a recipe: a YAML file, or a built-in name such as swiftchannel"),
		RunE: func(cmd *cobra.Command, args []string) error {
			if err := f.checkFolder(cmd); err != nil {
				return err
			}
			if !(f.memoryGiB >= 0 && f.memoryGiB <= 1<<20) {
				return usage.Errorf("--memory is %v; give a number of GiB, such as 0.5 or 64", f.memoryGiB)
			}
			if f.interval <= 0 {
				return usage.Errorf("--checkpoint-every is %v; give a positive time, such as 5s or 2m", f.interval)
			}
			if cmd.Flags().Changed("seed") {
				f.set = append(f.set, fmt.Sprint("seed=", seed))
			}
			return a.runRecipe(cmd.Context(), args[0], f)
		},
	}
	cmd.Flags().StringVar(&f.budget, "budget", "", "how long to train: `smoke`, quick or full (default: the recipe's own, usually quick)")
	cmd.Flags().StringVarP(&f.out, "out", "o", "", "the run folder `DIR`, new or to resume (default: runs/NAME, numbered if another run has it)")
	cmd.Flags().Uint64Var(&seed, "seed", 0, "the random seed `N` of all data and weights (default: the recipe's)")
	cmd.Flags().DurationVar(&f.interval, "checkpoint-every", checkpoint.Interval, "the `TIME` between checkpoints, which is about the most that a crash loses")
	cmd.Flags().Float64Var(&f.memoryGiB, "memory", 0, "use at most `N` GiB of memory (default: the machine's memory, or its cgroup's)")
	addSet(cmd, &f.set, "a value of the recipe")
	return cmd
}

func (a *app) runRecipe(ctx context.Context, name string, f runFlags) error {
	r, err := resolveRecipe(name, f)
	if err != nil {
		return err
	}
	o := recipe.Options{
		Folder: recipe.Folder(f.out), Threads: a.Threads, Progress: a.Progress,
		MemoryBytes: int64(math.Ceil(f.memoryGiB * (1 << 30))), Interval: f.interval, AdoptKernel: a.kernel == "",
	}
	limitGarbage(o.MemoryBytes)
	run, err := r.Run(ctx, o)
	if err != nil {
		return err
	}
	folder, metrics := run.Folder, run.Metrics
	a.takeWarnings(&metrics.Warnings)
	received, _ := run.Received.(*wlan.Result)
	result := struct {
		*recipe.Metrics
		Folder  string `json:"folder"`
		Model   string `json:"model"`
		Tables  string `json:"scale_tables,omitempty"`
		HLS     string `json:"hls,omitempty"`
		Verilog string `json:"verilog,omitempty"`
		Report  string `json:"report"`
		Memory  int64  `json:"estimated_memory_bytes"`
		// Receive is the command that uses the receiver which the run delivers.
		Receive string `json:"receive_command,omitempty"`
	}{Metrics: metrics, Folder: string(folder), Model: folder.Model(), Report: folder.Report(), Memory: run.MemoryBytes}
	if metrics.Final().Integer {
		result.Tables = folder.Tables()
	}
	if received != nil {
		result.Receive = receiveCommand(received, folder)
	}
	for _, h := range append([]*recipe.HardwareResult{metrics.Hardware}, metrics.BlockHardware...) {
		if h != nil && h.Backend != fpga.Verilog {
			result.HLS = folder.HLS()
		}
		if h != nil && h.Verilog != nil {
			result.Verilog = folder.Verilog()
		}
	}
	return a.print(result, func(w io.Writer) {
		printMetrics(w, metrics, received)
		fmt.Fprintf(w, "\nModel:  %s\n", result.Model)
		if result.Tables != "" {
			fmt.Fprintf(w, "Tables: %s\n", result.Tables)
		}
		if result.HLS != "" {
			fmt.Fprintf(w, "HLS:    %s\n", result.HLS)
		}
		if result.Verilog != "" {
			fmt.Fprintf(w, "RTL:    %s\n", result.Verilog)
		}
		fmt.Fprintf(w, "Report: %s\n", result.Report)
		if result.Receive != "" {
			fmt.Fprintf(w, "\nTo decode a recording with these networks:\n%s\n", result.Receive)
		}
	})
}

// limitGarbage makes the garbage collector run before the process outgrows the limit. Zero means the machine's memory.
func limitGarbage(bytes int64) {
	if os.Getenv("GOMEMLIMIT") == "" {
		debug.SetMemoryLimit(cmp.Or(bytes, memory.Machine().Bytes) / 10 * 9)
	}
}

// resolvable is the file of a recipe or of a study.
type resolvable[T any] interface {
	Resolve(budget string, assignments []string) (T, error)
}

// resolveFile opens a file, or one of the built-in names, and applies the flags.
func resolveFile[T any, F resolvable[T]](what, name string, builtins []string, open func(string) (F, error), f runFlags) (resolved T, _ error) {
	if err := checkName(what, name, builtins); err != nil {
		return resolved, usage.Mark(err)
	}
	file, err := open(name)
	if err != nil {
		return resolved, err
	}
	if resolved, err = file.Resolve(f.budget, f.set); err != nil {
		if _, own := file.Resolve("", nil); own == nil { // The file is sound, so the flags are at fault.
			err = usage.Mark(err)
		}
	}
	return resolved, err
}

// recipeOfModel is the shortest recipe that fine-tunes and quantises a model.
const recipeOfModel = `  version: 1
  data: {files: {train: frames.npz, split: {validation: 0.1, test: 0.2}}}
  stages:
    - {name: tuned, kind: train, model: %q}
    - {name: int8, kind: qat}`

// checkName refuses an argument that cannot be a recipe or a study, and says what it is instead.
func checkName(what, name string, builtins []string) error {
	isModel := strings.HasPrefix(name, pretrained.Prefix) || slices.Contains(modelFiles.files, strings.ToLower(filepath.Ext(name)))
	switch {
	case isModel && what == "recipe":
		return fmt.Errorf("%s is a model, not a recipe. Save this recipe as mine.yaml, put your own dataset in it, and give that file instead:\n"+recipeOfModel, name, name)
	case isModel:
		return fmt.Errorf("%s is a model, not a study; name it under `score` in a study's YAML file, or score it with \"phyforge eval\"", name)
	case catalog.IsPath(name), slices.Contains(builtins, name):
		return nil
	case slices.Contains(study.Builtins(), name):
		return fmt.Errorf("%s is a study, not a recipe; run it with \"phyforge study\"", name)
	case slices.Contains(recipe.Builtins(), name):
		return fmt.Errorf("%s is a recipe, not a study; run it with \"phyforge run\"", name)
	}
	return suggest.Unknown(what, name, builtins)
}

func resolveRecipe(name string, f runFlags) (*recipe.Recipe, error) {
	return resolveFile("recipe", name, recipe.Builtins(), recipe.Open, f)
}
