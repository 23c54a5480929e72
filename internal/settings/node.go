// Package settings decodes YAML from files and from --set flags into typed Go values, over their defaults. Every value
// remembers where it was written, so that an error can name the line or the flag.
package settings

import (
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/phyforge/phyforge/internal/suggest"
)

type form int

const (
	null form = iota
	scalar
	list
	mapping
)

// Node is a YAML value that never changes. A nil Node is an absent value.
type Node struct {
	form    form
	text    string
	items   []*Node
	entries []Entry
	// where is the line or the flag that gave the value, and dir the folder that paths start from.
	where, dir string
	// size counts the nodes, with aliases expanded.
	size int
}

// Entry is a key with its value.
type Entry struct {
	Key   string
	Value *Node
	where string
}

// With returns an entry of the same key and place that has another value.
func (e Entry) With(value *Node) Entry { return Entry{e.Key, value, e.where} }

// Fail adds to err where the key was written.
func (e Entry) Fail(err error) error { return fmt.Errorf("%s: %w", e.where, err) }

// Fail adds to err where the value was written.
func (n *Node) Fail(err error) error {
	if n == nil {
		return err
	}
	return fmt.Errorf("%s: %w", n.where, err)
}

// Get returns the value at a path of keys, or nil.
func (n *Node) Get(path ...string) *Node {
	for _, key := range path {
		i := n.index(key)
		if i < 0 {
			return nil
		}
		n = n.entries[i].Value
	}
	return n
}

func (n *Node) index(key string) int {
	if n == nil {
		return -1
	}
	return slices.IndexFunc(n.entries, func(e Entry) bool { return e.Key == key })
}

// Text returns the text of a scalar, and "" for any other value.
func (n *Node) Text() string {
	if n == nil {
		return ""
	}
	return n.text
}

// String returns the value on one line, without quotes, for a message.
func (n *Node) String() string {
	if n.IsEmpty() || n.form == scalar {
		return n.Text()
	}
	var parts []string
	for _, item := range n.items {
		parts = append(parts, item.String())
	}
	for _, e := range n.entries {
		parts = append(parts, e.Key+": "+e.Value.String())
	}
	if n.form == list {
		return "[" + strings.Join(parts, ", ") + "]"
	}
	return "{" + strings.Join(parts, ", ") + "}"
}

// IsEmpty reports whether the value is absent or null.
func (n *Node) IsEmpty() bool { return n == nil || n.form == null }

// IsMapping reports whether the value is keys with values.
func (n *Node) IsMapping() bool { return n != nil && n.form == mapping }

// Items returns the items of a list, and nil for any other value.
func (n *Node) Items() []*Node {
	if n == nil {
		return nil
	}
	return n.items
}

// Entries returns the entries of a mapping, and none for an empty value. What names it in an error.
func (n *Node) Entries(what string) ([]Entry, error) {
	if n.IsEmpty() {
		return nil, nil
	}
	if n.form != mapping {
		return nil, n.mismatch(what, "keys with values, each written as `key: value`")
	}
	return n.entries, nil
}

// Names returns the value of the key "name" in each item of a list that has one.
func (n *Node) Names() (names []string) {
	for _, item := range n.Items() {
		if name := item.Get("name").Text(); name != "" {
			names = append(names, name)
		}
	}
	return names
}

// asList returns the items of a list, and a single value as a list of one.
func (n *Node) asList() []*Node {
	if n.form == scalar || n.form == mapping {
		return []*Node{n}
	}
	return n.items
}

