package suggest

import (
	"slices"
	"strings"
	"testing"
)

func TestNearest(t *testing.T) {
	valid := []string{"epochs", "batch", "snr_db", "speed_kmh", "swiftchannel-student", "rate", "rates_per_epoch"}
	for typed, want := range map[string]string{
		"epoch": "epochs", "BATCH": "batch", "btach": "batch", "snr": "snr_db", "student": "swiftchannel-student", "rates": "rate",
	} {
		if got := nearest(typed, valid); got != want {
			t.Errorf("%s gives %s, want %s", typed, got, want)
		}
	}
	if got := nearest("a", nil); got != "" {
		t.Errorf("no names give %q", got)
	}
}

func TestAHintIsOnlyForWhatMayHaveBeenMeant(t *testing.T) {
	valid := []string{"conv", "dense", "add", "one-cycle", "classic:ls", "classic:lmmse", "--seed", "--threads", "snr_db", "learning_rate"}
	for typed, want := range map[string]string{
		"cnov": "conv", "Conv2D": "conv", "ad": "add", "OneCycle": "one-cycle", "classic:lmse": "classic:lmmse", "lmmse": "classic:lmmse",
		"-seed": "--seed", "--treads": "--threads", "snr": "snr_db", "lerning_rat": "learning_rate",
		"maxpool": "", "pool": "", "pad": "", "dropout": "", "classic:omp": "", "--gpu": "", "--verbose": "", "": "",
	} {
		got := Unknown("name", typed, valid).Error()
		if want == "" && strings.Contains(got, "mean") || want != "" && !strings.Contains(got, `mean "`+want+`"?`) {
			t.Errorf("got %s; want the hint %q", got, want)
		}
	}
}

func TestMessages(t *testing.T) {
	for want, err := range map[string]error{
		`unknown profile "b"; did you mean "B"? (valid: A, B)`:                        Check("profile", "b", []string{"A", "B"}),
		`unknown activation "a\n" (valid: relu)`:                                      Check("activation", "a\n", []string{"relu"}),
		`unknown key "M"; did you mean "m"?`:                                          Check("key", "M", strings.Split("abcdefghijklm", "")),
		`unknown key "` + strings.Repeat("x", 100) + `"`:                              Check("key", strings.Repeat("x", 1<<20), nil),
		`unknown key "b" (valid: ` + strings.Repeat("a, ", maxListed) + "and 2 more)": Check("key", "b", slices.Repeat([]string{"a"}, maxListed+2)),
	} {
		if err == nil || err.Error() != want {
			t.Errorf("got %.200v, want %s", err, want)
		}
	}
	if err := Check("profile", "B", []string{"A", "B"}); err != nil {
		t.Error(err)
	}
}
