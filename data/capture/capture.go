package capture

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"strings"

	"github.com/phyforge/phyforge/internal/inputfile"
)

// Reader gives the samples of a recording.
type Reader struct {
	Format Format
	// SampleRate is in hertz, and zero if the recording does not state it.
	SampleRate float64
	// SigMF is set if the Format, and any SampleRate, come from SigMF metadata.
	SigMF bool
	// Samples counts the samples read so far. NotFinite counts those that were NaN or infinite, and were read as zero.
	// StrayBytes is the size of an incomplete last sample, which is dropped.
	Samples, NotFinite, StrayBytes int

	source   io.Reader
	file     *os.File
	buffer   []byte
	excerpts excerpts
}

// NewReader returns a Reader of raw samples.
func NewReader(source io.Reader, format Format) (*Reader, error) {
	if err := cmp.Or(format, "none").Validate(); err != nil {
		return nil, err
	}
	const bufferBytes = 1 << 16
	return &Reader{Format: format.plain(), source: source, buffer: make([]byte, bufferBytes)}, nil
}

// Open opens a raw file, a SigMF recording by either of its two files, or a SigMF archive of one
// recording, which may be compressed. The format may be empty if the metadata or the file's extension gives it.
// The context can stop the search through a compressed archive.
func Open(ctx context.Context, path string, format Format) (*Reader, error) {
	if err := cmp.Or(format.Validate(), inputfile.Declare(path)); err != nil {
		return nil, err
	}
	switch base, extension := sigMFBase(path), filepath.Ext(path); {
	case base != "" && (extension != dataExtension || format == "" || exists(base+metaExtension)):
		return openSigMF(base, format)
	case archiveName.MatchString(path):
		return openFile(path, func(f *os.File) (*Reader, error) { return readArchive(ctx, f, format) })
	default:
		return openFile(path, func(f *os.File) (*Reader, error) {
			if format = cmp.Or(format, extensions[strings.ToLower(extension)]); format == "" {
				return nil, fmt.Errorf("cannot read %s: %w", path, ErrNoFormat)
			}
			return NewReader(f, format)
		})
	}
}

// sigMFBase returns the path without its extension if it names a SigMF recording, and otherwise "".
func sigMFBase(path string) string {
	if extension := filepath.Ext(path); extension == metaExtension || extension == dataExtension {
		return strings.TrimSuffix(path, extension)
	}
	if !exists(path) && exists(path+metaExtension) {
		return path
	}
	return ""
}

// Files lists the files that Open reads: the dataset and the metadata of a SigMF recording, or else the path itself.
func Files(path string) []string {
	base := sigMFBase(path)
	if base == "" {
		return []string{path}
	}
	dataset, _, _ := readMetadata(base, "") // Open reports the error.
	return []string{cmp.Or(dataset, base+dataExtension), base + metaExtension}
}

func exists(path string) bool {
	_, err := os.Stat(path)
	return err == nil
}

// openFile returns the Reader that read makes of a file, and leaves the file to it.
func openFile(path string, read func(*os.File) (*Reader, error)) (*Reader, error) {
	if stat, err := os.Stat(path); err == nil && stat.IsDir() {
		return nil, fmt.Errorf("%s is a folder; name a file of samples", path)
	}
	file, err := inputfile.Open(path)
	if err != nil {
		return nil, fmt.Errorf("cannot read the capture: %w", err)
	}
	r, err := read(file)
	if err != nil {
		_ = file.Close() // It was only read.
		return nil, err
	}
	r.file = file
	return r, nil
}

// Read puts the next samples in dst, in the file's own units, and returns their number. After the
// last it returns io.EOF.
func (r *Reader) Read(dst []complex64) (int, error) {
	size := r.Format.sampleBytes()
	got, err := io.ReadFull(r.source, r.buffer[:min(len(r.buffer), size*len(dst))])
	if errors.Is(err, io.ErrUnexpectedEOF) {
		r.StrayBytes, err = got%size, io.EOF
	}
	dst = dst[:got/size]
	r.NotFinite += r.Format.decode(dst, r.buffer)
	r.excerpts.add(r.buffer[:got], dst)
	r.Samples += len(dst)
	return len(dst), err
}

// Close closes the file that Open opened.
func (r *Reader) Close() error {
	if r.file == nil {
		return nil
	}
	return r.file.Close()
}
