package data

import (
	"fmt"
	"maps"
	"slices"
	"strings"
)

// Origin records where samples come from, and so what a model that was trained on them is made for. The zero value
// stands for data of unknown origin.
type Origin struct {
	// Scenario is the name of the simulator, such as "nr". It is empty for a user's own data.
	Scenario string `json:"scenario,omitempty"`
	// Conventions are the settings that change the meaning of x or y, such as the protocol or the pilot pattern. A
	// model does not suit data with other conventions, even if the shapes agree.
	Conventions map[string]string `json:"conventions,omitzero"`
	// Channel describes the channel and the conditions in a few words, for people.
	Channel string `json:"channel,omitempty"`
	// Split and Seed name the stream of samples.
	Split Split  `json:"split,omitempty"`
	Seed  uint64 `json:"seed,omitempty"`
	// Metric is what the samples are scored by: "pooled", "per-frame", "bits" or "classes".
	Metric string `json:"metric,omitempty"`
	// Settings holds all the scenario's settings as KEY=VALUE. A model does not keep them.
	Settings []string `json:"settings,omitzero"`
}

// Known reports whether the samples come from a known simulator.
func (o Origin) Known() bool { return o.Scenario != "" }

// Clone returns a copy that shares nothing.
func (o Origin) Clone() Origin {
	o.Conventions, o.Settings = maps.Clone(o.Conventions), slices.Clone(o.Settings)
	return o
}

// Conflict says how two known origins are incompatible, as in "protocol=released against protocol=standard". It is
// empty if they are compatible. Different scenarios are compatible if they have conventions in common, and all of those
// are equal.
func (o Origin) Conflict(other Origin) string {
	if !o.Known() || !other.Known() {
		return ""
	}
	var ours, theirs []string
	shared := false
	for _, key := range slices.Sorted(maps.Keys(o.Conventions)) {
		value, ok := other.Conventions[key]
		if shared = shared || ok; ok && value != o.Conventions[key] {
			ours, theirs = append(ours, key+"="+o.Conventions[key]), append(theirs, key+"="+value)
		}
	}
	if o.Scenario != other.Scenario && (!shared || ours != nil) {
		ours, theirs = slices.Insert(ours, 0, "scenario="+o.Scenario), slices.Insert(theirs, 0, "scenario="+other.Scenario)
	}
	if ours == nil {
		return ""
	}
	return fmt.Sprintf("%.200s against %.200s", strings.Join(ours, " "), strings.Join(theirs, " "))
}

// SameStream reports whether two known origins draw the same channels, sample by sample.
func (o Origin) SameStream(other Origin) bool {
	return o.Known() && o.Split != "" && o.Scenario == other.Scenario && o.Split == other.Split && o.Seed == other.Seed && o.Channel == other.Channel
}

// WithOrigin returns the samples of src under another Origin.
func WithOrigin(src Source, o Origin) Source {
	info := src.Info()
	info.Origin = o
	return window(src, info, 0)
}
