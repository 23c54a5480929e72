package uplink

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"sync"

	"github.com/phyforge/phyforge/data"
	"github.com/phyforge/phyforge/data/arrayio"
	"github.com/phyforge/phyforge/data/splits"
	"github.com/phyforge/phyforge/internal/bounds"
	"github.com/phyforge/phyforge/internal/kernel"
	"github.com/phyforge/phyforge/internal/seeds"
)

const (
	validationShare = 0.1
	// longestDelay is in seconds. A longer delay must be in another unit.
	longestDelay = 1e-3
	maxPaths     = 1 << 14
	// usualGainDB is how far the mean gain of channels without a path loss may lie from one.
	usualGainDB = 20
)

// Reading says how a file of channels is read. Start from DefaultReading.
type Reading struct {
	// Normalize scales each user's channel in the file to a mean gain of one, as ideal power control does.
	Normalize bool `json:"normalize" yaml:"normalize"`
	// TestShare is the fraction of the file's users that is held out for testing; another tenth is for validation, and
	// the rest for training.
	TestShare float64 `json:"test_share" yaml:"test_share"`
}

// DefaultReading keeps the gains, and tests on a fifth of the users.
func DefaultReading() Reading { return Reading{TestShare: 0.2} }

// Validate returns an error that names the first wrong key.
func (r Reading) Validate() error { return bounds.Within("test_share", r.TestShare, 0.01, 0.8) }

// Recording is a file of users' channels, divided into independent splits. They are read when they are needed.
//
// The file is of any format that arrayio reads, and has one of these, with the base station as the receiver:
//
//   - coefficients a, users × antennas × paths × times, and delays tau in seconds, users × paths;
//   - frequency responses h or h_freq, users × subcarriers × times × antennas, or users × antennas × times × subcarriers.
//
// Both may instead have the axes that Sionna or Sionna RT gives them. The times are the 14 symbols of a slot, or its
// first and its last with a straight line between them. A single time, whose axis may be left out, is held over the slot.
type Recording struct {
	path   string
	config Config
	layout layout
	// delays is nil for frequency responses.
	values, delays *arrayio.Dataset
	// gains has the factor for each user of the file, and members lists the users of each split.
	gains   []float64
	members map[data.Split][]int
	readers sync.Pool
}

// reader is the room for one record.
type reader struct {
	values, delays *data.Sample
	gathered       []float32
}

// Open reads and checks a file of channels for a Config's array and bandwidth. It leaves out users without any power.
// Copies of a channel stay in one split, and so do correlated neighbours, such as those along a route.
func Open(ctx context.Context, path string, c Config, how Reading) (*Recording, error) {
	if err := cmp.Or(c.Validate(), how.Validate()); err != nil {
		return nil, err
	}
	found, err := arrayio.Inspect(ctx, path, arrayio.Options{})
	if len(found.Variables) == 0 && err != nil {
		return nil, err
	}
	r := &Recording{path: path, config: c.Resolved()}
	if err = r.open(ctx, found.Variables); err == nil {
		err = r.divide(ctx, how)
	}
	if err != nil {
		return nil, errors.Join(fmt.Errorf("in the channels of %s, %w", path, err), r.Close())
	}
	return r, nil
}

// Close releases the file. No Source of the Recording can be read after it.
func (r *Recording) Close() (err error) {
	for _, d := range []*arrayio.Dataset{r.values, r.delays} {
		if d != nil {
			err = errors.Join(err, d.Close())
		}
	}
	return err
}

func (r *Recording) open(ctx context.Context, all []arrayio.Variable) (err error) {
	find := func(names ...string) int {
		return slices.IndexFunc(all, func(v arrayio.Variable) bool { return slices.Contains(names, strings.ToLower(v.Name)) })
	}
	a, tau, h := find("a"), find("tau"), find("h", "h_freq")
	switch {
	case a >= 0 && tau >= 0:
		err = r.openPaths(ctx, all[a], all[tau])
	case a >= 0 || tau >= 0 && h < 0:
		err = errors.New("paths need both the coefficients a and the delays tau, but one of them is missing")
	case h >= 0 || len(all) == 1:
		r.layout, err = arrange(all[max(h, 0)], responseOrders, r.config.Antennas(), r.config.Subcarriers())
	default:
		err = errors.New("there are neither paths, as the arrays a and tau, nor frequency responses, as h; \"phyforge data info\" lists what there is")
	}
	if err != nil {
		return err
	}
	r.readers.New = func() any {
		w := &reader{values: data.NewSample(r.values.Info())}
		if r.delays != nil {
			w.delays, w.gathered = data.NewSample(r.delays.Info()), make([]float32, len(w.values.X)/r.layout.users.n)
		}
		return w
	}
	r.values, err = arrayio.OpenWith(ctx, r.path, r.layout.options(true))
	return err
}

