package train

import (
	"math"
	"slices"
	"sync"
	"testing"

	"github.com/phyforge/phyforge/data"
	"github.com/phyforge/phyforge/internal/seeds"
)

func TestEachPassIsAPermutation(t *testing.T) {
	for _, n := range []int{1, 2, 3, 4, 5, 16, 17, 63, 64, 65, 1000, 4097} {
		var passes [3][]int
		for i := range n {
			passes[0] = append(passes[0], seeds.Shuffled(1, n, i))
			passes[1] = append(passes[1], seeds.Shuffled(1, n, n+i))
			passes[2] = append(passes[2], seeds.Shuffled(2, n, i))
		}
		if n > 5 && (slices.Equal(passes[0], passes[1]) || slices.Equal(passes[0], passes[2])) {
			t.Errorf("%d samples: the order does not depend on both the pass and the seed", n)
		}
		for _, pass := range passes {
			if slices.Sort(pass); pass[0] != 0 || pass[n-1] != n-1 || len(slices.Compact(pass)) != n {
				t.Errorf("%d samples: a pass is no permutation", n)
			}
		}
	}
	if i := seeds.Shuffled(1, math.MaxInt, 5); i < 0 {
		t.Errorf("the longest source gives sample %d", i)
	}
}

func TestEverySampleIsAsLikelyInEveryPlace(t *testing.T) {
	const n, passes = 40, 2000
	var counts [n][n]float64
	for i := range n * passes {
		counts[i%n][seeds.Shuffled(1, n, i)]++
	}
	var chiSquared float64
	for i := range n * n {
		excess := counts[i/n][i%n] - passes/n
		chiSquared += excess * excess / (passes / n)
	}
	if mean := float64(n * (n - 1)); math.Abs(chiSquared-mean) > 5*math.Sqrt(2*mean) {
		t.Errorf("χ² is %.0f, want about %.0f", chiSquared, mean)
	}
}

// counted counts the reads of each sample.
type counted struct {
	data.Source
	mu    sync.Mutex
	reads map[int]int
}

func (c *counted) Read(dst *data.Sample, i int) error {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.reads[i]++
	return c.Source.Read(dst, i)
}

func TestWhichSamplesARunUses(t *testing.T) {
	for _, c := range []struct {
		fresh                      bool
		available, distinct, times int
	}{{true, 90, 90, 1}, {true, 45, 45, 2}, {false, 30, 30, 3}, {false, 10, 10, 9}, {true, 1000, 90, 1}, {false, 1000, 30, 3}} {
		src := points(t, slices.Repeat([][2]float32{{1, 1}}, c.available)...)
		train := &counted{Source: src, reads: map[int]int{}}
		job := Job{Config: DefaultConfig(), Train: train, Validation: data.Slice(src, 0, 1)}
		job.Epochs, job.Samples, job.Fresh = 3, 30, c.fresh
		must(Fit(t.Context(), line(0, 0), job))(t)
		late := 0
		for i, times := range train.reads {
			if late += 2 * i / c.available; times != c.times {
				t.Errorf("%+v: sample %d was read %d times", c, i, times)
			}
		}
		// A file may be sorted, so its start alone will not do.
		if len(train.reads) != c.distinct || late < c.distinct/4 || late > 3*c.distinct/4 {
			t.Errorf("%+v: %d samples were read, %d of them from the second half", c, len(train.reads), late)
		}
	}
}

func TestOnlyFreshSamplesDependOnTheSeed(t *testing.T) {
	for _, fresh := range []bool{false, true} {
		job := Job{Config: Config{Epochs: 1, Samples: 20, Fresh: fresh}, Train: points(t, make([][2]float32, 100)...)}
		var sets [2][]int
		for job.Seed = range uint64(2) {
			for i := range job.Samples {
				sets[job.Seed] = append(sets[job.Seed], job.sample(i))
			}
			slices.Sort(sets[job.Seed])
		}
		if slices.Equal(sets[0], sets[1]) == fresh {
			t.Errorf("fresh %v: two seeds choose %v", fresh, sets)
		}
	}
}
