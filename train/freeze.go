package train

import (
	"errors"
	"fmt"
	"path"

	"github.com/phyforge/phyforge/internal/suggest"
	"github.com/phyforge/phyforge/models/nn"
)

// Frozen returns the names of the layers that Freeze covers. It fails if an entry matches no layer with parameters, or
// if no layer is left to train. The network need not have its parameters yet.
func (c Config) Frozen(net *nn.Network) (map[string]bool, error) {
	params, err := net.WantedParams()
	if err != nil {
		return nil, err
	}
	var names []string
	for i, l := range net.Layers {
		if len(params[i]) > 0 && !l.Traits().Fixed {
			names = append(names, l.Name)
		}
	}
	return c.frozenAmong(names)
}

func (c Config) frozenAmong(names []string) (map[string]bool, error) {
	frozen := map[string]bool{}
	for _, pattern := range c.Freeze {
		found := false
		for _, name := range names {
			whole, _ := path.Match(pattern, name) // A malformed pattern matches nothing.
			if part, _ := path.Match(pattern+".*", name); whole || part {
				frozen[name], found = true, true
			}
		}
		if !found {
			return nil, fmt.Errorf("in freeze, %w", suggest.Unknown("layer with parameters", pattern, names))
		}
	}
	switch {
	case len(names) == 0:
		return nil, errors.New("the network has no parameters to train")
	case len(frozen) == len(names):
		return nil, errors.New("freeze covers every layer with parameters, so nothing would train; leave one out")
	}
	return frozen, nil
}
