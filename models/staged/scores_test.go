package staged

import (
	"fmt"
	"testing"

	"github.com/phyforge/phyforge/data"
	"github.com/phyforge/phyforge/data/dmrs"
)

// rowFactor returns the mean squared error over the whole slot, divided by that of the columns alone.
func rowFactor(t *testing.T, c dmrs.Config, name string, frames int) float64 {
	t.Helper()
	src, err := dmrs.New(c, data.Test, 1, frames)
	check(t, err)
	e, s, symbols, n := build(t, c, name), data.NewSample(src.Info()), c.Pilots().Symbols, c.Subcarriers()
	known, y := make([]complex64, len(symbols)*n), make([]complex64, dmrs.Symbols*n)
	var columns, slot float64
	for i := range frames {
		check(t, src.Read(s, i))
		check(t, e.Columns(known, s.X))
		check(t, e.Run(data.Floats(y), s.X))
		h := data.Complexes(s.Y)
		for j, v := range known {
			columns += power(complex128(v-h[j%n*dmrs.Symbols+symbols[j/n]])) / float64(len(known))
		}
		for j, v := range y {
			slot += power(complex128(v-h[j])) / float64(len(y))
		}
	}
	return slot / columns
}

// Where the columns' errors are independent noise, linear rows scale them by their mean squared weights.
func TestWhatTheRowsAdd(t *testing.T) {
	if testing.Short() {
		t.Skip("scores thousands of frames")
	}
	for _, symbols := range [][2]int{{2, 11}, {3, 9}, {2, 7}} {
		var theory float64
		for symbol := range 14 {
			share := float64(symbol-symbols[0]) / float64(symbols[1]-symbols[0])
			theory += (share*share + (1-share)*(1-share)) / 14
		}
		for _, dopplerHz := range []float64{10, 300} {
			line := fmt.Sprintf("symbols %v at %g Hz, noise alone %.2f:", symbols, dopplerHz, theory)
			for _, snrDB := range []float64{0, 30} {
				for _, name := range []string{"linear", "pursuit"} {
					c := dmrs.Default()
					c.PilotSymbols, c.DopplerHz, c.SNRdB = symbols[:], dopplerHz, []float64{snrDB}
					got := rowFactor(t, c, name, 100)
					line += fmt.Sprintf("  %s at %g dB %.2f", name, snrDB, got)
					if name == "linear" && snrDB == 0 && !(got > 0.97*theory && got < 1.03*theory) {
						t.Errorf("symbols %v at %g Hz: the rows scale the error by %.3f, want %.3f", symbols, dopplerHz, got, theory)
					}
				}
			}
			t.Log(line)
		}
	}
}
