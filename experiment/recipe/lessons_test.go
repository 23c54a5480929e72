package recipe

import (
	"math"
	"slices"
	"testing"

	"github.com/phyforge/phyforge/data"
	"github.com/phyforge/phyforge/experiment/progress"
)

// At such an Eb/N0 the channel says nothing, so BCJR gives its prior.
func TestTheTeacherKnowsTheShareOfOnesInEachLesson(t *testing.T) {
	r := resolve(t, "gru-decoder", "smoke", "hardware.skip=true", "int8.skip=true", "data.settings.train_ebn0_db=[-90,-90]", "data.settings.bits=4000", "decoder.hard=1")
	w, err := planOf(t, r).nodes[0].work(progress.Func(nil).Start(""))
	check(t, err)
	for want, src := range map[float64]data.Source{0.1: w.Job.Lessons[0], 0.3: w.Job.Lessons[lessons/2], 0.5: w.Job.Train} {
		s, ones := data.NewSample(src.Info()), 0.0
		check(t, src.Read(s, 0))
		for _, y := range s.Y[:4000] { // Each is the mean of a bit and of the teacher's probability.
			ones += math.Round(2*float64(y)-want) / 4000
		}
		if prior := 2 * float64(slices.Min(s.Y[:4000])); math.Abs(prior-want) > 1e-3 || math.Abs(ones-want) > 0.03 {
			t.Errorf("the messages have %.3f ones, and the teacher expects %.3f; want %v", ones, prior, want)
		}
	}
}

func TestMistakesInACurriculumOrAClassicalTeacherAreNamed(t *testing.T) {
	for text, want := range map[string]string{
		"{scenario: lte}\nstages: [{name: a, kind: train, architecture: lsidnn-48, curriculum: 0.5}]":                         "no levels of difficulty",
		"{scenario: bcc}\nstages: [{name: a, kind: train, architecture: gru-decoder, curriculum: 2}]":                         "curriculum",
		"{scenario: bcc}\nstages: [{name: a, kind: distill, architecture: trellis-decoder, teacher: 'classic:viterbi'}]":      "for a decoder, classic:bcjr",
		"{scenario: bcc}\nstages: [{name: a, kind: distill, architecture: gru-decoder, teacher: 'classic:bcjr', feature: 1}]": "has no layers",
	} {
		_, err := checkText(t, "version: 1\ndata: "+text, "")
		wantError(t, err, want)
	}
}