func (r *Recording) openPaths(ctx context.Context, a, tau arrayio.Variable) (err error) {
	if r.layout, err = arrange(a, coefficientOrders, r.config.Antennas(), 0); err != nil {
		return err
	}
	if paths := r.layout.points.n; paths > maxPaths || paths*SlotSymbols*r.config.Antennas() > maxValues/4 {
		return fmt.Errorf("%s has %d paths for each user, which is too many; keep the strongest, or give frequency responses", a.Name, paths)
	}
	l, err := r.layout.delayLayout(tau, a.Shape)
	if err == nil {
		r.delays, err = arrayio.OpenWith(ctx, r.path, l.options(false))
	}
	return err
}

// load gives u the channel of user i of the file, as it is stored.
func (r *Recording) load(u *user, i int) error {
	w, l := r.readers.Get().(*reader), &r.layout
	defer r.readers.Put(w)
	record, within := i/l.users.n, i%l.users.n
	if err := r.values.Read(w.values, record); err != nil {
		return err
	}
	if r.delays == nil {
		u.grid.reset(&r.config, l.symbols())
		l.gather(data.Complexes(u.grid.values), data.Complexes(w.values.X), within)
		u.response = &u.grid
		return nil
	}
	if err := r.delays.Read(w.delays, record); err != nil {
		return err
	}
	l.gather(data.Complexes(w.gathered), data.Complexes(w.values.X), within)
	u.paths.Reset(SlotSymbols, l.antennas.n)
	u.response = &u.paths
	toSlot, width := slices.Concat(Interpolation(l.symbols())...), 2*l.times.n*l.antennas.n
	for p, delay := range w.delays.X[within*l.points.n:][:l.points.n] {
		switch coefficients := w.gathered[p*width:][:width]; {
		case kernel.Energy(coefficients) == 0: // Sionna pads with such paths, at a delay of 0 or −1.
		case math.Abs(float64(delay)) > longestDelay:
			return fmt.Errorf("path %d of user %d has a delay of %g; give delays in seconds, and at most %g", p, i, delay, longestDelay)
		default:
			kernel.MatMul(data.Floats(u.paths.Add(float64(delay))), toSlot, coefficients, SlotSymbols, l.times.n, 2*l.antennas.n)
		}
	}
	if len(u.paths.Delays) == 0 {
		clear(u.paths.Add(0))
	}
	return nil
}

// surveyed returns the listed users as samples that splits can compare. Both sides hold the channel in the middle of the slot, on
// a few subcarriers and at a gain of one, and the label is the user's number.
func (r *Recording) surveyed(users []int, powers []float64) data.Source {
	band, middle := r.config.band(), picks([]int{SlotSymbols / 2})
	band.Subcarriers, band.Step = blockSubcarriers, r.config.ResourceBlocks
	signal := data.Signal{Shape: []int{band.Subcarriers, r.config.Antennas()}, Complex: true}
	return data.FromFunc(data.Info{Len: len(users), X: signal, Y: signal, HasY: true, HasSNR: true}, func(dst *data.Sample, i int) error {
		u := userOf(dst)
		if err := r.load(u, users[i]); err != nil {
			return err
		}
		u.response.Transform(1/math.Sqrt(powers[users[i]]), 0)
		u.response.Response(dst.Y, band, middle)
		dst.SNRdB = float64(users[i])
		copy(dst.X, dst.Y)
		return nil
	})
}

