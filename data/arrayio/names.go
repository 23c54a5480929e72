package arrayio

import (
	"cmp"
	"errors"
	"fmt"
	"iter"
	"regexp"
	"slices"
	"strings"

	"github.com/phyforge/phyforge/data/internal/stored"
	"github.com/phyforge/phyforge/internal/suggest"
)

// The arrays of a dataset in the plain form.
const (
	nameX   = "x"
	nameY   = "y"
	nameSNR = "snr_db"
)

var (
	datasetNames = []string{nameX, nameY, nameSNR}
	snrNames     = []string{nameSNR, "snrdb", "snr", "snrs"}
	// wordX finds an x that stands alone in a name, as in x_train, train/x, XTrain, xtrain and trainX.
	wordX = regexp.MustCompile(`^(.*[^A-Za-z]|)([xX])((?:[^a-z]|train|test|val|data).*|)$|^(.*[a-z])(X)([^a-z].*|)$`)
	// innerPart finds the mark of a real part inside a name, as in x_real_train.
	innerPart = regexp.MustCompile(`(?i)^(.+)_re(al|)(_.+)$`)
)

// undecidedError says that the file is sound, but that the user has to name an array.
type undecidedError struct{ error }

// fold removes what does not count in a name: the case, the kind of separator, and a file's ending.
func fold(name string) string {
	return strings.TrimSuffix(strings.TrimLeft(strings.ReplaceAll(strings.ToLower(name), "/", "."), "."), ".npy")
}

// group returns the start of a name, up to and with its last separator.
func group(name string) string { return name[:strings.LastIndexAny(name, "./")+1] }

// swapX replaces the x in a name, and gives "" for a name without one.
func swapX(name, with string) string {
	m := wordX.FindStringSubmatch(name)
	if m == nil {
		return ""
	}
	if m[2]+m[5] == "X" {
		with = strings.ToUpper(with)
	}
	return m[1] + m[4] + with + m[3] + m[6]
}

// candidates returns the variables, with each pair such as h_re and h_im also as one, named h.
func candidates(variables []*variable) []*variable {
	byName := map[string]*variable{}
	for _, v := range variables {
		byName[fold(v.name)] = v
	}
	all := slices.Clone(variables)
	for _, v := range variables {
		for whole, imaginary := range pairNames(v.name) {
			if im := byName[fold(imaginary)]; whole != "" && im != nil && byName[fold(whole)] == nil {
				all = append(all, pair(whole, v, im))
			}
		}
	}
	return all
}

// pairNames yields, for each way in which a name may be that of a real part, the names of the whole and of the imaginary part.
func pairNames(name string) iter.Seq2[string, string] {
	return func(yield func(whole, imaginary string) bool) {
		start := group(name)
		leaf, more := name[len(start):], true
		for _, part := range stored.PartNames {
			switch n := len(leaf) - len(part[0]); {
			case n < 0 || !more:
			case strings.EqualFold(leaf[n:], part[0]):
				more = yield(strings.TrimRight(start+leaf[:n], "_-./ "), start+leaf[:n]+part[1])
			case strings.EqualFold(leaf[:len(part[0])], part[0]):
				more = yield(start+strings.TrimLeft(leaf[len(part[0]):], "_- "), start+part[1]+leaf[len(part[0]):])
			}
		}
		if m := innerPart.FindStringSubmatch(name); m != nil && more {
			yield(m[1]+m[3], m[1]+"_imag"[:len("_im")+len(m[2])]+m[3])
		}
	}
}

// finder looks for the arrays of a dataset.
type finder struct {
	all   []*variable
	spell func(option, value string) string
}

// first returns the variable that passes the first test that any passes, or nil. Several are an error.
func (f finder) first(option string, tests ...func(*variable) bool) (*variable, error) {
	for _, test := range tests {
		found := slices.DeleteFunc(slices.Clone(f.all), func(v *variable) bool { return !test(v) })
		if len(found) == 1 {
			return found[0], nil
		}
		if len(found) > 1 && found[0].name == found[1].name {
			return nil, fmt.Errorf("it holds two arrays named %s; save it again with one", found[0].label())
		}
		if len(found) > 1 {
			return nil, undecidedError{fmt.Errorf("%s could be any of %s; choose one, as with %s", option, listNames(found), f.spell(option, found[0].label()))}
		}
	}
	return nil, nil //nolint:nilnil // A dataset need not have each array.
}

