//go:build unix

package main

import (
	"cmp"
	"fmt"
	"io"
	"path/filepath"
	"slices"
	"sync"

	"github.com/phyforge/phyforge/experiment/recipe"
	"github.com/phyforge/phyforge/export/onnx"
	"github.com/phyforge/phyforge/internal/atomicfile"
	"github.com/phyforge/phyforge/models"
)

// probe takes one measurement.
type probe func() (reading, error)

type reading struct {
	value float64
	work  work
}

// ms is the median time of a bench command, with its floor.
func (t *tools) ms(args []string) probe {
	return func() (reading, error) {
		r, err := t.bench(t.phyforge, args)
		return reading{r.MedianMS, r.work()}, err
	}
}

// msAlone is ms without a floor, for work that the measured peak does not bound.
func (t *tools) msAlone(args []string) probe {
	return t.field(args, func(r result) float64 { return r.MedianMS })
}

// field is another figure of a bench command.
func (t *tools) field(args []string, get func(result) float64) probe {
	return func() (reading, error) {
		r, err := t.bench(t.phyforge, args)
		return reading{value: get(r)}, err
	}
}

// before is ms for the earlier commit.
func (t *tools) before(args []string) probe {
	return func() (reading, error) {
		binary, err := t.earlier()
		if err != nil {
			return reading{}, err
		}
		r, err := t.bench(binary, args)
		return reading{value: r.MedianMS}, err
	}
}

// best is the time of the peer's best setting.
func (t *tools) best(question ...string) (reading, error) {
	r, err := t.ask(append(question, fmt.Sprint(t.seconds))...)
	return reading{value: cmp.Or(r.PyTorchMS, r.AutocastMS, min(r.ONNXFloatMS, r.ONNXInt8MS))}, err
}

// exported times the peer for the arguments of a bench command, on the export of its architecture.
func (t *tools) exported(args []string) probe {
	return func() (reading, error) {
		arch, err := models.Lookup(args[1])
		if err != nil {
			return reading{}, err
		}
		net, err := arch.Build(arch.Defaults, arch.X, arch.Y, 1)
		if err != nil {
			return reading{}, err
		}
		file := filepath.Join(t.folder, "model.onnx")
		if err := atomicfile.Write(file, func(w io.Writer) error { return onnx.Write(w, net) }); err != nil {
			return reading{}, err
		}
		return t.best(slices.Concat([]string{"peers", args[0], file}, args[2:], []string{"--seconds"})...)
	}
}

// family returns the two rows of a network of scripts/peers/families.py, which it imports on first use.
func (t *tools) family(name string, batch int) []row {
	stem := filepath.Join(t.folder, name)
	model, data := stem+".safetensors", []string{"--data", stem + ".npz"}
	bring := sync.OnceValue(func() (err error) {
		if _, err = t.ask("export", name, t.folder); err == nil {
			_, err = execute(t.phyforge, "import", stem+".onnx", "-o", model, "--json")
		}
		return err
	})
	ours := func(args []string) probe {
		return func() (reading, error) {
			if err := bring(); err != nil {
				return reading{}, err
			}
			return t.ms(append(args, data...))()
		}
	}
	return []row{
		{name: fmt.Sprintf("%s step, batch %d", name, batch), against: pytorch, unit: "ms", measure: ours(step(model, batch, 2)), target: target{most: 0.8},
			reference: func() (reading, error) { return t.best("train", name, fmt.Sprint(batch), "2") }},
		{name: name + " int8 frame", against: onnxRuntime, unit: "ms", measure: ours(frame(model, "--precision", "int8")), target: target{most: 0.8},
			reference: func() (reading, error) { return t.best("infer", name, t.folder) }},
	}
}

// wholeRun is the row of a built-in recipe that trains the architecture of its name. It fails if the run's
// model misses an NMSE. Its floor is that of the training steps alone.
func (t *tools) wholeRun(name string, nmseDB float64, goal target) row {
	args := []string{name, "--threads", "2"}
	return row{name: "run " + name, against: t.commit, unit: "s", target: goal, measure: func() (reading, error) {
		samples, err := trainingSamples(name)
		if err != nil {
			return reading{}, err
		}
		one, err := t.bench(t.phyforge, step(name, 16, 2))
		if err != nil {
			return reading{}, err
		}
		least := one.work()
		least.scale = samples / one.Batch / 1e3
		r, err := t.run(t.phyforge, args...)
		if n := len(r.Stages); err == nil && (n == 0 || r.Stages[n-1].NMSEdB > nmseDB) {
			err = fmt.Errorf("its stages score %v dB, but the last should reach %g", r.Stages, nmseDB)
		}
		return reading{r.seconds, least}, err
	}, reference: func() (reading, error) {
		binary, err := t.earlier()
		if err != nil {
			return reading{}, err
		}
		r, err := t.run(binary, args...)
		return reading{value: r.seconds}, err
	}}
}

func trainingSamples(name string) (samples float64, err error) {
	file, err := recipe.Open(name)
	if err != nil {
		return 0, err
	}
	r, err := file.Resolve("", nil)
	if err != nil {
		return 0, err
	}
	for _, s := range r.Stages {
		if s.Training != nil && !s.Skip {
			samples += float64(s.Training.Epochs * s.Training.Samples)
		}
	}
	return samples, nil
}

// runMemory measures a smoke run whose network trains on the given number of samples.
func (t *tools) runMemory(samples int) probe {
	return func() (reading, error) {
		r, err := t.run(t.phyforge, plus, "--budget", "smoke", "--set", "float.epochs=1", "--set", fmt.Sprint("float.samples=", samples))
		return reading{value: r.peakMiB}, err
	}
}
