package receiver

import (
	"encoding/binary"
	"fmt"
	"math"
	"math/cmplx"
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/dsp/fourier"

	"github.com/phyforge/phyforge/data/capture"
	"github.com/phyforge/phyforge/data/wifi"
)

const (
	// airSamples is a length at 20 MS/s that is whole at the tests' other rates too. The packet starts at airStart.
	airSamples = 1500
	airStart   = 500
)

var airPSDU = wifi.AppendFCS([]byte("a frame of 64-QAM, which forgives a resampler little"))

// onAir returns a packet as a radio with the Input would record it, with values of about ±0.1. It
// interpolates with the FFT, which shares nothing with the resampler.
func onAir(in Input) []complex128 {
	base := make([]complex128, airSamples)
	for n, v := range must(wifi.Transmit(wifi.Rates()[7], airPSDU, 1)) {
		base[airStart+n] = complex128(v)
	}
	spectrum, length := fourier.NewCmplxFFT(airSamples).Coefficients(nil, base), int(math.Round(airSamples*in.SampleRate/wifi.SampleRate))
	wide, kept := make([]complex128, length), min(length, airSamples)/2
	copy(wide, spectrum[:kept])
	copy(wide[length-kept:], spectrum[airSamples-kept:])
	samples, random := fourier.NewCmplxFFT(length).Sequence(nil, wide), rand.New(rand.NewPCG(1, 2))
	for n, v := range samples {
		v = v*cmplx.Rect(1.0/airSamples, 2*math.Pi*in.ChannelOffset/in.SampleRate*float64(n)) + 1e-3*complex(random.NormFloat64(), random.NormFloat64())
		if samples[n] = v; in.SwapIQ {
			samples[n] = complex(imag(v), real(v))
		}
	}
	return samples
}

func encode(samples []complex128, format capture.Format) (raw []byte) {
	for _, v := range samples {
		for _, part := range []float64{real(v), imag(v)} {
			switch format {
			case capture.CI16:
				raw = binary.LittleEndian.AppendUint16(raw, uint16(int16(math.Round(part*1e4))))
			case "ci16_be":
				raw = binary.BigEndian.AppendUint16(raw, uint16(int16(math.Round(part*1e4))))
			case capture.CU8:
				raw = append(raw, byte(math.Round(part*400+128)))
			case capture.CF64:
				raw = binary.LittleEndian.AppendUint64(raw, math.Float64bits(part))
			default:
				raw = binary.LittleEndian.AppendUint32(raw, math.Float32bits(float32(part)))
			}
		}
	}
	return raw
}

func spellPlainly(option Option, value string) string {
	return fmt.Sprintf("%s=%s", []string{"format", "rate", "offset", "swap"}[option], value)
}

// readAs receives bytes with an Input, and returns the packets with a valid FCS.
func readAs(t *testing.T, raw []byte, in Input) (*Recording, []*Packet) {
	t.Helper()
	path := filepath.Join(t.TempDir(), "air.bin")
	if err := os.WriteFile(path, raw, 0o600); err != nil {
		t.Fatal(err)
	}
	r := must(Open(t.Context(), path, in, spellPlainly))
	defer func() { _ = r.File.Close() }()
	packets, _ := receiveAll(t, must(New(Models{})), r)
	return r, slices.DeleteFunc(packets, func(p *Packet) bool { return !p.Valid })
}

func TestAnyRateGivesThePacket(t *testing.T) {
	for _, in := range []Input{
		{SampleRate: 16.6e6}, {SampleRate: 18e6}, {SampleRate: 25e6}, {SampleRate: 30.72e6, SwapIQ: true}, {SampleRate: 40e6},
		{SampleRate: 61.44e6, ChannelOffset: -20e6}, {SampleRate: 250e6, ChannelOffset: 1e6, SwapIQ: true},
	} {
		in.Format = capture.CF64
		r, packets := readAs(t, encode(onAir(in), in.Format), in)
		if len(packets) != 1 || !slices.Equal(packets[0].PSDU, airPSDU) || packets[0].Start != airStart {
			t.Errorf("%+v gives %+v", in, packets)
		} else if got := r.OwnSample(packets[0].Start); got != int(math.Round(airStart*in.SampleRate/20e6)) {
			t.Errorf("%+v gives the start %d", in, got)
		}
	}
}

