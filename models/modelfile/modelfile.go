package modelfile

import (
	"fmt"
	"io"

	"github.com/phyforge/phyforge/internal/atomicfile"
	"github.com/phyforge/phyforge/internal/inputfile"
	"github.com/phyforge/phyforge/models/nn"
)

// The keys of the metadata, and the value under keyFormat.
const (
	keyFormat      = "format"
	keyVersion     = "version"
	keyDescription = "description"
	keyChecksum    = "crc32"
	formatName     = "phyforge"
)

// The limits leave room for the largest network that package nn accepts.
const (
	maxHeaderBytes = 1 << 26
	maxFileBytes   = 1 << 30
)

// Write stores a valid network at path. The file appears whole or not at all.
func Write(path string, net *nn.Network) error {
	content, err := Encode(net)
	if err != nil {
		return fmt.Errorf("cannot write %s: %w", path, err)
	}
	return atomicfile.WriteBytes(path, content)
}

// Read returns the validated network of the file at path.
func Read(path string) (*nn.Network, error) {
	net, err := read(path)
	if err != nil {
		return nil, fmt.Errorf("cannot read the model %s: %w", path, err)
	}
	return net, nil
}

func read(path string) (*nn.Network, error) {
	f, size, err := inputfile.OpenRegular(path, "a .safetensors file, such as model.safetensors in a run folder")
	if err != nil {
		return nil, err
	}
	defer func() { _ = f.Close() }()

	// A large file of another kind is refused on its first bytes.
	start := make([]byte, min(size, lengthBytes+1))
	if _, err := io.ReadFull(f, start); err != nil {
		return nil, err
	}
	if _, err := headerLength(start, size); err != nil {
		return nil, err
	}
	content := make([]byte, size)
	if _, err := f.ReadAt(content, 0); err != nil {
		return nil, err
	}
	return Decode(content)
}
