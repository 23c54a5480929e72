package capture

import "slices"

// ExcerptBytes is the maximum size of each of a Reader's excerpts.
const ExcerptBytes = 2 << 20

// excerpts keeps two parts of a stream's bytes: its start, and what follows its loudest piece.
type excerpts struct {
	head, loud []byte
	// loudAt and lastAt are where loud and the last piece start in the stream.
	loudAt, lastAt int
	last           []byte
	energy         float64
}

// Excerpts returns raw bytes that have been read, so that other formats can be tried even on a pipe. The first excerpt
// is the start of the recording. A longer recording has a second one, which starts just before the block with most
// energy, since packets may be rare. Each starts on a sample boundary of every Format.
func (r *Reader) Excerpts() [][]byte {
	const widestSample = 16
	e := &r.excerpts
	if e.loudAt+len(e.loud) <= len(e.head) {
		return [][]byte{e.head}
	}
	return [][]byte{e.head, e.loud[min(-e.loudAt&(widestSample-1), len(e.loud)):]}
}

func (e *excerpts) add(raw []byte, samples []complex64) {
	if len(e.head) > 0 && cap(e.head) < ExcerptBytes { // It is more than one piece long, and growing by steps would leave garbage.
		e.head, e.loud = slices.Grow(e.head, ExcerptBytes), slices.Grow(e.loud, ExcerptBytes)
	}
	var energy float64
	for _, v := range samples {
		energy += float64(real(v))*float64(real(v)) + float64(imag(v))*float64(imag(v))
	}
	const clearly = 1.5 // Noise and steady traffic do not move the excerpt.
	if energy > clearly*e.energy {
		e.loud, e.loudAt, e.energy = append(e.loud[:0], e.last...), e.lastAt, energy
	}
	e.head = append(e.head, raw[:min(len(raw), ExcerptBytes-len(e.head))]...)
	e.loud = append(e.loud, raw[:min(len(raw), ExcerptBytes-len(e.loud))]...)
	e.lastAt, e.last = e.lastAt+len(e.last), append(e.last[:0], raw...)
}
