package wlan

import (
	"cmp"
	"context"
	"fmt"
	"math"
	"slices"
	"strings"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat"

	"github.com/phyforge/phyforge/data/wifi"
	"github.com/phyforge/phyforge/experiment/recipe"
	"github.com/phyforge/phyforge/internal/bounds"
	"github.com/phyforge/phyforge/internal/seeds"
	"github.com/phyforge/phyforge/models/modelfile"
	"github.com/phyforge/phyforge/models/nn"
	"github.com/phyforge/phyforge/models/receiver"
)

// riseBatches is the number of independent parts of a Comparison, whose spread gives its error.
const riseBatches = 20

// Comparison describes the packets on which each compressed model is compared with the one that it was made from. They
// have one SNR, where the BER falls steeply, and are short, so that they cover many channels.
type Comparison struct {
	// SNRdB, Bytes and Packets describe the packets on which a compressed model is compared with its float model: by default
	// 9, 50 and 4,000.
	SNRdB   float64 `json:"snr_db" yaml:"snr_db"`
	Bytes   int     `json:"bytes" yaml:"bytes"`
	Packets int     `json:"packets" yaml:"packets"`
}

func (c Comparison) on(link wifi.Config) wifi.Config {
	link.SNRdB, link.Bytes = []float64{c.SNRdB}, c.Bytes
	return link
}

func (c Comparison) validate(link wifi.Config) error {
	return cmp.Or(c.on(link).Validate(), bounds.Within("packets", c.Packets, riseBatches, maxPackets))
}

// CompressionResult lists the compressed models of each block, after the uncompressed model that they were made from.
type CompressionResult struct {
	Comparison
	Models []Compressed `json:"models"`
}

// Compressed is the cost and the errors of a model, in a chain whose other blocks are classical. The last
// two of a result may be of all the delivered networks together, and then have no Block.
type Compressed struct {
	Name  string         `json:"name"`
	Block receiver.Block `json:"block,omitempty"`
	// Method says how it was compressed.
	Method      string  `json:"method"`
	WeightBytes int     `json:"weight_bytes"`
	FileBytes   int     `json:"file_bytes"`
	BER         float64 `json:"ber"`
	BitErrors   int     `json:"bit_errors"`
	// Change is nil for an uncompressed model.
	Change *Change `json:"change,omitempty"`

	chain Chain
	// whole is the index of the whole model, and batches holds the bit errors of each batch.
	whole   int
	batches []float64
}

// Change compares a compressed model with its uncompressed one.
type Change struct {
	From         string  `json:"from"`
	WeightFactor float64 `json:"weights_smaller_by"`
	FileFactor   float64 `json:"file_smaller_by"`
	// Rise is the relative increase in BER, and RiseError its standard error. Both are nil if
	// the uncompressed model makes no error.
	Rise      *float64 `json:"ber_rise,omitempty"`
	RiseError *float64 `json:"ber_rise_error,omitempty"`
}

// riseText gives, for instance, "+3.1% ± 0.8%", and "" if the rise is unknown.
func (c *Change) riseText() string {
	if c == nil || c.Rise == nil {
		return ""
	}
	return fmt.Sprintf("%+.1f%% ± %.1f%%", 100**c.Rise, 100**c.RiseError)
}

// comparer lists the models to compare. The chains of its rows name those in made.
type comparer struct {
	rows []Compressed
	made map[string]*recipe.Model
}

// A placed model stands in a block.
type placed struct {
	*recipe.Model
	block receiver.Block
}

// newComparer lists the compressed ones among the run's models, and those of the delivered chain together.
func newComparer(w *recipe.ReceiverWork, delivered Chain) (*comparer, error) {
	c := &comparer{made: map[string]*recipe.Model{}}
	var parts []placed
	for _, p := range delivered.parts() {
		parts = append(parts, placed{w.Model(p.Model), receiver.Block(p.Block)})
	}
	return c, cmp.Or(c.addBlocks(w.Models), c.addChain(delivered.Name, parts))
}

func (c *comparer) model(key string) *recipe.Model { return c.made[key] }

func (c *comparer) chains() (all []Chain) {
	for _, row := range c.rows {
		all = append(all, row.chain)
	}
	return all
}

