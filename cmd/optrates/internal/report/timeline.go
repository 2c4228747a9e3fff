package report

import (
	"fmt"
	"math"
	"time"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/plot"
	"gonum.org/v1/plot/plotter"

	"github.com/optrates/optrates/cmd/optrates/internal/chart"
	"github.com/optrates/optrates/problems"
	"github.com/optrates/optrates/qbd/retrial"
)

const day = 86400.0 // in seconds

// A timeline is the axis that a timetable's charts share. A step of it is one state or,
// where they are too many to see, several.
type timeline struct {
	*problems.Problem
	scale
	origin float64   // the position of the start
	edges  []float64 // the time at which each state begins, and then the end
	pooled int       // states to a step
}

func newTimeline(p *problems.Problem) timeline {
	lengths := p.Queue.Timetable.Lengths
	t := timeline{Problem: p, edges: make([]float64, len(lengths)+1), pooled: (len(lengths) + mostRows - 1) / mostRows}
	floats.CumSum(t.edges[1:], lengths)
	if t.scale = scaleOf(p, retrial.Time, t.edges[len(lengths)]/3); p.Clock != nil {
		t.scale, t.origin = scale{p.TimeUnit.Seconds(), ""}, p.Clock.Seconds()
	}
	// Whole days, where they fit, keep the daily pattern from beating against the steps.
	if daily := math.Round(day / (lengths[0] * p.TimeUnit.Seconds())); t.pooled > 1 && evenly(lengths) && daily >= 1 && 20*daily <= float64(len(lengths)) {
		t.pooled = int(daily * math.Ceil(float64(t.pooled)/daily))
	}
	return t
}

func (t timeline) at(time float64) float64 { return t.origin + t.factor*time }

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
	x := t.label("time")
	if t.Clock != nil {
		x = ""
	}
	return chart.Chart{Name: "timetable-" + name, Caption: caption, X: x, Y: y, Draw: func(c *chart.Canvas) {
		draw(c)
		c.Align()
		c.X.Min, c.X.Max = t.at(0), t.at(t.edges[len(t.edges)-1])
		if c.Y.Min, c.Y.Max = 0, either(c.Y.Max > 0, 1.04*c.Y.Max, 1); t.Clock != nil {
			c.X.Tick.Marker = clockTicks(c.X.Min, c.X.Max, c.Room(either(c.X.Max-c.X.Min < 300, 6, 9)))
		}
	}}
}

// clockTicks label seconds from the first midnight with round times of day, or with days.
func clockTicks(low, high float64, most int) (ticks plot.ConstantTicks) {
	step := 1.0
	for _, step = range []float64{1, 2, 5, 10, 15, 30, 60, 120, 300, 600, 900, 1800, 3600, 2 * 3600, 3 * 3600, 4 * 3600, 6 * 3600, 12 * 3600, day, 2 * day, 7 * day, 14 * day, 28 * day} {
		if high-low <= step*float64(most) {
			break
		}
	}
	for high-low > step*float64(most) {
		step *= 2
	}
	for x := step * math.Ceil(low/step); x <= high; x += step {
		label := timeOfDay(x, step < 60)
		if high-low > day && math.Mod(x, day) == 0 {
			label = either(x < high, dayOf(x), "") // the day that follows is no part of it
		}
		ticks = append(ticks, plot.Tick{Value: x, Label: label})
	}
	return ticks
}

func timeOfDay(seconds float64, precise bool) string {
	return time.Unix(int64(math.Round(seconds)), 0).UTC().Format(either(precise, time.TimeOnly, "15:04"))
}

func dayOf(seconds float64) string { return fmt.Sprintf("day %.0f", math.Floor(seconds/day)+1) }

// moment names a time in a timetable.
func moment(p *problems.Problem, since float64) string {
	if p.Clock == nil {
		return scaleOf(p, retrial.Time, since).show(since, 3) + " from the start"
	}
	t := newTimeline(p)
	span := t.factor * t.edges[len(t.edges)-1]
	return "at " + timeOfDay(t.at(since), span < 3600) + either(span > day, " on "+dayOf(t.at(since)), "")
}
