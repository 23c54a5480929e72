package arrayio

import (
	"cmp"
	"context"
	"fmt"
	"path/filepath"
	"regexp"
	"slices"
	"strings"

	"github.com/phyforge/phyforge/data"
)

const optionPart = "part"

var allParts = []data.Split{data.Train, data.Validation, data.Test}

// Parts returns a dataset's own training, validation and test parts, in that order. It finds them by the names of
// files, folders, arrays or groups, and reads no values. The result is nil if there are fewer than two, or if opt.X
// names an array that only one part has.
func Parts(ctx context.Context, path string, opt Options) ([]data.Split, error) {
	c, err := openCatalog(ctx, path, opt.wish(), opt.progress)
	defer func() { _ = c.close() }() // It was only read.
	var parts []data.Split
	if err == nil {
		parts, err = c.parts(opt)
	}
	if err != nil {
		return nil, readError(path, err)
	}
	if len(parts) < 2 {
		return nil, nil
	}
	return parts, nil
}

// PartOf returns the part that a file's name marks, as train.npz and x_val.npy do, or "".
func PartOf(path string) data.Split {
	part, _ := twins{}.split(stem(filepath.Base(path)), false)
	return part
}

// parts returns those that hold an x.
func (c *catalog) parts(opt Options) ([]data.Split, error) {
	if !slices.ContainsFunc(c.variables, (*variable).inPart) {
		return nil, nil
	}
	if names := opt.memberNames(nameX); len(names) > 1 {
		opt.X = names[0]
	}
	// A name that stands in the files as it is given may be that of one part's array.
	found := c.partsWithX(opt, func(v *variable, _ shard) string { return v.name })
	if opt.X == "" || len(found) == 0 {
		found = c.partsWithX(opt, func(_ *variable, s shard) string { return s.bare })
	}
	switch {
	case len(found) == 0 || found[0] != "":
		return found, nil
	case len(found) == 1 || !slices.ContainsFunc(c.files, func(f *file) bool { return f.inPart }):
		return nil, nil // In a file, x itself comes before x_test.
	}
	return nil, c.checkPartless(found[1:], nil)
}

// partsWithX returns the parts in which x is found when the arrays have the given names. The empty
// one, which comes first, stands for the arrays outside all parts.
func (c *catalog) partsWithX(opt Options, name func(*variable, shard) string) (found []data.Split) {
	alone := c.format != formatNPZ && len(c.regroup(name, func(shard) bool { return true })) == 1
	for _, part := range append([]data.Split{""}, allParts...) {
		f := finder{candidates(c.regroup(name, func(s shard) bool { return s.part == part })), opt.spell}
		if len(f.all) > 0 && f.has(opt.X, alone) {
			found = append(found, part)
		}
	}
	return found
}

// regroup gathers the shards that pass a test into variables of new names.
func (c *catalog) regroup(name func(*variable, shard) string, keep func(shard) bool) (all []*variable) {
	byName := map[string]*variable{}
	for _, v := range c.variables {
		for _, s := range v.shards {
			if !keep(s) {
				continue
			}
			key := name(v, s)
			if byName[key] == nil {
				byName[key] = &variable{name: key, stored: v.name}
				all = append(all, byName[key])
			}
			byName[key].shards = append(byName[key].shards, s)
		}
	}
	for _, v := range all {
		slices.SortStableFunc(v.shards, func(a, b shard) int { return compareNaturally(a.file, b.file) })
	}
	return all
}

// view returns the variables of one part, under their names without its word, and those outside all parts.
// Without a part, or in a catalog that has none, it returns all as they are.
func (c *catalog) view(part data.Split) []*variable {
	if part == "" || !slices.ContainsFunc(c.variables, (*variable).inPart) {
		return c.variables
	}
	bare := func(_ *variable, s shard) string { return s.bare }
	own, taken := c.regroup(bare, func(s shard) bool { return s.part == part }), map[string]bool{}
	for _, v := range own {
		taken[fold(v.name)] = true
	}
	return append(own, c.regroup(bare, func(s shard) bool { return s.part == "" && !taken[fold(s.bare)] })...)
}

// choosePart settles which part is read, if the dataset has several.
func (d *Dataset) choosePart(opt Options) error {
	parts, err := d.catalogs[0].parts(opt)
	switch {
	case err != nil:
		return err
	case opt.Part != "" && len(parts) == 0:
		return fmt.Errorf("it has no parts with names such as train and test; leave out %s", opt.spell(optionPart, ""))
	case opt.Part != "" && !slices.Contains(parts, opt.Part):
		return fmt.Errorf("it has no %s part, only %s; choose one, as with %s", opt.Part, listParts(parts), opt.spell(optionPart, string(parts[len(parts)-1])))
	case len(parts) < 2:
		return nil
	}
	part := cmp.Or(opt.Part, opt.DefaultPart)
	if d.parts = parts; !slices.Contains(parts, part) {
		return undecidedError{fmt.Errorf("it has the parts %s, which are never joined; choose one, as with %s",
			listParts(parts), opt.spell(optionPart, string(parts[len(parts)-1])))}
	}
	if d.part = part; opt.Part == "" {
		d.note("of its parts %s, the %s part is read", listParts(parts), part)
	}
	return nil
}

