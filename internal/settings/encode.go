package settings

import (
	"cmp"
	"errors"
	"reflect"
	"regexp"
	"strconv"
	"strings"
)

// Selector is a struct that chooses which of its keys Encode writes, in place of their omitempty tags.
type Selector interface {
	Selects(key string, isZero bool) bool
}

// Encode returns a struct as YAML from which Decode restores it. Run folders hold digests of this
// text, so its form must not change.
func Encode(v any) []byte {
	lines, _ := layOut(reflect.ValueOf(v))
	return []byte(strings.Join(lines, "\n") + "\n")
}

// Assignments returns the settings of a flat struct as KEY=VALUE, the form that Apply reads.
func Assignments(v any) []string {
	var all []string
	for _, f := range fields(reflect.ValueOf(v)) {
		all = append(all, f.key+"="+strings.ReplaceAll(literal(f.value), ", ", ","))
	}
	return all
}

// layOut returns the lines of a value, with each list of scalars on one. A block stands below its key.
func layOut(v reflect.Value) (lines []string, block bool) {
	switch v = indirect(v); {
	case v.Kind() == reflect.Struct && !v.Type().Implements(reflect.TypeFor[Abbreviated]()):
		selector, selects := reflect.TypeAssert[Selector](v)
		for _, f := range fields(v) {
			if selects && !selector.Selects(f.key, f.value.IsZero()) || !selects && f.omitEmpty && f.value.IsZero() {
				continue
			}
			key := literal(reflect.ValueOf(f.key)) + ":"
			if value, block := layOut(f.value); block {
				lines = append(append(lines, key), indent("  ", value)...)
			} else {
				lines = append(lines, key+" "+value[0])
			}
		}
		if lines == nil {
			return []string{"{}"}, false
		}
		return lines, true
	case v.Kind() == reflect.Slice && v.Type().Elem().Kind() == reflect.Struct && v.Len() > 0:
		for i := range v.Len() {
			item, _ := layOut(v.Index(i))
			lines = append(lines, indent("- ", item)...)
		}
		return lines, true
	}
	return []string{literal(v)}, false
}

// indent puts first before the first line, and two spaces before the others.
func indent(first string, lines []string) []string {
	for i := range lines {
		lines[i], first = first+lines[i], "  "
	}
	return lines
}

var (
	bareWord     = regexp.MustCompile(`^[A-Za-z][A-Za-z0-9_.-]*$`)
	reservedWord = regexp.MustCompile(`(?i)^(null|true|false|yes|no|on|off|y|n)$`)
)

// literal returns a value as YAML on one line.
func literal(v reflect.Value) string {
	switch v.Kind() {
	case reflect.Struct:
		var entries []string
		for _, f := range fields(v) {
			if !f.value.IsZero() {
				entries = append(entries, f.key+": "+literal(f.value))
			}
		}
		return "{" + strings.Join(entries, ", ") + "}"
	case reflect.Slice, reflect.Array:
		items := make([]string, v.Len())
		for i := range items {
			items[i] = literal(v.Index(i))
		}
		return "[" + strings.Join(items, ", ") + "]"
	case reflect.Bool:
		return strconv.FormatBool(v.Bool())
	case reflect.Int:
		return strconv.FormatInt(v.Int(), 10)
	case reflect.Uint64:
		return strconv.FormatUint(v.Uint(), 10)
	case reflect.Float32, reflect.Float64:
		return strconv.FormatFloat(v.Float(), 'g', -1, v.Type().Bits())
	}
	if s := v.String(); bareWord.MatchString(s) && !reservedWord.MatchString(s) {
		return s
	}
	return strconv.Quote(v.String())
}

// RoundTrip returns an error unless Decode restores, in the struct that v points to, what Encode writes of it.
func RoundTrip(v any) error {
	if t := reflect.TypeOf(v); t == nil || t.Kind() != reflect.Pointer || t.Elem().Kind() != reflect.Struct {
		return errors.New("its settings are not a pointer to a struct")
	}
	n, err := Parse(Encode(v), "its settings", "")
	if err != nil {
		return err
	}
	return Decode(v, n)
}

// Setting is a value on one line, under its key as --set takes it.
type Setting struct{ Key, Value string }

// Flatten lists the settings of a YAML text. A list of named items gives their names, and then their settings.
// What is no YAML has none.
func Flatten(text []byte) (all []Setting) {
	var visit func(key string, n *Node)
	visit = func(key string, n *Node) {
		switch names := n.Names(); {
		case n.IsMapping():
			for _, e := range n.entries {
				visit(strings.TrimPrefix(key+"."+e.Key, "."), e.Value)
			}
		case len(names) == 0 || len(names) < len(n.items):
			all = append(all, Setting{key, cmp.Or(n.String(), "empty")})
		default:
			all = append(all, Setting{key, "[" + strings.Join(names, ", ") + "]"})
			for i, item := range n.items {
				visit(key+"."+names[i], item)
			}
		}
	}
	if root, err := Parse(text, "", ""); err == nil {
		visit("", root)
	}
	return all
}
