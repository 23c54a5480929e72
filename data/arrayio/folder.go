package arrayio

import (
	"cmp"
	"context"
	"fmt"
	"os"
	"path"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
)

const (
	// maxFiles bounds a folder, whose list of arrays is held in memory.
	maxFiles = 1_000_000
	// maxOpenFiles is the number of a folder's files that stay open.
	maxOpenFiles = 16
)

// dataEndings mark the files in a folder that have to be readable. Any other may be a stray one.
var dataEndings = []string{".npy", ".npz", ".mat", ".h5", ".hdf5"}

func (c *catalog) addFolder(ctx context.Context, progress func(done, total int)) error {
	names, err := listFolder(c.path, "", nil)
	if err != nil {
		return err
	}
	slices.SortFunc(names, compareNaturally)
	byName := map[string]*variable{}
	for i, name := range names {
		if err := ctx.Err(); err != nil {
			return err
		}
		progress(i, len(names))
		f, err := openFile(filepath.Join(c.path, name), len(c.files) < maxOpenFiles)
		if err != nil {
			if (f == nil || f.format == "") && !slices.Contains(dataEndings, strings.ToLower(path.Ext(name))) {
				c.strays++
				continue
			}
			return inFile(name, err)
		}
		c.files = append(c.files, f)
		for _, a := range f.arrays {
			key := folderName(name, a.Path, len(f.arrays) == 1)
			if byName[key] == nil {
				byName[key] = &variable{name: key}
				c.variables = append(c.variables, byName[key])
			}
			byName[key].shards = append(byName[key].shards, f.shard(a, name))
		}
	}
	return nil
}

// listFolder appends the files in a folder and in the folders directly inside it. It leaves out
// hidden ones, and zip files, which are likely to be copies of the others.
func listFolder(root, inner string, names []string) ([]string, error) {
	entries, err := os.ReadDir(filepath.Join(root, inner))
	if err != nil {
		return nil, inFile(inner, err)
	}
	for _, e := range entries {
		name := path.Join(inner, e.Name())
		isFolder := e.IsDir()
		if e.Type()&os.ModeSymlink != 0 {
			stat, err := os.Stat(filepath.Join(root, name))
			isFolder = err == nil && stat.IsDir()
		}
		switch {
		case strings.HasPrefix(e.Name(), "."), strings.EqualFold(path.Ext(name), ".zip"), e.Name() == "lost+found":
		case !isFolder:
			if names = append(names, name); len(names) > maxFiles {
				return nil, fmt.Errorf("it has more than %d files, which is the limit; put more samples into each", maxFiles)
			}
		case inner == "":
			if names, err = listFolder(root, name, names); err != nil {
				return nil, err
			}
		}
	}
	return names, nil
}

var (
	digits    = regexp.MustCompile(`\d+`)
	numbering = regexp.MustCompile(`[-_. ]*\d+`)
	// measure is a number with a unit, as in x_10dB, whose unit must not become a part of the word before it.
	measure = regexp.MustCompile(`[-_. ]*\d+([A-Za-z])`)
)

// folderName names an array by its inner folder and its own name. An array that is alone in its file takes
// the file's name if it has none, or if that is x, y or snr_db. Numbers in paths only tell shards apart.
func folderName(file, array string, alone bool) string {
	unnumbered := func(s string) string {
		return strings.Trim(numbering.ReplaceAllString(measure.ReplaceAllString(s, "_$1"), ""), "-_. /")
	}
	inner, base := path.Split(file)
	if own := unnumbered(strings.TrimSuffix(base, path.Ext(base))); alone && (array == "" || slices.Contains(datasetNames, fold(own))) {
		array = own
	}
	return strings.Trim(unnumbered(inner)+"."+array, ".")
}

// compareNaturally puts part2 before part10.
func compareNaturally(a, b string) int {
	number := func(s string) (value, rest string) {
		rest = strings.TrimLeft(s, "0123456789")
		return strings.TrimLeft(s[:len(s)-len(rest)], "0"), rest
	}
	isDigit := func(s string) bool { return s[0] >= '0' && s[0] <= '9' }
	s, t := a, b
	for s != "" && t != "" {
		if !isDigit(s) || !isDigit(t) {
			if s[0] != t[0] {
				return cmp.Compare(s[0], t[0])
			}
			s, t = s[1:], t[1:]
			continue
		}
		var m, n string
		m, s = number(s)
		n, t = number(t)
		if order := cmp.Or(cmp.Compare(len(m), len(n)), cmp.Compare(m, n)); order != 0 {
			return order
		}
	}
	return cmp.Or(cmp.Compare(s, t), cmp.Compare(a, b))
}

// checkPaired refuses two variables of a folder whose files do not belong together one by one.
// All the values of one may also lie in a single file of their own.
func checkPaired(a, b *variable) error {
	shares := func(v, w *variable) bool {
		return slices.ContainsFunc(v.shards, func(s shard) bool { return s.file == w.shards[0].file })
	}
	inOneFile := shares(a, b) || shares(b, a)
	if !inOneFile && (len(a.shards) == 1 || len(b.shards) == 1) {
		return nil
	}
	numbers := func(s shard) (all []string) {
		for _, n := range digits.FindAllString(strings.TrimSuffix(s.file, path.Ext(s.file)), -1) {
			all = append(all, strings.TrimLeft(n, "0"))
		}
		return all
	}
	for i := range max(len(a.shards), len(b.shards)) {
		has, lacks := a, b
		if i < min(len(a.shards), len(b.shards)) {
			s, t := a.shards[i], b.shards[i]
			if s.file == t.file || !inOneFile && slices.Equal(numbers(s), numbers(t)) {
				continue
			}
			if inOneFile && compareNaturally(t.file, s.file) < 0 || !inOneFile && slices.CompareFunc(numbers(t), numbers(s), compareNaturally) < 0 {
				has, lacks = b, a
			}
		} else if i >= len(a.shards) {
			has, lacks = b, a
		}
		return fmt.Errorf("%s in %.200q has no %s to go with it; add that, or remove the file", has.label(), has.shards[i].file, lacks.label())
	}
	return nil
}

// checkCopies refuses a variable that a folder holds twice, as after a conversion.
func checkCopies(v *variable) error {
	files := map[string]string{}
	for _, s := range v.shards {
		ending := path.Ext(s.file)
		if !slices.Contains(dataEndings, strings.ToLower(ending)) { // It may be a number.
			continue
		}
		stem := strings.TrimSuffix(s.file, ending)
		if other, seen := files[stem]; seen {
			return fmt.Errorf("%.200q and %.200q both hold %s, and one may be a copy; name one of them, or rename one if both are meant", other, s.file, v.label())
		}
		files[stem] = s.file
	}
	return nil
}

// noteLeftOut tells of the files in a folder that give nothing to the dataset.
func (d *Dataset) noteLeftOut(c choice) {
	folder := d.catalogs[0]
	if folder.format != formatFolder {
		return
	}
	if folder.strays > 0 {
		d.note("files that hold no arrays are left out: %d", folder.strays)
	}
	seen := map[string]bool{}
	for _, v := range slices.DeleteFunc([]*variable{c.x, c.y, c.snr}, func(v *variable) bool { return v == nil }) {
		for _, half := range v.halves() {
			for _, s := range half.shards {
				seen[s.file] = true
			}
		}
	}
	var others []string
	for _, v := range folder.variables {
		for _, s := range v.shards {
			if !seen[s.file] {
				seen[s.file], others = true, append(others, s.file)
			}
		}
	}
	if len(others) > 0 {
		d.note("files that hold only other arrays are left out: %d, such as %.200q", len(others), others[0])
	}
}
