package report

import (
	"io"
	"math"
	"math/rand/v2"
	"strings"
	"testing"
)

func written(t *testing.T, write func(io.Writer) error) string {
	t.Helper()
	var b strings.Builder
	if err := write(&b); err != nil {
		t.Fatal(err)
	}
	return b.String()
}

func TestTextAlignsByWidthOnScreen(t *testing.T) {
	r := &Report{Answer: strings.Repeat("ninechars ", 11), Sections: []Section{
		{Title: "Only for the page", Charts: []Chart{{}}},
		{Title: "Design", Remarks: []string{"A remark."}, Table: &Table{
			Header: []string{"state", "rate", ""}, Words: []int{0, 2},
			Rows: [][]string{{"東京", "1.5", "at max"}, {"two\nlines", "120.25", ""}},
		}},
	}}
	want := strings.Repeat("ninechars ", 9) + `ninechars
ninechars

Design
  state        rate
  東京          1.5  at max
  two lines  120.25
  A remark.
`
	if got := written(t, r.WriteText); got != want {
		t.Errorf("got\n%s\nwant\n%s", got, want)
	}
}

func TestFigure(t *testing.T) {
	for want, x := range map[string]float64{
		"0.123": 0.12345, "-2.5": -2.5, "1000": 999.6, "123457": 123456.7, "1.23e+12": 1.234e12, "1.5e-07": 1.5e-7,
		"0": math.Copysign(0, -1), "–": math.NaN(), "∞": math.Inf(1),
	} {
		if got := figure(x, 3); got != want {
			t.Errorf("%v is shown as %s, want %s", x, got, want)
		}
	}
}

func TestCellsAreNoFormulas(t *testing.T) {
	for want, got := range map[string]cell{
		"'=A1": word("=A1"), "' \t+1": word(" \t+1"), "'-x": word("-x"), "'@x": word("@x"), "'＝A1": word("＝A1"),
		"a=b": word("a=b"), "-1.5": number(-1.5), "": number(math.Inf(1)), "TRUE": truth(true),
	} {
		if got.text != want {
			t.Errorf("got %q, want %q", got.text, want)
		}
	}
}

func TestTicksRiseWithinTheirAxis(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	for range 1000 {
		scale := math.Pow10(random.IntN(40) - 20)
		low := scale * random.NormFloat64()
		high := low + scale*math.Pow(10, 2-6*random.Float64())
		ticks := evenTicks(low, high)
		if len(ticks) < 2 || len(ticks) > 8 || ticks[0].Value < low || ticks[len(ticks)-1].Value > high {
			t.Fatalf("from %v to %v: %v", low, high, ticks)
		}
		for i, tick := range ticks[1:] {
			if tick.Value <= ticks[i].Value || tick.Label == ticks[i].Label {
				t.Fatalf("from %v to %v: %v", low, high, ticks)
			}
		}
	}
}
