package hls

import (
	"os"
	"path/filepath"
	"testing"

	"github.com/phyforge/phyforge/models/modelfile"
)

func FuzzManifest(f *testing.F) {
	const kept = "testdata/v1"
	net, project := must(modelfile.Read(filepath.Join(kept, "model.safetensors"))), f.TempDir()
	f.Add(must(os.ReadFile(filepath.Join(kept, manifestName))))
	f.Fuzz(func(t *testing.T, text []byte) {
		must(0, os.WriteFile(filepath.Join(project, manifestName), text, 0o600))
		m, err := readManifest(project)
		if err != nil {
			return
		}
		if c, err := m.rebuild(net); err == nil && c.Circuit() != m.Circuit {
			t.Fatalf("rebuilt circuit %d from the manifest of circuit %d", c.Circuit(), m.Circuit)
		}
	})
}