// ItemNames returns a name, or "", for each item of a list. An item that has a kind but no name is
// called by its kind and its number among that kind, such as conv2. A scalar stands for a kind.
func (n *Node) ItemNames() []string {
	items, taken, counts := n.asList(), map[string]bool{}, map[string]int{}
	names := make([]string, len(items))
	for i, item := range items {
		names[i] = item.Get("name").Text()
		taken[names[i]] = true
	}
	for i, item := range items {
		kind := item.Get("kind").Text()
		if item.form == scalar && bareWord.MatchString(item.text) {
			kind = item.text
		}
		for counts[kind]++; kind != "" && names[i] == ""; {
			if name := kind + strconv.Itoa(counts[kind]); !taken[name] {
				names[i], taken[name] = name, true
			} else {
				counts[kind]++
			}
		}
	}
	return names
}

// Item returns the first item of a list that has the name, or nil.
func (n *Node) Item(name string) *Node {
	for _, item := range n.Items() {
		if item.Get("name").Text() == name {
			return item
		}
	}
	return nil
}

func (n *Node) mismatch(what, want string) error {
	got := [...]string{null: "empty", scalar: fmt.Sprintf("%.60q", n.text), list: "a list", mapping: "a mapping"}[n.form]
	return n.Fail(fmt.Errorf("%s is %s, but must be %s", what, got, want))
}

// Override returns n with a change laid over it. The change's key is a dotted path, which starts
// below the keys of prefix. Mappings merge, the items of a list are addressed by their names, and
// anything else is replaced.
func (n *Node) Override(change Entry, prefix ...string) (*Node, error) {
	return n.Put(change, slices.Concat(prefix, strings.Split(change.Key, "."))...)
}

// Put is Override for a change whose path is given apart from it, so that its keys may hold dots.
func (n *Node) Put(change Entry, path ...string) (*Node, error) {
	over := change.Value
	for _, key := range slices.Backward(path) {
		over = &Node{form: mapping, entries: []Entry{{key, over, change.where}}, where: change.where}
	}
	return merge(n, over)
}

// under returns a mapping that has n for the key.
func (n *Node) under(key string) *Node {
	return &Node{form: mapping, entries: []Entry{{key, n, n.where}}, where: n.where}
}

// addressable tells a list whose items are changed one by one.
func (n *Node) addressable() bool {
	return slices.ContainsFunc(n.items, func(item *Node) bool { return item.Get("name").Text() != "" || item.Get("kind").Text() != "" })
}

// joined returns the entry under the longest of the names that its path starts with, since a name may hold dots.
func (e Entry) joined(names map[string]int) Entry {
	for deeper := e; len(deeper.Value.entries) == 1; {
		inner := deeper.Value.entries[0]
		deeper = Entry{deeper.Key + "." + inner.Key, inner.Value, e.where}
		if _, named := names[deeper.Key]; named {
			e = deeper
		}
	}
	return e
}

// places maps each key of a mapping, or each name in a list, to its first index.
func (n *Node) places() map[string]int {
	places := map[string]int{}
	for i, e := range n.entries {
		places[e.Key] = i
	}
	if n.form == list {
		for i, name := range slices.Backward(n.ItemNames()) {
			places[name] = i
		}
		delete(places, "")
	}
	return places
}

func merge(base, over *Node) (*Node, error) {
	if base == nil || over.form != mapping || base.form != mapping && !base.addressable() {
		return over, nil
	}
	merged, places := *base, base.places()
	merged.items, merged.entries = slices.Clone(base.items), slices.Clone(base.entries)
	for _, e := range over.entries {
		if base.form == list {
			e = e.joined(places)
		}
		var slot **Node
		switch i, known := places[e.Key]; {
		case base.form == mapping && known:
			slot = &merged.entries[i].Value
		case base.form == mapping:
			merged.entries = append(merged.entries, e)
			continue
		case !known:
			return nil, e.Fail(suggest.Unknown("name", e.Key, slices.DeleteFunc(base.ItemNames(), func(s string) bool { return s == "" })))
		default:
			if slot = &merged.items[i]; (*slot).form == scalar {
				*slot = (*slot).under("kind")
			}
		}
		var err error
		if *slot, err = merge(*slot, e.Value); err != nil {
			return nil, err
		}
	}
	return &merged, nil
}
