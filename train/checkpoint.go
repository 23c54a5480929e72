package train

import (
	"cmp"
	"context"
	"crypto/sha256"
	"encoding/json"
	"fmt"
	"slices"

	"github.com/phyforge/phyforge/data"
	"github.com/phyforge/phyforge/internal/checkpoint"
	"github.com/phyforge/phyforge/models/nn"
)

// move saves the state of the loop to a checkpoint, or loads it.
func (l *loop) move(codec *checkpoint.Codec) {
	w, o, r := l.weights, l.optimizer, &l.result
	codec.Ints(&o.steps, &l.done, &r.Best)
	codec.Floats(&l.total.loss, &l.total.nmse, &l.total.squared, &l.total.energy)
	l.settled, r.StoppedEarly = codec.Bool(l.settled), codec.Bool(r.StoppedEarly)
	checkpoint.List(codec, &r.Epochs, (*Epoch).move)
	for i := 0; l.job.scoring().Metric != nil && i < len(r.Epochs); i++ {
		moveFigure(codec, &r.Epochs[i].ValidationMetric)
	}
	for i := 0; l.job.scoring().Classes && i < len(r.Epochs); i++ {
		moveFigure(codec, &r.Epochs[i].ValidationAccuracy)
	}
	codec.Require(o.steps >= 0 && l.done >= 0 && l.done <= l.job.Samples && r.Best >= 0 && r.Best <= len(r.Epochs))
	checkpoint.Vector(codec, w.values)
	if checkpoint.Vector(codec, o.mean); o.Kind != "sgd" {
		checkpoint.Vector(codec, o.square)
	}
	eachParam(w.net, func(p *nn.Param) { movePruning(codec, p) })
	if codec.Loading() {
		if w.findKept(); r.Best > 0 {
			r.Network = w.net.Clone()
		}
	}
	if r.Best > 0 {
		eachParam(r.Network, func(p *nn.Param) {
			checkpoint.Vector(codec, p.Values)
			checkpoint.Vector(codec, p.Codes)
			checkpoint.Vector(codec, p.Scales)
			movePruning(codec, p)
		})
	}
}

func (e *Epoch) move(c *checkpoint.Codec) {
	c.Ints(&e.Number, &e.Samples)
	c.Floats(&e.Rate, &e.Loss, &e.TrainNMSEdB, &e.ValidationNMSEdB)
	moveFigure(c, &e.ValidationBER)
}

// moveFigure moves a figure that may be missing.
func moveFigure(c *checkpoint.Codec, figure **float64) {
	if c.Bool(*figure != nil) {
		*figure = cmp.Or(*figure, new(float64))
		c.Floats(*figure)
	}
}

func eachParam(net *nn.Network, do func(*nn.Param)) {
	for _, l := range net.Layers {
		for i := range l.Params {
			do(&l.Params[i])
		}
	}
}

func movePruning(c *checkpoint.Codec, p *nn.Param) {
	if !c.Bool(p.Pruning != nil) {
		p.Pruning = nil
		return
	}
	q := p.Pruning
	if c.Loading() {
		q = &nn.Pruning{}
	}
	c.Ints(&q.Block[0], &q.Block[1], &q.Groups)
	checkpoint.Flags(c, &q.Rows)
	checkpoint.Flags(c, &q.Cols)
	if rows, cols := p.Matrix(); c.Loading() {
		valid := q.Check(rows, cols) == nil
		if valid {
			bands, across := q.Grid(rows, cols)
			valid = len(q.Rows) == rows*across && (q.Cols == nil || len(q.Cols) == bands*cols)
		}
		if c.Require(valid); valid {
			p.Pruning = q
		}
	}
}

// identity returns the digest by which a checkpoint recognises the job and its network. A setting that is not in use
// adds nothing to it, so that checkpoints from before that setting still resume.
func (j *Job) identity(ctx context.Context, net *nn.Network) (string, error) {
	teacher := *cmp.Or(j.Teacher, &Teacher{})
	nets := []*nn.Network{net, j.Unrounded, teacher.Network}
	if j.Steer == nil { // The Start of a pass that steers follows from the network and the attached settings.
		nets = append(nets, j.Start)
	}
	teacher.Network = nil
	settings := []any{j.Config, j.Seed, teacher}
	if s := j.Scoring; s != nil {
		if settings = append(settings, s.Pooled, s.Bits); s.Metric != nil {
			settings = append(settings, fmt.Sprintf("%T", s.Metric))
		}
	}
	if j.LearnRanges {
		settings = append(settings, "learned ranges")
	}
	return identify(ctx, settings, nets, append([]data.Source{j.Train, j.Validation}, j.Lessons...)...)
}

// identify returns a digest of what a training starts from: the settings, which it writes as JSON,
// the networks, some of which may be nil, and the size and the first sample of each source.
func identify(ctx context.Context, settings []any, nets []*nn.Network, sources ...data.Source) (string, error) {
	h := sha256.New()
	c, text := checkpoint.Writer(h), json.NewEncoder(h)
	for _, net := range nets {
		if net == nil {
			continue
		}
		settings = append(settings, net.Input, net.Output)
		for _, l := range net.Layers {
			settings = append(settings, l.Inputs, l.Op.Kind(), l.Op, l.Format)
			checkpoint.Vector(c, l.Floats())
		}
	}
	for _, src := range sources {
		s := data.NewSample(src.Info())
		if err := src.Read(s, 0); err != nil {
			return "", err
		}
		settings = append(settings, src.Info().Len)
		checkpoint.Vector(c, slices.Concat(s.X, s.Y))
	}
	err := text.Encode(append(settings, checkpoint.Attached(ctx).Settings))
	return string(h.Sum(nil)), err
}