// checkPartless refuses a folder with parts that also has arrays in a file outside them. That of an SNR is in order.
func (c *catalog) checkPartless(parts []data.Split, snr *variable) error {
	placed := map[*file]bool{}
	for _, s := range snr.allShards() {
		placed[s.from] = true
	}
	for _, v := range c.variables {
		for _, s := range v.shards {
			placed[s.from] = placed[s.from] || s.part != ""
		}
	}
	var outside []string
	for _, f := range c.files {
		if !placed[f] && len(f.arrays) > 0 {
			outside = append(outside, f.name)
		}
	}
	if len(outside) == 0 {
		return nil
	}
	return fmt.Errorf("it has files for %s, and others that belong to no part: %s; put train, validation or test in their names, or move them out of the folder",
		listParts(parts), listFiles(outside))
}

func listParts(parts []data.Split) string {
	text := string(parts[0])
	for i, part := range parts[1:] {
		if i == len(parts)-2 {
			text += " and " + string(part)
		} else {
			text += ", " + string(part)
		}
	}
	return text
}

var (
	partWords = map[string]data.Split{
		"train": data.Train, "training": data.Train, "test": data.Test, "testing": data.Test,
		"val": data.Validation, "valid": data.Validation, "validate": data.Validation, "validation": data.Validation, "dev": data.Validation,
	}
	// partWord finds the longest of those at each place.
	partWord = regexp.MustCompile(`(?i)train(ing)?|test(ing)?|val(id(ate|ation)?)?|dev`)
)

// mention is a place where a name may speak of a part.
type mention struct {
	part data.Split
	// bare is the name without the word.
	bare string
	// certain is set for a word that stands alone, as in x_train and trainX, and that has no other meaning.
	certain bool
}

func mentions(name string) (all []mention) {
	isLower := func(i int) bool { return i >= 0 && i < len(name) && name[i] >= 'a' && name[i] <= 'z' }
	isUpper := func(i int) bool { return i >= 0 && i < len(name) && name[i] >= 'A' && name[i] <= 'Z' }
	parted := func(i int) bool {
		return !isLower(i-1) && !isUpper(i-1) || !isLower(i) && !isUpper(i) || isUpper(i) && (isLower(i-1) || isLower(i+1))
	}
	const separators = "_-. /"
	for _, at := range partWord.FindAllStringIndex(name, -1) {
		before, word, after := name[:at[0]], strings.ToLower(name[at[0]:at[1]]), name[at[1]:]
		if before == "" || strings.ContainsAny(before[len(before)-1:], separators) {
			after = strings.TrimLeft(after, separators)
		}
		if part, known := partWords[word]; known {
			all = append(all, mention{part, strings.Trim(before+after, separators), parted(at[0]) && parted(at[1]) && word != "dev"})
		}
	}
	return all
}

// twins finds the part of each of a set of names. A word that is not certain, as in DATA_Htrainin and in
// latest, counts only if another name has that of another part in its place.
type twins map[string]data.Split

// several marks a bare name that comes with the words of more than one part.
const several data.Split = "several"

func twinKey(m mention) string { return fold(unnumbered(m.bare)) }

func (t twins) add(name string) {
	for _, m := range mentions(name) {
		if part, seen := t[twinKey(m)]; seen && part != m.part {
			m.part = several
		}
		t[twinKey(m)] = m.part
	}
}

// split returns the part of a name and the name without its word, or else no part and the name. That of
// an array always needs a twin, since it may well be max_val or test_id.
func (t twins) split(name string, isArray bool) (data.Split, string) {
	found := slices.DeleteFunc(mentions(name), func(m mention) bool { return t[twinKey(m)] != several && (isArray || !m.certain) })
	if len(found) == 0 || slices.ContainsFunc(found, func(m mention) bool { return m.part != found[0].part }) {
		return "", name
	}
	return found[0].part, found[0].bare
}

// findParts gives each shard its part and its bare name.
func (c *catalog) findParts() {
	paths, arrays := twins{}, twins{}
	for _, f := range c.files {
		for step := range strings.SplitSeq(stem(f.name), "/") {
			paths.add(step)
		}
		for _, a := range f.arrays {
			arrays.add(a.Path)
		}
	}
	var shards []*shard
	var said [][]data.Split // by each shard's folders, file and array
	for _, v := range c.variables {
		for i := range v.shards {
			s := &v.shards[i]
			steps, parts := strings.Split(stem(s.file), "/"), []data.Split{}
			for k, step := range steps {
				var part data.Split
				if part, steps[k] = paths.split(step, false); part != "" {
					parts, s.from.inPart = append(parts, part), true
				}
			}
			part, array := arrays.split(s.Path, true)
			if s.bare = array; c.format == formatFolder {
				s.bare = folderName(strings.Join(steps, "/"), array, len(s.from.arrays) == 1)
			}
			if part != "" {
				parts = append(parts, part)
			}
			if len(parts) > 0 {
				shards, said = append(shards, s), append(said, slices.Compact(parts))
			}
		}
	}
	// The outermost word counts that tells the shards apart, but validation data may lie among the training data.
	shared := !slices.ContainsFunc(said, func(parts []data.Split) bool { return parts[0] != said[0][0] })
	for i, parts := range said {
		if len(parts) > 1 && (shared || parts[0] == data.Train && parts[1] == data.Validation) {
			parts = parts[1:]
		}
		shards[i].part = parts[0]
	}
}