func TestAStrongerNeighbourIsKeptOut(t *testing.T) {
	in := Input{Format: capture.CF32, SampleRate: 80e6}
	samples := onAir(in)
	for n, v := range onAir(Input{SampleRate: in.SampleRate, ChannelOffset: 25e6, SwapIQ: true}) {
		samples[n] += 10 * v
	}
	if _, packets := readAs(t, encode(samples, in.Format), in); len(packets) != 1 {
		t.Errorf("got %d packets", len(packets))
	}
}

func TestDiagnoseNamesTheInputThatWorks(t *testing.T) {
	given := Input{Format: capture.CI16, SampleRate: 20e6}
	for want, truth := range map[string]Input{
		"give swap=true":                          {capture.CI16, 20e6, 0, true},
		"give format=cf32":                        {capture.CF32, 20e6, 0, false},
		"give format=ci16_be":                     {"ci16_be", 20e6, 0, false},
		"give format=cu8":                         {capture.CU8, 20e6, 0, false},
		"give rate=30.72e6":                       {capture.CI16, 30.72e6, 0, false},
		"give offset=-1.25e6":                     {capture.CI16, 20e6, -1.25e6, false},
		"give rate=40e6 offset=10e6":              {capture.CI16, 40e6, 10e6, false},
		"give format=cf64 rate=61.44e6 swap=true": {capture.CF64, 61.44e6, 0, true},
		"give rate=50e6 swap=true offset=-5e6":    {capture.CI16, 50e6, -5e6, true},
	} {
		r, packets := readAs(t, encode(onAir(truth), truth.Format), given)
		if got := must(r.Diagnose(t.Context())); len(packets) > 0 || !strings.HasSuffix(got, want) {
			t.Errorf("%+v gives %d packets and %q, want %q", truth, len(packets), got, want)
		}
	}
}

func TestDiagnoseFindsARarePacket(t *testing.T) {
	raw := append(make([]byte, 2*capture.ExcerptBytes), encode(onAir(Input{SampleRate: 20e6, SwapIQ: true}), capture.CF64)...)
	r, _ := readAs(t, raw, Input{Format: capture.CF64})
	if got := must(r.Diagnose(t.Context())); !strings.Contains(got, "I and Q are swapped") {
		t.Errorf("got %q", got)
	}
}

func TestDiagnoseNamesWhatIsWrongWithTheValues(t *testing.T) {
	changed := func(change func(complex128) complex128) []byte {
		samples := onAir(Input{SampleRate: 20e6})
		for n, v := range samples {
			samples[n] = change(v)
		}
		return encode(samples, capture.CI16)
	}
	clip, random := func(v float64) float64 { return min(max(v, -0.04), 0.04) }, rand.New(rand.NewPCG(3, 4))
	for want, raw := range map[string][]byte{
		"are zero":                make([]byte, 4000),
		"are the same":            changed(func(complex128) complex128 { return 0.5 }),
		"are real":                changed(func(v complex128) complex128 { return complex(real(v), 0) }),
		"signal is too weak":      changed(func(v complex128) complex128 { return v / 1000 }),
		"clipped":                 changed(func(v complex128) complex128 { return complex(clip(real(v)), clip(imag(v))) }),
		"too weak for their rate": changed(func(v complex128) complex128 { return v + complex(random.NormFloat64(), random.NormFloat64())/40 }),
		"holds text":              []byte(strings.Repeat("0.12,-0.34\n", 200)),
		"with gzip":               []byte("\x1f\x8b\x08\x00 and so on"),
		"none of the usual":       changed(func(complex128) complex128 { return complex(random.NormFloat64(), random.NormFloat64()) / 10 }),
	} {
		r, _ := readAs(t, raw, Input{Format: capture.CI16})
		if got := must(r.Diagnose(t.Context())); !strings.Contains(got, want) {
			t.Errorf("got %q, want %q", got, want)
		}
	}
}
