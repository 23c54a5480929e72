package uplink_test

import (
	"math"
	"math/cmplx"
	"math/rand/v2"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/phyforge/phyforge/data"
	"github.com/phyforge/phyforge/data/arrayio"
	"github.com/phyforge/phyforge/data/uplink"
	"github.com/phyforge/phyforge/internal/kernel"
	"github.com/phyforge/phyforge/internal/reference"
	"github.com/phyforge/phyforge/losses"
	"github.com/phyforge/phyforge/models/classic"
)

// site holds the paths of some users of the small Config, which change linearly over the slot.
type site struct {
	delays      [siteUsers][sitePaths]float64
	start, rise [siteUsers][4][sitePaths]complex128
}

const siteUsers, sitePaths = 48, 3

func newSite(gain, change float64) *site {
	s, rng := new(site), rand.New(rand.NewPCG(3, 4))
	for i := range siteUsers * 4 * sitePaths {
		u, a, p := i/(4*sitePaths), i/sitePaths%4, i%sitePaths
		s.delays[u][p] = float64(float32(3e-6 * rng.Float64()))
		s.start[u][a][p], s.rise[u][a][p] = cmplx.Rect(gain*rng.Float64(), 7*rng.Float64()), cmplx.Rect(gain*change, 7*rng.Float64())
	}
	return s
}

func (s *site) coefficient(u, a, p, l int) complex128 {
	return s.start[u][a][p] + s.rise[u][a][p]*complex(float64(l), 0)
}

func (s *site) response(u, a, k, l int) (h complex128) {
	for p, delay := range s.delays[u] {
		h += s.coefficient(u, a, p, l) * cmplx.Rect(1, -2*math.Pi*float64(k-12)*15e3*delay)
	}
	return h
}

// values lists an array whose axes are named by letters: u for all users, b and v for slots and the users in one, a for antennas,
// p for paths, k for subcarriers, l for all symbols, e for the first and the last, and 1.
func values[T any](order string, of func(u, a, point, l int) T) (shape []int, all []T) {
	n := 1
	for _, axis := range order {
		shape = append(shape, map[rune]int{'u': siteUsers, 'b': siteUsers / 4, 'v': 4, 'a': 4, 'p': sitePaths, 'k': 24, 'l': 14, 'e': 2, '1': 1}[axis])
		n *= shape[len(shape)-1]
	}
	for i := range n {
		var at [128]int
		for axis, length := range slices.Backward(shape) {
			at[order[axis]], i = i%length, i/length
		}
		all = append(all, of(at['u']+4*at['b']+at['v'], at['a'], at['p']+at['k'], at['l']+13*at['e']))
	}
	return shape, all
}

func complexArray(name, order string, of func(u, a, point, l int) complex128) arrayio.Array {
	shape, all := values(order, func(u, a, point, l int) complex64 { return complex64(of(u, a, point, l)) })
	return arrayio.NewArray(name, shape, all)
}

func (s *site) tau(order string, unit float64) arrayio.Array {
	shape, all := values(order, func(u, _, p, _ int) float64 { return s.delays[u][p] * unit })
	return arrayio.NewArray("tau", shape, all)
}

func recorded(t *testing.T, c uplink.Config, how uplink.Reading, arrays ...arrayio.Array) (*uplink.Recording, error) {
	t.Helper()
	path := filepath.Join(t.TempDir(), "channels.npz")
	if err := arrayio.WriteArrays(path, arrays); err != nil {
		t.Fatal(err)
	}
	r, err := uplink.Open(t.Context(), path, c, how)
	if err == nil {
		t.Cleanup(func() { _ = r.Close() })
	}
	return r, err
}

func splitOf(t *testing.T, r *uplink.Recording, c uplink.Config, split data.Split, n int) *uplink.Source {
	t.Helper()
	src, err := r.Source(c, split, 1, n)
	if err != nil {
		t.Fatal(err)
	}
	return src
}

// usersOf returns the number in the site of each channel of a split, and fails if one is not there.
func (s *site) usersOf(t *testing.T, r *uplink.Recording, split data.Split, n int) (users []int) {
	t.Helper()
	c := small()
	c.SNRdB = []float64{7}
	_, all := values("ukla", func(u, a, k, l int) complex64 { return complex64(s.response(u, a, k, l)) })
	known, src := slices.Collect(slices.Chunk(data.Floats(all), 2*len(all)/siteUsers)), splitOf(t, r, c, split, n)
	for i := range n {
		h := channelOf(t, src, c, i)
		if users = append(users, slices.IndexFunc(known, func(k []float32) bool { return alike(h, k) })); users[i] < 0 {
			t.Fatalf("sample %d of %s is no user of the file", i, split)
		}
	}
	return users
}

