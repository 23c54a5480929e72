package arrayio

import (
	"context"
	"fmt"
	"io/fs"
	"os"
	"path"
	"path/filepath"
	"slices"
	"strings"

	"github.com/phyforge/phyforge/data/internal/stored"
)

// maxFiles bounds a folder, whose list of arrays is held in memory.
const maxFiles = 1_000_000

// Why something in a folder is left out.
const (
	leftHidden  = "hidden data"
	leftLoop    = "links back to a folder that holds them"
	leftArchive = "zip archives, which may be copies of the other files"
	leftUnknown = "files that cannot be read as arrays"
	leftUnused  = "files of other arrays, or of another group of folders"
)

// listing has the files of a folder at any depth, by their paths from there.
type listing struct {
	root string
	// names are in natural order.
	names []string
	// targets gives, for each of names, its path without symbolic links.
	targets map[string]string
	// leftOut has, by the reason, what may hold data and is not read.
	leftOut map[string][]string
	entries int
}

func listFolder(ctx context.Context, root string) (*listing, error) {
	l := &listing{root: root, targets: map[string]string{}, leftOut: map[string][]string{}}
	target, err := resolve(root)
	if err == nil {
		err = l.add(ctx, "", []string{target})
	}
	slices.SortFunc(l.names, compareNaturally)
	return l, err
}

func resolve(name string) (string, error) {
	name, err := filepath.Abs(name)
	if err != nil {
		return "", err
	}
	return filepath.EvalSymlinks(name)
}

func (l *listing) leave(reason, name string) { l.leftOut[reason] = append(l.leftOut[reason], name) }

// add lists an inner folder. Trail has its path without symbolic links, after those of the folders that led to it.
func (l *listing) add(ctx context.Context, inner string, trail []string) error {
	if len(trail) > stored.MaxNesting+1 {
		return fmt.Errorf("%.200q lies more than %d folders deep, which is the limit; move it up", inner, stored.MaxNesting)
	}
	entries, err := os.ReadDir(filepath.Join(l.root, inner))
	if err != nil {
		return inFile(inner, err)
	}
	if l.entries += len(entries); l.entries > maxFiles {
		return fmt.Errorf("it has more than %d files, which is the limit; put more samples into each", maxFiles)
	}
	for _, e := range entries {
		name, target, isFolder := path.Join(inner, e.Name()), filepath.Join(trail[len(trail)-1], e.Name()), e.IsDir()
		if e.Type()&os.ModeSymlink != 0 {
			if stat, err := os.Stat(target); err == nil { // A link that leads nowhere fails when it is opened.
				isFolder = stat.IsDir()
				if target, err = resolve(target); err != nil {
					return inFile(name, err)
				}
			}
		}
		switch {
		case e.Name() == "lost+found", isResourceFork(e.Name()):
		case strings.HasPrefix(e.Name(), "."):
			if hidesData(target, isFolder) {
				l.leave(leftHidden, name)
			}
		case isFolder && slices.ContainsFunc(trail, func(folder string) bool { return encloses(target, folder) }):
			l.leave(leftLoop, name)
		case isFolder:
			if err := l.add(ctx, name, append(trail, target)); err != nil {
				return err
			}
		case strings.EqualFold(path.Ext(name), ".zip"):
			l.leave(leftArchive, name)
		default:
			l.names, l.targets[name] = append(l.names, name), target
		}
	}
	return ctx.Err()
}

// encloses reports whether a folder is another one, or holds it.
func encloses(outer, inner string) bool {
	way, err := filepath.Rel(outer, inner)
	return err == nil && filepath.IsLocal(way)
}

// isResourceFork reports whether a name is that of the file that macOS puts beside each file that it copies.
func isResourceFork(name string) bool { return strings.HasPrefix(name, "._") }

// hidesData reports whether a hidden file holds arrays, or a hidden folder a file with the name of one.
func hidesData(name string, isFolder bool) (found bool) {
	isData := func(name string) bool { return hasDataEnding(name) || hasTableEnding(name) }
	if !isFolder {
		format := formatOf(name)
		return isData(name) || format != "" && format != formatTable
	}
	_ = filepath.WalkDir(name, func(_ string, e fs.DirEntry, err error) error { // It fails only to stop.
		if found = err != nil || isData(e.Name()) && !isResourceFork(e.Name()); found {
			return fs.SkipAll
		}
		return nil
	})
	return found
}

// listFiles formats a list of files. A long list is cut to the first file of each extension, so that every kind shows.
func listFiles(names []string) string {
	const mostEndings = 100
	var words []string
	if len(names) <= maxListed {
		for _, name := range names {
			words = append(words, fmt.Sprintf("%.200q", name))
		}
		return strings.Join(words, ", ")
	}
	counts := map[string]int{}
	for _, name := range names {
		counts[ending(name)]++
	}
	for _, name := range names {
		switch n := counts[ending(name)]; {
		case n == 0:
		case len(words) == mostEndings:
			return strings.Join(words, ", ") + ", and others"
		case n == 1:
			words = append(words, fmt.Sprintf("%.200q", name))
		default:
			words = append(words, fmt.Sprintf("%.200q and %d more of its kind", name, n-1))
		}
		delete(counts, ending(name))
	}
	return strings.Join(words, ", ")
}
