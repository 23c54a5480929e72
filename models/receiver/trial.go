package receiver

import (
	"cmp"
	"context"
	"errors"
	"io"
	"math"
	"math/cmplx"
	"slices"

	"gonum.org/v1/gonum/dsp/fourier"

	"github.com/phyforge/phyforge/data/capture"
	"github.com/phyforge/phyforge/data/wifi"
)

// The formats and the rates, in MS/s, that radios and their programs commonly use.
var (
	usualFormats = []capture.Format{capture.CI16, capture.CF32, capture.CI8, capture.CU8, capture.CF64, "ci16_be", "cf32_be", "cf64_be", "cu16", "ci32"}
	usualRates   = []float64{
		20, 40, 25, 30.72, 61.44, 100.0 / 6, 18, 19.2, 22, 23.04, 24, 28, 30, 32, 100.0 / 3, 44, 46.08, 48, 50, 56, 60, 64, 80, 100, 122.88, 125, 160, 200, 250,
	}
)

const (
	// maxSuspects bounds the pairs of format and rate that are decoded in one excerpt.
	maxSuspects = 20
	// A trial decodes trialSamples at 20 MS/s, if the first glanceSamples hold a preamble.
	glanceSamples = 1 << 12
	trialSamples  = 1 << 16
	// A trial finds a channel within half an offsetStep, and tries the offsetTrials likeliest steps.
	offsetStep   = 400e3
	offsetTrials = 4
)

// A suspect is a format and a rate under which an excerpt seems to hold a preamble.
type suspect struct {
	Input
	// samples start a little before the preamble, which starts near sample at.
	samples    signal
	at         int
	repetition float64
}

// otherInput tries other ways to read the recording's excerpts, and returns that which gives a right
// FCS with the best SNR. A wrong format can resemble the right one enough to decode a robust packet.
func (r *Recording) otherInput(ctx context.Context) (best Input, found bool, _ error) {
	const clearlyDB = 1 // Among equals, the first has the fewest changes.
	bestDB := math.Inf(-1)
	for _, excerpt := range r.File.Excerpts() {
		for _, s := range r.suspects(excerpt) {
			in, p, err := s.decode(ctx, r.Input)
			if err != nil {
				return best, false, err
			}
			if p != nil && p.SNRdB > bestDB+clearlyDB {
				best, bestDB, found = in, p.SNRdB, true
			}
		}
	}
	return best, found, ctx.Err()
}

// suspects returns the likeliest first. The test costs little, and depends neither on the carrier nor on the order of I and Q.
func (r *Recording) suspects(excerpt []byte) (all []suspect) {
	own := r.Input
	rates := []float64{own.SampleRate}
	for _, rate := range usualRates {
		if !sameRate(rate*1e6, own.SampleRate) {
			rates = append(rates, rate*1e6)
		}
	}
	for _, format := range slices.Insert(slices.DeleteFunc(slices.Clone(usualFormats), func(f capture.Format) bool { return f == own.Format }), 0, own.Format) {
		samples := signal(format.Decode(excerpt))
		for _, rate := range rates {
			ratio := rate / wifi.SampleRate
			if at, repetition := samples.findRepetition(ratio); repetition > 0 {
				from, to := max(at-int(reach*ratio), 0), min(at+int(trialSamples*ratio), len(samples))
				all = append(all, suspect{Input{Format: format, SampleRate: rate}, samples[from:to], at - from, repetition})
			}
		}
	}
	rank := func(s suspect) float64 {
		const bonus = 0.1 // A tone repeats under every reading.
		score := s.repetition
		if s.Format == own.Format {
			score += bonus
		}
		if s.SampleRate == own.SampleRate {
			score += bonus
		}
		return score
	}
	slices.SortStableFunc(all, func(a, b suspect) int { return cmp.Compare(rank(b), rank(a)) })
	return all[:min(len(all), maxSuspects)]
}

// findRepetition returns the first place at which the signal repeats after 3.2 µs nearly as well as
// it ever does, as both training fields do. The ratio is that of its rate to 20 MS/s. The
// correlation is zero if noise could have given it.
func (s signal) findRepetition(ratio float64) (at int, correlation float64) {
	const (
		// Each window is two blocks, so that one lies wholly within a field's 96 pairs.
		blockSamples = 32
		least        = 0.6
		nearly       = 0.85
	)
	lag, step := int(math.Round(period*ratio)), max(int(ratio), 1)
	pairs := int(math.Round(blockSamples * ratio / float64(step)))
	block := pairs * step
	var (
		last pairSums
		all  = make([]float64, 0, len(s)/block)
	)
	for from := 0; from+block+lag <= len(s); from += block {
		next := sumPairs(s[from:from+block], s[from+lag:], step)
		if from > 0 {
			all = append(all, last.correlationWith(next, 2*pairs))
			correlation = max(correlation, all[len(all)-1])
		}
		last = next
	}
	if correlation < least {
		return 0, 0
	}
	return block * slices.IndexFunc(all, func(c float64) bool { return c >= nearly*correlation }), correlation
}

