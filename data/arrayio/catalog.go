package arrayio

import (
	"context"
	"errors"
	"os"

	"github.com/phyforge/phyforge/data/internal/stored"
)

// catalog lists what a file or a folder holds.
type catalog struct {
	path, format string
	files        []*file
	variables    []*variable
	// strays counts the files of a folder that hold no arrays.
	strays int
}

// openCatalog returns a catalog that has to be closed even after an error.
func openCatalog(ctx context.Context, name string, progress func(done, total int)) (*catalog, error) {
	c := &catalog{path: name}
	if stat, err := os.Stat(name); err == nil && stat.IsDir() {
		c.format = formatFolder
		return c, c.addFolder(ctx, progress)
	}
	f, err := openFile(name, true)
	if err != nil {
		return c, err
	}
	c.format, c.files = f.format, []*file{f}
	for _, a := range f.arrays {
		c.variables = append(c.variables, &variable{name: a.Path, shards: []shard{f.shard(a, "")}})
	}
	return c, nil
}

func (f *file) shard(a *stored.Array, name string) shard {
	return shard{a, name, f.format == formatMAT5 || f.format == formatMAT73}
}

func (c *catalog) close() (err error) {
	for _, f := range c.files {
		err = errors.Join(err, f.close())
	}
	return err
}
