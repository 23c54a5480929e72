package checkpoint

import (
	"bytes"
	"encoding/binary"
	"errors"
	"fmt"
	"hash/crc32"
	"io"
	"io/fs"
	"os"
	"slices"

	"github.com/phyforge/phyforge/internal/atomicfile"
)

// The start of a file. The package's documentation describes the rest.
const (
	magic   = "PHYFCKPT"
	version = 1
)

// The endings of the checkpoint before the newest, and of the newest until it takes its place.
const (
	previousEnding = ".previous"
	nextEnding     = ".next"
)

// identityKey is that of the entry which says whose checkpoint it is. The keys of work start with a slash.
const identityKey = "identity"

var (
	castagnoli = crc32.MakeTable(crc32.Castagnoli)
	errDamaged = errors.New("is damaged or cut off")
)

// entry is the state of one piece of work.
type entry struct {
	key   string
	state func(*Codec)
}

// sink counts what is written, and keeps the first error.
type sink struct {
	w   io.Writer
	n   int
	err error
}

func (s *sink) Write(p []byte) (int, error) {
	if s.n += len(p); s.err == nil {
		_, s.err = s.w.Write(p)
	}
	return len(p), nil
}

func encode(w io.Writer, entries []entry) error {
	sum := crc32.New(castagnoli)
	out := &sink{w: io.MultiWriter(w, sum)}
	c := &Codec{w: out}
	c.bytes(binary.LittleEndian.AppendUint32([]byte(magic), version))
	for _, e := range entries {
		size := &sink{w: io.Discard}
		e.state(&Codec{w: size})
		Slice(c, new([]byte(e.key)))
		c.Len(size.n)
		e.state(c)
	}
	c.bytes(binary.LittleEndian.AppendUint32(nil, sum.Sum32()))
	return out.err
}

// decode returns the states by key, as parts of the file.
func decode(file []byte) (map[string][]byte, error) {
	body, ok := bytes.CutPrefix(file, []byte(magic))
	if !ok || len(body) < 8 {
		return nil, errDamaged
	}
	end := len(file) - crc32.Size
	if crc32.Checksum(file[:end], castagnoli) != binary.LittleEndian.Uint32(file[end:]) {
		return nil, errDamaged
	}
	if v := binary.LittleEndian.Uint32(body); v > version {
		return nil, fmt.Errorf("has version %d, but this phyforge reads up to version %d; install a newer phyforge", v, version)
	}
	c, states := &Codec{rest: body[4 : len(body)-crc32.Size]}, map[string][]byte{}
	for len(c.rest) > 0 && !c.bad {
		var key []byte
		Slice(c, &key)
		n := c.Len(0)
		states[string(key)], c.rest = c.rest[:n], c.rest[n:]
	}
	if c.bad {
		return nil, errDamaged
	}
	return states, nil
}

// write keeps a whole checkpoint under one of the three names at every moment, whatever fails.
func write(path string, entries []entry) error {
	if err := atomicfile.Write(path+nextEnding, func(w io.Writer) error { return encode(w, entries) }); err != nil {
		return err
	}
	if err := os.Rename(path, path+previousEnding); err != nil && !errors.Is(err, fs.ErrNotExist) {
		return err
	}
	return os.Rename(path+nextEnding, path)
}

// read returns the newest checkpoint that is whole, or nil, and the paths of newer ones that are not.
func read(path string) (states map[string][]byte, damaged []string, err error) {
	for _, name := range names(path) {
		file, err := os.ReadFile(name)
		if errors.Is(err, fs.ErrNotExist) {
			continue
		} else if err != nil {
			return nil, nil, err
		}
		switch states, err := decode(file); {
		case err == nil:
			return states, damaged, nil
		case !errors.Is(err, errDamaged):
			return nil, nil, fmt.Errorf("the checkpoint %s %w", name, err)
		}
		damaged = append(damaged, name)
	}
	return nil, damaged, nil
}

// names lists a checkpoint's files, the newest first.
func names(path string) []string { return []string{path + nextEnding, path, path + previousEnding} }

// Remove deletes a checkpoint with its fallback, the oldest first.
func Remove(path string) error {
	for _, name := range slices.Backward(names(path)) {
		if err := os.Remove(name); err != nil && !errors.Is(err, fs.ErrNotExist) {
			return err
		}
	}
	return nil
}
