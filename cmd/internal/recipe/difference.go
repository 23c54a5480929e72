package recipe

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"github.com/goccy/go-yaml"
)

// setting is a value of a recipe under its dotted key.
type setting struct{ key, value string }

// differences names, in a few words each, the first settings in which two resolved recipes differ.
func differences(was, now string) (changes []string) {
	const most = 6
	if was == now {
		return nil
	}
	if f, err := parse([]byte(was), recipeFile); err == nil { // This phyforge may know settings that the other did not.
		if r, err := f.Resolve("", nil); err == nil {
			text, _ := r.YAML()
			was = string(text)
		}
	}
	before, after := flatten(was), flatten(now)
	value := func(all []setting, key string) string {
		if i := slices.IndexFunc(all, func(s setting) bool { return s.key == key }); i >= 0 {
			return all[i].value
		}
		return "not set"
	}
	for _, s := range slices.Concat(after, before) {
		old, own := value(before, s.key), value(after, s.key)
		if change := fmt.Sprintf("%s is %.80s there and %.80s here", s.key, old, own); old != own && !slices.Contains(changes, change) {
			changes = append(changes, change)
		}
	}
	if len(changes) > most {
		return append(changes[:most], fmt.Sprintf("and %d more", len(changes)-most))
	}
	return changes
}

// flatten lists the settings of a YAML text, with keys as --set takes them.
func flatten(text string) (all []setting) {
	var visit func(key string, v any)
	visit = func(key string, v any) {
		items, _ := v.([]any)
		if m, ok := v.(yaml.MapSlice); ok {
			for _, item := range m {
				visit(strings.TrimPrefix(fmt.Sprint(key, ".", item.Key), "."), item.Value)
			}
		} else if len(items) == 0 || nameOf(items[0]) == "" {
			all = append(all, setting{key, fmt.Sprint(v)})
		} else {
			names, at := make([]string, len(items)), len(all)
			for i, item := range items {
				names[i] = cmp.Or(nameOf(item), fmt.Sprint(i+1))
				visit(strings.TrimPrefix(key+"."+names[i], "stages."), item)
			}
			all = slices.Insert(all, at, setting{key, fmt.Sprint(names)})
		}
	}
	var root any
	_ = yaml.UnmarshalWithOptions([]byte(text), &root, yaml.UseOrderedMap()) // What is no YAML differs in every key.
	visit("", root)
	return all
}

func nameOf(item any) string {
	m, _ := item.(yaml.MapSlice)
	if i := slices.IndexFunc(m, func(e yaml.MapItem) bool { return e.Key == "name" }); i >= 0 {
		return fmt.Sprint(m[i].Value)
	}
	return ""
}
