package train

import (
	"context"
	"errors"
	"fmt"

	"github.com/phyforge/phyforge/losses"
)

// CheckSNRWeight returns an error if the job weights samples by SNR labels that its data lacks.
func (j *Job) CheckSNRWeight() error {
	if j.SNRWeight != 0 && (!j.Train.Info().HasSNR || !j.Validation.Info().HasSNR) {
		return errors.New("snr_weight needs an SNR label for each training and validation sample; add the labels to the data, or remove it")
	}
	return nil
}

// weighBySNR normalises the sample weights to a mean of one, so that learning rates and penalties keep their meaning.
// Unless the job has a metric of its own, the validation error with the same weights then chooses the epoch.
func (j *Job) weighBySNR(ctx context.Context) error {
	if err := j.CheckSNRWeight(); err != nil || j.SNRWeight == 0 {
		return err
	}
	if err := j.Validate(); err != nil {
		return err
	}
	w, err := losses.SNRWeight{Exponent: j.SNRWeight}.Normalized(ctx, j.Train)
	if err != nil {
		return fmt.Errorf("training data: %w", err)
	}
	scoring := j.scoring()
	if scoring.Metric == nil && !scoring.NMSE().OfLabels() {
		scoring.Metric = w.Weighted(scoring.NMSE())
	}
	j.unitSNRdB, j.Scoring = w.UnitDB, &scoring
	return nil
}
