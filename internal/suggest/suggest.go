// Package suggest writes the error for an unknown name, with a hint at the name that may have been meant.
package suggest

import (
	"errors"
	"fmt"
	"slices"
	"strings"
	"unicode/utf8"

	"github.com/agnivade/levenshtein"
)

// An error lists up to maxBesideHint valid names beside a hint, and up to maxListed without one.
const (
	maxBesideHint = 12
	maxListed     = 60
)

// nearest returns the valid name that is closest to name, however far that is, or "" if there are none.
func nearest[S ~string](name S, valid []S) S {
	if len(valid) == 0 {
		return ""
	}
	typed := fold(name)
	distance := func(s S) int {
		d := 2 * slips(typed, fold(s))
		if holds(fold(s), typed) {
			return min(d, 3) // An abbreviation is nearer than two slips, but not than one.
		}
		return d
	}
	return slices.MinFunc(valid, func(a, b S) int { return distance(a) - distance(b) })
}

// likely reports whether someone who types one name may mean the other: it has a typo or, in a longer word, a few, or
// it is a part of the other, or extends it.
func likely(typed, meant string) bool {
	if prefix := meant[:strings.LastIndexByte(meant, ':')+1]; strings.HasPrefix(typed, prefix) { // Any two names have that in common.
		typed, meant = typed[len(prefix):], meant[len(prefix):]
	}
	length := max(utf8.RuneCountInString(typed), utf8.RuneCountInString(meant))
	return slips(typed, meant) <= min((length+2)/4, 3) || holds(meant, typed) || strings.HasPrefix(typed, meant) && len(meant) > 2
}

var separators = strings.NewReplacer("-", "", "_", "", " ", "")

// fold takes case and separators out of a name.
func fold[S ~string](name S) string {
	return separators.Replace(strings.ToLower(fmt.Sprintf("%.100s", name)))
}

func holds(whole, part string) bool { return len(part) > 2 && strings.Contains(whole, part) }

// slips is the edit distance, in which two letters that change places count once.
func slips(a, b string) int {
	d := levenshtein.ComputeDistance(a, b)
	if d == 2 && slices.Equal(slices.Sorted(slices.Values([]rune(a))), slices.Sorted(slices.Values([]rune(b)))) {
		return 1
	}
	return d
}

// Unknown returns an error such as `unknown profile "EVB"; did you mean "EVA"? (valid: EPA, EVA)`.
// It gives a hint only at a name that may have been meant, and otherwise just lists the valid ones.
func Unknown[S ~string](what string, name S, valid []S) error {
	text, typed := fmt.Sprintf("unknown %s %.100q", what, name), fold(name)
	near := slices.DeleteFunc(slices.Clone(valid), func(s S) bool { return !likely(typed, fold(s)) })
	if len(near) > 0 {
		text += fmt.Sprintf("; did you mean %q?", nearest(name, near))
	}
	if len(valid) == 0 || len(near) > 0 && (len(valid) == 1 || len(valid) > maxBesideHint) {
		return errors.New(text)
	}
	var names []string
	for _, s := range valid[:min(len(valid), maxListed)] {
		names = append(names, string(s))
	}
	if more := len(valid) - maxListed; more > 0 {
		names = append(names, fmt.Sprintf("and %d more", more))
	}
	return fmt.Errorf("%s (valid: %s)", text, strings.Join(names, ", "))
}

// Check returns nil if name is one of the valid names, and the error of Unknown otherwise.
func Check[S ~string](what string, name S, valid []S) error {
	if slices.Contains(valid, name) {
		return nil
	}
	return Unknown(what, name, valid)
}
