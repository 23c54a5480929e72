package data_test

import (
	"fmt"
	"log"
	"math"
	"slices"
	"testing"

	"github.com/phyforge/phyforge/data"
)

var single = data.Signal{Shape: []int{1}}

func Example() {
	all, err := data.FromSamples(data.Signal{Shape: []int{1}, Complex: true}, data.Signal{Shape: []int{1}}, []data.Sample{
		{X: []float32{1, 0}, Y: []float32{1}},
		{X: []float32{3, 4}, Y: []float32{5}},
		{X: []float32{0, 2}, Y: []float32{2}},
	})
	if err != nil {
		log.Fatal(err)
	}
	rest := data.Slice(all, 1, 2)
	sample := data.NewSample(rest.Info())
	for i := range rest.Info().Len {
		if err := rest.Read(sample, i); err != nil {
			log.Fatal(err)
		}
		fmt.Println(sample.X, sample.Y)
	}
	// Output:
	// [3 4] [5]
	// [0 2] [2]
}

func TestSliceStaysInside(t *testing.T) {
	all, err := data.FromSamples(single, data.Signal{}, []data.Sample{{X: []float32{0}}, {X: []float32{1}}, {X: []float32{2}}})
	if err != nil {
		t.Fatal(err)
	}
	for _, test := range []struct {
		from, n int
		want    []float32
	}{
		{1, 1, []float32{1}}, {1, math.MaxInt, []float32{1, 2}}, {-1, 3, []float32{0, 1}},
		{5, 1, nil}, {0, -1, nil}, {math.MinInt, -1, nil},
	} {
		part := data.Slice(all, test.from, test.n)
		s := data.NewSample(part.Info())
		var got []float32
		for i := 0; part.Read(s, i) == nil; i++ {
			got = append(got, s.X[0])
		}
		if !slices.Equal(got, test.want) || part.Info().Len != len(got) || part.Read(s, -1) == nil {
			t.Errorf("Slice(%d, %d) gives %v of %d, want %v", test.from, test.n, got, part.Info().Len, test.want)
		}
	}
	if all.Read(&data.Sample{}, 0) == nil {
		t.Error("a sample of the wrong size was filled")
	}
}

func TestFromSamplesRefusesMismatches(t *testing.T) {
	one, two := []float32{1}, []float32{1, 2}
	for name, samples := range map[string][]data.Sample{
		"none": nil, "long x": {{X: one}, {X: two}}, "long y": {{X: one, Y: two}},
		"y stops": {{X: one, Y: one}, {X: one}}, "y starts": {{X: one}, {X: one, Y: one}},
	} {
		if _, err := data.FromSamples(single, single, samples); err == nil {
			t.Errorf("%s: no error", name)
		}
	}
}

func TestWithTailRefusesAWrongTail(t *testing.T) {
	bits := []float32{1, 0, 1, 0}
	src, err := data.FromSamples(single, data.Signal{Shape: []int{len(bits)}}, []data.Sample{{X: []float32{0}, Y: bits}})
	if err != nil {
		t.Fatal(err)
	}
	for tail, fits := range map[int]bool{-1: false, 0: true, 1: true, 2: false, 4: false, 5: false} {
		wrong, sent, err := data.WithTail(src, tail).BitErrors(bits, 0)
		if (err == nil) != fits || fits && (wrong != 0 || sent != len(bits)-tail) {
			t.Errorf("a tail of %d gives %d wrong bits of %d, and the error %v", tail, wrong, sent, err)
		}
	}
}
