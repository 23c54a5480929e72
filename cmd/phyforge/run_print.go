package main

import (
	"fmt"
	"io"
	"slices"
	"strings"

	"github.com/phyforge/phyforge/data"
	"github.com/phyforge/phyforge/data/nr"
	"github.com/phyforge/phyforge/experiment/catalog"
	"github.com/phyforge/phyforge/experiment/recipe"
	"github.com/phyforge/phyforge/experiment/report"
	"github.com/phyforge/phyforge/experiment/wlan"
	"github.com/phyforge/phyforge/internal/pretty"
	"github.com/phyforge/phyforge/internal/shell"
	"github.com/phyforge/phyforge/losses"
	"github.com/phyforge/phyforge/models/receiver"
)

func printMetrics(w io.Writer, m *recipe.Metrics, received *wlan.Result) {
	t := pretty.Table{{"stage", "format", "parameters", "bytes", "MACs", "NMSE dB", "BER", "errors", "accuracy", "published"}}
	fixedPoint := slices.ContainsFunc(m.Stages, func(r recipe.Result) bool { return r.Formats != nil })
	textColumns := 1
	if fixedPoint {
		textColumns = 2
	}
	for _, r := range slices.Concat(m.Stages, m.Baselines) {
		nmse, wrong := pretty.Decibels(&r.NMSEdB), ""
		if r.Exact || r.Accuracy != nil {
			nmse = ""
		}
		if r.GivesBits() {
			nmse, wrong = "", pretty.Count(r.BitErrors)
		}
		if !fixedPoint {
			r.Numbers = ""
		}
		t.Add(r.Title(), r.Numbers, pretty.Count(r.Parameters), pretty.Count(r.WeightBytes), pretty.Count(r.MACs), nmse, pretty.Rate(r.BER), wrong, pretty.Share(r.Accuracy), pretty.Decibels(r.PublishedDB))
	}
	t.WithoutEmptyColumns().Write(w, textColumns)
	for _, r := range m.Stages {
		if r.KeptStart() {
			fmt.Fprintf(w, "%s keeps its starting model (epoch 0), since no epoch beat that on the validation data.\n", r.Name)
		}
	}
	if received != nil {
		printReceiver(w, m, received)
		return
	}
	if len(m.Final().BySNR) > 0 {
		printBySNR(w, m)
		printBlocks(w, m.Compared())
	}
	if final := m.Final(); final.GivesBits() {
		fmt.Fprintf(w, "\nMeasured on %s test frames of %s, with %s bits.\n", pretty.Count(final.Samples), m.Origin(), pretty.Count(final.Bits))
	} else if final.Accuracy != nil {
		fmt.Fprintf(w, "\nMeasured on %s test frames of %s.\n", pretty.Count(final.Samples), m.Origin())
	} else {
		printMethod(w, final.Samples, "test frames of "+m.Origin(), m.NMSE)
	}
	if m.Assumed != "" {
		fmt.Fprintf(w, "The scenario's classical estimators assume %s. If the files differ, give their settings in data.settings.\n", m.Assumed)
	}
	printNotes(w, m.Final().Score, m.Final().Forms)
	for _, r := range m.Stages {
		if r.QATNMSEdB != nil && !r.OfLabels() {
			fmt.Fprintf(w, "The score of %s is that of the integer runtime; with the fake quantisation of its training, it is %s dB.\n", r.Name, pretty.Decibels(r.QATNMSEdB))
		}
	}
	if h := m.Hardware; h != nil {
		fmt.Fprintln(w, h)
	}
	printListings(w, 2, m.Savings()...)
}

func printNotes(w io.Writer, s losses.Score, forms []data.Form) {
	if forms != nil {
		fmt.Fprintf(w, "The model gives %s.\n", data.DescribeForms(forms))
	}
	for _, note := range s.Notes() {
		fmt.Fprintln(w, pretty.Printable(note))
	}
}

