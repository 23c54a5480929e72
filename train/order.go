package train

import (
	"errors"
	"fmt"

	"github.com/phyforge/phyforge/data"
	"github.com/phyforge/phyforge/internal/seeds"
)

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

// source returns the training data to use when the fraction progress of all steps is done.
func (j *Job) source(progress float64) data.Source {
	if progress >= j.Curriculum {
		return j.Train
	}
	return j.Lessons[min(int(progress/j.Curriculum*float64(len(j.Lessons))), len(j.Lessons)-1)]
}

func (j *Job) checkLessons() error {
	if j.Curriculum > 0 && len(j.Lessons) == 0 {
		return errors.New("there is a curriculum, but the data has no easier samples; use the scenario bcc, or set curriculum to 0")
	}
	want := j.Train.Info()
	for i, lesson := range j.Lessons {
		if got := lesson.Info(); got.Len != want.Len || !got.HasY || !got.X.Equal(want.X) || !got.Y.Equal(want.Y) {
			return fmt.Errorf("lesson %d differs from the training data in its shapes or its length", i+1)
		}
	}
	return nil
}
