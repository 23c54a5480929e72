package losses

import (
	"errors"
	"fmt"
	"maps"
	"math"
	"slices"

	"github.com/phyforge/phyforge/data"
	"github.com/phyforge/phyforge/internal/checkpoint"
)

const (
	// Up to fewLabels SNR labels always get a score each, and more than maxLabels never do.
	fewLabels, maxLabels = 12, 64
	// Bins are 1 dB wide, or binGrowth times wider until there are at most maxBins. The factor is odd,
	// so that a wide bin is a union of narrow ones around a round centre.
	maxBins, binGrowth = 36, 5
	// maxConfused is the most classes that get a confusion matrix.
	maxConfused = 128
)

// ratio holds the totals of a Metric.
type ratio struct{ err, weight float64 }

func (r ratio) plus(o ratio) ratio { return ratio{r.err + o.err, r.weight + o.weight} }

// value is nil without any weight.
func (r ratio) value() *float64 {
	if r.weight == 0 {
		return nil
	}
	return new(r.err / r.weight)
}

// figures holds the totals of one output, or of all.
type figures struct {
	nmse                       ratio
	wrong, sent, right, labels int
}

func (f figures) plus(o figures) figures {
	return figures{f.nmse.plus(o.nmse), f.wrong + o.wrong, f.sent + o.sent, f.right + o.right, f.labels + o.labels}
}

func (f figures) ber() *float64 { return ratio{float64(f.wrong), float64(f.sent)}.value() }

func (f figures) accuracy() *float64 { return ratio{float64(f.right), float64(f.labels)}.value() }

// sums holds the totals of n samples.
type sums struct {
	figures
	own    ratio
	blocks blockSums
	n      int
	// outputs is empty unless there are several.
	outputs []figures
}

func (s sums) plus(o sums) sums {
	outputs := slices.Clone(o.outputs)
	for i := range min(len(s.outputs), len(outputs)) {
		outputs[i] = s.outputs[i].plus(outputs[i])
	}
	return sums{s.figures.plus(o.figures), s.own.plus(o.own), s.blocks.plus(o.blocks), s.n + o.n, outputs}
}

// decibels gives several outputs equal weight, whatever their sizes and units. One that is always zero has none.
func (s sums) decibels() float64 {
	var mean ratio
	for _, f := range s.outputs {
		if nmse := f.nmse.value(); nmse != nil {
			mean = mean.plus(ratio{*nmse, 1})
		}
	}
	if mean.weight == 0 {
		mean = s.nmse
	}
	return Decibels(mean.err / mean.weight)
}

type tally struct {
	Options
	sums
	heads        []data.Head
	coding       *coding
	exact, whole map[float64]sums // By label, up to one more than maxLabels, and by whole dB.
	// confusion is a square matrix, or empty.
	confusion []int64
}

func newTally(opt Options, heads []data.Head, c *coding) *tally {
	t := &tally{Options: opt, heads: heads, coding: c}
	if k := t.heads[0].Signal().Classes(); len(t.heads) == 1 && t.has(data.Form.OfClasses) && k <= maxConfused {
		t.confusion = make([]int64, k*k)
	}
	return t
}

func (t *tally) has(kind func(data.Form) bool) bool {
	return slices.ContainsFunc(t.heads, func(h data.Head) bool { return kind(h.Form) })
}

func (t *tally) move(c *checkpoint.Codec) {
	move := func(s *sums, c *checkpoint.Codec) {
		c.Floats(&s.nmse.err, &s.nmse.weight)
		c.Ints(&s.wrong, &s.sent, &s.n)
		if c.Require(s.n >= 0); t.Metric != nil {
			c.Floats(&s.own.err, &s.own.weight)
		}
		if t.has(data.Form.OfClasses) {
			c.Ints(&s.right, &s.labels)
		}
		if t.coding != nil {
			c.Ints(&s.blocks.slots, &s.blocks.lost, &s.blocks.squares)
		}
		if len(t.heads) > 1 {
			checkpoint.List(c, &s.outputs, func(f *figures, c *checkpoint.Codec) {
				c.Floats(&f.nmse.err, &f.nmse.weight)
				c.Ints(&f.wrong, &f.sent, &f.right, &f.labels)
			})
			c.Require(len(s.outputs) <= len(t.heads))
		}
	}
	move(&t.sums, c)
	checkpoint.Map(c, &t.exact, move)
	checkpoint.Map(c, &t.whole, move)
	checkpoint.Vector(c, t.confusion)
}

