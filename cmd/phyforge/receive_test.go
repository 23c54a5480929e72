package main

import (
	"context"
	"encoding/binary"
	"encoding/hex"
	"encoding/json"
	"fmt"
	"io"
	"math"
	"os"
	"path/filepath"
	"reflect"
	"slices"
	"strings"
	"testing"

	"github.com/phyforge/phyforge/data"
	"github.com/phyforge/phyforge/data/arrayio"
	"github.com/phyforge/phyforge/data/wifi"
	"github.com/phyforge/phyforge/experiment/catalog"
	"github.com/phyforge/phyforge/experiment/eval"
	"github.com/phyforge/phyforge/losses"
	"github.com/phyforge/phyforge/models/modelfile"
	"github.com/phyforge/phyforge/models/receiver"
)

type received struct {
	Packets []struct {
		Start     int      `json:"start_sample"`
		Mbps      int      `json:"rate_mbps"`
		Length    int      `json:"length_bytes"`
		PSDU      string   `json:"psdu"`
		Valid     bool     `json:"fcs_ok"`
		Decoder   string   `json:"decoder"`
		Fallbacks []string `json:"classical_fallback"`
	} `json:"packets"`
	NotFinite int      `json:"non_finite_samples"`
	Warnings  []string `json:"warnings"`
}

var recordedPSDU = wifi.AppendFCS([]byte("a frame at each of the rates"))

// record writes a packet at each rate, one in every 2,000 samples, and returns the file's path.
func record[T int8 | int16 | float32](t *testing.T, dir, name string, gain float32) string {
	t.Helper()
	values := make([]T, 2*2000*len(wifi.Rates()))
	for i, r := range wifi.Rates() {
		samples, err := wifi.Transmit(r, recordedPSDU, 1+i)
		check(t, err)
		for n, v := range data.Floats(samples) {
			values[2*2000*i+n] = T(gain * v)
		}
	}
	raw, err := binary.Append(nil, binary.LittleEndian, values)
	check(t, err)
	return place(t, dir, name, string(raw))
}

func place(t *testing.T, dir, name, text string) string {
	t.Helper()
	check(t, os.WriteFile(filepath.Join(dir, name), []byte(text), 0o600))
	return filepath.Join(dir, name)
}

// trusting writes a small gru-syndrome that finds no errors, and so decodes clean signals.
func trusting(t *testing.T, first, second int) string {
	t.Helper()
	u, err := catalog.Architecture{Name: "gru-syndrome", Set: []string{"width=4", "depth=1", fmt.Sprintf("code=[%d,%d]", first, second)}}.Build(t.Context())
	net := u.Network
	check(t, err)
	logits := net.Layers[net.Index("logits")].Params
	clear(logits[0].Values)
	logits[1].Values[0] = -5
	path := filepath.Join(t.TempDir(), "decoder.safetensors")
	check(t, modelfile.Write(path, net))
	return path
}

func TestReceiveReadsEveryFormat(t *testing.T) {
	dir := t.TempDir()
	record[int16](t, dir, "a.sigmf-data", 9000)
	for _, args := range [][]string{
		{record[int16](t, dir, "a.ci16", 9000)},
		{record[int8](t, dir, "a.bin", 300), "--format", "ci8"},
		{record[float32](t, dir, "a.cf32", 1e-9), "--estimator", "classic:lmmse", "--demapper", "classic:max-log", "--decoder", "classic:viterbi-hard"},
		{place(t, dir, "a.sigmf-meta", `{"global": {"core:datatype": "ci16_le", "core:sample_rate": 20000000}}`)},
	} {
		got := result[received](t, append([]string{"receive"}, args...)...).Packets
		if len(got) != len(wifi.Rates()) {
			t.Fatalf("%v gives %d packets", args, len(got))
		}
		for i, p := range got {
			if p.Start != 2000*i || p.Mbps != wifi.Rates()[i].Mbps || p.Length != len(recordedPSDU) || p.PSDU != hex.EncodeToString(recordedPSDU) || !p.Valid {
				t.Errorf("%v: packet %d is %+v", args, i, p)
			}
		}
	}
	pcap := filepath.Join(dir, "a.pcap")
	wantText(t, succeed(t, "receive", filepath.Join(dir, "a.ci16"), "--pcap", pcap), "14000 54 32 ok", "8, of which 8 with a valid FCS")
	if n := strings.Count(content(t, pcap), string(recordedPSDU)); n != 8 {
		t.Errorf("the pcap has %d packets, want 8", n)
	}
}

