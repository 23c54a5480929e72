package compress

import (
	"context"
	"errors"
	"fmt"
	"math"
	"sync"
	"time"

	"github.com/phyforge/phyforge/data"
	"github.com/phyforge/phyforge/internal/checkpoint"
	"github.com/phyforge/phyforge/internal/parallel"
	"github.com/phyforge/phyforge/models/fixed"
	"github.com/phyforge/phyforge/models/infer"
	"github.com/phyforge/phyforge/models/nn"
)

const (
	bins = 2048
	// cuts is the number of places at which each end of a range is tried.
	cuts = 64
	// maxCalibration is the most samples that calibration reads, whatever the settings allow.
	maxCalibration = 1 << 22
)

// histogram counts the values of one activation. Counts add up alike in any order.
type histogram struct {
	sync.Mutex
	lo, hi float32
	counts [bins]int64
}

var errNotFinite = errors.New("NaN or infinite on the calibration data")

// calibrate returns a format for the input and each layer of a float network, from all samples of src.
func calibrate(ctx context.Context, net *nn.Network, widths map[string]Width, calibrator string, src data.Source, threads int) (map[string]fixed.Format, error) {
	runtime, err := infer.New(net)
	if err != nil {
		return nil, err
	}
	info := src.Info()
	histograms := map[string]*histogram{nn.Input: {}}
	for _, l := range net.Layers {
		histograms[l.Name] = &histogram{}
	}
	probes := make([]*probe, parallel.Threads(threads))
	for _, observe := range []func(*histogram, []float32){(*histogram).widen, (*histogram).count} {
		err := overSamples(ctx, info.Len, threads, net, histograms, func(worker, i int) error {
			if probes[worker] == nil {
				probes[worker] = newProbe(net, info)
			}
			p := probes[worker]
			if err := src.Read(p.sample, i); err != nil {
				return err
			}
			return p.run(runtime, func(layer string, values []float32) { observe(histograms[layer], values) })
		})
		if err != nil {
			return nil, err
		}
		for _, name := range append([]string{nn.Input}, layerNames(net)...) {
			if h := histograms[name]; !(h.hi-h.lo <= math.MaxFloat32) {
				return nil, fmt.Errorf("the output of %q is %w", name, errNotFinite)
			}
		}
	}
	formats := map[string]fixed.Format{}
	for name, h := range histograms {
		if bits := widths[name].ActivationBits; calibrator == MinMax {
			formats[name] = fixed.NewFormat(h.lo, h.hi, bits)
		} else {
			formats[name] = h.bestFormat(bits)
		}
	}
	for _, l := range net.Layers {
		if name, limits := l.Inputs[0], l.Traits().Peak; limits != [2]float32{} {
			peak := min(max(histograms[name].hi, -histograms[name].lo, limits[0]), limits[1])
			formats[name] = fixed.NewFormat(-peak, peak, formats[name].Bits)
		}
	}
	return formats, nil
}

// overSamples is parallel.For on work that fills the histograms, in pieces that a checkpoint can hold.
func overSamples(ctx context.Context, n, threads int, net *nn.Network, histograms map[string]*histogram, do func(worker, i int) error) error {
	done := 0
	_, work, err := checkpoint.Begin(ctx, "calibration", func(c *checkpoint.Codec) {
		c.Ints(&done)
		c.Require(done >= 0)
		for _, name := range append(layerNames(net), nn.Input) {
			h := histograms[name]
			ends := []float32{h.lo, h.hi}
			checkpoint.Vector(c, ends)
			checkpoint.Vector(c, h.counts[:])
			h.lo, h.hi = ends[0], ends[1]
		}
	})
	for size := parallel.Threads(threads); done < n && err == nil; {
		start, piece := time.Now(), min(size, n-done)
		if err = work.Tick(ctx); err == nil { // A piece is finished even if ctx ends, or the counts would not be whole.
			err = parallel.For(context.WithoutCancel(ctx), piece, threads, func(worker, i int) error { return do(worker, done+i) })
			done, size = done+piece, checkpoint.Pace(piece, start, parallel.Threads(threads), n)
		}
	}
	if err == nil {
		work.End()
	}
	return err
}