// printBySNR gives the main figure of the final model and the baselines, beside any independent figures.
func printBySNR(w io.Writer, m *recipe.Metrics) {
	const maxColumns = 10
	labels := m.Final().BySNR
	t := pretty.Table{{"NMSE dB at an SNR of"}}
	figure := func(s losses.SNRScore) string { return fmt.Sprintf("%.2f", s.NMSEdB) }
	if m.Final().Accuracy != nil {
		t[0][0], figure = "accuracy at an SNR of", func(s losses.SNRScore) string { return pretty.Share(s.Accuracy) }
	} else if m.Final().GivesBits() {
		t[0][0], figure = "BER at an SNR of", func(s losses.SNRScore) string { return pretty.Rate(s.BER) }
	}
	unit := " dB"
	if m.Protocol == nr.Released { // Its labels are linear ratios.
		t[0][0], unit = "NMSE dB at an SNR label of", ""
	}
	for _, s := range labels {
		t[0] = append(t[0], fmt.Sprintf("%g%s", s.SNRdB, unit))
	}
	for _, r := range slices.DeleteFunc(m.Compared(), func(r recipe.Result) bool { return r.Exact }) {
		row := []string{r.Name}
		for _, s := range r.BySNR {
			row = append(row, figure(s))
		}
		t.Add(row...)
	}
	for _, other := range m.Independent {
		row := append([]string{other.Name + ", measured independently"}, make([]string, len(labels))...)
		for _, s := range other.BySNR {
			if i := slices.IndexFunc(labels, func(l losses.SNRScore) bool { return l.SNRdB == s.SNRdB }); i >= 0 {
				row[1+i] = fmt.Sprintf("%.1f ", s.NMSEdB)
			}
		}
		t.Add(row...)
	}
	if len(labels) > maxColumns {
		turned := make(pretty.Table, len(t[0]))
		for _, row := range t {
			for i, cell := range row {
				turned[i] = append(turned[i], cell)
			}
		}
		t = turned
	}
	fmt.Fprintln(w)
	t.Write(w, 1)
}

func printListings(w io.Writer, textColumns int, listings ...report.Listing) {
	for _, l := range listings {
		fmt.Fprintln(w)
		pretty.Table(l.Rows).WithoutEmptyColumns().Write(w, textColumns)
		fmt.Fprintln(w, strings.ReplaceAll(l.Note, ". ", ".\n"))
	}
}

func printReceiver(w io.Writer, m *recipe.Metrics, r *wlan.Result) {
	fmt.Fprintln(w, "\nThose scores are on the test set of each model's own block.")
	printChains(w, r.Chains, "BER", "wrong bits", func(e receiver.Errors) (string, int) { return fmt.Sprintf("%.2e", e.BER), e.BitErrors })
	printChains(w, r.Chains, "PER", "wrong packets", func(e receiver.Errors) (string, int) { return fmt.Sprintf("%.3f", e.PER), e.PacketErrors })
	fmt.Fprintf(w, "\n%s\n", r.Method())
	printListings(w, 1, r.Summary())
	printListings(w, 2, append(r.Compressed(), m.Savings()...)...)
	for _, h := range m.BlockHardware {
		fmt.Fprintf(w, "\nThe %s\n%s", h.Block, h)
	}
	if m.BlockHardware != nil {
		fmt.Fprintln(w)
	}
}

// printChains gives each chain a line of rates by SNR, over a line of the counts that they rest on.
func printChains(w io.Writer, chains []wlan.ChainResult, rate, counted string, figures func(receiver.Errors) (string, int)) {
	const maxColumns = 12
	first := 0
	for labels := range slices.Chunk(chains[0].BySNR, maxColumns) {
		t := pretty.Table{{rate + " at an SNR of"}}
		for _, s := range labels {
			t[0] = append(t[0], fmt.Sprintf("%g dB", s.SNRdB))
		}
		for _, c := range chains {
			rates, counts := []string{c.Name}, []string{"  " + counted}
			for _, s := range c.BySNR[first:][:len(labels)] {
				text, n := figures(s.Errors)
				rates, counts = append(rates, text), append(counts, pretty.Count(n))
			}
			t = append(t, rates, counts)
		}
		fmt.Fprintln(w)
		t.Write(w, 1)
		first += len(labels)
	}
}

// receiveCommand returns the shell command that decodes a recording with the run's last chain.
func receiveCommand(r *wlan.Result, folder recipe.Folder) string {
	command, chain := "phyforge receive CAPTURE", r.Chains[len(r.Chains)-1]
	for _, b := range receiver.Blocks() {
		model := *chain.In(b)
		if !catalog.IsClassic(model) {
			model = folder.Block(string(b))
		}
		command += fmt.Sprintf(" --%s %s", b, shell.Quote(model))
	}
	return command
}
