package recipe

import (
	"cmp"
	"context"
	"crypto/sha256"
	"encoding/hex"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/phyforge/phyforge/data/capture"
	"github.com/phyforge/phyforge/experiment/scenario"
	"github.com/phyforge/phyforge/internal/settings"
	"github.com/phyforge/phyforge/models/modelfile"
	"github.com/phyforge/phyforge/models/pretrained"
)

// StageKey identifies the work of a stage.
type StageKey struct {
	Name string
	// Fingerprint covers all that determines the stage's model: the seed, its name and settings, its
	// data, the content of the files it reads, and the fingerprints of the stages it needs.
	Fingerprint string
	// Needs names the stages that run, and whose models this one starts from or is taught by.
	Needs []string
}

func digest(parts ...any) string {
	h := sha256.New()
	for _, p := range parts {
		text := fmt.Sprint(p)
		fmt.Fprintf(h, "%d:%s", len(text), text)
	}
	return hex.EncodeToString(h.Sum(nil))
}

// fingerprint comes after the check, which fills in settings.
func (p *plan) fingerprint(ctx context.Context) error {
	p.Recipe = string(p.recipe.YAML())
	if err := p.digestFiles(ctx); err != nil {
		return err
	}
	for _, n := range p.nodes {
		if n.Skip && n.inputs() != nil { // It hands on what it gets.
			continue
		}
		own := *n.Step
		own.From, own.Dataset, n.key = "", "", StageKey{Name: n.Name}
		parts := []any{p.describe(&own), p.dataKey(n.data, false)}
		for _, name := range n.inputs() {
			from := cmp.Or(p.named[name].Model, &Model{}) // A stored teacher is among the settings.
			if parts = append(parts, from.fingerprint); from.node != nil && !slices.Contains(n.key.Needs, from.node.Name) {
				n.key.Needs = append(n.key.Needs, from.node.Name)
			}
		}
		n.key.Fingerprint = digest(parts...)
		for _, name := range n.makes() {
			p.named[name].fingerprint = digest(n.key.Fingerprint, name)
		}
	}
	return nil
}

// dataKey covers all that a model or, if tested is set, a score takes from the data.
func (p *plan) dataKey(d *dataset, tested bool) string {
	own, files := *d.Data, d.files
	if !tested {
		own.TestSamples, own.BaselineSamples = 0, 0
		files = files[:min(len(files), 2)]
	}
	text := p.describe(&own)
	for i := 0; !tested && i < len(d.about.Scoring); i++ {
		text = regexp.MustCompile(`(?m)^  `+regexp.QuoteMeta(d.about.Scoring[i])+`: .*\n`).ReplaceAllString(text, "")
	}
	parts := []any{p.recipe.Seed, text}
	for _, f := range files {
		parts = append(parts, f.Fingerprint()+d.division)
	}
	if tested && p.Omit.Test {
		parts = append(parts, "validation")
	}
	return digest(parts...)
}

// describe returns the settings in a struct as text, with the content of each file for its path.
func (p *plan) describe(v any) string { return p.contents.Replace(string(settings.Encode(v))) }

// digestFiles reads every file that the recipe's stages and open data name.
func (p *plan) digestFiles(ctx context.Context) error {
	paths := settings.Paths(p.recipe.Stages)
	var pairs []string
	p.Inputs = map[string]string{}
	for _, d := range p.datasets {
		paths = append(paths, settings.Paths(d.Data)...)
		var sums []any // Opening has read these already.
		for _, f := range d.files {
			sums = append(sums, f.Fingerprint())
		}
		named := settings.Paths(d.Files)
		for i, path := range named {
			own := sums
			if len(named) == len(sums) {
				own = sums[i : i+1]
			}
			p.Inputs[path], pairs = digest(p.Inputs[path], own), append(pairs, strconv.Quote(path), "data") // See dataKey.
		}
	}
	for _, path := range append(paths, string(p.recipe.Hardware.DeviceFile)) {
		if _, err := os.Stat(capture.Files(path)[0]); err != nil || p.Inputs[path] != "" { // A name such as pretrained:NAME stands for itself.
			continue
		}
		sum, err := digestContent(ctx, path)
		if err != nil {
			return fmt.Errorf("cannot read %s: %w", path, err)
		}
		p.Inputs[path], pairs = sum, append(pairs, strconv.Quote(path), sum)
	}
	p.contents = strings.NewReplacer(pairs...)
	return nil
}

// digestContent covers a file, the files of a folder, the files of a SigMF recording, or an ONNX model with its external data.
func digestContent(ctx context.Context, path string) (string, error) {
	if pretrained.IsONNX(path) {
		net, err := pretrained.Open(path)
		if err != nil {
			return "", err
		}
		file, err := modelfile.Encode(net)
		return digestBytes(file), err
	}
	names := capture.Files(path)
	if entries, err := os.ReadDir(path); err == nil {
		names = nil
		for _, e := range entries {
			if !e.IsDir() && !strings.HasPrefix(e.Name(), ".") {
				names = append(names, filepath.Join(path, e.Name()))
			}
		}
	}
	var sums []any
	for _, name := range names {
		sum, err := digestFile(ctx, name)
		if err != nil && (name == path || !os.IsNotExist(err)) {
			return "", err
		}
		sums = append(sums, sum)
	}
	return digest(sums...), nil
}

// digestFile returns the SHA-256 of a regular file.
func digestFile(ctx context.Context, path string) (string, error) {
	if info, err := os.Stat(path); err != nil {
		return "", err
	} else if !info.Mode().IsRegular() {
		return "", fs.ErrInvalid
	}
	f, err := os.Open(path)
	if err != nil {
		return "", err
	}
	defer func() { _ = f.Close() }()
	for h := sha256.New(); ctx.Err() == nil; {
		if _, err := io.CopyN(h, f, 1<<24); err == io.EOF { //nolint:errorlint // CopyN returns it bare.
			return hex.EncodeToString(h.Sum(nil)), nil
		} else if err != nil {
			return "", err
		}
	}
	return "", ctx.Err()
}

func digestBytes(content []byte) string {
	sum := sha256.Sum256(content)
	return hex.EncodeToString(sum[:])
}

// DigestFiles covers the content of the files that a scenario's settings name. It is empty if there are none.
func DigestFiles(ctx context.Context, s scenario.Scenario) (sums string, _ error) {
	for _, path := range settings.Paths(s) {
		sum, err := digestContent(ctx, path)
		if err != nil {
			return "", fmt.Errorf("cannot read %s: %w", path, err)
		}
		sums += sum
	}
	return sums, nil
}
