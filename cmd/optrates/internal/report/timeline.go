package report

import (
	"math"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/plot/plotter"

	"github.com/optrates/optrates/cmd/optrates/internal/chart"
	"github.com/optrates/optrates/cmd/optrates/internal/spell"
	"github.com/optrates/optrates/problems"
	"github.com/optrates/optrates/qbd/retrial"
)

const day = 86400.0 // in seconds

// A timeline is the axis that a timetable's charts share. A step of it is one state or,
// where they are too many to see, several.
type timeline struct {
	*problems.Problem
	spell.Scale
	origin float64   // the position of the start
	edges  []float64 // the time at which each state begins, and then the end
	pooled int       // states to a step
}

func newTimeline(p *problems.Problem) timeline {
	lengths := p.Queue.Timetable.Lengths
	t := timeline{Problem: p, edges: make([]float64, len(lengths)+1), pooled: (len(lengths) + mostRows - 1) / mostRows}
	floats.CumSum(t.edges[1:], lengths)
	if t.Scale = spell.ScaleOf(p, retrial.Time, t.edges[len(lengths)]/3); p.Clock != nil {
		t.Scale, t.origin = spell.Scale{Factor: p.TimeUnit.Seconds(), Unit: ""}, p.Clock.Seconds()
	}
	// Whole days, where they fit, keep the daily pattern from beating against the steps.
	if daily := math.Round(day / (lengths[0] * p.TimeUnit.Seconds())); t.pooled > 1 && evenly(lengths) && daily >= 1 && 20*daily <= float64(len(lengths)) {
		t.pooled = int(daily * math.Ceil(float64(t.pooled)/daily))
	}
	return t
}

func (t timeline) at(time float64) float64 { return t.origin + t.Factor*time }

// steps draws a value for each state. Pool makes one of several, given their lengths.
func (t timeline) steps(pool func(values, lengths []float64) float64, of func(state int) float64) (points plotter.XYs) {
	lengths := t.Queue.Timetable.Lengths
	for first := 0; first < len(lengths); first += t.pooled {
		end := min(first+t.pooled, len(lengths))
		var values, weights []float64
		for j := first; j < end; j++ {
			if x := of(j); finite(x) {
				values, weights = append(values, x), append(weights, lengths[j])
			}
		}
		y := math.NaN()
		if values != nil {
			y = pool(values, weights)
		}
		points = append(points, plotter.XY{X: t.at(t.edges[first]), Y: y}, plotter.XY{X: t.at(t.edges[end]), Y: y})
	}
	return points
}

func (t timeline) curve(times, values []float64) plotter.XYs {
	points := chart.Points(times, values)
	for i := range points {
		points[i].X = t.at(points[i].X)
	}
	return points
}

// chart draws on the timeline, from 0 up.
func (t timeline) chart(name, caption, y string, draw func(*chart.Canvas)) chart.Chart {
	x := t.Label("time")
	if t.Clock != nil {
		x = ""
	}
	return chart.Chart{Name: "timetable-" + name, Caption: caption, X: x, Y: y, Draw: func(c *chart.Canvas) {
		draw(c)
		c.Align()
		c.X.Min, c.X.Max = t.at(0), t.at(t.edges[len(t.edges)-1])
		if c.Y.Min, c.Y.Max = 0, either(c.Y.Max > 0, 1.04*c.Y.Max, 1); t.Clock != nil {
			c.X.Tick.Marker = chart.ClockTicks(c.X.Min, c.X.Max, c.Room(either(c.X.Max-c.X.Min < 300, 6, 9)))
		}
	}}
}

// moment names a time in a timetable.
func moment(p *problems.Problem, since float64) string {
	if p.Clock == nil {
		return spell.ScaleOf(p, retrial.Time, since).Show(since, 3) + " from the start"
	}
	t := newTimeline(p)
	span := t.Factor * t.edges[len(t.edges)-1]
	return "at " + chart.TimeOfDay(t.at(since), span < 3600) + either(span > day, " on "+chart.DayOf(t.at(since)), "")
}
