package main

import (
	"context"

	"github.com/spf13/cobra"

	"github.com/phyforge/phyforge/data/arrayio"
	"github.com/phyforge/phyforge/models/nn"
)

// dataFlags name a dataset, and say how it is read.
type dataFlags struct {
	path string
}

// add adds --data, with the given help text, and the flags that say how it is read.
func (f *dataFlags) add(cmd *cobra.Command, help string) {
	cmd.Flags().StringVar(&f.path, "data", "", help)
}

// openData opens a dataset that is expected to have one of the shapes. The caller checks that it has, and closes it.
func (a *app) openData(_ context.Context, f dataFlags, _ ...arrayio.Shape) (*arrayio.Dataset, error) {
	return arrayio.Open(f.path)
}

// networkShape is what a network expects of a dataset.
func networkShape(net *nn.Network) arrayio.Shape {
	return arrayio.Shape{Name: "the model", X: net.Input.Signal, Y: net.Output.Signal, AnyRows: net.Window != nil}
}
