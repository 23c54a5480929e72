package models

import (
	"strings"
	"testing"

	"github.com/phyforge/phyforge/data"
)

func TestDenseArchitecturesRefuseWhatTheyLack(t *testing.T) {
	for want, change := range map[string]func(*Architecture){
		"no option gate; use hidden, depth": func(a *Architecture) { a.Defaults.Gate = true },
		"no option width":                   func(a *Architecture) { a.Defaults.Width = 8 },
		"hidden is 0":                       func(a *Architecture) { a.Defaults.Hidden = 0 },
		"past the limit":                    func(a *Architecture) { a.Defaults.Hidden, a.Defaults.Depth = 16000, 2 },
		"must be complex":                   func(a *Architecture) { a.X = data.Signal{Shape: []int{52}} },
	} {
		a, _ := Lookup("lc-lsdnn")
		change(&a)
		if _, err := a.Build(a.Defaults, a.X, a.Y, 1); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
}
