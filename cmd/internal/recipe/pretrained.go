package recipe

import (
	"fmt"
	"strings"

	"github.com/phyforge/phyforge/data/nr"
	"github.com/phyforge/phyforge/models/pretrained"
)

// PretrainedPrefix starts the name of a pretrained model.
const PretrainedPrefix = "pretrained:"

// Card returns that of pretrained:NAME, and nil for any other model.
func Card(model string) *pretrained.Card {
	name, named := strings.CutPrefix(model, PretrainedPrefix)
	if card, err := pretrained.Describe(name); named && err == nil {
		return &card
	}
	return nil
}

// SuggestPretrained adds the full name to an error about the bare name of a pretrained model.
func SuggestPretrained(err error, name string) error {
	if err == nil || Card(PretrainedPrefix+name) == nil {
		return err
	}
	return fmt.Errorf("%w; for the pretrained model, write %s%s", err, PretrainedPrefix, name)
}

// OtherProtocol returns a warning if a pretrained model meets frames of a protocol that it was not
// trained on. Those have the same shapes, so nothing else would tell.
func OtherProtocol(model, protocol string) string {
	card := Card(model)
	if card == nil || card.Scenario != "nr" || protocol == "" {
		return ""
	}
	own := nr.Default().Protocol
	for _, setting := range card.Score.Settings {
		if value, ok := strings.CutPrefix(setting, "protocol="); ok {
			own = value
		}
	}
	if own == protocol {
		return ""
	}
	return fmt.Sprintf("%s was trained on the %s protocol, but these frames have the %s one; for its own, add --set protocol=%[2]s", model, own, protocol)
}
