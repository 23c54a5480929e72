package arrayio

import (
	"archive/zip"
	"context"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"math"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/phyforge/phyforge/data"
	"github.com/phyforge/phyforge/data/internal/axes"
	"github.com/phyforge/phyforge/data/internal/stored"
	"github.com/phyforge/phyforge/internal/parallel"
)

// Samples are read in batches of about batchBytes, and of at most maxBatch.
const (
	batchBytes = 1 << 23
	maxBatch   = 256
)

// WriteOptions adjusts Write. Only OmitX changes the file.
type WriteOptions struct {
	// Threads is the number of samples read at once. Zero means one for each core.
	Threads int
	// Progress, if set, is called from Write's goroutine with the number of samples written.
	Progress func(done, total int)
	// OmitX writes y alone.
	OmitX bool
}

// output is one array of a dataset that is being written.
type output struct {
	name string
	header
	sampleBytes int
	// encode fills raw from sample i.
	encode func(raw []byte, s *data.Sample, i int) error
	sink   io.Writer
}

// Write stores src as an .npz dataset with its origin. It reads each sample once, and its memory does not grow with
// their number. The file is written atomically, and equal data gives equal bytes.
func Write(ctx context.Context, path string, src data.Source, opt WriteOptions) error {
	outputs, err := plan(src.Info(), opt.OmitX)
	if err != nil {
		return writeError(path, err)
	}
	return writeArchive(path, src.Info().Origin, func(z *zip.Writer) (err error) {
		// An archive takes one array at a time, so all but the first wait in temporary files.
		var spools []*os.File
		for _, o := range outputs[1:] {
			spool, err := stored.CreateTemp(filepath.Dir(path))
			if err != nil {
				return err
			}
			defer stored.DiscardTemp(spool)
			o.sink, spools = spool, append(spools, spool)
		}
		if outputs[0].sink, err = startArray(z, outputs[0].name, outputs[0].header); err != nil {
			return err
		}
		if err := stream(ctx, outputs, src, opt); err != nil {
			return err
		}
		for i, o := range outputs[1:] {
			w, err := startArray(z, o.name, o.header)
			if err != nil {
				return err
			}
			if _, err := io.Copy(w, io.NewSectionReader(spools[i], 0, stored.MaxArrayBytes)); err != nil {
				return err
			}
		}
		return ctx.Err()
	})
}

// plan lists the arrays to write. y comes first, since it is usually the largest.
func plan(info data.Info, omitX bool) ([]*output, error) {
	var outputs []*output
	if info.HasY {
		outputs = append(outputs, signalOutputs(nameY, info.Len, info.Y, func(s *data.Sample) []float32 { return s.Y })...)
	}
	if !omitX {
		outputs = append(outputs, signalOutputs(nameX, info.Len, info.X, func(s *data.Sample) []float32 { return s.X })...)
	}
	if !omitX && info.HasSNR {
		outputs = append(outputs, &output{name: nameSNR, header: header{descr: "<f8", shape: []int{info.Len}}, sampleBytes: 8, encode: encodeSNR})
	}
	if len(outputs) == 0 {
		return nil, errors.New("the data has no y, so nothing is left without x")
	}
	for i, o := range outputs {
		t, _ := parseDtype(o.descr)
		switch size, err := byteSize(o.shape, t.ItemSize()); {
		case err != nil:
			return nil, fmt.Errorf("array %s: %w; write fewer samples", o.name, err)
		case slices.ContainsFunc(outputs[:i], func(other *output) bool { return other.name == o.name }):
			return nil, fmt.Errorf("two arrays would be named %s; give the model's inputs and outputs other names", o.name)
		case slices.Contains(strings.FieldsFunc(o.name, func(r rune) bool { return r == '/' || r == '\\' }), ".."):
			return nil, fmt.Errorf("%q cannot name an array in an archive; give the model's inputs and outputs other names", o.name)
		case size == 0:
			return nil, fmt.Errorf("%s is empty, with shape %s; write at least one sample", o.name, axes.Tuple(o.shape))
		case o.sampleBytes > 4*maxSampleValues:
			return nil, fmt.Errorf("a sample of %s has %d values, and the limit is %d", o.name, o.sampleBytes/4, maxSampleValues)
		}
	}
	return outputs, nil
}

// signalOutputs returns an array for each part of a signal.
func signalOutputs(name string, n int, signal data.Signal, side func(*data.Sample) []float32) (outputs []*output) {
	for at, p := range signal.Arrays(name) {
		outputs = append(outputs, signalOutput(p.Name, n, p.Signal(), func(s *data.Sample) []float32 { return side(s)[at:][:p.Len()] }))
	}
	return outputs
}

func signalOutput(name string, n int, signal data.Signal, part func(*data.Sample) []float32) *output {
	h := header{descr: "<f4", shape: append([]int{n}, signal.Shape...)}
	if signal.Complex {
		h.descr = "<c8"
	}
	return &output{name: name, header: h, sampleBytes: 4 * signal.Len(), encode: func(raw []byte, s *data.Sample, i int) error {
		values := part(s)
		if bad := firstNonFinite(values); bad >= 0 {
			return notFinite(name, i, float64(values[bad]))
		}
		for j, v := range values {
			binary.LittleEndian.PutUint32(raw[4*j:4*j+4], math.Float32bits(v))
		}
		return nil
	}}
}

func encodeSNR(raw []byte, s *data.Sample, i int) error {
	if firstNonFinite([]float32{float32(s.SNRdB)}) >= 0 {
		return notFinite(nameSNR, i, s.SNRdB)
	}
	binary.LittleEndian.PutUint64(raw, math.Float64bits(s.SNRdB))
	return nil
}

// stream reads the samples in parallel, a batch at a time, and writes them in order.
func stream(ctx context.Context, outputs []*output, src data.Source, opt WriteOptions) error {
	info := src.Info()
	sampleBytes := 0
	for _, o := range outputs {
		sampleBytes += o.sampleBytes
	}
	batch := min(info.Len, maxBatch, max(batchBytes/sampleBytes, min(parallel.Threads(opt.Threads), 8*batchBytes/sampleBytes), 1))
	buffers := make([][]byte, len(outputs))
	for k, o := range outputs {
		buffers[k] = make([]byte, batch*o.sampleBytes)
	}
	samples := make([]*data.Sample, min(batch, parallel.Threads(opt.Threads)))
	for worker := range samples {
		samples[worker] = data.NewSample(info)
	}
	for first := 0; first < info.Len; first += batch {
		n := min(batch, info.Len-first)
		if err := parallel.For(ctx, n, len(samples), func(worker, i int) error {
			err := src.Read(samples[worker], first+i)
			for k := 0; k < len(outputs) && err == nil; k++ {
				err = outputs[k].encode(buffers[k][i*outputs[k].sampleBytes:], samples[worker], first+i)
			}
			return err
		}); err != nil {
			return err
		}
		for k, o := range outputs {
			if _, err := o.sink.Write(buffers[k][:n*o.sampleBytes]); err != nil {
				return err
			}
		}
		if opt.Progress != nil {
			opt.Progress(first+n, info.Len)
		}
	}
	return nil
}
