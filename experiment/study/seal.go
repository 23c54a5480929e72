package study

import (
	"crypto/sha256"
	"encoding/json"
	"errors"
	"fmt"

	"github.com/phyforge/phyforge/experiment/internal/jsonfile"
)

// errUnsealed is about a file of an earlier phyforge, or one that has lost its checksum.
var errUnsealed = errors.New("has no checksum")

// A seal is the checksum of the struct that embeds it. It covers the values and not their layout in
// the file, and it is empty but in the file.
type seal struct {
	Checksum string `json:"checksum,omitempty"`
}

func (s *seal) checksum() *string { return &s.Checksum }

type sealed interface{ checksum() *string }

func digestJSON(v any) string {
	text, _ := json.Marshal(v) // What cannot be encoded cannot be written or have been read either.
	return fmt.Sprintf("%x", sha256.Sum256(text))
}

func writeSealed(path string, v sealed) error {
	*v.checksum() = digestJSON(v)
	defer func() { *v.checksum() = "" }()
	return jsonfile.Write(path, v)
}

// readSealed fills v even if the error is errUnsealed.
func readSealed(path string, v sealed) error {
	if err := jsonfile.Read(path, version, v); err != nil {
		return err
	}
	stored := *v.checksum()
	switch *v.checksum() = ""; stored {
	case "":
		return fmt.Errorf("%s %w", path, errUnsealed)
	case digestJSON(v):
		return nil
	}
	return fmt.Errorf("%s %w", path, jsonfile.ErrDamaged)
}