// pairSums are sums over pairs of an early and a late sample.
type pairSums struct {
	early, late, product complex128
	energy               float64
}

func sumPairs(early, late signal, step int) pairSums {
	var (
		sumA, sumB, product complex128
		energy              float64
	)
	for n := 0; n < len(early); n += step {
		a, b := complex128(early[n]), complex128(late[n])
		sumA, sumB, product, energy = sumA+a, sumB+b, product+b*cmplx.Conj(a), energy+(power(a)+power(b))
	}
	return pairSums{sumA, sumB, product, energy}
}

// correlationWith returns the size of the correlation over both sums' pairs, without their means.
func (p pairSums) correlationWith(q pairSums, pairs int) float64 {
	early, late, whole, share := p.early+q.early, p.late+q.late, p.energy+q.energy, 1/float64(pairs)
	energy := whole - share*(power(early)+power(late))
	if energy <= 1e-9*whole { // What is left of a constant is rounding.
		return 0
	}
	return 2 * math.Sqrt(power(p.product+q.product-times(late*cmplx.Conj(early), share))) / energy
}

// likelyOffsets returns the places at which a band as wide as the channel holds most of the preamble's spectrum.
func (s suspect) likelyOffsets() []float64 {
	size := 64 << int(math.Ceil(math.Log2(s.SampleRate/wifi.SampleRate)))
	const segments = 8
	fft, piece, spectrum := fourier.NewCmplxFFT(size), make([]complex128, size), make([]float64, size)
	for segment := range segments {
		for n, v := range s.samples.part(s.at+(segment+2)*size/2, size) {
			piece[n] = times(complex128(v), 1-math.Cos(2*math.Pi*float64(n)/float64(size)))
		}
		for k, v := range fft.Coefficients(piece, piece) {
			spectrum[k] += power(v)
		}
	}
	var offsets []float64
	scores, steps := map[float64]float64{}, int(s.SampleRate/2/offsetStep)
	for i := -steps; i <= steps; i++ {
		offset := float64(i) * offsetStep
		offsets = append(offsets, offset)
		first := int(math.Round((offset - bandwidth/2) / s.SampleRate * float64(size)))
		for k := range int(bandwidth/s.SampleRate*float64(size)) + 1 {
			scores[offset] += math.Log(spectrum[(first+k)&(size-1)] + math.SmallestNonzeroFloat64) // So that neither DC nor a fade counts for much.
		}
	}
	slices.SortStableFunc(offsets, func(a, b float64) int { return cmp.Compare(scores[b], scores[a]) })
	return offsets[:offsetTrials]
}

// decode tries I and Q in both orders, and several places of the channel. It returns the first
// Input but own that gives a packet with a valid FCS, and that packet.
func (s suspect) decode(ctx context.Context, own Input) (Input, *Packet, error) {
	in, likely := s.Input, s.likelyOffsets()
	for i, offset := range slices.Concat([]float64{own.ChannelOffset, 0}, likely) {
		for _, in.SwapIQ = range []bool{own.SwapIQ, !own.SwapIQ} {
			if in.ChannelOffset = offset; in.SwapIQ && i >= 2 {
				in.ChannelOffset = -offset
			}
			if in == own || i > 0 && in.ChannelOffset == own.ChannelOffset {
				continue
			}
			p, err := firstValid(ctx, in, s.samples)
			if err != nil {
				return in, nil, err
			} else if p == nil {
				continue
			}
			if i >= 2 { // The packet tells the offset better. Within a radio's own error, there is none.
				const precision = 10e3
				if in.ChannelOffset = math.Round((in.ChannelOffset+1e3*p.OffsetKHz)/precision) * precision; math.Abs(in.ChannelOffset-own.ChannelOffset) < offsetStep/2 {
					in.ChannelOffset = own.ChannelOffset
				}
			}
			if in != own {
				return in, p, nil
			}
		}
	}
	return in, nil, nil
}

// firstValid returns nil if no packet has a valid FCS. Most trials are wrong, so it first looks
// for a preamble near the start.
func firstValid(ctx context.Context, in Input, samples signal) (valid *Packet, _ error) {
	const patience = 8
	for _, part := range []signal{samples[:min(len(samples), int(glanceSamples*in.SampleRate/wifi.SampleRate))], samples} {
		tuned, err := in.tune(&part)
		if err != nil {
			return nil, err
		}
		packets := 0
		skipped, err := classicalChain().Receive(ctx, tuned, func(p *Packet) error {
			if p.Valid {
				valid = p
			}
			if packets++; p.Valid || packets == patience {
				return errEnough
			}
			return nil
		})
		if err != nil && !errors.Is(err, errEnough) {
			return nil, err
		}
		if valid != nil || packets == 0 && skipped == (Skipped{}) {
			break
		}
	}
	return valid, nil
}

// Read takes samples off the signal's start.
func (s *signal) Read(dst []complex64) (int, error) {
	n := copy(dst, *s)
	if *s = (*s)[n:]; len(*s) == 0 {
		return n, io.EOF
	}
	return n, nil
}
