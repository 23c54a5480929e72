package recipe

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"
	"strings"

	"github.com/phyforge/phyforge/data"
	"github.com/phyforge/phyforge/experiment/scenario"
	"github.com/phyforge/phyforge/internal/bounds"
	"github.com/phyforge/phyforge/train"
)

// lessons is the number of difficulty levels in a curriculum.
const lessons = 64

// isClassic reports whether the teacher is a classical model. It changes the targets, and adds nothing to the graph. Teaching may be nil.
func (t *Teaching) isClassic() bool {
	return t != nil && strings.HasPrefix(t.Teacher, scenario.ClassicPrefix)
}

func (t *Teaching) validateClassic() error {
	switch {
	case t.Feature != 0 || t.WarmupEpochs != 0 || len(t.Pairs) > 0:
		return errors.New("a classical teacher has no layers and needs no warm-up; remove feature, pairs and warmup_epochs")
	case t.Hard == 0 && t.Soft == 0:
		return errors.New("hard and soft are both 0, so nothing would train the student's output; raise one")
	}
	return cmp.Or(bounds.Within("hard", t.Hard, 0, math.MaxFloat32), bounds.Within("soft", t.Soft, 0, math.MaxFloat32))
}

// teach gives the job the lessons of its curriculum, and the targets of a classical teacher.
func (n *node) teach(job *train.Job) (err error) {
	if job.Train, err = n.taught(n.data.Settings, job.Train); err != nil || job.Curriculum == 0 {
		return err
	}
	graded, ok := n.data.Settings.(scenario.Graded)
	if !ok || !n.data.Simulated() {
		return errors.New("it has a curriculum, but its scenario has no levels of difficulty; simulate the scenario bcc, or remove curriculum")
	}
	for i := range lessons {
		s := graded.Lesson(float64(i) / lessons)
		src, err := s.Source(data.Train, n.plan.recipe.Seed, endless)
		if err == nil {
			src, err = n.taught(s, ownSamples(src, job))
		}
		if err != nil {
			return err
		}
		job.Lessons = append(job.Lessons, src)
	}
	return nil
}

// taught returns samples of a scenario with the targets of the stage's classical teacher, if it has one.
func (n *node) taught(s scenario.Scenario, src data.Source) (data.Source, error) {
	t := n.Teaching
	if !t.isClassic() {
		return src, nil
	}
	var b scenario.Baseline
	if s != nil {
		b, _ = scenario.FindBaseline(s, t.Teacher)
	}
	if !b.Teaches {
		return nil, fmt.Errorf("its teacher, %.68s, is no network; name an earlier stage, a model file, pretrained:NAME or, for a decoder, classic:bcjr", t.Teacher)
	}
	teacher, err := b.Fit(context.Background(), scenario.Fitting{}) // It reads no samples.
	return train.Taught(src, teacher, float32(t.Soft/(t.Hard+t.Soft))), err
}

// ownSamples returns a job's part of a simulated training split. Fixed samples are the same for all stages. Fresh
// ones start at a place of the stage's own, drawn from 2^60, so that two stages practically never share a sample.
func ownSamples(src data.Source, job *train.Job) data.Source {
	from := 0
	if job.Fresh {
		from = int(job.Seed % (endless / 2))
	}
	return data.Slice(src, from, job.SourceLen())
}
