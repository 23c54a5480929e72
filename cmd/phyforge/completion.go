package main

import (
	"io"
	"maps"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"github.com/phyforge/phyforge/data"
	"github.com/phyforge/phyforge/data/capture"
	"github.com/phyforge/phyforge/experiment/bench"
	"github.com/phyforge/phyforge/experiment/budget"
	"github.com/phyforge/phyforge/experiment/catalog"
	"github.com/phyforge/phyforge/experiment/recipe"
	"github.com/phyforge/phyforge/experiment/scenario"
	"github.com/phyforge/phyforge/experiment/study"
	"github.com/phyforge/phyforge/export/fpga"
	"github.com/phyforge/phyforge/internal/kernel"
	"github.com/phyforge/phyforge/losses"
	"github.com/phyforge/phyforge/models"
	"github.com/phyforge/phyforge/models/classic"
	"github.com/phyforge/phyforge/models/deadline"
	"github.com/phyforge/phyforge/models/pretrained"
	"github.com/phyforge/phyforge/models/receiver"
	"github.com/phyforge/phyforge/train"
)

// offer is what the shell may complete an argument or the value of a flag to.
type offer struct {
	// names, if it is not nil, gets the command and the arguments that stand before the cursor.
	names func(cmd *cobra.Command, args []string) []string
	// files has the extensions of the files that may stand in place of a name. "" is any.
	files []string
}

var (
	plainName = regexp.MustCompile(`^[\pL\d_][\pL\d_.+-]*$`)

	anyFile    = offer{files: []string{""}}
	yamlFiles  = offer{files: []string{".yaml", ".yml"}}
	modelFiles = offer{files: []string{".safetensors", ".onnx"}}
)

func choices[T ~string](names ...T) offer {
	return each(func() []T { return names }, func(name T) string { return string(name) })
}

// each offers the name of each item. It calls list only when a shell asks.
func each[T any](list func() []T, name func(T) string) offer {
	return offer{names: func(*cobra.Command, []string) (names []string) {
		for _, item := range list() {
			names = append(names, name(item))
		}
		return names
	}}
}

func anyOf(offers ...offer) (all offer) {
	for _, o := range offers {
		all.files = append(all.files, o.files...)
	}
	all.names = func(cmd *cobra.Command, args []string) (names []string) {
		for _, o := range offers {
			if o.names != nil {
				names = append(names, o.names(cmd, args)...)
			}
		}
		return names
	}
	return all
}

// offers has the argument of each command by its title, and each flag as "--name" or, where that
// means something else to one command, as "title --name".
func offers() map[string]offer {
	var (
		recipes, studies = choices(recipe.Builtins()...), choices(study.Builtins()...)
		scenarios        = each(scenario.All, func(e scenario.Entry) string { return e.Name })
		architectures    = anyOf(each(models.Architectures, func(a models.Architecture) string { return a.Name }), yamlFiles)
		networks         = anyOf(each(pretrained.All, func(m pretrained.Model) string { return pretrained.Prefix + m.Name }), modelFiles)
		anyModel         = anyOf(networks, offer{names: classicModels})
		buildable        = anyOf(networks, choices(scenario.ClassicPrefix+"ls", scenario.ClassicPrefix+"lmmse", scenario.ClassicPrefix+"viterbi"))
		splits           = choices(data.Train, data.Validation, data.Test)
		formats          = choices(publishedLSFormat, catalog.Int8, catalog.Float)
	)
	all := map[string]offer{
		"run": anyOf(recipes, yamlFiles), "search": anyOf(recipes, yamlFiles), "study": anyOf(studies, yamlFiles), "list": anyOf(recipes, studies),
		"data gen": scenarios, "data convert": anyFile, "data info": anyFile,
		"eval": anyModel, "infer": anyModel, "inspect": anyOf(anyModel, architectures),
		"export": buildable, "fpga": buildable, "budget": choices(deadline.UseCases()...),
		"import": anyFile, "receive": anyFile, study.TaskCommand: anyFile,
		"bench train": anyOf(architectures, networks), "bench infer": anyOf(architectures, networks), "bench data": scenarios,

		"--set":      {names: settingKeys},
		"--budget":   choices(recipe.Budgets()...),
		"--kernel":   choices(kernel.Available()...),
		"--scenario": scenarios, "--like": anyOf(scenarios, networks), "--arch": architectures,
		"--compare": anyModel, "--float": networks, "--model": networks,
		"--device":  anyOf(each(fpga.Devices, func(d fpga.Device) string { return d.Name }), yamlFiles),
		"--engine":  choices(fpga.ComputeEfficient, fpga.LowLatency),
		"--backend": choices(fpga.Backends()...), "--weights": choices(fpga.WeightForms()...), "--ports": choices(fpga.PortForms()...),
		"--split": splits, "--part": splits,
		"--nmse":        choices(losses.Pooled, losses.PerFrame, losses.Bits, losses.Classes),
		"--output-form": choices(data.Values, data.Probabilities, data.Logits, data.LLRs, data.ClassProbabilities, data.ClassLogits),
		"--first-label": choices("0", "1"),
		"--costs":       choices(budget.Published, budget.Measured),
		"--method":      {names: stagedMethods},
		"--stage":       choices(bench.Stages()...),
		"--y":           anyFile, "--snr": anyFile,
		"--sample-axis": choices("first", "last", "none"), "--complex-axis": choices("first", "last", "none"),
		"--plot-metric": each(func() []metric { return metrics }, func(m metric) string { return m.name }),
		"--inversion":   choices(classic.LU, classic.QR, classic.GaussJordan),
		"--precision":   choices(classic.Float64, classic.Float32),

		"search --stage":     {names: stageNames},
		"export --inversion": choices(catalog.Stored, classic.GaussJordan), "fpga --inversion": choices(catalog.Stored, classic.GaussJordan),
		"export --precision": formats, "fpga --precision": formats,
		"bench train --precision": choices(train.FP32, train.BF16), "bench infer --precision": choices(catalog.Int8, catalog.Float),
		"export --format":  choices(slices.Collect(maps.Keys(exportFormats))...),
		"receive --format": choices(capture.Formats()...),
	}
	for _, b := range receiver.Blocks() {
		all["--"+string(b)] = anyOf(networks, each(b.Classics, func(name string) string { return scenario.ClassicPrefix + name }))
	}
	return all
}

