package chart

import (
	"bytes"
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/plot"
	"gonum.org/v1/plot/plotter"
)

func TestAFewStatesAllGetALabel(t *testing.T) {
	for n := 1; n <= 10; n++ {
		c := &Canvas{Plot: plot.New()}
		c.Columns(append(slices.Repeat([]string{"calm"}, n-1), "a name that is far too long"))
		if ticks := c.X.Tick.Marker.Ticks(0, 1); len(ticks) != n {
			t.Errorf("%d states have the labels %v", n, ticks)
		}
	}
}

func TestTicksRiseWithinTheirAxis(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	for range 1000 {
		scale := math.Pow10(random.IntN(40) - 20)
		low := scale * random.NormFloat64()
		high := low + scale*math.Pow(10, 2-6*random.Float64())
		ticks := evenTicks(7)(low, high)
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

func TestChartFormats(t *testing.T) {
	c := chartOf("a")
	for format, start := range map[string]string{"svg": "<?xml", "png": "\x89PNG", "pdf": "%PDF"} {
		if image, err := c.Render(format); err != nil || !bytes.HasPrefix(image, []byte(start)) {
			t.Errorf("%s starts with %.8q, %v", format, image, err)
		}
	}
	if _, err := c.Render("doc"); err == nil {
		t.Error("an unknown format was drawn")
	}
}

func TestLegendFitsAPhone(t *testing.T) {
	c := Chart{Draw: func(c *Canvas) {
		for i := range 7 {
			c.Line(i, strings.Repeat("name ", i+1), plotter.XYs{{}, {X: 1}}, plotter.NoStep, false)
		}
	}}.layOut("svg", narrow)
	places, beside, above := c.placeLegend(narrow)
	for i, at := range places {
		if beside > 0 || at.X+c.legend[i].width > narrow || at.Y >= above || i > 0 && at.Y == places[i-1].Y && at.X < places[i-1].X+c.legend[i-1].width {
			t.Errorf("entry %d stands at %v, with %v above the plot", i, at, above)
		}
	}
}

func TestGapsSplitALine(t *testing.T) {
	gap := math.Inf(-1)
	got := stretches(Points([]float64{0, 1, 2, 3, 4, 5}, []float64{gap, 1, 2, math.NaN(), gap, 3}))
	if len(got) != 2 || len(got[0]) != 2 || got[1][0].X != 5 {
		t.Errorf("got %v", got)
	}
}