func checkData(net *nn.Network, src data.Source) error {
	if src == nil || src.Info().Len < 1 {
		return errors.New("there is no data to calibrate on")
	}
	return net.Accepts(src.Info())
}

// probe lets one worker observe the values that each format has to hold.
type probe struct {
	sample *data.Sample
	output []float32
	// sums has the sum of the inputs of each layer whose format holds that too, and feeds those layers by input.
	sums  map[string][]float32
	feeds map[string][]string
}

func newProbe(net *nn.Network, info data.Info) *probe {
	p := &probe{data.NewSample(info), make([]float32, net.Output.Len()), map[string][]float32{}, map[string][]string{}}
	shapes, _ := net.Shapes() // The runtime has validated the network.
	for _, l := range net.Layers {
		if l.Traits().HoldsSum {
			p.sums[l.Name] = make([]float32, shapes[l.Name].Len())
			for _, name := range l.Inputs {
				p.feeds[name] = append(p.feeds[name], l.Name)
			}
		}
	}
	return p
}

func (p *probe) run(runtime *infer.Runtime, observe func(layer string, values []float32)) error {
	return runtime.Trace(p.output, p.sample.X, func(layer string, values []float32) {
		observe(layer, values)
		if sum, ok := p.sums[layer]; ok {
			observe(layer, sum)
			clear(sum)
		}
		for _, reader := range p.feeds[layer] {
			sum := p.sums[reader]
			for i, v := range values {
				sum[i] += v
			}
		}
	})
}

func layerNames(net *nn.Network) []string {
	names := make([]string, len(net.Layers))
	for i, l := range net.Layers {
		names[i] = l.Name
	}
	return names
}

// widen makes the range hold the values.
func (h *histogram) widen(values []float32) {
	var lo, hi float32
	for _, v := range values {
		if !(v >= lo && v <= hi) {
			lo, hi = min(lo, v), max(hi, v)
		}
	}
	h.Lock()
	defer h.Unlock()
	h.lo, h.hi = min(h.lo, lo), max(h.hi, hi)
}

// count adds values within the range. It leaves out zeros, which every format holds exactly.
func (h *histogram) count(values []float32) {
	var counts [bins + 1]int32
	lo, perUnit := float64(h.lo), bins/(float64(h.hi)-float64(h.lo))
	for _, v := range values {
		if v != 0 {
			counts[min(uint((float64(v)-lo)*perUnit), bins)]++
		}
	}
	counts[bins-1] += counts[bins]
	h.Lock()
	defer h.Unlock()
	for i := range h.counts {
		h.counts[i] += int64(counts[i])
	}
}

// bestFormat trades clipping against rounding. It moves the two ends of the range in turn. A wide
// format then spends up to one bit on headroom, since values beyond those seen would outweigh its rounding.
func (h *histogram) bestFormat(bits int) fixed.Format {
	ends, full := [2]float32{h.lo, h.hi}, [2]float32{h.lo, h.hi}
	least := h.squaredError(fixed.NewFormat(h.lo, h.hi, bits))
	for turn := range 4 {
		for cut := cuts; cut > 0; cut-- {
			trial := ends
			trial[turn%2] = full[turn%2] * float32(cut) / cuts
			if e := h.squaredError(fixed.NewFormat(trial[0], trial[1], bits)); e < least {
				ends, least = trial, e
			}
		}
	}
	headroom := min(1+float32(max(bits-fixed.NarrowBits, 0))/4, 2)
	return fixed.NewFormat(headroom*ends[0], headroom*ends[1], bits)
}

// squaredError takes the error of rounding as uniform over a step.
func (h *histogram) squaredError(f fixed.Format) (sum float64) {
	step, width := float64(f.Scale), (float64(h.hi)-float64(h.lo))/bins
	lo, hi := float64(f.Range().Lo)*step, float64(f.Range().Hi)*step
	for i, n := range &h.counts {
		v := float64(h.lo) + (float64(i)+0.5)*width
		e := step * step / 12
		if v < lo {
			e += (lo - v) * (lo - v)
		} else if v > hi {
			e += (v - hi) * (v - hi)
		}
		sum += float64(n) * e
	}
	return sum
}
