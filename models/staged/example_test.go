package staged_test

import (
	"context"
	"fmt"
	"log"

	"github.com/phyforge/phyforge/data"
	"github.com/phyforge/phyforge/data/dmrs"
	"github.com/phyforge/phyforge/losses"
	"github.com/phyforge/phyforge/models/staged"
)

func ExampleNew() {
	config := dmrs.Default()
	config.SNRdB = []float64{10}
	frames, err := dmrs.New(config, data.Test, 1, 100)
	if err != nil {
		log.Fatal(err)
	}
	for _, method := range []staged.Method{{}, {Columns: staged.Pursuit, Filter: true}} {
		estimator, err := staged.New(config, method)
		if err != nil {
			log.Fatal(err)
		}
		score, err := losses.Evaluate(context.Background(), estimator, frames, losses.Options{Pooled: true})
		if err != nil {
			log.Fatal(err)
		}
		fmt.Printf("%v: %.0f dB\n", method, score.NMSEdB)
	}
	// Output:
	// linear: -11 dB
	// pursuit+filter: -20 dB
}
