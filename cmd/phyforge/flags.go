package main

import (
	"os"
	"strings"

	"github.com/spf13/cobra"
)

// addSet adds the --set flag.
func addSet(cmd *cobra.Command, assignments *[]string, what string) {
	cmd.Flags().StringArrayVar(assignments, "set", nil, "change "+what+": `KEY=VALUE`, with a YAML value; repeatable")
}

// addOutput adds the -o flag.
func addOutput(cmd *cobra.Command, path *string) {
	cmd.Flags().StringVarP(path, "out", "o", "", "write to `PATH` (required)")
}

// checkOutput refuses a missing -o, and one that is an input under any name.
func checkOutput(path string, inputs ...string) error {
	if path == "" {
		return usagef("no output is named; add -o PATH")
	}
	out, _ := os.Stat(path)
	for _, input := range inputs {
		if in, err := os.Stat(input); err == nil && os.SameFile(in, out) {
			return usagef("the output %s is the input %s; name another with -o", path, input)
		}
	}
	return nil
}

// isPath tells an argument that can only mean a file from one that may be a misspelt name.
func isPath(arg string) bool {
	_, err := os.Stat(arg)
	return err == nil || strings.ContainsAny(arg, `./\`)
}

// checkSamples refuses an -n below one.
func checkSamples(n int) error {
	if n < 1 {
		return usagef("-n is %d; ask for at least 1 sample", n)
	}
	return nil
}
