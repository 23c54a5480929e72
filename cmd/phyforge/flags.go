package main

import (
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"strings"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"github.com/phyforge/phyforge/internal/atomicfile"
	"github.com/phyforge/phyforge/internal/inputfile"
	"github.com/phyforge/phyforge/internal/suggest"
	"github.com/phyforge/phyforge/internal/textfile"
	"github.com/phyforge/phyforge/internal/usage"
)

// addSet adds the --set flag.
func addSet(cmd *cobra.Command, assignments *[]string, what string) {
	cmd.Flags().StringArrayVar(assignments, "set", nil, "change "+what+": `KEY=VALUE`, with a YAML value; repeatable")
}

// checkSamples refuses an -n below one.
func checkSamples(n int) error {
	if n < 1 {
		return usage.Errorf("-n is %d; ask for at least 1 sample", n)
	}
	return nil
}

const modelArgument = "a model: a .safetensors or .onnx file, pretrained:NAME, or a classical one such as classic:ls"

// outputFlags are those that name something to write, in any command.
var outputFlags = []string{"out", "plot", "pcap"}

// addOutput adds the -o flag.
func addOutput(cmd *cobra.Command, path *string) {
	cmd.Flags().StringVarP(path, "out", "o", "", "write to `PATH` (required)")
}

// reserveOutputs refuses an output that is write-protected, and has every reader refuse the others as inputs.
func (a *app) reserveOutputs(cmd *cobra.Command) error {
	a.outputs = map[string]*inputfile.Output{}
	for _, name := range outputFlags {
		if flag := cmd.Flags().Lookup(name); flag != nil {
			if err := atomicfile.CheckProtection(flag.Value.String()); err != nil {
				return err
			}
			a.outputs[name] = inputfile.Reserve(flag.Value.String())
		}
	}
	return nil
}

// releaseOutputs returns the command's error, unless an output was also an input, which is then the error.
func (a *app) releaseOutputs(err error) error {
	for name, output := range a.outputs {
		if clash := output.Release(); clash != nil {
			err = usage.Errorf("%v; name another file with --%s", clash, name)
		}
	}
	return err
}

// results are the files of a study's or a search's folder, reserved while its inputs are read.
type results []*inputfile.Output

func (r *results) reserve(paths []string) {
	for _, path := range paths {
		*r = append(*r, inputfile.Reserve(path))
	}
}

// release is like releaseOutputs.
func (r results) release(err error) error {
	for _, output := range r {
		if clash := output.Release(); clash != nil {
			err = usage.Errorf("%v; move it, or name another folder with --out", clash)
		}
	}
	return err
}

// checkOutput refuses a missing -o, and one that is among the inputs, before any of them is read.
func checkOutput(path string, inputs ...string) error {
	if path == "" {
		return usage.Errorf("no output is named; add -o PATH")
	}
	return inputfile.Declare(inputs...)
}

// isWithin tells whether path lies in the folder, at any depth and under any name.
func isWithin(path, folder string) bool {
	want, err := os.Stat(folder)
	if err != nil || !want.IsDir() {
		return false
	}
	dir, _ := filepath.Abs(filepath.Dir(path))
	if resolved, err := filepath.EvalSymlinks(dir); err == nil {
		dir = resolved
	}
	for ; ; dir = filepath.Dir(dir) {
		if info, err := os.Stat(dir); err == nil && os.SameFile(info, want) {
			return true
		}
		if dir == filepath.Dir(dir) {
			return false
		}
	}
}

// flagTypes has, by pflag's name of a type, what to give, and how a number is read.
var flagTypes = map[string]struct {
	wanted string
	read   func(string) (any, error)
}{
	"int":      {"a whole number", func(s string) (any, error) { return textfile.Int(s) }},
	"uint64":   {"a whole number from 0 up", func(s string) (any, error) { return textfile.Uint(s) }},
	"float32":  {"a finite number, such as 0.5 or 2e6", func(s string) (any, error) { return textfile.Float(s) }},
	"float64":  {"a finite number, such as 0.5 or 2e6", func(s string) (any, error) { return textfile.Float(s) }},
	"bool":     {wanted: "true or false"},
	"duration": {wanted: "a time with its unit, such as 30s or 2m"},
}

// decimal is a flag whose number is read as one in a file is. By itself, pflag takes 010 for 8.
type decimal struct{ pflag.Value }

func (d decimal) Set(text string) error {
	number, err := flagTypes[d.Type()].read(text)
	if err != nil {
		return err
	}
	return d.Value.Set(fmt.Sprint(number))
}

// readDecimals makes every numeric flag of a command, and of those below it, a decimal.
func readDecimals(cmd *cobra.Command) {
	wrap := func(f *pflag.Flag) {
		if flagTypes[f.Value.Type()].read != nil {
			f.Value = decimal{f.Value}
		}
	}
	cmd.PersistentFlags().VisitAll(wrap)
	cmd.Flags().VisitAll(wrap)
	for _, sub := range cmd.Commands() {
		readDecimals(sub)
	}
}

// flagError rewords the errors of the flag parser.
func flagError(cmd *cobra.Command, err error) error {
	if bad, ok := errors.AsType[*pflag.InvalidValueError](err); ok {
		remedy := bad.Unwrap().Error()
		if t, known := flagTypes[bad.GetFlag().Value.Type()]; known {
			remedy = "give " + t.wanted
		}
		return fmt.Errorf("--%s is %.60q; %s", bad.GetFlag().Name, bad.GetValue(), remedy)
	}
	if bare, ok := errors.AsType[*pflag.ValueRequiredError](err); ok {
		placeholder, _ := pflag.UnquoteUsage(bare.GetFlag())
		return fmt.Errorf("--%s needs a value; write --%[1]s %s", bare.GetFlag().Name, placeholder)
	}
	if odd, ok := errors.AsType[*pflag.InvalidSyntaxError](err); ok {
		return fmt.Errorf("%.60q is not a flag; write a flag as --NAME VALUE", odd.GetSpecifiedFlag())
	}
	unknown, ok := errors.AsType[*pflag.NotExistError](err)
	if !ok {
		return err
	}
	if cmd.HasSubCommands() && cmd.Flags().NArg() > 0 { // The flag may be right, and the command misspelt.
		return cmd.Args(cmd, cmd.Flags().Args())
	}
	name := "--" + unknown.GetSpecifiedName()
	if letters := unknown.GetSpecifiedShortnames(); letters != "" {
		name, _, _ = strings.Cut("-"+letters, "=")
	}
	var valid []string
	cmd.Flags().VisitAll(func(f *pflag.Flag) {
		if !f.Hidden {
			valid = append(valid, "--"+f.Name)
		}
	})
	return suggest.Unknown("flag", name, valid)
}
