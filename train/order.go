package train

import "github.com/phyforge/phyforge/internal/seeds"

// sample returns the number of the training sample at a position in the run. Of a source that is
// longer than the run needs it takes a random part, since a file may be sorted by SNR.
func (j *Job) sample(position int) int {
	available, wanted := j.Train.Info().Len, j.SourceLen()
	if available <= wanted {
		return seeds.Shuffled(j.Seed, available, position)
	}
	var part uint64 // A fixed training set is the same whatever the seed.
	if j.Fresh {
		part, _ = seeds.Derive(j.Seed, "part", 0)
	}
	return seeds.Shuffled(part, available, seeds.Shuffled(j.Seed, wanted, position))
}