func TestEveryLayoutGivesTheFilesChannelsInSeparateSplits(t *testing.T) {
	moving, still := newSite(1, 0.02), newSite(1, 0)
	shape, all := values("ukea", func(u, a, k, l int) complex64 { return complex64(moving.response(u, a, k, l)) })
	type file struct {
		*site
		arrays []arrayio.Array
	}
	files := map[string]file{"pairs": {moving, []arrayio.Array{arrayio.NewArray("mine", append(shape, 2), data.Floats(all))}}}
	for order, delays := range map[string]string{"uap": "up", "uape": "up", "b1av1pl": "b1vp", "u1a11p1": "u11p", "1au1pe": "1up"} {
		s := map[bool]*site{true: moving, false: still}[strings.ContainsAny(order, "le")]
		files[order] = file{s, []arrayio.Array{complexArray("a", order, s.coefficient), s.tau(delays, 1)}}
	}
	for _, order := range []string{"uka", "uak", "ukla", "uaek", "b1av1lk", "1au11k"} {
		s := map[bool]*site{true: moving, false: still}[strings.ContainsAny(order, "le")]
		files[order] = file{s, []arrayio.Array{complexArray("h", order, s.response)}}
	}
	for name, f := range files {
		t.Run(name, func(t *testing.T) {
			c := small()
			r, err := recorded(t, c, uplink.Reading{TestShare: 0.25}, f.arrays...)
			if err != nil {
				t.Fatal(err)
			}
			train, test := f.usersOf(t, r, data.Train, r.Users(data.Train)), f.usersOf(t, r, data.Test, 12)
			used := slices.Concat(train, test, f.usersOf(t, r, data.Validation, 4))
			if slices.Sort(used); len(slices.Compact(used)) != len(train)+16 || len(train) < 30 {
				t.Errorf("training has the users %v, and testing %v", train, test)
			}
			c.TimingOffsetNS = 500
			whole := splitOf(t, r, c, data.Test, 8)
			for _, c.Symbols = range []int{1, 2, 14} {
				checkTruth(t, c, splitOf(t, r, c, data.Test, 8), whole)
			}
		})
	}
}

func TestTheCodedLinkUsesEachOfAFilesUsersOnce(t *testing.T) {
	const users = 40
	c, a := small(), make([]complex64, users*small().Antennas())
	for i := range a {
		a[i] = complex64(cmplx.Rect(1, float64(i*i)))
	}
	r, err := recorded(t, c, uplink.Reading{TestShare: 0.5}, arrayio.NewArray("a", []int{users, c.Antennas(), 1, 1}, a), arrayio.NewArray("tau", []int{users, 1}, make([]float32, users)))
	if err != nil {
		t.Fatal(err)
	}
	score, err := losses.Evaluate(t.Context(), classic.Perfect{}, splitOf(t, r, c, data.Test, 1000), losses.Pooled.Options(1, nil))
	if want := r.Users(data.Test) / c.Users; err != nil || score.BySNR[0].Slots != want || score.BySNR[0].Samples <= users {
		t.Errorf("got %+v and %v, want %d slots at each point", score.BySNR, err, want)
	}
}

func TestPathsAndResponsesGiveTheSameSamples(t *testing.T) {
	s, c := newSite(1, 0.02), small()
	c.TimingOffsetNS = -900
	paths, err1 := recorded(t, c, uplink.DefaultReading(), complexArray("a", "uape", s.coefficient), s.tau("up", 1))
	responses, err2 := recorded(t, c, uplink.DefaultReading(), complexArray("h", "ukla", s.response))
	if err1 != nil || err2 != nil {
		t.Fatal(err1, err2)
	}
	for i := range 4 {
		if !alike(sampleOf(t, splitOf(t, paths, c, data.Test, 4), i).X, sampleOf(t, splitOf(t, responses, c, data.Test, 4), i).X) {
			t.Errorf("x of sample %d differs", i)
		}
	}
}

