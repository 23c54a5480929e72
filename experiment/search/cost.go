package search

import (
	"context"
	"errors"
	"fmt"
	"math"

	"github.com/phyforge/phyforge/experiment/recipe"
	"github.com/phyforge/phyforge/export/fpga"
	"github.com/phyforge/phyforge/models/fixed"
)

const (
	// The sizes reach from a 64th of the recipe's widths to four times those, and mostGrowth bounds the MACs.
	smallest, largest = -6 * stepsPerOctave, 2 * stepsPerOctave
	mostGrowth        = 4
	// mostLogic is the share of the LUTs and of the flip-flops that a candidate may take. Their estimates can be a tenth off.
	mostLogic = 0.9
)

var errTooLarge = errors.New("it has far more MACs than the recipe's network")

// A candidate is a model whose hardware has been estimated.
type candidate struct {
	Plan     plan     `json:"plan"`
	Size     int      `json:"size"`
	Settings Settings `json:"settings"`
	MACs     int      `json:"macs"`
	// Fit is that of the untrained model, and nil if err says why there is none.
	Fit *recipe.Fit `json:"untrained"`
	err error
}

func (c *candidate) fits() bool { return c.Fit != nil && c.Fit.Shortfall == "" }

// A coster finds the hardware of untrained models, and remembers it.
type coster struct {
	*space
	target fpga.Target
	known  map[string]candidate
	// designed counts the models whose hardware it has looked for, and rejected those among them that miss the target.
	designed, rejected int
}

// cost returns the candidate of a plan at a size. One that cannot be built does not fit.
func (k *coster) cost(ctx context.Context, p plan, size int) *candidate {
	c := candidate{Settings: Settings{Pruning: p.Pruning, WeightBits: p.WeightBits, ActivationBits: p.ActivationBits}}
	if c.Settings.Shape, c.err = k.shape(ctx, p, size); c.err == nil {
		key := c.Settings.key()
		if known, ok := k.known[key]; ok {
			c = known
		} else if c.err = k.design(ctx, p, &c); ctx.Err() == nil {
			k.known[key] = c
		}
	}
	c.Plan, c.Size = p, size
	return &c
}

func (k *coster) design(ctx context.Context, p plan, c *candidate) error {
	_, fused, err := k.networks(ctx, c.Settings.Shape)
	if err != nil {
		return err
	}
	summary, _ := fused.Summarize() // Fusing has validated it.
	if c.MACs, c.Settings.Widths = summary.MACs, k.widths(fused, summary, p); c.MACs > mostGrowth*k.macs {
		return errTooLarge
	}
	r, err := k.recipe(c.Settings, []float64{1})
	if err != nil {
		return err
	}
	nets, err := k.previewer.Networks(ctx, r)
	if err != nil {
		return err
	}
	d, err := fpga.Find(ctx, nets[r.Stages[len(r.Stages)-1].Name], k.target)
	if err != nil {
		return err
	}
	if c.Fit, k.designed = recipe.FitOf(d), k.designed+1; c.fits() {
		c.Fit.Shortfall = crowding(c.Fit.Resources, k.target.Device.Resources)
	}
	if !c.fits() {
		k.rejected++
	}
	return nil
}

// crowding says why a design that fits by its estimate may not fit once it is synthesised, or is empty.
func crowding(design, device fpga.Resources) string {
	share := max(float64(design.LUT)/float64(device.LUT), float64(design.FF)/float64(device.FF))
	if share <= mostLogic {
		return ""
	}
	return fmt.Sprintf("the design takes an estimated %.0f%% of the LUTs or flip-flops, where a search allows %.0f%%", 100*share, 100*mostLogic)
}

// fill returns the largest candidate of a plan that fits or, if there is none, the smallest. It gallops from a guess of
// the size, and then bisects.
func (k *coster) fill(ctx context.Context, p plan, guess int) *candidate {
	var best, last *candidate
	low, high := smallest-1, p.Most+1 // The first fits and the second does not, as far as is known.
	for size, stride := min(max(guess, smallest), p.Most), 2; high-low > 1 && ctx.Err() == nil; stride *= 2 {
		if last = k.cost(ctx, p, size); last.fits() {
			best, low, size = last, size, min(size+stride, high-1)
		} else {
			high, size = size, max(size-stride, low+1)
		}
		if best != nil && high <= p.Most {
			size = (low + high) >> 1
		}
	}
	if best == nil {
		return last
	}
	if p.Spare > 0 {
		if smaller := k.cost(ctx, p, max(best.Size-p.Spare, smallest)); smaller.fits() {
			return smaller
		}
		return best
	}
	// Compression that buys no width only loses accuracy.
	own, plain := k.own(), p
	plain.Pruning, plain.WeightBits, plain.ActivationBits = 0, max(p.WeightBits, own.WeightBits, fixed.NarrowBits), max(p.ActivationBits, own.ActivationBits, fixed.NarrowBits)
	if c := k.cost(ctx, plain, best.Size); c.fits() {
		return c
	}
	return best
}

// load is the largest share that a design takes of a resource or of the deadline.
func load(t fpga.Target, p fpga.Point) (most float64) {
	for i, n := range p.Counts() {
		most = max(most, float64(n)/float64(t.Device.Counts()[i]))
	}
	if t.Deadline > 0 {
		most = max(most, p.LatencyUS/(t.Deadline.Seconds()*1e6))
	}
	return most
}

// leaner lists ever shallower plans, and then ones of ever fewer bits.
func leaner(p plan) (all []plan) {
	for p.Depth > 1 {
		p.Depth /= 2
		all = append(all, p)
	}
	for _, bits := range [][2]int{{8, 8}, {4, 8}, {4, 4}, {2, 2}} {
		p.WeightBits, p.ActivationBits = min(p.WeightBits, bits[0]), min(p.ActivationBits, bits[1])
		all = append(all, p)
	}
	return all
}

// first returns the recipe's network, narrowed until it fits, or else the first of the other plans that can. If none
// does, it returns the nearest, or the error if none can be built.
func (k *coster) first(ctx context.Context, others []plan) (*candidate, error) {
	nearest := k.fill(ctx, k.own(), 0)
	for _, lean := range others {
		if ctx.Err() != nil || nearest.fits() {
			break
		}
		if c := k.cost(ctx, lean, smallest); c.fits() {
			nearest = k.fill(ctx, lean, 0)
		} else if c.Fit != nil && (nearest.Fit == nil || load(k.target, c.Fit.Point) < load(k.target, nearest.Fit.Point)) {
			nearest = c
		}
	}
	if err := ctx.Err(); err != nil {
		return nil, err
	}
	if nearest.Fit == nil {
		return nil, nearest.err
	}
	return nearest, nil
}

// guess is the size at which a plan is as costly as a candidate, if the cost goes with the depth and the square of the width.
func guess(p plan, like *candidate) int {
	size := like.Size + like.Plan.Spare
	if p.Depth > 0 {
		size += int(math.Round(stepsPerOctave * math.Log2(float64(like.Plan.Depth)/float64(p.Depth)) / 2))
	}
	return size
}
