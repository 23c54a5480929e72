package deadline_test

import (
	"fmt"
	"log"
	"time"

	"github.com/phyforge/phyforge/data"
	"github.com/phyforge/phyforge/data/dmrs"
	"github.com/phyforge/phyforge/models/deadline"
)

// As the deadline shrinks, the estimator moves to variants that cost more but start sooner.
func ExampleEstimator() {
	c := deadline.DefaultConfig()
	c.Grid.ResourceBlocks = 273
	estimator, err := deadline.New(c)
	if err != nil {
		log.Fatal(err)
	}
	slots, err := dmrs.New(c.Grid, data.Test, 1, 4)
	if err != nil {
		log.Fatal(err)
	}
	slot := data.NewSample(slots.Info())
	for i, us := range []time.Duration{500, 397, 395, 390} {
		if err := slots.Read(slot, i); err != nil {
			log.Fatal(err)
		}
		if err := estimator.SetDeadline(us * time.Microsecond); err != nil {
			log.Fatal(err)
		}
		subcarriers := 0
		used, err := estimator.Estimate(slot.X, func(_ int, values []int16) {
			subcarriers += len(values) / 2 // An equaliser would start on this symbol now.
		})
		if err != nil {
			log.Fatal(err)
		}
		fmt.Printf("%d µs: %s, %d values, meets the deadline: %t\n", us, used.Name, subcarriers, used.MeetsDeadline)
	}
	// Output:
	// 500 µs: throughput, 45864 values, meets the deadline: true
	// 397 µs: blocked, 45864 values, meets the deadline: true
	// 395 µs: latency, 45864 values, meets the deadline: true
	// 390 µs: latency, 45864 values, meets the deadline: false
}

func ExampleChoose() {
	w, err := deadline.UseCase("fr2-high")
	if err != nil {
		log.Fatal(err)
	}
	plan, err := deadline.Choose(w, deadline.Published(), w.Slot())
	if err != nil {
		log.Fatal(err)
	}
	best := plan.Best()
	fmt.Printf("%s: %d cycles, the first symbol after %d, load %.0f%%\n", best.Name, best.LoadCycles, best.DelayCycles, best.LoadPercent)
	// Output: latency: 66847 cycles, the first symbol after 8356, load 107%
}