// add appends a row for the models together, and returns its index.
func (c *comparer) add(name string, whole int, parts ...placed) (int, error) {
	row := Compressed{Name: name, Method: "together", whole: whole}
	for _, d := range parts {
		summary, err := d.Network.Summarize()
		if err != nil {
			return 0, err
		}
		file, err := modelfile.Encode(d.Network)
		if err != nil {
			return 0, err
		}
		if len(parts) == 1 {
			row.Block, row.Method = d.block, strings.TrimPrefix(d.Pattern+": "+d.Numbers(), ": ")
		}
		key := fmt.Sprint(len(c.rows), d.block)
		row.WeightBytes, row.FileBytes = row.WeightBytes+summary.WeightBytes, row.FileBytes+len(file)
		*row.chain.In(d.block), c.made[key] = key, d.Model
	}
	c.rows = append(c.rows, row)
	return len(c.rows) - 1, nil
}

// noWhole is the Compressed.whole of a whole model.
const noWhole = -1

// addBlocks adds the compressed models, block by block.
func (c *comparer) addBlocks(models []*recipe.Model) (err error) {
	for _, b := range receiver.Blocks() {
		wholes := map[*nn.Network]int{}
		for _, m := range models {
			if own, _ := (receiver.Model{Network: m.Network}).Block(); own != b || m.Uncompressed == nil {
				continue
			}
			if _, known := wholes[m.Uncompressed.Network]; !known {
				if wholes[m.Uncompressed.Network], err = c.add(m.Uncompressed.Name, noWhole, placed{m.Uncompressed, b}); err != nil {
					return err
				}
			}
			if _, err := c.add(m.Name, wholes[m.Uncompressed.Network], placed{m, b}); err != nil {
				return err
			}
		}
	}
	return nil
}

// addChain adds the delivered networks together, if there are several and one is compressed.
func (c *comparer) addChain(name string, parts []placed) error {
	if len(parts) < 2 || !slices.ContainsFunc(parts, func(d placed) bool { return d.Uncompressed != nil }) {
		return nil
	}
	var wholes []placed
	for _, d := range parts {
		wholes = append(wholes, placed{cmp.Or(d.Uncompressed, d.Model), d.block})
	}
	whole, err := c.add("before compression", noWhole, wholes...)
	if err == nil {
		_, err = c.add(name, whole, parts...)
	}
	return err
}

func (r *section) compareCompression(ctx context.Context, w *recipe.ReceiverWork, link wifi.Config) (*CompressionResult, error) {
	c, err := newComparer(w, r.delivered())
	if err != nil || c.rows == nil {
		return nil, err
	}
	built, err := build(c.chains(), c.model)
	if err != nil {
		return nil, err
	}
	task, packets, bits := w.Progress.Start("scoring the compressed models"), r.Compression.Packets, 0
	defer task.Finish()
	for batch := range riseBatches {
		seed, _ := seeds.Derive(w.Seed, "compression", batch)
		scores, err := measure(ctx, built, r.Compression.on(link), r.Split, seed, receiver.Measurement{Packets: (packets + batch) / riseBatches, Threads: w.Threads})
		if err != nil {
			return nil, err
		}
		for i, s := range scores {
			c.rows[i].BitErrors, c.rows[i].batches = c.rows[i].BitErrors+s.BitErrors, append(c.rows[i].batches, float64(s.BitErrors))
		}
		bits += scores[0].Bits
		task.Set(batch+1, riseBatches)
	}
	for i := range c.rows {
		row := &c.rows[i]
		if row.BER = float64(row.BitErrors) / float64(bits); row.whole != noWhole {
			row.Change = row.changeFrom(c.rows[row.whole])
		}
	}
	return &CompressionResult{r.Compression, c.rows}, nil
}

func (c Compressed) changeFrom(whole Compressed) *Change {
	change := &Change{
		From: whole.Name, WeightFactor: float64(whole.WeightBytes) / float64(c.WeightBytes), FileFactor: float64(whole.FileBytes) / float64(c.FileBytes),
	}
	if whole.BitErrors > 0 {
		ratio, deviation := ratioOfSums(c.batches, whole.batches)
		change.Rise, change.RiseError = new(ratio-1), &deviation
	}
	return change
}

// ratioOfSums returns Σy/Σx and its standard error, for independent pairs. Counting bits as independent
// would give far too small an error, because a decoder's errors come in bursts and on the worst channels.
func ratioOfSums(y, x []float64) (ratio, deviation float64) {
	ratio = floats.Sum(y) / floats.Sum(x)
	residuals := floats.AddScaledTo(make([]float64, len(y)), y, -ratio, x)
	return ratio, stat.StdDev(residuals, nil) * math.Sqrt(float64(len(y))) / floats.Sum(x)
}
