package losses

import (
	"context"
	"fmt"

	"github.com/phyforge/phyforge/data"
	"github.com/phyforge/phyforge/data/coded"
	"github.com/phyforge/phyforge/internal/memory"
	"github.com/phyforge/phyforge/internal/parallel"
)

// calibrationUsers is the number of validation samples at each SNR that give an estimator's error variance.
const calibrationUsers = 64

// Exact is an Estimator that stands for perfect channel knowledge. The coded link then uses the true channel over the
// whole slot, even if y holds only some of its symbols.
type Exact interface {
	Estimator
	Exact()
}

// coding is the coded link of an evaluation. A nil one decodes nothing.
type coding struct {
	*coded.Link
	users, labels int
	// slots is the number that are decoded, from the first on.
	slots int
	// variances has that of the estimator's error for each label.
	variances []float64
	// receivers has one for each worker, once it is needed. There are no more workers than half the memory holds.
	receivers []*coded.Receiver
}

// newCoding returns nil unless the source has whole slots to decode. If its settings ask for some, lack then says why it has none.
func newCoding(src data.Source, opt Options) (_ *coding, lack string, _ error) {
	source, ok := src.(coded.Source)
	if !ok || !opt.BER || opt.NMSE().OfLabels() {
		return nil, "", nil
	}
	s := source.Slots()
	link, err := coded.NewLink(s)
	switch {
	case err != nil || s.CodedSlots == 0:
		return nil, "", err
	case link == nil:
		return nil, "a slot is too small for one LDPC block; raise resource_blocks, modulation or code_rate", nil
	case src.Info().Len < s.Users:
		return nil, fmt.Sprintf("a slot takes %d samples, one for each user; score at least that many", s.Users), nil
	}
	machine := memory.Machine()
	if err := machine.Check(link.ReceiverBytes()); err != nil {
		return nil, "", fmt.Errorf("decoding a slot %w; make the slot smaller, or set coded_slots to 0", err)
	}
	workers := min(int64(parallel.Threads(opt.Threads)), max(machine.Bytes/2/link.ReceiverBytes(), 1))
	return &coding{
		Link: link, users: s.Users, labels: s.Labels, slots: min(src.Info().Len/s.Users, s.CodedSlots*s.Labels),
		variances: make([]float64, s.Labels), receivers: make([]*coded.Receiver, workers),
	}, "", nil
}

// together is the number of samples in a row that one worker has to score.
func (c *coding) together() int {
	if c == nil {
		return 1
	}
	return c.users
}

// decodes reports whether sample i is in a slot that is decoded.
func (c *coding) decodes(i int) bool { return c != nil && i/c.users < c.slots }

func (c *coding) receiver(worker int) *coded.Receiver {
	if c.receivers[worker] == nil {
		c.receivers[worker] = c.NewReceiver()
	}
	return c.receivers[worker]
}

// calibrate measures the variances on the validation split, on no more slots than are decoded.
func (c *coding) calibrate(ctx context.Context, est Estimator) error {
	if _, exact := est.(Exact); exact {
		return nil
	}
	slots := min(c.slots, (calibrationUsers+c.users-1)/c.users*c.labels)
	src, err := c.Slots().Validation(slots * c.users)
	if err != nil {
		return fmt.Errorf("the coded link needs validation data, for the estimator's error variance: %w", err)
	}
	scorers, variances, layout := make([]*scorer, len(c.receivers)), make([]float64, src.Info().Len), src.Slots()
	if err := parallel.For(ctx, len(variances), len(scorers), func(worker, i int) (err error) {
		if scorers[worker] == nil {
			scorers[worker] = newScorer(est, src, Options{}, nil, 0)
		}
		s := scorers[worker]
		if err = src.Read(s.sample, i); err == nil {
			err = s.run()
		}
		if err == nil {
			variances[i], err = c.receiver(worker).ErrorVariance(&layout, s.sample, i, s.estimate)
		}
		if !finite(variances[i]) {
			return fmt.Errorf("the error on validation sample %d is NaN or infinite; the model has diverged, or the data is too large for float32", i)
		}
		return err
	}); err != nil {
		return err
	}
	means := make([]ratio, c.labels)
	for i, e := range variances {
		label := i / c.users % c.labels
		means[label] = means[label].plus(ratio{e, 1})
		c.variances[label] = *means[label].value()
	}
	return nil
}

// decode passes the estimate of sample i to the worker's receiver. After the last user of a slot, it counts the lost blocks.
func (c *coding) decode(s *scorer, i int) (blockSums, error) {
	estimate, r, slot := s.estimate, c.receiver(s.worker), i/c.users
	if _, exact := s.est.(Exact); exact {
		estimate = nil
	}
	if err := r.Set(s.sample, i, estimate); err != nil || (i+1)%c.users != 0 {
		return blockSums{}, err
	}
	lost := r.Receive(slot, s.sample.SNRdB, c.variances[slot%c.labels])
	return blockSums{1, lost, lost * lost}, nil
}

// score returns the figures of some slots.
func (c *coding) score(sums blockSums) BlockScore {
	if c == nil || sums.slots == 0 {
		return BlockScore{}
	}
	blocks, bits := c.Blocks()
	return sums.score(blocks, float64(blocks*bits)/c.Slots().Seconds/1e6)
}
