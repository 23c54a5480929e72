package main

import (
	"context"
	"fmt"
	"io"
	"maps"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"github.com/phyforge/phyforge/data"
	"github.com/phyforge/phyforge/data/arrayio"
	"github.com/phyforge/phyforge/experiment/catalog"
	"github.com/phyforge/phyforge/internal/pretty"
	"github.com/phyforge/phyforge/internal/usage"
)

const datasetArgument = "a dataset: an .npz, .npy, .mat, HDF5 or CSV file, or a folder of those"

// likeFlags give the shapes of a sample to a command that has no model.
type likeFlags struct {
	like string
	set  []string
}

func (f *likeFlags) add(cmd *cobra.Command) {
	cmd.Flags().StringVar(&f.like, "like", "", "take the shapes of a sample from the `SCENARIO`, or from a model")
	addSet(cmd, &f.set, "a setting of the scenario")
}

// shapes returns one shape, or none without --like.
func (f likeFlags) shapes() ([]arrayio.Shape, error) {
	isModel := strings.Contains(f.like, ":") || strings.ContainsAny(f.like, `./\`)
	switch {
	case len(f.set) > 0 && (f.like == "" || isModel):
		return nil, usage.Errorf("--set changes a scenario, but none is named; add --like SCENARIO")
	case f.like == "":
		return nil, nil
	case isModel:
		net, err := catalog.Network(f.like)
		if err != nil {
			return nil, err
		}
		return []arrayio.Shape{catalog.NetworkShape(net)}, nil
	}
	s, err := catalog.Scenario(f.like, f.set)
	if err != nil {
		return nil, err
	}
	return []arrayio.Shape{catalog.ScenarioShape(f.like, s)}, nil
}

func (a *app) dataConvert() *cobra.Command {
	var (
		in   dataFlags
		like likeFlags
		out  string
	)
	cmd := &cobra.Command{
		Use:   "convert FILE -o FILE.npz",
		Short: "Convert a dataset of any format to a plain .npz file",
		Long: `Read an .npz, .npy, .mat, HDF5 or CSV file, or a folder of those. Write it as the arrays x, y and
snr_db, with the samples on the first axis, in complex64 or float32.

If the file can be read in two ways, the command stops and names the flag that decides.`,
		Example: `  phyforge data convert frames.mat --like lte -o frames.npz
  phyforge data convert capture.h5 --x rx_re,rx_im --y h --sample-axis last -o frames.npz
  phyforge data convert pilots.npy --y channel.npy --like lte -o frames.npz`,
		Args: one(datasetArgument),
		RunE: func(cmd *cobra.Command, args []string) error {
			in.Path, in.Strict = args[0], true
			if err := in.checkOutput(out, like.like); err != nil {
				return err
			}
			shapes, err := like.shapes()
			if err != nil {
				return err
			}
			file, err := a.Open(cmd.Context(), in.File, shapes...)
			if err != nil {
				return err
			}
			defer func() { _ = file.Close() }()
			if err := catalog.CheckLike(in.Path, file.Info(), shapes); err != nil {
				return err
			}
			if err := a.Write(cmd.Context(), out, file, false); err != nil {
				return err
			}
			result := struct {
				File string `json:"file"`
				samplesResult
			}{out, describeSamples(file.Info(), true, file.Notes())}
			return a.print(result, func(w io.Writer) { fmt.Fprintf(w, "Wrote %v, to %s\n", result.samplesResult, out) })
		},
	}
	in.addReading(cmd)
	like.add(cmd)
	addOutput(cmd, &out)
	return cmd
}

// samplesResult describes a dataset as it is read.
type samplesResult struct {
	Samples int          `json:"samples"`
	X       *data.Signal `json:"x"`
	Y       *data.Signal `json:"y"`
	HasSNR  bool         `json:"has_snr"`
	Origin  *data.Origin `json:"origin,omitempty"`
	Reading []string     `json:"reading"`
}

func describeSamples(info data.Info, hasX bool, notes []string) samplesResult {
	r := samplesResult{Samples: info.Len, HasSNR: info.HasSNR, Reading: append([]string{}, notes...)}
	if hasX {
		r.X = &info.X
	}
	if info.HasY {
		r.Y = &info.Y
	}
	if info.Origin.Known() {
		r.Origin = &info.Origin
	}
	return r
}

func (r samplesResult) String() string {
	side := func(name string, s *data.Signal) string {
		if s == nil {
			return "no " + name
		}
		return fmt.Sprint(name, " of ", s)
	}
	if r.Samples == 1 {
		return fmt.Sprintf("1 sample, with %s and %s", side("x", r.X), side("y", r.Y))
	}
	return fmt.Sprintf("%s samples, each with %s and %s", pretty.Count(r.Samples), side("x", r.X), side("y", r.Y))
}

// printReading says what the samples were made for, and how they are read.
func (r samplesResult) printReading(w io.Writer) {
	if o := r.Origin; o != nil {
		about := []string{"the scenario " + o.Scenario}
		for _, key := range slices.Sorted(maps.Keys(o.Conventions)) {
			about = append(about, key+" "+o.Conventions[key])
		}
		if o.Channel != "" {
			about = append(about, o.Channel)
		}
		if o.Split != "" {
			about = append(about, fmt.Sprintf("the %s split of seed %d", o.Split, o.Seed))
		}
		fmt.Fprintf(w, "Origin: %s\n", pretty.Printable(strings.Join(about, "; ")))
	}
	switch {
	case len(r.Reading) > 0:
		fmt.Fprintf(w, "It is read like this:\n  %s\n", strings.Join(r.Reading, "\n  "))
	case r.Samples > 0:
		fmt.Fprintln(w, "It has the plain form, with the samples on the first axis.")
	}
}

type partResult struct {
	Part data.Split `json:"part"`
	samplesResult
}

type infoResult struct {
	samplesResult
	// Parts describes each split of a dataset that is already split. The fields above are those of the last.
	Parts  []partResult       `json:"parts,omitempty"`
	Format string             `json:"format"`
	Arrays []arrayio.Variable `json:"arrays"`
	// Problem says why the file is not read as a dataset.
	Problem string `json:"problem,omitempty"`
}

func (a *app) dataInfo() *cobra.Command {
	var (
		in   dataFlags
		like likeFlags
	)
	cmd := &cobra.Command{
		Use:   "info FILE",
		Short: "Check a dataset, and show what it holds and how it would be read",
		Long: `List the arrays of an .npz, .npy, .mat, HDF5 or CSV file, or of a folder of those. Then check all
its values, and say how it would be read as a dataset, or which flag that needs.

The exit status is 1 if the data has a fault, or if an .npz file needs a flag.`,
		Example: `  phyforge data info test.npz
  phyforge data info frames.mat --like lte`,
		Args: one(datasetArgument),
		RunE: func(cmd *cobra.Command, args []string) error {
			shapes, err := like.shapes()
			if err != nil {
				return err
			}
			opt, err := in.Reading(shapes)
			if err != nil {
				return err
			}
			task := a.Progress.Start("reading " + args[0])
			opt.Progress = task.Set
			s, parts, fault := inspectParts(cmd.Context(), args[0], opt)
			if task.Finish(); s.Variables == nil || cmd.Context().Err() != nil && fault != nil {
				return fault
			}
			result := infoResult{describeSamples(s.Info, s.HasX, s.Notes), parts, s.Format, s.Variables, ""}
			if s.Undecided != nil && s.Format == "npz" { // Scripts use the status to check that such a file is a dataset.
				fault, s.Undecided = fmt.Errorf("cannot read %s: %w", args[0], s.Undecided), nil
			} else if fault == nil {
				fault = catalog.CheckLike(args[0], s.Info, shapes)
			}
			if fault != nil {
				result.Problem = fault.Error()
			} else if s.Undecided != nil {
				result.Problem = s.Undecided.Error()
			}
			if err := a.print(result, func(w io.Writer) { result.print(w, s.Undecided) }); err != nil {
				return err
			}
			return fault
		},
	}
	in.addReading(cmd)
	like.add(cmd)
	return cmd
}

// inspectParts inspects a dataset or, unless one is named, each of its own parts. It stops at the first that cannot be read.
func inspectParts(ctx context.Context, path string, opt arrayio.Options) (s arrayio.Inspection, parts []partResult, err error) {
	if s, err = arrayio.Inspect(ctx, path, opt); opt.Part != "" {
		return s, nil, err
	}
	for _, opt.Part = range s.Parts {
		if s, err = arrayio.Inspect(ctx, path, opt); err != nil || s.Undecided != nil {
			break
		}
		parts = append(parts, partResult{opt.Part, describeSamples(s.Info, s.HasX, s.Notes)})
	}
	return s, parts, err
}

func (r infoResult) print(w io.Writer, undecided error) {
	if r.Samples > 0 && r.Parts == nil {
		fmt.Fprintf(w, "%v\n\n", r.samplesResult)
	}
	t := pretty.Table{{"array", "type", "shape", "files", "unsupported"}}
	for _, v := range r.Arrays {
		name, shape, files := pretty.Printable(v.Name), fmt.Sprint(v.Shape), ""
		if name == "" {
			name = "(no name)"
		}
		if v.Unsupported != "" && len(v.Shape) == 0 {
			shape = ""
		}
		if v.Files > 0 {
			files = pretty.Count(v.Files)
		}
		t.Add(name, pretty.Printable(v.Dtype), shape, files, pretty.Printable(v.Unsupported))
	}
	t.WithoutEmptyColumns().Write(w, len(t[0]))
	fmt.Fprintf(w, "\nFormat: %s\n", r.Format)
	for _, p := range r.Parts {
		fmt.Fprintf(w, "\nThe %s part has %v\n", p.Part, p.samplesResult)
		p.printReading(w)
	}
	if undecided != nil {
		fmt.Fprintf(w, "To be read as a dataset, it needs an option: %v\n", undecided)
	} else if r.Parts == nil {
		r.printReading(w)
	}
}
