package main

import (
	"encoding/hex"
	"encoding/json"
	"fmt"
	"io"
	"math"
	"strings"

	"github.com/phyforge/phyforge/data/capture"
	"github.com/phyforge/phyforge/experiment/wlan"
	"github.com/phyforge/phyforge/internal/pretty"
	"github.com/phyforge/phyforge/models/receiver"
)

// packetPrinter prints each packet when it is found, so that memory does not grow with their number.
type packetPrinter struct {
	w         io.Writer
	json      bool
	chain     *receiver.Chain
	names     wlan.Blocks
	recording *receiver.Recording

	packets, valid int
	// fallbacks counts, by block, the packets on which its network was not used.
	fallbacks map[receiver.Block]int
	// interruption is what stopped the work before the recording's end.
	interruption error
}

type packetResult struct {
	Start     int     `json:"start_sample"`
	RateMbps  int     `json:"rate_mbps"`
	Length    int     `json:"length_bytes"`
	Valid     bool    `json:"fcs_ok"`
	CutOff    bool    `json:"cut_off,omitempty"`
	SNRdB     float64 `json:"snr_db"`
	OffsetKHz float64 `json:"offset_khz"`
	wlan.Blocks
	Fallbacks []receiver.Block `json:"classical_fallback,omitempty"`
	PSDU      string           `json:"psdu"`
}

type captureResult struct {
	Format     capture.Format   `json:"format"`
	SampleRate float64          `json:"sample_rate"`
	Samples    int              `json:"samples"`
	NotFinite  int              `json:"non_finite_samples"`
	Valid      int              `json:"valid_packets"`
	Skipped    receiver.Skipped `json:"skipped"`
	Notes      []string         `json:"notes"`
	Warnings   []string         `json:"warnings,omitempty"`
}

const (
	packetsOpening = "{\n  \"packets\": ["
	packetRow      = "%12v  %4v  %5v  %-7v  %6v  %10v  %v"
)

func (o *packetPrinter) packet(p *receiver.Packet) error {
	tenths := func(v float64) float64 { return math.Round(10*v)/10 + 0 } // −0 + 0 is 0.
	fallbacks := o.chain.Fallbacks(p.Rate)
	r := packetResult{
		o.recording.OwnSample(p.Start), p.Rate.Mbps, len(p.PSDU), p.Valid, p.CutOff, tenths(p.SNRdB), tenths(p.OffsetKHz),
		o.names.Used(fallbacks...), fallbacks, hex.EncodeToString(p.PSDU),
	}
	if o.packets++; o.packets == 1 {
		o.fallbacks = map[receiver.Block]int{}
	}
	if p.Valid {
		o.valid++
	}
	for _, b := range fallbacks {
		o.fallbacks[b]++
	}
	if !o.json {
		return o.write(o.row(r))
	}
	text, err := json.Marshal(r)
	if err != nil {
		return fmt.Errorf("cannot print the result as JSON: %w", err)
	}
	if o.packets == 1 {
		return o.write(packetsOpening + "\n    " + string(text))
	}
	return o.write(",\n    " + string(text))
}

// row returns a packet's line of the table, after the head if it is the first.
func (o *packetPrinter) row(r packetResult) (text string) {
	const shownDigits = 20
	if o.packets == 1 {
		text = fmt.Sprintf(packetRow+"\n", "start sample", "Mb/s", "bytes", "FCS", "SNR dB", "offset kHz", "PSDU")
	}
	fcs := "wrong"
	if r.Valid {
		fcs = "ok"
	} else if r.CutOff {
		fcs = "cut off"
	}
	if len(r.PSDU) > shownDigits {
		r.PSDU = r.PSDU[:shownDigits] + "…"
	}
	for _, b := range r.Fallbacks {
		r.PSDU += "  classical " + string(b)
	}
	return text + fmt.Sprintf(packetRow+"\n", r.Start, r.RateMbps, r.Length, fcs, fmt.Sprintf("%.1f", r.SNRdB), fmt.Sprintf("%.1f", r.OffsetKHz), r.PSDU)
}

// finish prints what is known only at the end.
func (o *packetPrinter) finish(skipped receiver.Skipped, warnings []string) error {
	file := o.recording.File
	r := captureResult{file.Format, o.recording.Input.SampleRate, file.Samples, file.NotFinite, o.valid, skipped, []string{}, warnings}
	for _, b := range receiver.Blocks() {
		if n := o.fallbacks[b]; n > 0 {
			r.Notes = append(r.Notes, fmt.Sprintf("On %s of the packets %s.", pretty.Count(n), explainFallback(b)))
		}
	}
	if skipped != (receiver.Skipped{}) {
		r.Notes = append(r.Notes, fmt.Sprintf("Skipped preambles: %s of 802.11n or later, and %s without a valid SIGNAL field.", pretty.Count(skipped.Newer), pretty.Count(skipped.BadSignal)))
	}
	if o.interruption != nil {
		r.Notes = append(r.Notes, "The work was interrupted, so later packets are missing.")
	}
	if !o.json {
		summary := fmt.Sprintf("\nPackets in %s samples: %s, of which %s with a valid FCS.\nReceived with %v.", pretty.Count(r.Samples), pretty.Count(o.packets), pretty.Count(o.valid), o.names.Describe())
		return o.write(strings.Join(append([]string{summary}, r.Notes...), "\n") + "\n")
	}
	rest, err := json.MarshalIndent(r, "", "  ")
	if err != nil {
		return fmt.Errorf("cannot print the result as JSON: %w", err)
	}
	closing := "\n  ],"
	if o.packets == 0 {
		closing = packetsOpening + "],"
	}
	return o.write(closing + strings.TrimPrefix(string(rest), "{") + "\n")
}

func (o *packetPrinter) write(text string) error {
	if _, err := io.WriteString(o.w, text); err != nil {
		return fmt.Errorf("cannot print the result: %w", err)
	}
	return nil
}
