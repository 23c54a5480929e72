package receiver

import (
	"bytes"
	"context"
	"fmt"
	"math"
	"slices"
	"strings"
	"unicode"
	"unicode/utf8"

	"github.com/phyforge/phyforge/data/capture"
)

// Diagnose says why a recording that has been read has no packet with a valid FCS, and what would
// help. It decodes the file's excerpts in other formats, at other rates, with I and Q swapped and
// with the channel elsewhere. If none of these gives a packet, it examines the samples' values.
func (r *Recording) Diagnose(ctx context.Context) (string, error) {
	other, found, err := r.otherInput(ctx)
	switch {
	case err != nil:
		return "", err
	case found:
		return r.remedy(other), nil
	}
	if symptom := r.symptom(); symptom != "" {
		return symptom, nil
	}
	if seen, err := r.preambles(ctx); seen != "" || err != nil {
		return seen, err
	}
	return fmt.Sprintf("the samples were read as %s at %.6g MS/s, and none of the usual other formats, byte orders, rates, channel offsets or orders of I and Q "+
		"gave one either; check the radio's frequency and gain, and that the traffic is 802.11a or g", r.Input.Format, r.Input.SampleRate/1e6), nil
}

// preambles describes those that the recording's own Input finds in the loudest excerpt, if there are any.
func (r *Recording) preambles(ctx context.Context) (string, error) {
	excerpts := r.File.Excerpts()
	tuned, err := r.Input.tune(new(signal(r.Input.Format.Decode(excerpts[len(excerpts)-1]))))
	if err != nil {
		return "", err
	}
	bestDB, whole := math.Inf(-1), false
	skipped, err := classicalChain().Receive(ctx, tuned, func(p *Packet) error {
		bestDB, whole = max(bestDB, p.SNRdB), whole || p.Valid
		return nil
	})
	switch {
	case whole:
		return "the classical blocks do decode a packet; check the models that take their place", err
	case !math.IsInf(bestDB, 0):
		return fmt.Sprintf("the preambles are intact, at an SNR of up to %.0f dB, so the packets are too weak for their rate, distorted or cut off; "+
			"check the antenna and the gain, and that the radio drops no samples", bestDB), err
	case skipped.Newer > 0:
		return "the preambles are those of 802.11n or later; record traffic of 802.11a or g", err
	}
	return "", err
}

// remedy says how another Input differs from the recording's, and how to ask for it.
func (r *Recording) remedy(other Input) string {
	var causes, options, steps []string
	own := r.Input
	if other.Format != own.Format {
		causes = append(causes, fmt.Sprintf("the format is %s, not %s", other.Format, own.Format))
		if datatype := string(other.Format); !r.File.SigMF {
			options = append(options, r.spell(FormatOption, datatype))
		} else {
			if !strings.HasSuffix(datatype, "8") && !strings.HasSuffix(datatype, "_be") {
				datatype += "_le"
			}
			steps = append(steps, "set the metadata's core:datatype to "+datatype)
		}
	}
	if other.SampleRate != own.SampleRate {
		causes = append(causes, fmt.Sprintf("the sample rate is %.6g MS/s, not %.6g", other.SampleRate/1e6, own.SampleRate/1e6))
		if r.File.SampleRate == 0 {
			options = append(options, r.spell(RateOption, hertz(other.SampleRate)))
		} else {
			steps = append(steps, "set the metadata's core:sample_rate to "+hertz(other.SampleRate))
		}
	}
	if other.SwapIQ && !own.SwapIQ {
		causes, options = append(causes, "I and Q are swapped (as by a conjugated spectrum)"), append(options, r.spell(SwapOption, "true"))
	} else if own.SwapIQ && !other.SwapIQ {
		causes, steps = append(causes, "I and Q are in the usual order"), append(steps, "leave out "+r.spell(SwapOption, ""))
	}
	if other.ChannelOffset != own.ChannelOffset {
		causes = append(causes, fmt.Sprintf("the channel has a frequency offset of %.6g MHz", other.ChannelOffset/1e6+0))
		options = append(options, r.spell(OffsetOption, hertz(other.ChannelOffset)))
	}
	if options != nil {
		steps = append(steps, "give "+strings.Join(options, " "))
	}
	return fmt.Sprintf("a trial decodes one if %s; %s", strings.Join(causes, ", and "), strings.Join(steps, ", and "))
}

// symptom returns what is plainly wrong with the file's content, if anything is.
func (r *Recording) symptom() string {
	excerpts := r.File.Excerpts()
	if name := capture.Compression(excerpts[0]); name != "" {
		return fmt.Sprintf("the file is compressed with %s; unpack it, or if it is a SigMF archive, end its name in .sigmf.gz, .sigmf.xz or .sigmf.zip", name)
	}
	if isText(excerpts[0]) {
		return "the file holds text; give binary samples, I and Q in turn"
	}
	const (
		fewCodes     = 3
		clippedShare = 0.05
	)
	// The last excerpt is the loudest.
	switch l := measureLevels(r.Input.Format.Decode(excerpts[len(excerpts)-1])); {
	case l.i == span{} && l.q == span{}:
		return "all samples are zero; check that the radio was running"
	case l.i.width() == 0 && l.q.width() == 0:
		return "all samples are the same; check that the radio was running"
	case l.i.width() == 0 || l.q.width() == 0 || l.alike:
		return "the samples are real, since I or Q is constant or both are the same; record complex baseband"
	case r.Input.Format.IsInteger() && max(l.i.width(), l.q.width()) <= 2*fewCodes:
		return fmt.Sprintf("the signal is too weak, with values within ±%d; raise the radio's gain, or scale the samples before they become integers", fewCodes)
	case l.clipped > clippedShare:
		return fmt.Sprintf("the signal is clipped, with %.0f%% of its large values at the limits; lower the radio's gain", 100*l.clipped)
	}
	return ""
}

func isText(raw []byte) bool {
	raw = raw[:min(len(raw), 4096)]
	return bytes.ContainsRune(raw, '\n') && !bytes.ContainsFunc(raw[:bytes.LastIndexByte(raw, '\n')], func(r rune) bool {
		return r == utf8.RuneError || unicode.IsControl(r) && !unicode.IsSpace(r)
	}) && bytes.LastIndexByte(raw, '\n') >= len(raw)/2
}

type span struct{ least, most float64 }

func (s span) width() float64 { return s.most - s.least }

// levels describes the values of I and of Q.
type levels struct {
	i, q span
	// alike means that I equals Q throughout.
	alike bool
	// clipped is the share of the large values that equal the least or the greatest. Silence between packets does not count.
	clipped float64
}

func measureLevels(samples []complex64) (l levels) {
	const enough = 16
	l.alike = !slices.ContainsFunc(samples, func(v complex64) bool { return real(v) != imag(v) })
	large, extreme := 0, 0
	for part, s := range []*span{&l.i, &l.q} {
		value := func(v complex64) float64 { return float64([2]float32{real(v), imag(v)}[part]) }
		for n, v := range samples {
			if n == 0 {
				*s = span{value(v), value(v)}
			}
			*s = span{min(s.least, value(v)), max(s.most, value(v))}
		}
		for _, v := range samples {
			if math.Abs(value(v)-(s.least+s.most)/2) > s.width()/8 {
				large++
			}
			if value(v) == s.least || value(v) == s.most {
				extreme++
			}
		}
	}
	if extreme >= enough && large > 0 {
		l.clipped = float64(extreme) / float64(large)
	}
	return l
}
