package capture

import (
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"math"
	"os"
	"path/filepath"
	"strings"

	"github.com/phyforge/phyforge/internal/textfile"
)

const (
	metaExtension    = ".sigmf-meta"
	dataExtension    = ".sigmf-data"
	maxMetadataBytes = 64 << 20
)

// metadata is what SigMF says about how to read a dataset.
type metadata struct {
	name       string
	format     Format
	sampleRate float64
	// dataset is the name of its file, unless that is the usual one.
	dataset       string
	headers       []header
	trailingBytes int64
}

// A header is some bytes of a non-conforming dataset that stand before a sample.
type header struct{ sample, bytes int64 }

// fields are the values of a JSON object, by their keys in the namespace core.
type fields struct {
	values map[string]json.RawMessage
	// fault is shared by the objects of a file, and holds its first wrong value.
	fault *error
}

// text takes a number as it is written, and a string without its quotes.
func (f fields) text(key string) (text string) {
	if raw := f.values["core:"+key]; json.Unmarshal(raw, &text) != nil {
		return string(raw)
	}
	return text
}

// number returns 0 if the key is absent.
func (f fields) number(key string) float64 {
	v, err := textfile.Float(f.text(key))
	if f.text(key) != "" && (err != nil || v < 0) && *f.fault == nil {
		*f.fault = fmt.Errorf("core:%s is %.40q; give a number that is not negative", key, f.text(key))
	}
	return v
}

func (f fields) count(key string) int64 {
	v := f.number(key)
	if (v != math.Trunc(v) || v >= 1<<53) && *f.fault == nil {
		*f.fault = fmt.Errorf("core:%s is %.40q; give a whole number below 2^53", key, f.text(key))
	}
	return int64(v)
}

// parseMetadata reads the text of the named file. A format that is given must be its own.
func parseMetadata(text, name string, given Format) (*metadata, error) {
	var file struct {
		Global   map[string]json.RawMessage   `json:"global"`
		Captures []map[string]json.RawMessage `json:"captures"`
	}
	err := json.Unmarshal([]byte(text), &file)
	if syntax, ok := errors.AsType[*json.SyntaxError](err); ok {
		line := 1 + strings.Count(text[:max(min(int(syntax.Offset), len(text))-1, 0)], "\n")
		return nil, fmt.Errorf("%s is not SigMF metadata: its JSON is wrong or breaks off in line %d", name, line)
	} else if err != nil || file.Global == nil {
		return nil, fmt.Errorf("%s is not SigMF metadata, which has an object \"global\" and a list of objects \"captures\"", name)
	}
	global := fields{file.Global, &err}
	datatype, channels := global.text("datatype"), global.count("num_channels")
	m := &metadata{
		name: name, format: Format(datatype).plain(), sampleRate: global.number("sample_rate"),
		dataset: global.text("dataset"), trailingBytes: global.count("trailing_bytes"),
	}
	first := global.count("offset") // The number of the dataset's first sample, which not every writer adds to the others.
	for _, values := range file.Captures {
		segment := fields{values, &err}
		h := header{segment.count("sample_start"), segment.count("header_bytes")}
		if h.sample < first {
			first = 0
		}
		if h.sample -= first; h.bytes > 0 {
			m.headers = append(m.headers, h)
		}
	}
	switch {
	case err != nil:
		return nil, fmt.Errorf("in %s, %w", name, err)
	case m.format.sampleBytes() == 0:
		return nil, fmt.Errorf("%s has the core:datatype %.40q; give a recording of complex samples, such as ci16_le or cf32_le", name, datatype)
	case given != "" && given.plain() != m.format:
		return nil, fmt.Errorf("%s says that the samples are %s, not %s; leave the format out, or correct its core:datatype", name, m.format, given)
	case channels > 1:
		return nil, fmt.Errorf("%s has %d channels; make a recording of one", name, channels)
	case m.dataset != "" && m.dataset != filepath.Base(m.dataset):
		return nil, fmt.Errorf("%s has the core:dataset %.80q; give the name of a file in the same folder", name, m.dataset)
	}
	return m, nil
}

// reader returns the samples of a dataset of the given size, without its headers and its trailer.
func (m *metadata) reader(dataset io.Reader, size int64) (*Reader, error) {
	var (
		parts []io.Reader
		at    int64 // The sample that comes next.
	)
	width, left := int64(m.format.sampleBytes()), size-m.trailingBytes
	for _, h := range m.headers {
		if h.sample < at {
			return nil, fmt.Errorf("the captures of %s are not in the order of their core:sample_start; sort them", m.name)
		}
		if left -= (h.sample-at)*width + h.bytes; left < 0 {
			break
		}
		parts, at = append(parts, io.LimitReader(dataset, (h.sample-at)*width), dropped{dataset, h.bytes}), h.sample
	}
	if left < 0 {
		return nil, fmt.Errorf("%s has core:header_bytes or core:trailing_bytes that do not fit into its dataset of %d bytes; correct them, or copy the dataset again", m.name, size)
	}
	// An archive's checksum is compared at its very end.
	r, err := NewReader(io.MultiReader(append(parts, io.LimitReader(dataset, left), dropped{dataset, math.MaxInt64})...), m.format)
	if err == nil {
		r.SampleRate, r.SigMF = m.sampleRate, true
	}
	return r, err
}

// dropped is a reader that gives nothing, and passes over up to that many bytes of its source.
type dropped struct {
	source io.Reader
	bytes  int64
}

func (d dropped) Read([]byte) (int, error) {
	if _, err := io.CopyN(io.Discard, d.source, d.bytes); err != nil {
		return 0, err
	}
	return 0, io.EOF
}

// readMetadata also returns the path of the recording's dataset.
func readMetadata(base string, format Format) (dataset string, m *metadata, _ error) {
	text, err := textfile.Read(base+metaExtension, maxMetadataBytes)
	if err != nil {
		return "", nil, err
	}
	if m, err = parseMetadata(text, base+metaExtension, format); err != nil || m.dataset == "" {
		return base + dataExtension, m, err
	}
	return filepath.Join(filepath.Dir(base), m.dataset), m, nil
}

// openSigMF opens the recording whose files' names start with base.
func openSigMF(base string, format Format) (*Reader, error) {
	dataset, m, err := readMetadata(base, format)
	if err != nil {
		return nil, err
	}
	return openFile(dataset, func(f *os.File) (*Reader, error) {
		switch info, err := f.Stat(); {
		case err != nil:
			return nil, err
		case info.Mode().IsRegular():
			return m.reader(f, info.Size())
		case m.trailingBytes > 0:
			return nil, fmt.Errorf("%s has core:trailing_bytes, but the end of the stream %s is not known in advance; save it to a file", m.name, dataset)
		}
		return m.reader(f, math.MaxInt64)
	})
}
