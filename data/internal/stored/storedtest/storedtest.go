// Package storedtest holds the checks that the tests of each array format share.
package storedtest

import (
	"bytes"
	"encoding/binary"
	"encoding/json"
	"errors"
	"hash/crc32"
	"io"
	"math"
	"os"
	"path/filepath"
	"runtime/metrics"
	"slices"
	"strings"
	"testing"

	"github.com/phyforge/phyforge/data/internal/stored"
)

// Lister lists the arrays of a file.
type Lister func(r io.ReaderAt, size int64) ([]*stored.Array, error)

// Bytes lists a file in memory.
func (list Lister) Bytes(file []byte) ([]*stored.Array, error) {
	return list(bytes.NewReader(file), int64(len(file)))
}

// ReadAll returns the first reason that a file cannot be read whole.
func (list Lister) ReadAll(t testing.TB, file []byte) error {
	t.Helper()
	arrays, err := list.Bytes(file)
	for _, a := range arrays {
		if a.Unsupported != nil {
			return a.Unsupported
		}
		if _, err := Raw(t, a); err != nil {
			return err
		}
	}
	return err
}

// Counter counts what is asked of a reader.
type Counter struct {
	io.ReaderAt
	Reads, Bytes int
}

// ReadAt counts and reads.
func (c *Counter) ReadAt(p []byte, offset int64) (int, error) {
	c.Reads, c.Bytes = c.Reads+1, c.Bytes+len(p)
	return c.ReaderAt.ReadAt(p, offset)
}

// ReadFile returns the content of a file.
func ReadFile(t testing.TB, path ...string) []byte {
	t.Helper()
	content, err := os.ReadFile(filepath.Join(path...))
	if err != nil {
		t.Fatal(err)
	}
	return content
}

// Raw reads an array through Open. It checks the size, and that At agrees at an awkward offset.
func Raw(t testing.TB, a *stored.Array) ([]byte, error) {
	t.Helper()
	r, err := a.Open()
	if err != nil {
		return nil, err
	}
	raw, err := io.ReadAll(r)
	if err := errors.Join(err, r.Close()); err != nil {
		return nil, err
	}
	if int64(len(raw)) != a.Size() {
		t.Fatalf("%s yields %d bytes of %d", a.Path, len(raw), a.Size())
	}
	if at := len(raw)/3 | 1; a.At != nil && at < len(raw) {
		part := make([]byte, (len(raw)-at)/2)
		if err := stored.ReadFull(a.At, part, int64(at)); err != nil || !bytes.HasPrefix(raw[at:], part) {
			t.Fatalf("%s differs at offset %d (%v)", a.Path, at, err)
		}
	}
	return raw, nil
}

// Numbers returns the values of an array as they are stored, two for a complex element.
func Numbers(t testing.TB, a *stored.Array) []float64 {
	t.Helper()
	raw, err := Raw(t, a)
	if err != nil {
		t.Fatalf("%s: %v", a.Path, err)
	}
	numbers := make([]float64, len(raw)/a.Type.Size)
	for i := range numbers {
		numbers[i] = a.Type.Number(raw[i*a.Type.Size:])
	}
	return numbers
}

// Variable is what another implementation knows about a variable.
type Variable struct {
	Unsupported string // part of the feature's name
	Shape       []int
	Dtype       string
	CRC         uint32 // of the values as little-endian float64, in the format's order
}

// CheckFolder compares each file that the folder's expected.json names with what it says there.
func CheckFolder(t *testing.T, list Lister, folder string) {
	var files map[string]map[string]Variable
	if err := json.Unmarshal(ReadFile(t, folder, "expected.json"), &files); err != nil || len(files) == 0 {
		t.Fatalf("nothing is expected (%v)", err)
	}
	for name, want := range files {
		t.Run(name, func(t *testing.T) {
			Check(t, list, ReadFile(t, folder, name), want, func(a *stored.Array, numbers []float64) {
				var raw []byte
				for _, x := range numbers {
					raw = binary.LittleEndian.AppendUint64(raw, math.Float64bits(x))
				}
				if crc32.ChecksumIEEE(raw) != want[a.Path].CRC {
					t.Errorf("%s has the wrong values, from %v", a.Path, numbers[:min(8, len(numbers))])
				}
			})
		})
	}
}

// Check compares the variables of a file with want, and passes the values of each to checkValues.
func Check(t *testing.T, list Lister, file []byte, want map[string]Variable, checkValues func(*stored.Array, []float64)) {
	t.Helper()
	arrays, err := list.Bytes(file)
	if err != nil {
		t.Fatal(err)
	}
	if len(arrays) != len(want) {
		t.Errorf("found %d variables, want %d", len(arrays), len(want))
	}
	for _, a := range arrays {
		switch w, expected := want[a.Path]; {
		case !expected:
			t.Errorf("%s should not be listed", a.Path)
		case w.Unsupported != "" || a.Unsupported != nil:
			if w.Unsupported == "" || a.Unsupported == nil || !strings.Contains(a.Unsupported.Feature, w.Unsupported) {
				t.Errorf("%s is refused with %v, want %q", a.Path, a.Unsupported, w.Unsupported)
			}
		case !slices.Equal(a.Shape, w.Shape) || a.Type.String() != w.Dtype:
			t.Errorf("%s is %v %v, want %v %v", a.Path, a.Type, a.Shape, w.Dtype, w.Shape)
		default:
			checkValues(a, Numbers(t, a))
		}
	}
}

// Survive lists and reads a file of any content. Every error must be one of damage or of an
// unsupported feature.
func Survive(t testing.TB, list Lister, file []byte) {
	t.Helper()
	explained := func(err error) {
		if _, damaged := errors.AsType[stored.DamagedError](err); err != nil && !damaged && !errors.Is(err, errors.ErrUnsupported) {
			t.Fatalf("an error of no known kind: %v", err)
		}
	}
	arrays, err := list.Bytes(file)
	explained(err)
	budget := int64(1 << 20)
	for _, a := range arrays {
		if a.Unsupported == nil && a.Size() <= budget {
			budget -= a.Size() + 1<<10
			_, err := Raw(t, a)
			explained(err)
		}
	}
}

// Allocated returns about how many bytes a function allocates.
func Allocated(run func()) uint64 {
	total := []metrics.Sample{{Name: "/gc/heap/allocs:bytes"}}
	metrics.Read(total)
	before := total[0].Value.Uint64()
	run()
	metrics.Read(total)
	return total[0].Value.Uint64() - before
}

// Samples returns the content of each file in testdata that matches a pattern.
func Samples(t testing.TB, pattern string) (files [][]byte) {
	t.Helper()
	paths, _ := filepath.Glob(filepath.Join("testdata", pattern))
	if len(paths) == 0 {
		t.Fatalf("no file matches %s", pattern)
	}
	for _, path := range paths {
		files = append(files, ReadFile(t, path))
	}
	return files
}
