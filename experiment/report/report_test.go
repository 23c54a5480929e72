package report

import (
	"bytes"
	"encoding/base64"
	"encoding/xml"
	"errors"
	"flag"
	"image"
	"image/color"
	"image/png"
	"io"
	"math"
	"os"
	"regexp"
	"slices"
	"strings"
	"testing"
	"unicode/utf8"

	"pgregory.net/rapid"

	"github.com/phyforge/phyforge/compress"
	"github.com/phyforge/phyforge/data"
	"github.com/phyforge/phyforge/internal/chart"
)

var preview = flag.String("preview", "", "write the test's full report to this file, to look at it")

func page(t rapid.TB, r Report) string {
	t.Helper()
	var b strings.Builder
	if err := Write(&b, r); err != nil {
		t.Fatal(err)
	}
	return b.String()
}

func submatches(pattern, s string) []string {
	var found []string
	for _, m := range regexp.MustCompile(pattern).FindAllStringSubmatch(s, -1) {
		found = append(found, m[1])
	}
	return found
}

func images(t *testing.T, html string) []image.Image {
	t.Helper()
	var all []image.Image
	for _, uri := range submatches(`href="data:image/png;base64,([^"]*)"`, html) {
		img, err := png.Decode(base64.NewDecoder(base64.StdEncoding, strings.NewReader(uri)))
		if err != nil {
			t.Fatal(err)
		}
		all = append(all, img)
	}
	return all
}

func TestFullReport(t *testing.T) {
	html := page(t, fullReport())
	if *preview != "" {
		if err := os.WriteFile(*preview, []byte(html), 0o644); err != nil {
			t.Fatal(err)
		}
	}
	if html != page(t, fullReport()) {
		t.Error("one report gave two pages")
	}
	for _, want := range []string{
		"The final model is 2.60 dB worse.", "The final model is 0.23 dB better.",
		"<td>−6.90</td><td>−6.67</td><td>7,816</td><td>8,200</td><td>26.57\u00a0M</td>",
		"<td>&#43;2.25</td><td>–</td><td>–</td>", "the QAT graph scores", "after 22,000 samples",
		"SwiftChannel, int8 (published)", "arXiv 2605.01931", "scenario: nr", ">subcarrier</text>",
	} {
		if !strings.Contains(html, want) {
			t.Errorf("the page lacks %q", want)
		}
	}
	if outside := submatches(`(https?:|<script|src=|url\(|@import)`, html); outside != nil {
		t.Errorf("the page is not self-contained: %q", outside)
	}
	if n := len(images(t, html)); n != 5 {
		t.Errorf("%d images, want four pictures and one scale", n)
	}
}

func TestOnlyMeasuredScoresCanBeBest(t *testing.T) {
	html := page(t, Report{Profiles: fullReport().Profiles})
	want := []string{"&#43;0.10", "−7.50", "−10.80", "−9.50", "−11.50"}
	if got := submatches(`class="best">([^<]*)`, html); !slices.Equal(got, want) {
		t.Errorf("bold scores are %q, want %q", got, want)
	}
}

func TestEverySectionIsOptional(t *testing.T) {
	full := fullReport()
	for want, r := range map[string]Report{
		"":         {Profiles: &Profiles{}, Frame: &Frame{}, BySNR: []Series{{Name: "no labels"}}},
		"headline": {Headline: &Headline{}},
		"stages":   {Stages: full.Stages},
		"training": {Training: []Training{{Stage: "empty"}}},
		"snr":      {BySNR: full.BySNR},
		"profiles": {Profiles: full.Profiles},
		"frame":    {Frame: &Frame{Input: full.Frame.Input}},
		"recipe":   {Recipe: full.Recipe},
	} {
		if got := strings.Join(submatches(`<section id="(\w+)"`, page(t, r)), " "); got != want {
			t.Errorf("sections %q, want %q", got, want)
		}
	}
}