// doubled returns the recording of all rates at 40 MS/s, with each sample held for two.
func doubled(t *testing.T, dir, name string) string {
	t.Helper()
	var fast []byte
	for sample := range slices.Chunk([]byte(content(t, record[int16](t, dir, name, 9000))), 4) {
		fast = append(append(fast, sample...), sample...)
	}
	return place(t, dir, name, string(fast))
}

func TestReceiveTakesAnotherRateAndNamesIt(t *testing.T) {
	dir := t.TempDir()
	raw, meta := doubled(t, dir, "a.ci16"), `{"global": {"core:datatype": "ci16_le", "core:dataset": "a.ci16", "core:sample_rate": %g}}`
	for _, args := range [][]string{{raw, "--rate", "40e6"}, {place(t, dir, "a.sigmf-meta", fmt.Sprintf(meta, 40e6))}} {
		got := result[received](t, append([]string{"receive"}, args...)...)
		if len(got.Packets) != 8 || !got.Packets[7].Valid || got.Packets[7].Start != 2*14000 || got.Warnings != nil {
			t.Errorf("%v gives %+v", args, got)
		}
	}
	for path, want := range map[string]string{raw: "give --rate 40e6", place(t, dir, "b.sigmf-meta", fmt.Sprintf(meta, 20e6)): "core:sample_rate to 40e6"} {
		wantText(t, strings.Join(result[received](t, "receive", path).Warnings, " "), want)
	}
}

func TestAScenarioReadsACaptureAsReceiveDoes(t *testing.T) {
	args := []string{"eval", "classic:ls", "--scenario", "wifi-a", "-n", "4", "--set", "snr_db=30", "--set", "capture=" + doubled(t, t.TempDir(), "a.ci16")}
	_, stderr, _ := invoke(t, args...)
	wantText(t, stderr, "give --set sample_rate=40e6")
	if got := result[losses.Score](t, append(args, "--set", "sample_rate=40e6")...); got.NMSEdB > -20 {
		t.Errorf("got %+v", got)
	}
}

func TestReceiveSaysWhereItUsesTheClassicalBlock(t *testing.T) {
	file, model := record[int16](t, t.TempDir(), "a.ci16", 9000), trusting(t, 133, 171)
	for _, p := range result[received](t, "receive", file, "--decoder", model).Packets {
		decoder, fallbacks := "classic:viterbi", []string{"decoder"}
		if p.Mbps == 6 || p.Mbps == 12 || p.Mbps == 24 {
			decoder, fallbacks = model, nil
		}
		if !p.Valid || p.Decoder != decoder || !slices.Equal(p.Fallbacks, fallbacks) {
			t.Errorf("got %+v, want the decoder %s", p, decoder)
		}
	}
	wantText(t, succeed(t, "receive", file, "--decoder", model), "On 5 of the packets the classical decoder was used")
}

// interrupting is an output that presses Ctrl-C when it is written to.
type interrupting struct {
	text   strings.Builder
	cancel func()
}

func (w *interrupting) Write(p []byte) (int, error) {
	w.cancel()
	return w.text.Write(p)
}

func TestAnInterruptedReceiveKeepsItsPackets(t *testing.T) {
	dir := t.TempDir()
	file, pcap := record[int16](t, dir, "a.ci16", 9000), filepath.Join(dir, "a.pcap")
	for _, flags := range [][]string{nil, {"--pcap", pcap}} {
		ctx, cancel := context.WithCancel(t.Context())
		out := &interrupting{cancel: cancel}
		status := execute(ctx, append([]string{"receive", file, "--json"}, flags...), out, io.Discard)
		var got received
		check(t, json.Unmarshal([]byte(out.text.String()), &got))
		if status != statusInterrupted || len(got.Packets) != 1 {
			t.Errorf("with %v, got the status %d and %d packets", flags, status, len(got.Packets))
		}
		wantText(t, out.text.String(), "was interrupted")
	}
	if n := strings.Count(content(t, pcap), string(recordedPSDU)); n != 1 {
		t.Errorf("the pcap has %d packets, want 1", n)
	}
}

