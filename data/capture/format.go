package capture

import (
	"encoding/binary"
	"errors"
	"maps"
	"math"
	"slices"
	"strings"

	"github.com/phyforge/phyforge/internal/suggest"
)

// Format is the type of the interleaved I and Q values, under its name in SigMF. They are
// little-endian unless the name ends in _be.
type Format string

// The usual formats: signed integers of 16 and 8 bits, unsigned ones of 8, float32 and float64.
const (
	CI16 Format = "ci16"
	CI8  Format = "ci8"
	CU8  Format = "cu8"
	CF32 Format = "cf32"
	CF64 Format = "cf64"
)

// A coding reads one value of I or Q. Unsigned values are taken about the middle of their range.
type coding struct {
	bytes int
	value func([]byte) float32
}

var codings = func() map[Format]coding {
	all := map[Format]coding{
		CI8: {1, func(b []byte) float32 { return float32(int8(b[0])) }},
		CU8: {1, func(b []byte) float32 { return float32(b[0]) - 1<<7 }},
	}
	for suffix, order := range map[Format]binary.ByteOrder{"": binary.LittleEndian, "_be": binary.BigEndian} {
		all[CI16+suffix] = coding{2, func(b []byte) float32 { return float32(int16(order.Uint16(b))) }}
		all["cu16"+suffix] = coding{2, func(b []byte) float32 { return float32(order.Uint16(b)) - 1<<15 }}
		all["ci32"+suffix] = coding{4, func(b []byte) float32 { return float32(int32(order.Uint32(b))) }}
		all["cu32"+suffix] = coding{4, func(b []byte) float32 { return float32(int64(order.Uint32(b)) - 1<<31) }}
		all[CF32+suffix] = coding{4, func(b []byte) float32 { return math.Float32frombits(order.Uint32(b)) }}
		all[CF64+suffix] = coding{8, func(b []byte) float32 { return float32(math.Float64frombits(order.Uint64(b))) }}
	}
	return all
}()

// extensions has the formats' own names, and those that UHD, SoapySDR and GNU Radio use.
var extensions = map[string]Format{
	".ci16": CI16, ".cs16": CI16, ".sc16": CI16, ".ci8": CI8, ".cs8": CI8, ".sc8": CI8, ".cu8": CU8,
	".cf32": CF32, ".fc32": CF32, ".cfile": CF32, ".cf64": CF64, ".fc64": CF64,
}

// ErrNoFormat is the cause of the error for a file whose name does not tell its format.
var ErrNoFormat = errors.New("its name does not tell the format of its samples")

// Formats lists all formats.
func Formats() []Format { return slices.Sorted(maps.Keys(codings)) }

// plain drops the ending that SigMF gives a little-endian format.
func (f Format) plain() Format { return Format(strings.TrimSuffix(string(f), "_le")) }

// Validate accepts the Formats, also with the suffix _le, and "", which stands for the file's own format.
func (f Format) Validate() error {
	if f == "" {
		return nil
	}
	return suggest.Check("format", f.plain(), Formats())
}

// IsInteger reports whether the format holds integers, such as the codes of an ADC.
func (f Format) IsInteger() bool { return !strings.HasPrefix(string(f), "cf") }

func (f Format) sampleBytes() int { return 2 * codings[f].bytes }

// Decode returns the complete samples in raw, as a Reader gives them. The format must be valid.
func (f Format) Decode(raw []byte) []complex64 {
	samples := make([]complex64, len(raw)/f.plain().sampleBytes())
	f.plain().decode(samples, raw)
	return samples
}

// decode fills dst. It takes a sample that float32 cannot hold as zero, and returns their number.
func (f Format) decode(dst []complex64, raw []byte) (notFinite int) {
	c := codings[f]
	for i := range dst {
		b := raw[2*i*c.bytes:]
		if dst[i] = complex(c.value(b), c.value(b[c.bytes:])); !finite(dst[i]) {
			dst[i] = 0
			notFinite++
		}
	}
	return notFinite
}

func finite(v complex64) bool {
	const most = math.MaxFloat32
	return real(v) >= -most && real(v) <= most && imag(v) >= -most && imag(v) <= most
}