// textReport puts text in every field that holds text.
func textReport(s string) Report {
	points := []Point{{X: 1, Y: 2}, {X: 2, Y: 1}}
	grid := Grid{data.Signal{Shape: []int{1, 2}}, []float32{1, 2}, s, s}
	return Report{
		Title: s, Description: s, SNRAxis: s, SNRNote: s, PublishedSource: s, Recipe: s,
		Headline:    &Headline{Score{Name: s, NMSEdB: 1}, &Score{Name: s, NMSEdB: 1}, &Score{Name: s, NMSEdB: 1}, []Fact{{s, s}}},
		Stages:      []Stage{{Name: s, Note: s, Numbers: s}},
		Training:    []Training{{Stage: s, Train: points, Validation: points, Best: &points[0]}},
		BySNR:       []Series{{Name: s, Classical: true, Independent: true, Points: points}},
		BER:         []Series{{Name: s, Points: points}},
		WordLengths: &WordLengths{[]FixedStage{{s, []Fact{{s, s}}, []compress.WidthTrial{{Width: 8, NMSEdB: 1, LossDB: 1}}, 1}}, s},
		Profiles:    &Profiles{[]string{s}, []ProfileRow{{s, true, true, []float64{1}}}, s},
		Frame:       &Frame{s, grid, grid, grid},
	}
}

func TestTextStaysText(t *testing.T) {
	// The skeleton is each tag with the names of its attributes.
	skeleton := func(s string) []string {
		html := page(t, textReport(s))
		if !utf8.ValidString(html) {
			t.Errorf("%q makes the page invalid UTF-8", s)
		}
		return submatches(`(<[^>]*>)`, regexp.MustCompile(`="[^"]*"`).ReplaceAllString(html, ""))
	}
	short, long := skeleton("plain"), skeleton("plain and long") // A long name turns the table of profiles.
	for _, s := range []string{
		"</text></svg><b>", `" title="x`, "</pre></title><i>", "a<b & c>d", "<!--", "]]>", "{{.}}", `$\frac{1$`,
		"<g ", `xlink:href="data:image/jpg;`, "two\nlines", "\x00\xff信道📡", strings.Repeat("long ", 1000),
	} {
		want := short
		if len(s) > maxProfileName {
			want = long
		}
		if !slices.Equal(skeleton(s), want) {
			t.Errorf("%.40q changes the markup", s)
		}
	}
	if html := page(t, textReport("a<b")); !strings.Contains(html, ">a&lt;b</text>") {
		t.Error("an axis label is lost")
	}
}

func TestAnyNumbersGiveSoundDrawings(t *testing.T) {
	number := rapid.OneOf(rapid.Float64Range(-30, 30), rapid.Float64(), rapid.SampledFrom([]float64{
		0, 1, math.Nextafter(1, 2), math.NaN(), math.Inf(1), math.Inf(-1), math.MaxFloat64, -9e99, 9e99, 5e-324, 1e-44,
	}))
	point := rapid.Custom(func(t *rapid.T) Point { return Point{X: number.Draw(t, "x"), Y: number.Draw(t, "y")} })
	points := rapid.SliceOfN(point, 0, 4)
	wild := regexp.MustCompile(`NaN|Inf|e\+`)
	rapid.Check(t, func(t *rapid.T) {
		signal := data.Signal{Shape: rapid.SliceOfN(rapid.IntRange(1, 2), 0, 3).Draw(t, "shape"), Complex: rapid.Bool().Draw(t, "complex")}
		grid := func() Grid {
			g := Grid{Signal: signal}
			for range signal.Len() {
				g.Values = append(g.Values, float32(number.Draw(t, "value")))
			}
			return g
		}
		best := point.Draw(t, "best")
		html := page(t, Report{
			Headline: &Headline{Model: Score{Name: "a", NMSEdB: best.X}, Baseline: &Score{Name: "b", NMSEdB: best.Y}},
			Training: []Training{{Stage: "a", Train: points.Draw(t, "train"), Validation: points.Draw(t, "validation"), Best: &best}},
			BySNR:    []Series{{Name: "a", Points: points.Draw(t, "a")}, {Name: "b", Independent: true, Points: points.Draw(t, "b")}},
			BER:      []Series{{Name: "a", Classical: true, Points: points.Draw(t, "ber")}},
			Profiles: &Profiles{Names: []string{"A", "B"}, Rows: []ProfileRow{{NMSEdB: rapid.SliceOfN(number, 2, 2).Draw(t, "row")}}},
			Frame:    &Frame{"", grid(), grid(), grid()},
		})
		for _, svg := range strings.Split(html, "<svg")[1:] {
			svg, _, _ = strings.Cut(svg, "</svg>")
			for decoder := xml.NewDecoder(strings.NewReader("<svg" + svg + "</svg>")); ; {
				token, err := decoder.Token()
				if errors.Is(err, io.EOF) {
					break
				} else if err != nil {
					t.Fatal(err)
				}
				element, _ := token.(xml.StartElement)
				for _, a := range element.Attr {
					if a.Name.Local != "href" && wild.MatchString(a.Value) {
						t.Fatalf("<%s> has %s=%q", element.Name.Local, a.Name.Local, a.Value)
					}
				}
			}
		}
	})
}

