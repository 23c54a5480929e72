package main

import (
	"cmp"
	"fmt"
	"io"

	"github.com/spf13/cobra"

	"github.com/phyforge/phyforge/data"
	"github.com/phyforge/phyforge/internal/pretty"
	"github.com/phyforge/phyforge/internal/usage"
)

func (a *app) infer() *cobra.Command {
	var (
		in        dataFlags
		out       string
		f         classicFlags
		anyOrigin bool
	)
	cmd := &cobra.Command{
		Use:   "infer MODEL --data FILE -o OUT.npz",
		Short: "Run a model on a dataset and write its predictions",
		Long: `Run a model on the array x of a dataset, and write its predictions as y, in the data's own units.
Several inputs are read, and several outputs written, under their names. With --output-form llrs or
logits, a last sigmoid is left out, so that no log-likelihood ratio (LLR) is infinite.

MODEL is a file, or a pretrained or classical model from "phyforge list". A classical model is made
for the scenario that --scenario names, or else for the one that the file records or has the shapes
of. --set changes that scenario's settings.`,
		Example: "  phyforge infer runs/swiftchannel/model.safetensors --data test.npz -o estimates.npz",
		Args:    one(modelArgument),
		RunE: func(cmd *cobra.Command, args []string) error {
			if in.Path == "" {
				return usage.Errorf("no input is named; add --data FILE")
			}
			if err := cmp.Or(in.checkOutput(out, args[0]), f.checkApplies(args[0])); err != nil {
				return err
			}
			info, err := a.Infer(cmd.Context(), args[0], f.Classic, in.File, out, anyOrigin)
			if err != nil {
				return err
			}
			result := struct {
				File    string      `json:"file"`
				Samples int         `json:"samples"`
				Y       data.Signal `json:"y"`
			}{out, info.Len, info.Y}
			return a.print(result, func(w io.Writer) {
				fmt.Fprintf(w, "Wrote %s of %v to %s\n", pretty.Counted(info.Len, "estimate"), info.Y, out)
			})
		},
	}
	in.add(cmd, "read x from the dataset `FILE` (required)")
	cmd.Flags().StringVar(&f.Scenario, "scenario", "", "make a classical model for the scenario `NAME` (default: the one with the file's shapes)")
	in.DefaultPart = data.Test
	cmd.Flags().BoolVar(&anyOrigin, "any-origin", false, "run even if the file's protocol, pilot pattern or code differs from the model's training data")
	f.addInversion(cmd)
	f.addOutputForm(cmd)
	addSet(cmd, &f.Set, "a setting of a classical model's scenario")
	addOutput(cmd, &out)
	return cmd
}
