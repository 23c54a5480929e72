package recipe

import (
	"cmp"
	"context"
	"errors"

	"github.com/phyforge/phyforge/compress"
	"github.com/phyforge/phyforge/data"
	"github.com/phyforge/phyforge/internal/suggest"
	"github.com/phyforge/phyforge/train"
)

// traits say how the runner prepares the work of a kind.
type traits int

const (
	// float reads an integer `model` as a float one. A file may be all that is left of a run, so there is no stage to go back to.
	float traits = 1 << iota
	// fused first fuses the network.
	fused
	// quantizes trains an integer network.
	quantizes
	// steers has a penalty beside its loss. Its weights have far to go, so it keeps its learning rate, and it may have a teacher.
	steers
	// distils needs a teacher.
	distils
	// copies gets networks of its own, which it may change.
	copies
)

func (s *Step) is(t traits) bool { return s.traits&t != 0 }

var kinds = []Kind{
	{"train", func() Stage { return &training{} }, new(train.DefaultConfig()), true, float},
	{"reparameterize", func() Stage { return &expansion{Factor: 2} }, nil, false, float},
	{"distill", func() Stage { return &distillation{} }, new(train.DefaultConfig()), true, float | distils},
	{"fuse", func() Stage { return &fusion{} }, nil, false, 0},
	{"ptq", func() Stage { return &ptq{compress.OpenQuantization()} }, nil, false, float | fused},
	{"qat", func() Stage { return &qat{Start: ptq{compress.OpenQuantization()}} }, new(train.DefaultConfig()), false, fused | quantizes},
	{"fix", func() Stage { return &fixing{} }, nil, false, float | fused},
	{"wordlength", func() Stage { return &wordSearch{compress.WordSearch{LossDB: 0.1}} }, nil, false, float | fused},
	{"bcr", func() Stage { return &bcr{compress.DefaultPruning()} }, new(train.DefaultConfig()), false, float | fused | steers},
	{"msq", newMSQ, msqTraining(), false, float | fused | quantizes | steers},
}

func kindOf(name string) (Kind, error) {
	var names []string
	for _, k := range kinds {
		if k.Name == name {
			return k, nil
		}
		names = append(names, k.Name)
	}
	return Kind{}, suggest.Unknown("kind of stage", name, names)
}

type training struct{}

func (*training) Check(_ context.Context, w *Work) error {
	if w.Network.Quantized() {
		return errors.New("it starts from an integer model; use the kind qat, or name a float stage in `from`")
	}
	return nil
}

func (*training) Run(ctx context.Context, w *Work) error {
	return w.Keep(train.Fit(ctx, w.Network, w.Job))
}

type distillation struct{ training }

func (d *distillation) Check(ctx context.Context, w *Work) error {
	if w.Job.Teacher == nil { // A classical one is in the data.
		return d.training.Check(ctx, w)
	}
	return cmp.Or(w.Job.Teacher.Check(w.Network), d.training.Check(ctx, w))
}

type expansion struct {
	// Factor multiplies the inner channels, from 1 to 8.
	Factor int `yaml:"factor"`
}

func (e *expansion) Check(ctx context.Context, w *Work) error { return e.Run(ctx, w) }

func (e *expansion) Run(_ context.Context, w *Work) (err error) {
	w.Network, err = compress.Reparameterize(w.Network, e.Factor, w.Job.Seed)
	return err
}

type fusion struct{}

func (f *fusion) Check(ctx context.Context, w *Work) error { return f.Run(ctx, w) }

func (*fusion) Run(_ context.Context, w *Work) (err error) {
	w.Network, err = compress.Fuse(w.Network)
	return err
}

type ptq struct {
	Quantization compress.Quantization `yaml:",inline"`
}

// settle leaves widths open only on a user's files, since int8 suits the scenarios, and their studies compare with it.
func (p *ptq) settle(w *Work) {
	if w.node.data.Simulated() || w.node.plan.recipe.untuned {
		p.Quantization = p.Quantization.Narrow()
	}
}

func (p *ptq) Check(ctx context.Context, w *Work) (err error) {
	p.settle(w)
	q := p.Quantization.Narrow()
	if err = q.Check(w.Network); err == nil {
		q.CalibrationSamples = 1
		w.Network, err = compress.PTQ(ctx, w.Network, q, data.Slice(w.Job.Train, 0, 1), w.Job.Threads)
	}
	return err
}

func (p *ptq) Run(ctx context.Context, w *Work) (err error) {
	w.Network, err = compress.PTQ(ctx, w.Network, p.Quantization, w.Job.Train, w.Job.Threads)
	return err
}

type qat struct {
	Start    ptq               `yaml:",inline"`
	Learning compress.Learning `yaml:",inline"`
}

func (q *qat) Validate() error { return q.Learning.Validate() }

func (q *qat) Check(ctx context.Context, w *Work) (err error) {
	widths := q.Start.Quantization.Widths
	switch {
	case !w.Network.Quantized():
		err = q.Start.Check(ctx, w)
	case len(widths) > 0:
		err = errors.New("it starts from an integer model, whose widths it keeps; give `widths` to the stage that quantises, or name a float stage in `from`")
	default:
		q.Start.settle(w)
		err = q.Start.Quantization.Check(w.Network)
	}
	if err != nil {
		return err
	}
	return q.Learning.Cost.Check(w.Network, widths, w.Job)
}

func (q *qat) Run(ctx context.Context, w *Work) error {
	return w.Keep(q.Learning.QAT(ctx, w.Network, q.Start.Quantization, w.Job))
}
