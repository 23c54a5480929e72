package losses

import (
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/stat/distuv"

	"github.com/phyforge/phyforge/internal/pretty"
)

// TargetBLER is the block error rate that link adaptation aims for. Score.RequiredSNRdB is the SNR that reaches it.
const TargetBLER = 0.1

// BlockScore holds the block error rate (BLER) and the throughput of a coded link. It is zero without such a link.
type BlockScore struct {
	// BLER is the fraction of blocks with any wrong information bit. BLERLow and BLERHigh bound its 95% confidence
	// interval, which allows for blocks of one slot failing together. Only the score of one SNR has intervals.
	BLER     *float64 `json:"bler,omitempty"`
	BLERLow  *float64 `json:"bler_low,omitempty"`
	BLERHigh *float64 `json:"bler_high,omitempty"`
	// ThroughputMbps counts the information bits of all users' correct blocks, without retransmissions.
	ThroughputMbps     *float64 `json:"throughput_mbps,omitempty"`
	ThroughputLowMbps  *float64 `json:"throughput_low_mbps,omitempty"`
	ThroughputHighMbps *float64 `json:"throughput_high_mbps,omitempty"`
	Slots              int      `json:"slots,omitempty"`
	Blocks             int      `json:"blocks,omitempty"`
}

// Requirement is the SNR above which the BLER stays at or below TargetBLER, interpolated in the logarithm of the BLER.
// Its bounds are where the bounds of the BLER cross the target. Each is nil if it lies outside the measured SNRs.
type Requirement struct {
	RequiredSNRdB     *float64 `json:"required_snr_db,omitempty"`
	RequiredSNRLowDB  *float64 `json:"required_snr_low_db,omitempty"`
	RequiredSNRHighDB *float64 `json:"required_snr_high_db,omitempty"`
}

// Interval is a figure with its 95% confidence interval. Each is nil where it is unknown.
type Interval struct{ Value, Low, High *float64 }

// ErrorRate returns the BLER.
func (b BlockScore) ErrorRate() Interval { return Interval{b.BLER, b.BLERLow, b.BLERHigh} }

// Throughput returns the throughput in Mb/s.
func (b BlockScore) Throughput() Interval {
	return Interval{b.ThroughputMbps, b.ThroughputLowMbps, b.ThroughputHighMbps}
}

// RequiredSNR returns the required SNR in dB.
func (r Requirement) RequiredSNR() Interval {
	return Interval{r.RequiredSNRdB, r.RequiredSNRLowDB, r.RequiredSNRHighDB}
}

// Bounds formats the interval with the given number of decimals, as in "3.1 to 4.2". It is empty if neither bound is
// known.
func (i Interval) Bounds(decimals int) string {
	switch {
	case i.Low != nil && i.High != nil:
		return fmt.Sprintf("%.*f to %.*f", decimals, *i.Low, decimals, *i.High)
	case i.Low != nil:
		return fmt.Sprintf("at least %.*f", decimals, *i.Low)
	case i.High != nil:
		return fmt.Sprintf("at most %.*f", decimals, *i.High)
	}
	return ""
}

// blockSums holds a number of slots, their block errors, and the sum of the squares of each slot's block errors.
type blockSums struct{ slots, lost, squares int }

func (b blockSums) plus(o blockSums) blockSums {
	return blockSums{b.slots + o.slots, b.lost + o.lost, b.squares + o.squares}
}

// score gives the Wilson interval for Kish's effective sample size: the number of independent blocks that would have
// the variance that the slots show. That lies between the numbers of slots and of blocks, and is the former if the
// slots show no variance.
func (b blockSums) score(perSlot int, peakMbps float64) BlockScore {
	slots, blocks := float64(b.slots), float64(b.slots*perSlot)
	p, n := float64(b.lost)/blocks, slots
	if scatter := slots*float64(b.squares) - float64(b.lost)*float64(b.lost); scatter > 0 {
		variance := scatter / (slots - 1) / (blocks * blocks)
		n = min(max(p*(1-p)/variance, slots), blocks)
	}
	z := distuv.UnitNormal.Quantile(0.975)
	centre, half := (p+z*z/(2*n))/(1+z*z/n), z*math.Sqrt(p*(1-p)/n+z*z/(4*n*n))/(1+z*z/n)
	low, high := centre-half, centre+half
	switch p { // Rounding must not move these ends.
	case 0:
		low = 0
	case 1:
		high = 1
	}
	return BlockScore{&p, &low, &high, new(peakMbps * (1 - p)), new(peakMbps * (1 - high)), new(peakMbps * (1 - low)), b.slots, b.slots * perSlot}
}

func (b BlockScore) withoutIntervals() BlockScore {
	return BlockScore{BLER: b.BLER, ThroughputMbps: b.ThroughputMbps, Slots: b.Slots, Blocks: b.Blocks}
}

// Decoded returns the entries of BySNR that have a BLER.
func (s Score) Decoded() []SNRScore {
	return slices.DeleteFunc(slices.Clone(s.BySNR), func(s SNRScore) bool { return s.BLER == nil })
}

// require finds where a curve, by rising SNR, last falls through TargetBLER. A BLER of zero stands for half a block.
func require(curve []SNRScore) Requirement {
	crossing := func(of func(SNRScore) *float64) *float64 {
		i := len(curve)
		for i > 0 && *of(curve[i-1]) <= TargetBLER {
			i--
		}
		if i == 0 || i == len(curve) {
			return nil
		}
		above, below := curve[i-1], curve[i]
		from, to := *of(above), max(*of(below), min(0.5/float64(below.Blocks), TargetBLER))
		return new(above.SNRdB + (below.SNRdB-above.SNRdB)*math.Log(from/TargetBLER)/math.Log(from/to))
	}
	return Requirement{
		crossing(func(s SNRScore) *float64 { return s.BLER }),
		crossing(func(s SNRScore) *float64 { return s.BLERLow }),
		crossing(func(s SNRScore) *float64 { return s.BLERHigh }),
	}
}

// DescribeRequirement gives the required SNR in dB with its interval, or else the side of the measured SNRs on which it lies.
// It is empty without a BLER.
func (s Score) DescribeRequirement() string {
	curve, r := s.Decoded(), s.RequiredSNR()
	switch last := len(curve) - 1; {
	case last < 0:
		return ""
	case r.Value != nil && r.Bounds(2) != "":
		return fmt.Sprintf("%.2f dB (%s)", *r.Value, r.Bounds(2))
	case r.Value != nil:
		return fmt.Sprintf("%.2f dB", *r.Value)
	case *curve[last].BLER > TargetBLER:
		return fmt.Sprintf("over %g dB", curve[last].SNRdB)
	}
	return fmt.Sprintf("at most %g dB", curve[0].SNRdB)
}

// DescribeBlocks says in whole sentences how many blocks and slots the BLER is measured on. It is empty without a BLER.
func (s Score) DescribeBlocks() string {
	if s.BLER == nil {
		return ""
	}
	return fmt.Sprintf("The BLER is that of %s in %s, at most coded_slots at each SNR. Its 95%% confidence intervals take slots, not blocks, as independent.",
		pretty.Counted(s.Blocks, "LDPC block"), pretty.Counted(s.Slots, "slot"))
}