func TestLargeRunGivesSmallPage(t *testing.T) {
	r := fullReport()
	long := make([]Point, 300_000)
	for i := range long {
		long[i] = Point{X: float64(i), Y: math.Sin(float64(i))}
	}
	long[123_456].Y, long[200_000].Y = 50, math.NaN()
	for i := range r.Training {
		r.Training[i].Train = long
	}
	for i, g := range []*Grid{&r.Frame.Input, &r.Frame.Estimate, &r.Frame.Truth} {
		*g = Grid{Signal: data.Signal{Shape: []int{1000, 600}}, Values: make([]float32, 600_000)}
		for j := range g.Values {
			g.Values[j] = float32(math.Sin(float64(j*(j+i)) / 7))
		}
	}
	if n := len(page(t, r)); n > 1_500_000 {
		t.Errorf("the page has %d bytes", n)
	}
}

func TestPicturesShareOneScale(t *testing.T) {
	grid := func(values ...float32) Grid {
		return Grid{Signal: data.Signal{Shape: []int{2, 2}, Complex: true}, Values: values}
	}
	nan := float32(math.NaN())
	html := page(t, Report{Frame: &Frame{
		Input:    grid(5, 0, nan, 0, 0, 0, 0, 0),
		Estimate: grid(0, 0, 0, 0, 0, 0, 6, 8),
		Truth:    grid(3, 4, 0, 0, 0, 0, 6, 8),
	}})
	if !strings.Contains(html, "this frame: −6.99 dB") { // 25/125
		t.Error("the frame's NMSE is wrong")
	}
	all := images(t, html)
	bar := all[4]
	zero, half, full := bar.At(0, 0), bar.At(chart.ColorLevels/2, 0), bar.At(chart.ColorLevels-1, 0)
	grey := color.RGBAModel.Convert(color.Gray{Y: 0x80})
	for i, want := range [][]color.Color{{half, grey, zero, zero}, {zero, zero, zero, full}, {half, zero, zero, full}, {half, zero, zero, zero}} {
		// Row 0 is at the bottom.
		if got := []color.Color{all[i].At(0, 1), all[i].At(1, 1), all[i].At(0, 0), all[i].At(1, 0)}; !slices.Equal(got, want) {
			t.Errorf("picture %d is %v, want %v", i, got, want)
		}
	}

	html = page(t, Report{Frame: &Frame{Input: grid(1000, 0, 0, 0, 0, 0, 0, 0), Truth: grid(3, 4, 0, 0, 0, 0, 6, 8)}})
	if got, want := submatches(`Scale of ([^.]*)`, html), []string{"input", "ground truth"}; !slices.Equal(got, want) {
		t.Errorf("an input in other units gives the scales %q, want %q", got, want)
	}
}

func TestMismatchedLengthsAreRefused(t *testing.T) {
	grid := func(n int, shape ...int) Grid {
		return Grid{Signal: data.Signal{Shape: shape}, Values: make([]float32, n)}
	}
	for want, r := range map[string]Report{
		"input has 5 values":           {Frame: &Frame{Input: grid(5, 2, 3)}},
		"truth has 6 values":           {Frame: &Frame{Truth: grid(6, -2, -3)}},
		"its ground truth is 3×2 real": {Frame: &Frame{Estimate: grid(6, 2, 3), Truth: grid(6, 3, 2)}},
		`"LS" has 0 scores`:            {Profiles: &Profiles{Names: []string{"A"}, Rows: []ProfileRow{{Name: "LS"}}}},
	} {
		var out bytes.Buffer
		if err := Write(&out, r); err == nil || !strings.Contains(err.Error(), want) || out.Len() > 0 {
			t.Errorf("got %d bytes and %v, want an error with %q", out.Len(), err, want)
		}
	}
}

func TestWriteErrorIsReturned(t *testing.T) {
	reader, writer := io.Pipe()
	_ = reader.Close()
	if err := Write(writer, Report{}); !errors.Is(err, io.ErrClosedPipe) {
		t.Errorf("got %v", err)
	}
}

func BenchmarkWrite(b *testing.B) {
	r := fullReport()
	var out bytes.Buffer
	for b.Loop() {
		out.Reset()
		if err := Write(&out, r); err != nil {
			b.Fatal(err)
		}
	}
	b.ReportMetric(float64(out.Len()), "bytes/page")
}
