package blueprint

import (
	"errors"
	"fmt"
	"path/filepath"
	"slices"
	"strings"

	"github.com/phyforge/phyforge/data"
	"github.com/phyforge/phyforge/experiment/scenario"
	"github.com/phyforge/phyforge/internal/settings"
)

// version is the newest format of a network file.
const version = 1

// ErrRecipe is the error of Read for a file that is a recipe.
var ErrRecipe = errors.New("it is a recipe; name a file that has `layers` at its top")

// File is a blueprint in a YAML file of its own. Its scenario, or its X and Y, give the shapes to a
// command that has no other data.
type File struct {
	// Version is 1 and Name the file's name, unless they are given.
	Version int    `yaml:"version"`
	Name    string `yaml:"name"`
	// Scenario and Settings give the shapes of the input and the output.
	Scenario string            `yaml:"scenario,omitempty"`
	Settings scenario.Scenario `yaml:"settings"`
	// X and Y give them directly, such as {shape: [72, 14], complex: true}.
	X         data.Signal `yaml:"x,omitempty"`
	Y         data.Signal `yaml:"y,omitempty"`
	Blueprint `yaml:",inline"`
}

// NewFile returns the file of a blueprint, without shapes.
func NewFile(name string, b Blueprint) *File {
	return &File{Version: version, Name: name, Blueprint: b}
}

// IsFile reports whether arg is the path of a YAML file, and not the name of an architecture or a model.
func IsFile(arg string) bool {
	return slices.Contains([]string{".yaml", ".yml"}, strings.ToLower(filepath.Ext(arg)))
}

// SetDefaults gives the settings the keys and the defaults of the named scenario.
func (f *File) SetDefaults(n *Node) (err error) {
	name := n.Get("scenario")
	if name.Text() == "" {
		return nil
	}
	if f.Settings, err = scenario.New(name.Text()); err != nil {
		return name.Fail(err)
	}
	return nil
}

// Read returns the network file at path. A scenario that is named takes the place of the file's own
// shapes. The key of an assignment starts with one of the file's, a layer's name or a scenario's setting.
func Read(path, scenarioName string, assignments []string) (*File, error) {
	text, err := settings.ReadFile(path, "network", "check the path")
	if err != nil {
		return nil, err
	}
	return parse(text, path, scenarioName, assignments)
}

func parse(text []byte, path, scenarioName string, assignments []string) (*File, error) {
	root, err := settings.Parse(text, path, filepath.Dir(path))
	if err != nil {
		return nil, err
	}
	if _, err := root.Entries("the network file"); err != nil {
		return nil, fmt.Errorf("%w; list the layers under `layers:`", err)
	}
	if root.Get("stages") != nil {
		return nil, fmt.Errorf("cannot read the network %s: %w", path, ErrRecipe)
	}
	if root.Get("version") != nil {
		if err := settings.CheckVersion(root, path, "network", version); err != nil {
			return nil, err
		}
	}
	if scenarioName != "" && scenarioName != root.Get("scenario").Text() {
		if _, err := scenario.New(scenarioName); err != nil {
			return nil, err
		}
		assignments = append([]string{"scenario=" + scenarioName, "settings=null"}, assignments...)
	}
	for _, a := range assignments {
		change, err := settings.ParseSet(a)
		if err != nil {
			return nil, err
		}
		if root, err = root.Override(change, prefix(root, change.Key)...); err != nil {
			return nil, err
		}
	}
	f := NewFile(strings.TrimSuffix(filepath.Base(path), filepath.Ext(path)), Blueprint{})
	if err := settings.Decode(f, root); err != nil {
		return nil, err
	}
	if len(f.Layers) == 0 {
		return nil, fmt.Errorf("%s has no layers; list some under `layers`", path)
	}
	if f.Settings != nil {
		if err := f.Settings.Validate(); err != nil {
			return nil, fmt.Errorf("%s: %w", path, err)
		}
		f.X, f.Y = f.Settings.Signals()
	}
	return f, nil
}

// prefix returns what the key of an assignment leaves out.
func prefix(root *settings.Node, key string) []string {
	first, _, dotted := strings.Cut(key, ".")
	switch {
	case first == "settings" || slices.Contains(settings.Keys(File{}), first):
		return nil
	case dotted:
		return []string{"layers"}
	case root.Get("scenario").IsEmpty():
		return nil
	}
	return []string{"settings"}
}

// Node is a parsed YAML value.
type Node = settings.Node
