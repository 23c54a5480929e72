package capture

import (
	"archive/tar"
	"archive/zip"
	"bufio"
	"bytes"
	"compress/gzip"
	"context"
	"errors"
	"fmt"
	"io"
	"math"
	"os"
	"path"
	"regexp"
	"slices"
	"strings"

	"github.com/ulikunitz/xz"

	"github.com/phyforge/phyforge/internal/textfile"
)

var archiveName = regexp.MustCompile(`(?i)\.sigmf(\.gz|\.xz|\.zip)?$`)

// Compression returns gzip, xz or zip for bytes that start as such a file does, and otherwise "".
func Compression(start []byte) string {
	for name, magic := range map[string]string{"gzip": "\x1f\x8b\x08", "xz": "\xfd7zXZ\x00", "zip": "PK\x03\x04"} {
		if bytes.HasPrefix(start, []byte(magic)) {
			return name
		}
	}
	return ""
}

// maxMembers bounds the files of an archive.
const maxMembers = 10_000

// A member is a file in an archive.
type member struct {
	name string
	size int64
	open func() (io.Reader, error)
}

// An archive is a tar file, which may be compressed, or a zip file. Its content tells which, since
// a download may have been unpacked without a new name.
type archive struct {
	file        *os.File
	compression string
}

func readArchive(ctx context.Context, file *os.File, format Format) (*Reader, error) {
	start := make([]byte, 8)
	n, _ := file.ReadAt(start, 0) // The next read meets any error too.
	a := archive{file, Compression(start[:n])}
	members, text, err := a.list(ctx)
	if err != nil {
		return nil, err
	}
	only := func(what string, matches func(name string) bool) (member, error) {
		found := slices.DeleteFunc(slices.Clone(members), func(m member) bool { return !matches(m.name) })
		if len(found) != 1 {
			return member{}, fmt.Errorf("%s does not hold exactly one %s file; unpack it, and name one recording", file.Name(), what)
		}
		return found[0], nil
	}
	if _, err := only(metaExtension, isMetadata); err != nil {
		return nil, err
	}
	m, err := parseMetadata(text, file.Name(), format)
	if err != nil {
		return nil, err
	}
	dataset, err := only(dataExtension, func(name string) bool { return path.Ext(name) == dataExtension })
	if named, none := only(m.dataset, func(name string) bool { return path.Base(name) == m.dataset }); none == nil {
		dataset, err = named, nil
	}
	if err != nil {
		return nil, err
	}
	samples, err := dataset.open()
	if err != nil {
		return nil, a.damaged(err)
	}
	return m.reader(checked{a, samples}, dataset.size)
}

func isMetadata(name string) bool { return path.Ext(name) == metaExtension }

// list returns the members, and the text of the first metadata. A compressed tar file can be read
// only from its start, and the metadata may come last, so this is one pass over all of it.
func (a archive) list(ctx context.Context) (members []member, metadata string, _ error) {
	add := func(m member, content func() (io.Reader, error)) error {
		if strings.HasPrefix(path.Base(m.name), "._") { // macOS keeps a file's attributes in these.
			return nil
		}
		if members = append(members, m); len(members) > maxMembers {
			return fmt.Errorf("%s holds more than %d files; unpack it, and name one recording", a.file.Name(), maxMembers)
		}
		if !isMetadata(m.name) || metadata != "" {
			return nil
		}
		r, err := content()
		if err != nil {
			return a.damaged(err)
		}
		metadata, err = textfile.ReadAll(checked{a, r}, "the metadata in "+a.file.Name(), maxMetadataBytes)
		return err
	}
	visit := a.visitTar
	if a.compression == "zip" {
		visit = a.visitZip
	}
	err := visit(ctx, add)
	if ctx.Err() != nil {
		err = ctx.Err()
	}
	return members, metadata, err
}

// A visitor is given each regular file of an archive, with a way to read it that lasts only for the call.
type visitor func(m member, content func() (io.Reader, error)) error

func (a archive) visitZip(_ context.Context, visit visitor) error {
	info, err := a.file.Stat()
	if err != nil {
		return err
	}
	files, err := zip.NewReader(a.file, info.Size())
	if err != nil {
		return a.damaged(err)
	}
	for _, f := range files.File {
		if f.Mode().IsRegular() {
			open := func() (io.Reader, error) { return f.Open() }
			if err := visit(member{f.Name, int64(min(f.UncompressedSize64, math.MaxInt64)), open}, open); err != nil {
				return err
			}
		}
	}
	return nil
}

func (a archive) visitTar(ctx context.Context, visit visitor) error {
	stream, err := a.unpack(ctx)
	if err != nil {
		return a.damaged(err)
	}
	files := tar.NewReader(stream)
	for place := 0; ; place++ {
		header, err := files.Next()
		if errors.Is(err, io.EOF) {
			_, err = io.Copy(io.Discard, stream) // The compression's checksum comes after the tar file.
			return a.damaged(err)
		} else if err != nil {
			return a.damaged(err)
		}
		if header.FileInfo().Mode().IsRegular() {
			m := member{header.Name, header.Size, func() (io.Reader, error) { return a.openTarMember(place) }}
			if err := visit(m, func() (io.Reader, error) { return files, nil }); err != nil {
				return err
			}
		}
	}
}

func (a archive) openTarMember(place int) (io.Reader, error) {
	stream, err := a.unpack(context.Background())
	files := tar.NewReader(stream)
	for ; err == nil && place >= 0; place-- {
		_, err = files.Next()
	}
	return files, err
}

// unpack returns the tar file from its start.
func (a archive) unpack(ctx context.Context) (io.Reader, error) {
	stored := io.NewSectionReader(a.file, 0, math.MaxInt64)
	switch packed := bufio.NewReader(stoppable{ctx, stored}); a.compression {
	case "gzip":
		return gzip.NewReader(packed)
	case "xz":
		return xz.NewReader(packed)
	}
	return stored, nil // It can seek past the samples.
}

// damaged describes any error of the libraries but that of the system. It does not wrap it, since a
// Reader takes an unexpected end for that of the samples.
func (a archive) damaged(err error) error {
	if _, system := errors.AsType[*os.PathError](err); err == nil || system {
		return err
	}
	if errors.Is(err, zip.ErrAlgorithm) {
		return fmt.Errorf("%s is compressed by a method other than Deflate; unpack it, and name the recording", a.file.Name())
	}
	return fmt.Errorf("%s is damaged or cut short, or is not a SigMF archive, which is a tar or zip file; copy it again", a.file.Name())
}

// checked is a member whose errors name the archive.
type checked struct {
	archive archive
	member  io.Reader
}

func (c checked) Read(p []byte) (int, error) {
	n, err := c.member.Read(p)
	if !errors.Is(err, io.EOF) {
		err = c.archive.damaged(err)
	}
	return n, err
}

type stoppable struct {
	ctx    context.Context //nolint:containedctx // An io.Reader has no other place for it.
	source io.Reader
}

func (s stoppable) Read(p []byte) (int, error) {
	if err := s.ctx.Err(); err != nil {
		return 0, err
	}
	return s.source.Read(p)
}