func (t *tally) count(s sums) BitCount {
	if !t.has(data.Form.OfBits) {
		return BitCount{}
	}
	return BitCount{s.wrong, s.sent}
}

func (t *tally) add(r result, labelled bool) {
	t.sums = t.plus(r.sums)
	for i := 0; t.confusion != nil && i < len(r.answers); i++ {
		t.confusion[r.answers[i][0]*t.heads[0].Signal().Classes()+r.answers[i][1]]++
	}
	if !labelled {
		return
	}
	if t.exact == nil {
		t.exact, t.whole = map[float64]sums{}, map[float64]sums{}
	}
	if len(t.exact) <= maxLabels {
		t.exact[r.snrDB] = t.exact[r.snrDB].plus(r.sums)
	}
	t.whole[math.Round(r.snrDB)] = t.whole[math.Round(r.snrDB)].plus(r.sums)
}

// groups returns the sums by SNR, or by bin with the width of the bins. SNRs are binned if they are many, or if each
// sample has its own, as measured ones do.
func (t *tally) groups() (_ map[float64]sums, width float64) {
	measured := len(t.exact) == t.n && t.n > fewLabels && len(t.whole) < t.n
	if len(t.exact) <= maxLabels && !measured {
		return t.exact, 0
	}
	bins := t.whole
	for width = 1; len(bins) > maxBins; {
		width *= binGrowth
		wider := map[float64]sums{}
		for _, snrDB := range slices.Sorted(maps.Keys(bins)) {
			centre := width * math.Round(snrDB/width)
			wider[centre] = wider[centre].plus(bins[snrDB])
		}
		bins = wider
	}
	return bins, width
}

func (t *tally) score() (Score, error) {
	if t.nmse.weight == 0 {
		return Score{}, errors.New("y is zero in every sample, so the NMSE is undefined; use data that holds the ground truth")
	}
	groups, width := t.groups()
	s := Score{NMSEdB: t.decibels(), BER: t.ber(), Accuracy: t.accuracy(), Metric: t.own.value(), Samples: t.n, BitCount: t.count(t.sums), BySNR: []SNRScore{}, SNRBinDB: width}
	if t.NMSE() == PerFrame {
		s.ZeroSamples = t.n - int(t.nmse.weight)
	}
	for counts := range slices.Chunk(t.confusion, t.heads[0].Signal().Classes()) {
		row := make([]int, len(counts))
		for i, n := range counts {
			row[i] = int(n)
		}
		s.Confusion = append(s.Confusion, row)
	}
	for i, f := range t.outputs {
		if f.nmse.weight == 0 {
			return Score{}, fmt.Errorf("%s is zero in every sample, so its NMSE is undefined; use data that holds the ground truth", t.heads[i].Name)
		}
		s.Outputs = append(s.Outputs, OutputScore{t.heads[i].Name, Decibels(*f.nmse.value()), f.ber(), f.accuracy()})
	}
	for _, snrDB := range slices.Sorted(maps.Keys(groups)) {
		if g := groups[snrDB]; g.nmse.weight > 0 {
			s.BySNR = append(s.BySNR, SNRScore{snrDB + 0, g.decibels(), g.ber(), g.accuracy(), g.own.value(), g.n, t.count(g), t.coding.score(g.blocks)}) // −0 + 0 is 0.
		}
	}
	s.BlockScore, s.Requirement = t.coding.score(t.blocks).withoutIntervals(), require(s.Decoded())
	return s, nil
}
