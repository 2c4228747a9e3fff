package spell

import (
	"math"
	"testing"

	"github.com/optrates/optrates/problems"
	"github.com/optrates/optrates/qbd/retrial"
)

func TestFigure(t *testing.T) {
	for want, x := range map[string]float64{
		"0.123": 0.12345, "-2.5": -2.5, "1000": 999.6, "123457": 123456.7, "1.23e+12": 1.234e12, "1.5e-07": 1.5e-7,
		"0": math.Copysign(0, -1), "–": math.NaN(), "∞": math.Inf(1),
	} {
		if got := Figure(x, 3); got != want {
			t.Errorf("%v is shown as %s, want %s", x, got, want)
		}
	}
}

func TestPeoplesUnits(t *testing.T) {
	for _, c := range []struct {
		unit      problems.TimeUnit
		dimension retrial.Dimension
		x         float64
		want      string
	}{
		{"min", retrial.Time, 19.0 / 60, "19 s"}, {"s", retrial.Time, 240, "4 min"}, {"h", retrial.Time, 0, "0 s"}, {"s", retrial.Time, 0.0123, "12.3 ms"},
		{"min", retrial.Time, 4320, "3 days"}, {"s", retrial.PerTime, 1.0 / 9, "400 per hour"}, {"ms", retrial.PerTime, 2, "2000 per second"},
		{"day", retrial.PerTime, 0, "0 per hour"}, {"week", retrial.PerTime, 14, "2 per day"}, {"min", retrial.TimeSquared, 0.25, "900 s²"},
		{"", retrial.Time, 1.0 / 3, "0.3333333"}, {"", retrial.Share, 0.81, "81%"}, {"s", retrial.Share, 0.99996, "99.996%"},
		{"s", retrial.Share, 1, "100%"}, {"s", retrial.Time, math.Inf(-1), "–"},
	} {
		if got := ScaleOf(&problems.Problem{TimeUnit: c.unit}, c.dimension, c.x).Brief(c.x); got != c.want {
			t.Errorf("%v in %q is shown as %s, want %s", c.x, c.unit, got, c.want)
		}
	}
	if missed, met := Percent.Brief(0.79996, new(0.8)), Percent.Brief(0.8, new(0.8)); missed != "79.996%" || met != "80%" {
		t.Errorf("beside a limit of 80%%, got %s and %s", missed, met)
	}
}