func TestCopiesStayInOneSplitAndSilentUsersInNone(t *testing.T) {
	s := newSite(1, 0)
	for u := range siteUsers / 2 {
		s.delays[u+siteUsers/2], s.start[u+siteUsers/2] = s.delays[u], s.start[u]
	}
	s.start[5] = [4][sitePaths]complex128{}
	r, err := recorded(t, small(), uplink.DefaultReading(), complexArray("a", "uap", s.coefficient), s.tau("up", 1))
	if err != nil {
		t.Fatal(err)
	}
	train := s.usersOf(t, r, data.Train, r.Users(data.Train))
	for _, u := range s.usersOf(t, r, data.Test, 40) {
		if slices.Contains(train, u) {
			t.Fatalf("user %d is in training and in testing", u)
		}
	}
	if n := r.Users(data.Train) + r.Users(data.Validation) + r.Users(data.Test); n != siteUsers-1 {
		t.Errorf("the splits have %d users", n)
	}
}

func TestAPathLossIsRefusedUnlessUsersAreNormalised(t *testing.T) {
	s, c := newSite(1e-6, 0.02), small()
	arrays := []arrayio.Array{complexArray("a", "uape", s.coefficient), s.tau("up", 1)}
	if _, err := recorded(t, c, uplink.DefaultReading(), arrays...); err == nil || !strings.Contains(err.Error(), "normalize=true") {
		t.Errorf("the error is %v", err)
	}
	r, err := recorded(t, c, uplink.Reading{Normalize: true, TestShare: 0.8}, arrays...)
	if err != nil {
		t.Fatal(err)
	}
	if h := channelOf(t, splitOf(t, r, c, data.Test, 4), c, 2); math.Abs(2*kernel.Energy(h)/float64(len(h))-1) > 1e-5 {
		t.Errorf("the mean gain is %v", 2*kernel.Energy(h)/float64(len(h)))
	}
}

func TestFilesThatDoNotFitAreRefused(t *testing.T) {
	s := newSite(1, 0.02)
	a, tau := complexArray("a", "uape", s.coefficient), s.tau("up", 1)
	for want, arrays := range map[string][]arrayio.Array{
		"one of them is missing":       {a},
		"neither paths":                {complexArray("g", "uka", s.response), complexArray("f", "uka", s.response)},
		"in seconds":                   {a, s.tau("up", 1e9)},
		"in the shape [48 3]":          {a, s.tau("pu", 1)},
		"it has 3 time steps":          {complexArray("a", "uapp", func(int, int, int, int) complex128 { return 1 }), tau},
		"it has 24 antennas":           {complexArray("h", "ukk", s.response)},
		"it has 3 subcarriers":         {complexArray("h", "upla", s.response)},
		"2 receivers":                  {complexArray("h", "beav11k", s.response)},
		"give users × subcarriers":     {complexArray("h", "uk", s.response)},
		"must be complex":              {arrayio.NewArray("h", []int{12, 24, 4}, make([]float32, 12*24*4))},
		"4 users have any power":       {complexArray("h", "vka", s.response)},
		"NaN":                          {complexArray("h", "uka", func(int, int, int, int) complex128 { return cmplx.NaN() })},
		"in the channels of":           {complexArray("h", "uka", func(_, a, k, _ int) complex128 { return s.response(0, a, k, 0) })},
		"0 users have any power, but ": {complexArray("h", "uka", func(int, int, int, int) complex128 { return 0 })},
	} {
		if _, err := recorded(t, small(), uplink.DefaultReading(), arrays...); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("the error is %v, and lacks %q", err, want)
		}
	}
}

func TestSionnasOwnFileIsRead(t *testing.T) {
	c := uplink.Default()
	r, err := uplink.Open(t.Context(), reference.File(t, "uplink", "sionna-cir.npz"), c, uplink.Reading{TestShare: 0.8})
	if err != nil {
		t.Fatal(err)
	}
	defer func() { _ = r.Close() }()
	c.SNRdB = []float64{0}
	src, gain := splitOf(t, r, c, data.Test, 80), 0.0
	for i := range 80 {
		h := channelOf(t, src, c, i)
		gain += kernel.Energy(h) / float64(80*len(h)/2)
	}
	if r.Users(data.Test) != 80 || math.Abs(gain-1.65) > 0.45 { // That is three standard errors.
		t.Errorf("%d test users have a mean gain of %.2f", r.Users(data.Test), gain)
	}
}