// addCompletion attaches the offers to the commands, and adds cobra's "help" and "completion". The
// root must have its output.
func addCompletion(root *cobra.Command) {
	attach(root, offers())
	root.InitDefaultHelpCmd()
	root.InitDefaultCompletionCmd()
	help, _, _ := root.Find([]string{"help"})
	help.Example = "  phyforge help data gen"
	help.Args = func(_ *cobra.Command, topic []string) error {
		if cmd, rest, _ := root.Find(topic); cmd.HasSubCommands() {
			return cmd.Args(cmd, rest) // A group refuses a misspelt member.
		}
		return nil
	}

	examples := map[string]string{
		"bash":       "  source <(phyforge completion bash)",
		"fish":       "  phyforge completion fish | source",
		"powershell": "  phyforge completion powershell | Out-String | Invoke-Expression",
		"zsh":        "  source <(phyforge completion zsh)",
	}
	completion, _, _ := root.Find([]string{"completion"})
	shells := slices.Clone(completion.Commands())
	for _, shell := range shells {
		if shell.Example = examples[shell.Name()]; shell.Name() == "bash" {
			standAlone(shell)
		}
	}
	completion.RemoveCommand(shells...) // As a group, it refuses a misspelt shell.
	group(completion, shells...).RunE = func(cmd *cobra.Command, _ []string) error { return cmd.Help() }
	completion.Example = examples["bash"] + "\n" + examples["fish"]
}

func attach(cmd *cobra.Command, offers map[string]offer) {
	argument := offers[title(cmd)]
	cmd.ValidArgs = nil // It would come first.
	cmd.ValidArgsFunction = func(cmd *cobra.Command, args []string, typed string) ([]string, cobra.ShellCompDirective) {
		if len(args) > 0 {
			return nil, cobra.ShellCompDirectiveNoFileComp
		}
		return argument.complete(cmd, args, typed)
	}
	cmd.LocalFlags().VisitAll(func(f *pflag.Flag) {
		value, ok := offers[title(cmd)+" --"+f.Name]
		if !ok {
			value, ok = offers["--"+f.Name]
		}
		if placeholder, _ := pflag.UnquoteUsage(f); !ok && slices.Contains([]string{"FILE", "PATH", "DIR", "PROJECT"}, placeholder) {
			value = anyFile
		}
		_ = cmd.RegisterFlagCompletionFunc(f.Name, value.complete) // It fails only for a flag that is unknown or has one.
	})
	for _, sub := range cmd.Commands() {
		attach(sub, offers)
	}
}

// complete returns whole words. Bash splits them at : and =, which cobra's script allows for.
func (o offer) complete(cmd *cobra.Command, args []string, typed string) (matches []string, directive cobra.ShellCompDirective) {
	if o.names != nil {
		matches = slices.DeleteFunc(o.names(cmd, args), func(name string) bool { return !strings.HasPrefix(name, typed) })
	}
	if len(o.files) > 0 {
		if len(matches) == 0 {
			return nil, cobra.ShellCompDirectiveDefault
		}
		matches = append(matches, o.filesHere(typed)...) // Shells look for files only if they get no names.
	}
	if directive = cobra.ShellCompDirectiveNoFileComp; len(matches) > 0 && strings.HasSuffix(matches[0], "=") {
		directive |= cobra.ShellCompDirectiveNoSpace
	}
	slices.Sort(matches)
	return slices.Compact(matches), directive
}

// filesHere lists the folders and the fitting files in the current folder. It leaves to the shell
// those that need quotes.
func (o offer) filesHere(typed string) (names []string) {
	entries, _ := os.ReadDir(".")
	for _, e := range entries {
		switch name := e.Name(); {
		case !strings.HasPrefix(name, typed) || !plainName.MatchString(name):
		case e.IsDir():
			names = append(names, name+"/")
		case slices.Contains(o.files, filepath.Ext(name)):
			names = append(names, name)
		}
	}
	return names
}

// splitWords replaces the function that cobra's script calls where the package bash-completion is
// missing, since cobra's own needs an older release of that package.
const splitWords = `
__phyforge_init_completion()
{
    COMPREPLY=()
    local line=${COMP_LINE:0:COMP_POINT}
    read -ra words <<<"$line"
    [[ $line == *[[:space:]] ]] && words+=("")
    cword=$((${#words[@]} - 1))
    cur=${words[cword]} prev=${words[cword-1]}
}
`

// standAlone makes the script of cobra's "completion bash" work in a plain bash.
func standAlone(bash *cobra.Command) {
	bash.Long = "Generate the autocompletion script for the bash shell.\nTo load it in every new shell, add the example to ~/.bashrc."
	generate := bash.RunE
	bash.RunE = func(cmd *cobra.Command, args []string) error {
		if err := generate(cmd, args); err != nil {
			return err
		}
		_, err := io.WriteString(cmd.OutOrStdout(), splitWords)
		return err
	}
}
