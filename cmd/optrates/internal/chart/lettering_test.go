package chart

import (
	"bytes"
	"compress/zlib"
	"io"
	"strings"
	"testing"

	"gonum.org/v1/plot/font"
	"gonum.org/v1/plot/vg"
)

func chartOf(state string) Chart {
	return Chart{Draw: func(c *Canvas) {
		c.Bar(Pale, 0, 2, 0, 1)
		c.Columns([]string{state, "calm"})
	}}
}

func check(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// pdfPage returns the drawing commands of a chart.
func pdfPage(t *testing.T, c Chart) string {
	image, err := c.Render("pdf")
	check(t, err)
	_, stream, _ := bytes.Cut(image, []byte("stream\n"))
	inflated, err := zlib.NewReader(bytes.NewReader(stream))
	check(t, err)
	page, err := io.ReadAll(inflated)
	check(t, err)
	return string(page)
}

func TestPDFTextIsInItsFontsEncoding(t *testing.T) {
	for name, want := range map[string]string{
		"Zürich €": "(Z\xfcrich \x80)", "Zu\u0308rich": "(Z\xfcrich)", "a name that is too long": "(a name that i\x85)", "東京": "(<U+6771><U+4EAC>)",
	} {
		if !strings.Contains(pdfPage(t, chartOf(name)), want) {
			t.Errorf("%s is not written as %q", name, want)
		}
	}
	if page := pdfPage(t, chartOf("шторм")); strings.Contains(page, "ш") || strings.Count(page, " c\n") < 20+strings.Count(pdfPage(t, chartOf("storm")), " c\n") {
		t.Error("Cyrillic is not drawn as outlines")
	}
}

func TestOutlinesStandOnTheBaseline(t *testing.T) {
	face, origin := font.DefaultCache.Lookup(sans, 100), vg.Point{X: 5, Y: 7}
	low, high := vg.Length(1000), vg.Length(0)
	for _, part := range outline(face, 'Ш', origin) {
		low, high = min(low, part.Pos.Y), max(high, part.Pos.Y)
	}
	if low != 7 || high < 7+68 || high > 7+70 { // the font's capitals are 0.688 em tall
		t.Errorf("the letter reaches from %v to %v", low, high)
	}
}

func TestNamesThatTheFontLacksAreNoted(t *testing.T) {
	for name, lacking := range map[string]bool{"Łódź": false, "βροχή": false, "шторм": false, "東京": true, "סערה": true, "عاصفة": true, "🌧": true} {
		for _, format := range []string{"svg", "png", "pdf"} {
			if note := LetteringNote([]Chart{chartOf(name)}, format); strings.Contains(note, name) != (lacking && format != "svg") {
				t.Errorf("%s in %s gave the note %q", name, format, note)
			}
		}
		if svg, err := chartOf(name).Render("svg"); err != nil || !bytes.Contains(svg, []byte(name)) {
			t.Errorf("SVG lacks %s", name)
		}
	}
}
