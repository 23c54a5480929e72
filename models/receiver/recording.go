package receiver

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"
	"strconv"

	"github.com/phyforge/phyforge/data/capture"
	"github.com/phyforge/phyforge/data/wifi"
)

// The sample rates of a recording. The least holds all subcarriers, which are 16.56 MHz wide together.
const (
	minSampleRate = 16.6e6
	maxSampleRate = 10e9
)

const (
	// bandwidth lies between the two outermost subcarriers.
	bandwidth = float64(wifi.SampleRate) * wifi.Subcarriers / wifi.FFTSize
	// clockTolerance is the error of the sample rate that the receiver follows by itself.
	clockTolerance = 200e-6
)

func sameRate(a, b float64) bool { return math.Abs(a-b) <= clockTolerance*b }

// Input says how to read a recording. The zero value takes its format from its name or its
// metadata, and its rate from its metadata or else as 20 MS/s.
type Input struct {
	Format capture.Format
	// SampleRate is in samples a second.
	SampleRate float64
	// ChannelOffset is how far the channel's centre lies above the recording's, in hertz.
	ChannelOffset float64
	// SwapIQ exchanges I and Q, which also undoes a conjugation.
	SwapIQ bool
}

// An Option is a field of Input, for a message.
type Option int

// The options, in the order of the fields.
const (
	FormatOption Option = iota
	RateOption
	OffsetOption
	SwapOption
)

// A Speller writes an option as the user gives it, such as "--rate 40e6". Without a value, it gives only the name.
type Speller func(option Option, value string) string

// ErrInput is wrapped by an error that lies in the Input, and not in the recording.
var ErrInput = errors.New("cannot read the capture as asked")

// Validate accepts an Input with which some recording could be read.
func (in Input) Validate(spell Speller) error {
	if in.SampleRate != 0 {
		if err := checkRate(in.SampleRate); err != nil {
			return fmt.Errorf("%s gives %w", spell(RateOption, ""), err)
		}
	}
	return in.Format.Validate()
}

func checkRate(rate float64) error {
	switch {
	case rate >= minSampleRate && rate <= maxSampleRate:
		return nil
	case rate >= 1e6 && rate < minSampleRate:
		return fmt.Errorf("%.6g MS/s, which cannot hold the 16.6 MHz of 802.11a; record at 20 MS/s or more", rate/1e6)
	}
	return fmt.Errorf("%g samples a second; give the rate in hertz, such as 40e6, for %g MS/s to %g GS/s", rate, minSampleRate/1e6, maxSampleRate/1e9)
}

// hertz writes a frequency as a user would type it.
func hertz(v float64) string { return strconv.FormatFloat(math.Round(v)/1e6+0, 'f', -1, 64) + "e6" }

// tune returns a recording's samples as the receiver takes them. The Input must have a valid rate.
func (in Input) tune(samples Samples) (Samples, error) {
	shifted := capture.Shift(samples, -in.ChannelOffset/in.SampleRate, in.SwapIQ)
	if sameRate(in.SampleRate, wifi.SampleRate) {
		return shifted, nil
	}
	return capture.Resample(shifted, in.SampleRate, wifi.SampleRate, bandwidth)
}

// A Recording gives the Samples of a file at 20 MS/s, centred on the channel.
type Recording struct {
	Samples
	// File counts what has been read, at the recording's own rate. Close it when the work is over.
	File *capture.Reader
	// Input has the format and the rate with which it is read.
	Input Input

	spell Speller
}

// Open opens a recording in any form that capture.Open takes.
func Open(ctx context.Context, path string, in Input, spell Speller) (*Recording, error) {
	if err := in.Validate(spell); err != nil {
		return nil, fmt.Errorf("%w: %w", ErrInput, err)
	}
	file, err := capture.Open(ctx, path, in.Format)
	if errors.Is(err, capture.ErrNoFormat) {
		return nil, fmt.Errorf("%w; give one such as ci16, ci8 or cf32 by %s", err, spell(FormatOption, ""))
	} else if err != nil {
		return nil, err
	}
	r := &Recording{File: file, Input: in, spell: spell}
	r.Input.Format, r.Input.SampleRate = file.Format, cmp.Or(file.SampleRate, in.SampleRate, wifi.SampleRate)
	switch rate := r.Input.SampleRate; {
	case in.SampleRate != 0 && !sameRate(in.SampleRate, rate):
		err = fmt.Errorf("%w: %s says that it has %.6g MS/s, not %.6g; leave out %s, or correct its core:sample_rate", ErrInput, path, rate/1e6, in.SampleRate/1e6, spell(RateOption, ""))
	case checkRate(rate) != nil:
		err = fmt.Errorf("the core:sample_rate of %s gives %w", path, checkRate(rate))
	case math.IsNaN(in.ChannelOffset) || math.Abs(in.ChannelOffset) > rate/2:
		err = fmt.Errorf("%w: %s is %g Hz, which lies outside a recording of %.6g MS/s", ErrInput, spell(OffsetOption, ""), in.ChannelOffset, rate/1e6)
	default:
		r.Samples, err = r.Input.tune(file)
	}
	if err != nil {
		_ = file.Close() // It was only opened.
		return nil, err
	}
	return r, nil
}

// OwnSample returns the sample of the file that is nearest to one of those that the Recording gives.
func (r *Recording) OwnSample(sample int) int {
	if sameRate(r.Input.SampleRate, wifi.SampleRate) {
		return sample
	}
	return int(math.Round(float64(sample) * r.Input.SampleRate / wifi.SampleRate))
}
