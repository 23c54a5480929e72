package compress

import (
	"context"

	"github.com/phyforge/phyforge/models/nn"
	"github.com/phyforge/phyforge/train"
)

// Distillation holds the settings of knowledge distillation, whose loss train.Teacher describes.
type Distillation struct {
	// Hard, Soft and Feature weight the losses against the labels, the teacher's output and the teacher's feature maps.
	Hard    float64 `json:"hard" yaml:"hard"`
	Soft    float64 `json:"soft" yaml:"soft"`
	Feature float64 `json:"feature" yaml:"feature"`
	// WarmupEpochs is the number of initial epochs that train without the teacher.
	WarmupEpochs int `json:"warmup_epochs" yaml:"warmup_epochs"`
	// Pairs lists the layers that the feature loss compares, such as [{student: block2, teacher: block3}].
	Pairs []train.Pair `json:"pairs" yaml:"pairs"`
}

// DefaultDistillation returns the loss weights of SwiftChannel (Lyu et al.). It has no pairs, since those depend on the
// networks; models.FeatureLayers names the usual ones.
func DefaultDistillation() Distillation {
	return Distillation{Hard: 1, Soft: 10, Feature: 2, WarmupEpochs: 3}
}

// Check reports why the student cannot be distilled from the teacher, without training.
func (d Distillation) Check(student, teacher *nn.Network) error {
	return d.Teacher(teacher).Check(student)
}

// Distill trains a copy of the student by knowledge distillation from the teacher.
func Distill(ctx context.Context, student, teacher *nn.Network, d Distillation, job train.Job) (*train.Result, error) {
	job.Teacher = d.Teacher(teacher)
	return train.Fit(ctx, student, job)
}

// Teacher returns the value for a train.Job's Teacher, with which BCR, MSQ and QAT can distil too.
func (d Distillation) Teacher(net *nn.Network) *train.Teacher {
	return &train.Teacher{Network: net, Hard: d.Hard, Soft: d.Soft, Feature: d.Feature, Pairs: d.Pairs, WarmupEpochs: d.WarmupEpochs}
}
