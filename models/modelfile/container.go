package modelfile

import (
	"bytes"
	"encoding/binary"
	"encoding/json"
	"errors"
	"fmt"
	"strconv"

	"github.com/nlpodyssey/safetensors"
)

// lengthBytes is the size of the number that starts the file: the length of its JSON header.
const lengthBytes = 8

var errForeign = errors.New("it is not a safetensors file; name a model that phyforge wrote")

func errCutOff(size int64, needed uint64) error {
	return fmt.Errorf("it is cut off: it has %d bytes, but needs at least %d; copy or write it again", size, needed)
}

// headerLength checks the start of a file of the given size.
func headerLength(start []byte, size int64) (int, error) {
	if size <= lengthBytes {
		return 0, errCutOff(size, lengthBytes+1)
	}
	n := binary.LittleEndian.Uint64(start)
	switch {
	case bytes.HasPrefix(start, []byte("PK\x03\x04")) && start[lengthBytes] != '{':
		return 0, errors.New("it is a zip archive, such as an .npz or a PyTorch file; name a .safetensors model that phyforge wrote, or make one with \"phyforge import\"")
	case start[lengthBytes] != '{' || n > maxHeaderBytes:
		return 0, errForeign
	case size > maxFileBytes:
		return 0, fmt.Errorf("it has %d bytes, but no model has more than %d; name a model that phyforge wrote", size, maxFileBytes)
	case lengthBytes+n > uint64(size):
		return 0, errCutOff(size, lengthBytes+n)
	}
	return int(n), nil
}

// unpack checks the safetensors container and the version, and returns the description's text and
// the tensors by name.
func unpack(content []byte) (string, map[string]safetensors.TensorView, error) {
	n, err := headerLength(content, int64(len(content)))
	if err != nil {
		return "", nil, err
	}
	header, body := content[lengthBytes:][:n], content[lengthBytes+n:]

	// The version comes first, because a newer file may hold kinds of tensor that are unknown here.
	var front struct {
		Metadata map[string]string `json:"__metadata__"`
	}
	if err := json.Unmarshal(header, &front); err != nil {
		return "", nil, damaged(fmt.Errorf("its header is not valid: %w", err))
	}
	if err := checkVersion(front.Metadata); err != nil {
		return "", nil, err
	}
	var index safetensors.Metadata
	if err := json.Unmarshal(header, &index); err != nil {
		return "", nil, damaged(fmt.Errorf("its header is not valid: %w", err))
	}
	var end uint64
	for _, t := range index.Tensors() {
		end = max(end, t.DataOffsets[1])
	}
	switch {
	case end > maxFileBytes:
		return "", nil, damaged(fmt.Errorf("its header claims %d bytes of tensors", end))
	case end > uint64(len(body)):
		return "", nil, errCutOff(int64(len(content)), uint64(lengthBytes+n)+end)
	case end < uint64(len(body)):
		return "", nil, damaged(fmt.Errorf("it has %d bytes after its last tensor", uint64(len(body))-end))
	}
	file, err := safetensors.Deserialize(content)
	if err != nil {
		return "", nil, damaged(err)
	}
	tensors := make(map[string]safetensors.TensorView, file.Len())
	for _, t := range file.Tensors() {
		tensors[t.Name] = t.TensorView
	}
	return front.Metadata[keyDescription], tensors, nil
}

func checkVersion(metadata map[string]string) error {
	if metadata[keyFormat] != formatName {
		return errors.New("it is a safetensors file without the description of a network; name a model that phyforge wrote, or make one from PyTorch's weights with \"phyforge import\"")
	}
	v, err := strconv.Atoi(metadata[keyVersion])
	switch {
	case err != nil || v < 1:
		return damaged(fmt.Errorf("its format version is %.40q", metadata[keyVersion]))
	case v > version:
		return fmt.Errorf("it has format version %d, but this phyforge reads up to version %d; install a newer phyforge", v, version)
	}
	return nil
}

func damaged(cause error) error {
	return fmt.Errorf("it is damaged (%w); copy or write it again", cause)
}