// spelled returns the tests for a whole name: as it is written, and then in any case.
func spelled(names ...string) (tests []func(*variable) bool) {
	for _, name := range names {
		if folded := fold(name); name != "" {
			tests = append(tests, func(v *variable) bool { return v.name == name }, func(v *variable) bool { return fold(v.name) == folded })
		}
	}
	return tests
}

// anywhere returns the tests for a name that may lack its groups.
func anywhere(name string) []func(*variable) bool {
	return append(spelled(name), func(v *variable) bool { return strings.HasSuffix(fold(v.name), "."+fold(name)) })
}

// named returns the variable that the user names, or the pair of two with a comma between.
func (f finder) named(option, name string) (*variable, error) {
	v, err := f.first(option, append(anywhere(name), func(v *variable) bool { return v.stored != "" && fold(v.stored) == fold(name) })...)
	if v != nil || err != nil {
		if undecided, ok := errors.AsType[undecidedError](err); ok {
			err = undecided.error
		}
		return v, err
	}
	if re, im, two := strings.Cut(name, ","); two {
		a, errA := f.named(option, strings.TrimSpace(re))
		b, errB := f.named(option, strings.TrimSpace(im))
		if err := cmp.Or(errA, errB); err != nil {
			return nil, err
		}
		if i := slices.IndexFunc(f.all, func(v *variable) bool { return v.real == a && v.imaginary == b }); i >= 0 {
			return f.all[i], nil
		}
		return pair(a.name+","+b.name[len(group(b.name)):], a, b), nil // No half of another pair is its twin.
	}
	var names []string
	for _, v := range f.all {
		names = append(names, v.label())
	}
	return nil, fmt.Errorf("in %s, %w", f.spell(option, ""), suggest.Unknown("array", name, names))
}

// x finds the observation when the user names none: x, or a name with an x that has a twin with a y.
func (f finder) x() (*variable, error) {
	present, halves := map[string]bool{}, map[*variable]bool{}
	for _, v := range f.all {
		present[fold(v.name)], halves[v.real], halves[v.imaginary] = true, true, true
	}
	return f.first(nameX, append(anywhere(nameX), func(v *variable) bool {
		twin := swapX(v.name, nameY)
		return twin != "" && present[fold(twin)] && !halves[v]
	})...)
}

// has reports whether x is there, under the given name or a usual one. Any array will do that is alone in its dataset.
func (f finder) has(name string, alone bool) bool {
	if name == "" {
		x, err := f.x()
		return x != nil || err != nil || alone
	}
	re, _, _ := strings.Cut(name, ",")
	x, err := f.first(nameX, append(anywhere(name), anywhere(strings.TrimSpace(re))...)...)
	return x != nil || err != nil
}

// beside finds an array under one of the names that belongs to x: its twin, one in its group, or one outside all groups.
// It is never x itself, which a radio engineer may well have named y.
func (f finder) beside(x *variable, option string, names ...string) (*variable, error) {
	f.all = slices.DeleteFunc(slices.Clone(f.all), x.overlaps)
	var twins, near []string
	for _, name := range names {
		twins, near = append(twins, swapX(x.name, name)), append(near, group(x.name)+name)
	}
	return f.first(option, spelled(slices.Concat(twins, near, names)...)...)
}

// maxListed is the most names that a message lists.
const maxListed = 12

func listNames(variables []*variable) string {
	var names []string
	for _, v := range variables[:min(len(variables), maxListed)] {
		name := v.label()
		if u := v.shards[0].Unsupported; u != nil {
			name += " (unsupported " + u.Feature + ")"
		}
		names = append(names, name)
	}
	if len(variables) > maxListed {
		names = append(names, fmt.Sprintf("and %d more", len(variables)-maxListed))
	}
	return strings.Join(names, ", ")
}