func TestReceiveSurvivesDamagedFiles(t *testing.T) {
	dir := t.TempDir()
	whole := content(t, record[float32](t, dir, "whole.cf32", 1))
	nan := string(binary.LittleEndian.AppendUint32(nil, math.Float32bits(float32(math.NaN()))))
	for _, c := range []struct {
		content, warning   string
		packets, notFinite int
	}{{"", "has no samples", 0, 0}, {whole + "odd", "ends within a sample", 8, 0}, {strings.Repeat(nan, 600) + whole, "300 samples are NaN", 8, 300}} {
		file := place(t, dir, "damaged.cf32", c.content)
		if got := result[received](t, "receive", file); got.Packets == nil || len(got.Packets) != c.packets || got.NotFinite != c.notFinite {
			t.Errorf("got %+v, want %d packets", got, c.packets)
		}
		_, stderr, _ := invoke(t, "receive", file)
		wantText(t, stderr, c.warning)
	}
}

func TestWiFiCommandsRefuse(t *testing.T) {
	dir := t.TempDir()
	file, other := record[int16](t, dir, "a.ci16", 9000), trusting(t, 5, 7)
	record[int16](t, dir, "slow.sigmf-data", 9000)
	for _, c := range []struct {
		args   []string
		status int
		want   string
	}{
		{[]string{"receive", place(t, dir, "a.bin", "")}, statusUsage, "by --format"},
		{[]string{"receive", file, "--format", "ci61"}, statusUsage, `did you mean "ci16"`},
		{[]string{"receive", file, "--pcap", file}, statusUsage, "would overwrite"},
		{[]string{"receive", file, "--estimator", "classic:perfect"}, statusUsage, "only a simulation"},
		{[]string{"receive", file, "--decoder", "classic:ls"}, statusUsage, "viterbi"},
		{[]string{"receive", file, "--decoder", "viterbi"}, statusUsage, "the classical model, write classic:viterbi"},
		{[]string{"receive", file, "--decoder", other}, statusFailed, "for the code (5, 7)"},
		{[]string{"receive", file, "--estimator", other}, statusFailed, "give it as the decoder"},
		{[]string{"receive", place(t, dir, "slow.sigmf-meta", `{"global": {"core:datatype": "ci16_le", "core:sample_rate": 1e7}}`)}, statusFailed, "cannot hold the 16.6 MHz"},
		{[]string{"receive", file, "--rate", "40"}, statusUsage, "in hertz"},
		{[]string{"receive", file, "--rate", "0"}, statusUsage, "in hertz"},
		{[]string{"receive", file, "--channel-offset", "11e6"}, statusUsage, "outside"},
		{[]string{"receive", filepath.Join(dir, "slow.sigmf-data"), "--rate", "40e6"}, statusUsage, "10 MS/s, not 40"},
		{[]string{"receive", filepath.Join(dir, "slow.sigmf-data"), "--pcap", filepath.Join(dir, "slow.sigmf-meta")}, statusUsage, "would overwrite"},
		{[]string{"receive", filepath.Join(dir, "slow.sigmf-meta"), "--pcap", filepath.Join(dir, "slow.sigmf-data")}, statusUsage, "would overwrite"},
		{[]string{"eval", other, "--scenario", "bcc"}, statusFailed, "code=[5,7]"},
		{[]string{"eval", other, "--scenario", "wifi-a", "--set", "block=decoder", "-n", "2"}, statusFailed, "train one on that code\n"},
		{[]string{"eval", trusting(t, 133, 171), "--scenario", "bcc", "--set", "code=[5,7]"}, statusFailed, "code=[133,171]"},
		{[]string{"eval", "classic:ls", "--scenario", "wifi-a", "--estimator", "classic:lmmse"}, statusUsage, "the estimator already"},
		{[]string{"eval", "classic:viterbi", "--scenario", "bcc", "--decoder", other}, statusUsage, "whole packets"},
		{[]string{"eval", "classic:ls", "--scenario", "wifi-a", "--set", "block=decoder"}, statusUsage, "change --set block"},
	} {
		if stdout, stderr, status := invoke(t, c.args...); status != c.status || stdout != "" || !strings.Contains(stderr, c.want) {
			t.Errorf("%v ends with status %d and %q, want %d and %q", c.args, status, stderr, c.status, c.want)
		}
	}
}

