package arrayio

import (
	"fmt"
	"os"

	"github.com/phyforge/phyforge/data/internal/stored"
)

// tileBytes bounds each of the two buffers that bring the values of each sample together.
var tileBytes = 1 << 26

// Memory estimates the bytes that opening the dataset took at its peak. Only unpacking takes much: two
// tiles, the one that a larger replaces, and a block of the array that is read.
func (d *Dataset) Memory() int64 { return 4 * min(d.spill.size, int64(tileBytes)) }

// spill is the temporary file of a dataset. It is made when it is first written to.
type spill struct {
	file *os.File
	size int64
}

// region is the part of a spill that holds one piece.
type region struct {
	*spill
	start int64
}

func (s *spill) reserve(size int64) region {
	s.size += size
	return region{s, s.size - size}
}

func (s *spill) discard() {
	if s.file != nil {
		stored.DiscardTemp(s.file)
	}
}

func (r region) write(raw []byte, offset int64) (err error) {
	if r.file == nil {
		r.file, err = stored.CreateTemp("")
	}
	if err == nil {
		_, err = r.file.WriteAt(raw, r.start+offset)
	}
	if err != nil {
		return fmt.Errorf("unpacking it into %s, which needs %d MiB or more: %w; set TMPDIR to a folder with room",
			os.TempDir(), r.size>>20+1, withoutPath(err))
	}
	return nil
}

// ReadAt reads what has been written.
func (r region) ReadAt(p []byte, offset int64) (int, error) { return r.file.ReadAt(p, r.start+offset) }

// transpose copies a piece of runs × samples to the spill as samples × runs, in two passes whose reads
// and writes are all long. The first deals the runs out to blocks of samples, and the second
// transposes each block where it lies.
func (s *scan) transpose() error {
	out, sampleBytes := s.spill.reserve(s.Size()), s.runs*s.runBytes
	block := min(s.samples, max(1, tileBytes/sampleBytes))
	if err := s.deal(out, block); err != nil {
		return err
	}
	for first := 0; first < s.samples; first += block {
		n, at := min(block, s.samples-first), int64(first)*int64(sampleBytes)
		from, to := resize(&s.tile, n*sampleBytes), resize(&s.block, n*sampleBytes)
		if _, err := out.ReadAt(from, at); err != nil {
			return s.fault(err)
		}
		transposeRuns(to, from, s.runs, n, s.runBytes)
		if err := out.write(to, at); err != nil {
			return err
		}
		if err := s.advance(len(to)); err != nil {
			return err
		}
	}
	s.values, s.runs, s.runBytes = out, 1, sampleBytes
	return nil
}

// deal gives each block of samples its part of every row. A row is one run of all samples.
func (s *scan) deal(out region, block int) error {
	rowBytes := s.samples * s.runBytes
	step := max(1, tileBytes/rowBytes)
	for row := 0; row < s.runs; row += step {
		rows := min(step, s.runs-row)
		if step > 1 {
			if err := s.fill(resize(&s.tile, rows*rowBytes)); err != nil {
				return err
			}
		}
		for first := 0; first < s.samples; first += block {
			width := min(block, s.samples-first) * s.runBytes
			part := resize(&s.block, rows*width)
			if step > 1 {
				for i := range rows {
					copy(part[i*width:][:width], s.tile[i*rowBytes+first*s.runBytes:])
				}
			} else if err := s.fill(part); err != nil { // A row may be larger than memory.
				return err
			}
			if err := out.write(part, int64(first)*int64(s.runs*s.runBytes)+int64(row*width)); err != nil {
				return err
			}
		}
	}
	return nil
}

// transposeRuns copies a matrix of rows × cols items to one of cols × rows, in bands that stay in the cache.
func transposeRuns(dst, src []byte, rows, cols, size int) {
	const band = 16
	for top := 0; top < rows; top += band {
		bottom := min(top+band, rows)
		for col := range cols {
			for row := top; row < bottom; row++ {
				copy(dst[(col*rows+row)*size:][:size], src[(row*cols+col)*size:])
			}
		}
	}
}
