package arrayio

import (
	"context"
	"crypto/sha256"
	"errors"
	"fmt"
	"hash"
	"hash/crc32"
	"io"
	"iter"
	"slices"

	"github.com/phyforge/phyforge/data/internal/stored"
)

// maxRunsInPlace is the most reads that a sample may take. Real and imaginary parts take two.
const maxRunsInPlace = 2

var castagnoli = crc32.MakeTable(crc32.Castagnoli)

// loader reads each piece through once. It checks the values, sums them up for the fingerprint, and
// unpacks those that cannot be read in place.
type loader struct {
	ctx context.Context //nolint:containedctx // A loader lasts for one call.
	// spill is nil if the samples will not be read.
	spill       *spill
	digest      hash.Hash
	progress    func(done, total int)
	done, total int64
	raw         []byte
	decoded     []float32
	tile, block []byte
}

func (d *Dataset) load(ctx context.Context, opt Options, examine, optionalSNR bool) error {
	l := &loader{ctx: ctx, digest: sha256.New(), progress: opt.progress, raw: make([]byte, chunkBytes)}
	if !examine {
		l.spill = &d.spill
	}
	for _, c := range slices.Concat(d.x, d.y, []*column{d.snr}) {
		for _, p := range c.pieces() {
			if l.total += p.Size(); l.transposes(p) {
				l.total += p.Size()
			}
		}
	}
	for _, c := range slices.Concat(d.x, d.y) {
		if err := l.column(c, opt.Order); err != nil {
			return err
		}
		if !examine {
			c.findPositions()
		}
	}
	d.noteUnfilled()
	if snr := d.snr; snr != nil {
		if err := d.settleSNR(snr.variable, l.column(snr, ""), optionalSNR && ctx.Err() == nil); err != nil {
			return err
		}
		if d.snr != nil && (snr.name != nameSNR || d.catalogs[0].format != formatNPZ || snr.layout.Len() != d.info.Len) {
			d.note("the SNR in dB is %s, with %d for the %d samples", snr.origin(), snr.layout.Len(), d.info.Len)
		}
	}
	d.digest = l.digest.Sum(nil)
	return ctx.Err()
}

// noteUnfilled adds a note if x ends in zeros, as a preallocated array does that was filled only in part.
func (d *Dataset) noteUnfilled() {
	const fewestValues = 16 // Fewer may all be zero by chance.
	if d.x == nil || d.x[0].signal.Len() < fewestValues {
		return
	}
	x := d.x[0]
	for k, end := range x.ends {
		if !slices.ContainsFunc(x.planes, func(pieces []piece) bool { return pieces[k].filled }) {
			d.note("sample %d of %s (counted from 0) is all zeros, and the last of its file; check that the file was filled to its end", end-1, x.label())
			return
		}
	}
}

// pieces yields each piece with the number of its first sample. A nil column has none.
func (c *column) pieces() iter.Seq2[int, *piece] {
	return func(yield func(int, *piece) bool) {
		for i := 0; c != nil && i < len(c.planes)*len(c.ends); i++ {
			if k := i % len(c.ends); !yield(c.start(k), &c.planes[i/len(c.ends)][k]) {
				return
			}
		}
	}
}

func (l *loader) column(c *column, order string) error {
	if c != nil {
		fmt.Fprintln(l.digest, c.layout.Signal, c.layout.Sample, c.layout.Parts, order)
	}
	for first, p := range c.pieces() {
		if err := l.piece(p, first); err != nil {
			return err
		}
	}
	return nil
}

func (l *loader) transposes(p *piece) bool { return l.spill != nil && p.runs > maxRunsInPlace }

func (l *loader) advance(bytes int) error {
	l.done += int64(bytes)
	l.progress(int(l.done>>20), int(l.total>>20)+1)
	return l.ctx.Err()
}

func (l *loader) piece(p *piece, first int) error {
	r, err := p.Open()
	if err != nil {
		return p.fault(err)
	}
	defer func() { _ = r.Close() }()
	s := &scan{loader: l, piece: p, r: r, first: first}
	switch p.values = p.At; {
	case l.transposes(p):
		err = s.transpose()
	case l.spill != nil && p.At == nil:
		copied := l.spill.reserve(p.Size())
		p.values, err = copied, s.each(copied.write)
	default:
		err = s.each(func([]byte, int64) error { return nil })
	}
	if err != nil {
		return err
	}
	// A checksum is compared only when the end is read. A wrong one explains a value that is not finite.
	if n, err := io.ReadFull(r, l.raw[:1]); n > 0 {
		return p.fault(errDamaged)
	} else if !errors.Is(err, io.EOF) {
		return p.fault(err)
	}
	fmt.Fprintln(l.digest, p.Type, p.Type.BigEndian, p.Fortran, p.samples, s.sums)
	return s.bad
}

// scan is the reading of one piece.
type scan struct {
	*loader
	*piece
	r io.Reader
	// first is the number of the piece's first sample, and offset that of the bytes read.
	first  int
	offset int64
	sums   [2]uint32
	// bad reports the first value that is not finite.
	bad error
}

// each passes all values to visit, in chunks with their offsets.
func (s *scan) each(visit func(raw []byte, offset int64) error) error {
	for size := s.Size(); s.offset < size; {
		at := s.offset
		raw := s.raw[:min(chunkBytes, size-at)]
		if err := s.fill(raw); err != nil {
			return err
		}
		if err := visit(raw, at); err != nil {
			return err
		}
	}
	return nil
}

// fill reads the next whole elements.
func (s *scan) fill(dst []byte) error {
	for len(dst) > 0 {
		raw := dst[:min(len(dst), chunkBytes)]
		if _, err := io.ReadFull(s.r, raw); err != nil {
			return s.fault(err)
		}
		s.sums = [2]uint32{crc32.Update(s.sums[0], crc32.IEEETable, raw), crc32.Update(s.sums[1], castagnoli, raw)}
		if (s.Type.Kind == stored.Float || s.Missing != nil) && s.bad == nil {
			s.check(raw)
		}
		s.checkFilled(raw)
		s.offset, dst = s.offset+int64(len(raw)), dst[len(raw):]
		if err := s.advance(len(raw)); err != nil {
			return err
		}
	}
	return nil
}

func (s *scan) check(raw []byte) {
	values := resize(&s.decoded, len(raw)/s.Type.Size)
	s.Type.Decode(values, raw)
	size := s.Type.Size
	sample := func(i int) int { return s.first + int((s.offset+int64(i*size))/int64(s.runBytes)%int64(s.samples)) }
	if i := firstNonFinite(values); i >= 0 {
		s.bad = inFile(s.file, notFinite(s.name, sample(i), s.Type.Number(raw[i*size:])))
	}
	for _, mark := range s.Missing {
		for i, v := range values {
			if v == float32(mark) && s.Type.Number(raw[i*size:]) == mark {
				s.bad = inFile(s.file, fmt.Errorf("%s has a missing value in sample %d (counted from 0); repair or remove that sample or, "+
					"if %g is a valid value, remove the attributes _FillValue and missing_value", s.name, sample(i), mark))
				return
			}
		}
	}
}

// checkFilled looks at the bytes of raw that belong to the last sample. They end each row of runs.
func (s *scan) checkFilled(raw []byte) {
	size, row := int64(len(raw)), int64(s.samples)*int64(s.runBytes)
	for end := row - s.offset%row; !s.filled && end-int64(s.runBytes) < size; end += row {
		s.filled = slices.ContainsFunc(raw[max(0, end-int64(s.runBytes)):min(end, size)], func(b byte) bool { return b != 0 })
	}
}