func TestDecodersScoreTheSameOnAFileAsOnItsScenario(t *testing.T) {
	dir := t.TempDir()
	for _, c := range []struct {
		model, code string
		set         []string
	}{
		{"classic:viterbi", "133,171", nil}, {"classic:viterbi-hard", "5,7", []string{"--set", "code=[5,7]"}},
		{trusting(t, 133, 171), "133,171", nil}, {trusting(t, 5, 7), "5,7", nil},
	} {
		file, settings := filepath.Join(dir, "bcc.npz"), []string{"-n", "20", "--set", "ebn0_db=1", "--set", "bits=300", "--set", "code=[" + c.code + "]"}
		succeed(t, append([]string{"data", "gen", "bcc", "-o", file}, settings...)...)
		want := result[losses.Score](t, append([]string{"eval", c.model, "--scenario", "bcc"}, settings...)...)
		got := result[losses.Score](t, append([]string{"eval", c.model, "--data", file}, c.set...)...)
		if !reflect.DeepEqual(got, want) || got.Bits != 20*300 || got.BitErrors == 0 {
			t.Errorf("%s gives %+v on the file and %+v on the scenario", c.model, got, want)
		}
		wantText(t, succeed(t, append([]string{"infer", c.model, "--data", file, "-o", filepath.Join(dir, "bits.npz")}, c.set...)...), "20 estimates of 30")
	}
}

func TestEvalRefusesSymbolsInPlaceOfBits(t *testing.T) {
	const steps = 30
	x, y := wifi.DecoderSignals(steps)
	src, err := data.FromSamples(x, y, []data.Sample{{X: make([]float32, 2*steps), Y: slices.Repeat([]float32{-1}, steps)}})
	check(t, err)
	file := filepath.Join(t.TempDir(), "symbols.npz")
	check(t, arrayio.Write(t.Context(), file, src, arrayio.WriteOptions{}))
	for _, model := range []string{"classic:viterbi", trusting(t, 133, 171)} {
		if _, stderr, status := invoke(t, "eval", model, "--data", file); status != statusFailed || !strings.Contains(stderr, "y holds -1 in sample 0") {
			t.Errorf("%s ends with status %d and %q", model, status, stderr)
		}
	}
}

func TestADecoderSaysThatItTakesAnyLength(t *testing.T) {
	model := trusting(t, 133, 171)
	net, err := catalog.Network(model)
	check(t, err)
	if got := result[eval.Inspection](t, "inspect", model).Window; got == nil || *got != *net.Window {
		t.Errorf("inspect gives the window %v, want %v", got, net.Window)
	}
	wantText(t, succeed(t, "inspect", model), "The MACs are for 128 rows. It takes any number")
	_, stderr, _ := invoke(t, "eval", model, "--scenario", "wifi-p")
	wantText(t, stderr, "with any number of rows")
}

func TestEvalPutsAModelIntoItsBlock(t *testing.T) {
	score := func(model string, more ...string) receiver.Score {
		return result[receiver.Score](t, append([]string{"eval", model, "--scenario", "wifi-a", "-n", "20", "--set", "bytes=50", "--set", "snr_db=[7,60]"}, more...)...)
	}
	usual := score("classic:ls")
	if !reflect.DeepEqual(score("classic:max-log"), usual) || !reflect.DeepEqual(score("classic:viterbi"), usual) {
		t.Error("the usual blocks give different scores")
	}
	network, lmmse := score(trusting(t, 133, 171)), score("classic:viterbi", "--estimator", "classic:lmmse")
	if lmmse.BER >= usual.BER || usual.BER >= network.BER || network.BySNR[0].PER != 1 || network.BySNR[1].PER != 0 {
		t.Errorf("LMMSE gives %+v, LS %+v and a decoder that corrects nothing %+v", lmmse, usual, network)
	}
}

func TestEachBlockHasASet(t *testing.T) {
	dir := t.TempDir()
	for set, model := range map[string]string{
		"block=estimator": "lmmse", "block=demapper": "max-log", "block=decoder": "viterbi", "capture=" + record[int16](t, dir, "a.ci16", 9000): "ls",
	} {
		file := filepath.Join(dir, "set.npz")
		succeed(t, "data", "gen", "wifi-a", "-n", "12", "--set", set, "-o", file)
		want := result[losses.Score](t, "eval", "classic:"+model, "--scenario", "wifi-a", "-n", "12", "--set", set)
		if got := result[losses.Score](t, "eval", "classic:"+model, "--data", file); !reflect.DeepEqual(got, want) || got.NMSEdB > -5 {
			t.Errorf("%s gives %+v on the file and %+v on the scenario", set, got, want)
		}
	}
}
