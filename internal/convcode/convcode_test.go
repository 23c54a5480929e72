package convcode

import (
	"math/rand/v2"
	"strings"
	"testing"
)

func TestTheCodeOf80211(t *testing.T) {
	c := Code{0o133, 0o171}
	if got, want := c.Generators(), [2]Poly{0b1101101, 0b1001111}; got != want {
		t.Errorf("generators %b, want %b", got, want)
	}
	if got, want := c.Inverse(), [2]Poly{0b10100, 0b11111}; got != want {
		t.Errorf("inverse %b, want %b", got, want)
	}
}

func TestInvalidCodes(t *testing.T) {
	for want, digits := range map[string][]int{
		"two generators": {133}, "not an octal number": {133, 181}, "above zero": {0, 7}, "from 2 to 9": {1133, 171}, "catastrophic": {6, 5},
	} {
		if _, err := FromOctal(digits); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%v: got %v, want an error with %q", digits, err, want)
		}
	}
}

// For any code, a codeword passes every check, and the inverse gives its message.
func TestFiltersUndoTheEncoder(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 1))
	for range 300 {
		c := Code{1 + rng.IntN(511), 1 + rng.IntN(511)}
		if c.Validate() != nil {
			continue
		}
		var message Poly
		var coded [2]Poly
		through := func(filters [2]Poly) bool { return filters[0].Filter(coded[0]) != filters[1].Filter(coded[1]) }
		for step := range 30 {
			message = message.Push(rng.IntN(2) == 0)
			for j, g := range c.Generators() {
				coded[j] = coded[j].Push(g.Filter(message))
			}
			if through(c.Check()) || through(c.Inverse()) != (message&1 == 1) {
				t.Fatalf("%v: the check fails at step %d, or the message is wrong", c, step)
			}
		}
	}
}
