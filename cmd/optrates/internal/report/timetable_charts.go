package report

import (
	"fmt"
	"image/color"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat"
	"gonum.org/v1/plot/plotter"

	"github.com/optrates/optrates/cmd/optrates/internal/chart"
	"github.com/optrates/optrates/cmd/optrates/internal/spell"
	"github.com/optrates/optrates/qbd/retrial"
)

var (
	blue, red, black = chart.Palette[0], chart.Palette[1], chart.Palette[6]
	sky, amber       = chart.Palette[5], chart.Palette[4]
)

func lowest(values, _ []float64) float64 { return slices.Min(values) }

// timetableCharts draws the day, or first of all the recovery from an outage.
func (o outcome) timetableCharts() []chart.Chart {
	t := newTimeline(o.Problem)
	charts := []chart.Chart{o.demandChart(t), o.serversChart(t)}
	if finite(o.whole[retrial.ServiceLevel]) {
		charts = append(charts, o.levelChart(t))
	}
	if backlogIn(o.whole) > 0 {
		charts = append(charts, o.backlogChart(t))
	}
	if o.leadsWithRecovery() && o.course != nil {
		return slices.Insert(charts, 0, o.recoveryChart(t))
	}
	return charts
}

// means draws the sum of some measures.
func (o outcome) means(t timeline, factor float64, measures ...retrial.Measure) plotter.XYs {
	return t.steps(stat.Mean, func(j int) (sum float64) {
		for _, m := range measures {
			sum += factor * o.byState[j][m]
		}
		return sum
	})
}

// each says what a step of the timeline is.
func (t timeline) each() string {
	return either(t.pooled == 1, "each "+period(t.Problem), fmt.Sprintf("each run of %d %ss", t.pooled, period(t.Problem)))
}

func (o outcome) demandChart(t timeline) chart.Chart {
	unit := o.arrivals()
	retried := o.whole[retrial.AttemptRate] > (1+1e-9)*o.whole[retrial.MeanArrivalRate]
	caption := "Arrivals" + either(retried, ", and the attempts that they make with their retrials,", "") + " on average in " + t.each() + "."
	return t.chart("arrivals", caption, either(unit == spell.Bare, "per unit of time", unit.Unit), func(c *chart.Canvas) {
		if retried {
			c.Fill(amber, "all attempts", o.means(t, unit.Factor, retrial.AttemptRate))
		}
		c.Fill(sky, "arrivals", o.means(t, unit.Factor, retrial.MeanArrivalRate))
	})
}

func (o outcome) serversChart(t timeline) chart.Chart {
	caption := "The servers in " + t.each() + ", and how many of them are busy."
	if x := o.whole[retrial.Occupancy]; finite(x) {
		caption += " The occupancy is " + spell.Percent.Brief(x) + " in all."
	}
	servers := o.Queue.Get(retrial.Servers)
	return t.chart("servers", caption, "servers", func(c *chart.Canvas) {
		all := t.steps(stat.Mean, func(j int) float64 { return servers[j] })
		if o.whole[retrial.MeanFailedServers] > 0 {
			c.Fill(amber, "failed", all)
		}
		c.Fill(chart.Pale, "idle", o.means(t, 1, retrial.MeanInService, retrial.MeanIdleServers))
		if o.course != nil && o.whole[retrial.MeanFailedServers] == 0 { // of failures there are only means
			c.Fill(sky, "busy", t.curve(o.course.Time, o.course.InService))
		} else {
			c.Fill(sky, "busy", o.means(t, 1, retrial.MeanInService))
		}
		c.Trace(black, "servers", all)
	})
}

func (o outcome) levelChart(t timeline) chart.Chart {
	caption := "The " + meaning(o.Problem, retrial.ServiceLevel) + ", in " + either(t.pooled > 1, "the worst of ", "") + t.each() + "."
	return t.chart("service_level", caption, spell.Percent.Label("within "+waitLimit(o.Problem)), func(c *chart.Canvas) {
		target, _ := targetOn(o.Problem, retrial.ServiceLevel)
		level, misses := func(j int) float64 { return 100 * o.byState[j][retrial.ServiceLevel] }, o.misses()
		c.Fill(sky, "service level", t.steps(lowest, level))
		if missed := t.steps(lowest, func(j int) float64 { return either(misses(j), level(j), math.NaN()) }); slices.ContainsFunc(missed, chart.Drawable) {
			c.Fill(red, "target missed", missed)
		}
		if limit := orNaN(target.Min); limit >= 0 && limit <= 1 {
			whole := !target.Each && target.States == nil
			c.Trace(black, either(whole, "overall target", "target"), joined(t.steps(lowest, func(j int) float64 {
				return either(whole || appliesIn(target, j), 100*limit, math.NaN())
			})), 5, 3)
		}
		c.Y.Max = 100
	})
}

// joined drops the inner points of each level stretch, which would restart its dashes.
func joined(points plotter.XYs) (corners plotter.XYs) {
	for i, p := range points {
		if i == 0 || i == len(points)-1 || p.Y != points[i-1].Y || p.Y != points[i+1].Y {
			corners = append(corners, p)
		}
	}
	return corners
}

func backlogOf(t *retrial.Trajectory) []float64 {
	return floats.AddTo(make([]float64, len(t.Time)), t.InOrbit, t.InBuffer)
}

func (o outcome) backlogChart(t timeline) chart.Chart {
	caption := "The backlog: the mean number who wait, in the buffer or to try again" + either(o.course == nil, ", in "+t.each(), "") + "."
	return t.chart("backlog", caption, "waiting", func(c *chart.Canvas) {
		all, buffer := o.means(t, 1, retrial.MeanOrbitSize, retrial.MeanInBuffer), o.means(t, 1, retrial.MeanInBuffer)
		if o.course != nil {
			all, buffer = t.curve(o.course.Time, backlogOf(o.course)), t.curve(o.course.Time, o.course.InBuffer)
		}
		layer := func(m retrial.Measure, ink color.Color, name string, top plotter.XYs) {
			if o.whole[m] > 0 {
				c.Fill(ink, name, top)
			}
		}
		layer(retrial.MeanOrbitSize, amber, "to try again", all)
		layer(retrial.MeanInBuffer, blue, "in the buffer", buffer)
	})
}

func (o outcome) recoveryChart(t timeline) chart.Chart {
	caption := "The mean number in the system. It has recovered once it stays within 10% of what the last state settles at."
	return t.chart("recovery", caption, "in the system", func(c *chart.Canvas) {
		top, over := 1.02*slices.Max(o.course.InSystem), overloaded(o.Problem)
		c.Fill(chart.Pale, "overloaded", t.steps(lowest, func(j int) float64 { return either(slices.Contains(over, j), top, math.NaN()) }))
		c.Line(0, "in the system", t.curve(o.course.Time, o.course.InSystem), plotter.NoStep, false)
		if x := o.whole[retrial.RecoveryTime]; finite(x) {
			x += t.edges[len(t.edges)-2]
			c.Trace(black, either(slices.Contains(over, len(o.byState)-1), "levelled off", "recovered"), t.curve([]float64{x, x}, []float64{0, top}), 5, 3)
		}
	})
}