// measure returns the mean power of each user, and lists those that have any. It makes each response, since the
// products of faint paths in Energy would underflow.
func (r *Recording) measure(ctx context.Context) (powers []float64, served []int, _ error) {
	u, c := new(user), &r.config
	for i := range r.values.Info().Len * r.layout.users.n {
		if err := cmp.Or(ctx.Err(), r.load(u, i)); err != nil {
			return nil, nil, err
		}
		h := resized(u.grid.whole, 2*c.Subcarriers()*SlotSymbols*c.Antennas())
		u.response.Response(h, c.band(), wholeSlot)
		power := kernel.Energy(h) / float64(len(h)/2)
		if math.IsNaN(power) || math.IsInf(power, 0) {
			return nil, nil, fmt.Errorf("user %d is too large for float32", i)
		}
		if u.grid.whole, powers = h, append(powers, power); power > 1e-60 {
			served = append(served, i)
		}
	}
	return powers, served, nil
}

func (r *Recording) divide(ctx context.Context, how Reading) error {
	powers, served, err := r.measure(ctx)
	if err != nil {
		return err
	}
	n, slot := float64(len(served)), r.config.Users
	if len(served) < 3*slot {
		return fmt.Errorf("%d users have any power, but each of three splits needs a slot of %d; give more, or lower users", len(served), slot)
	}
	var mean float64
	r.gains = slices.Repeat([]float64{1}, len(powers))
	for _, i := range served {
		if mean += powers[i] / n; how.Normalize {
			r.gains[i] = 1 / math.Sqrt(powers[i])
		}
	}
	if dB := 10 * math.Log10(mean); !how.Normalize && math.Abs(dB) > usualGainDB {
		return fmt.Errorf("the mean gain is %.0f dB, but Eb/N0 is meant for channels without a path loss; set normalize=true, or scale them", dB)
	}
	all := r.surveyed(served, powers)
	survey, err := splits.NewSurvey(ctx, all, 0, nil)
	if err != nil {
		return err
	}
	least := float64(slot) / n
	validation := max(validationShare, least)
	cut, err := survey.Cut(splits.Shares{Validation: validation, Test: min(max(how.TestShare, least), 1-validation-1/n)})
	if err != nil {
		return err
	}
	if cut.Slow {
		return errors.New("even users that are far apart in the file are strongly correlated, so the splits cannot be independent; give channels from more locations")
	}
	r.members = map[data.Split][]int{}
	s := data.NewSample(all.Info())
	for _, split := range []data.Split{data.Train, data.Validation, data.Test} {
		part := map[data.Split]data.Source{data.Train: cut.Train, data.Validation: cut.Validation, data.Test: cut.Test}[split]
		for i := range part.Info().Len {
			if err := cmp.Or(ctx.Err(), part.Read(s, i)); err != nil {
				return err
			}
			r.members[split] = append(r.members[split], int(s.SNRdB))
		}
		if got := r.Users(split); got < 1 || got < slot && split != data.Train {
			return fmt.Errorf("the %s split has %d users once similar users are kept together, but a slot needs %d; give more, or lower users", split, got, slot)
		}
	}
	return nil
}

// Users returns the number of the file's users in a split.
func (r *Recording) Users(split data.Split) int { return len(r.members[split]) }

// Source is like [New], with the file's channels in place of the profile and the speeds. The Config must have the array
// and the bandwidth that were given to Open.
//
// Slots take the users of a split in a random order. Once all have been used, they are repeated in another order with
// new noise. The coded link ends before that, since its confidence intervals need independent slots.
func (r *Recording) Source(c Config, split data.Split, seed uint64, n int) (*Source, error) {
	if err := cmp.Or(c.Validate(), split.Check(n)); err != nil {
		return nil, err
	}
	if c.Antennas() != r.config.Antennas() || c.Subcarriers() != r.config.Subcarriers() || c.Users > r.config.Users {
		return nil, fmt.Errorf("the channels of %s were opened for another array or band, or for fewer users", r.path)
	}
	c.Link.CodedSlots = min(c.Link.CodedSlots, r.Users(split)/c.Users)
	return newSource(c, split, seed, n, func(u *user, number int, _ *rand.Rand) error {
		members := r.members[u.source.split]
		round := len(members)
		if u.source.split != data.Train { // No slot lies across two rounds, where it could have one user twice.
			round -= round % c.Users
		}
		i := members[seeds.Shuffled(seed, len(members), number/round*len(members)+number%round)]
		if err := r.load(u, i); err != nil {
			return fmt.Errorf("in the channels of %s, %w", r.path, err)
		}
		u.response.Transform(r.gains[i], 0)
		return nil
	}), nil
}
