package report

import (
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/plot/plotter"
	"gonum.org/v1/plot/vg/draw"

	"github.com/optrates/optrates/cmd/optrates/internal/chart"
	"github.com/optrates/optrates/cmd/optrates/internal/page"
	"github.com/optrates/optrates/cmd/optrates/internal/spell"
	"github.com/optrates/optrates/qbd/retrial"
)

// A heading is a measure's short name, for a column.
type heading struct {
	retrial.Measure
	name string
}

// headings picks the few measures that tell most about this queue.
func (o outcome) headings() []heading {
	all := []heading{{retrial.MeanArrivalRate, "arrivals"}, {retrial.DelayProbability, "delayed"}}
	if !math.IsNaN(o.byState[0][retrial.ServiceLevel]) {
		all[1] = heading{retrial.ServiceLevel, "within " + waitLimit(o.Problem)}
	}
	for _, h := range []heading{
		{retrial.MeanAnswerTime, "answer time"}, {retrial.AbandonmentProbability, "hang up"}, {retrial.LossProbability, "lost"}, {retrial.MeanOrbitSize, "in orbit"},
	} {
		if o.whole[h.Measure] > 0 && len(all) < 5 {
			all = append(all, h)
		}
	}
	return slices.DeleteFunc(append(all, heading{retrial.Occupancy, "occupancy"}), func(h heading) bool { return math.IsNaN(o.byState[0][h.Measure]) })
}

// statesSection has a row for each state and, under it, any half-widths and exact values.
func (o outcome) statesSection(exact retrial.StateValues) page.Section {
	if len(o.byState) == 0 {
		return page.Section{}
	}
	if o.Queue.Timetable != nil {
		return o.timetableSection(exact)
	}
	t := &page.Table{Header: []string{"state", "time", "servers"}, Words: []int{0}}
	headings := o.headings()
	for _, h := range headings {
		t.Header = append(t.Header, h.name)
	}
	scales := make([]spell.Scale, len(headings))
	for i, h := range headings {
		scales[i] = spell.ScaleOf(o.Problem, h.Dimension(), o.byState.Of(h.Measure)...)
	}
	row := func(values retrial.Values, digits int, cells ...string) {
		for i, h := range headings {
			cells = append(cells, scales[i].Show(values[h.Measure], digits))
		}
		t.Rows = append(t.Rows, cells)
	}
	shares, servers, digits := o.Queue.Shares(), o.Queue.Get(retrial.Servers), either(o.width == nil, 3, 4)
	for j, name := range o.StateNames() {
		if row(o.byState[j], digits, name, spell.Percent.Brief(shares[j]), value(servers[j])); o.widthByState != nil {
			row(o.widthByState[j], 2, "  ± (95%)", "", "")
		}
		if len(exact) > 0 {
			row(exact[j], digits, "  exact", "", "")
		}
	}
	if len(o.byState) > 1 {
		return page.Section{Title: "By state", Table: t, Remarks: o.dashes(headings), Charts: o.stateCharts(headings)}
	}
	// One state needs neither a name nor its share of the time.
	t.Header[0], t.Rows[0][0] = "", "estimate"
	first := either(o.widthByState == nil, 0, 1)
	t.Header, t.Words = slices.Delete(t.Header, first, 2), t.Words[:first]
	for i := range t.Rows {
		t.Rows[i] = slices.Delete(t.Rows[i], first, 2)
	}
	return page.Section{Title: "In short", Table: t, Remarks: o.dashes(headings)}
}

// dashes gives the reasons for the values that are null.
func (o outcome) dashes(headings []heading) (remarks []string) {
	var reasons []string
	where := map[string][]string{}
	for j, name := range o.StateNames() {
		for _, h := range headings {
			x := o.byState[j][h.Measure]
			why := spell.WhyNull(h.Measure, x)
			if x < 0 && h.Measure != retrial.Occupancy && o.byState[j][retrial.AttemptRate] == 0 {
				why = spell.WhyNull(retrial.ServiceLevel, x) // which says that nobody arrives, too
			}
			if names := where[why]; math.IsInf(x, 0) && (names == nil || names[len(names)-1] != name) {
				if where[why] = append(where[why], name); len(where[why]) == 1 {
					reasons = append(reasons, why)
				}
			}
		}
	}
	for i, why := range reasons {
		if len(o.byState) > 1 {
			reasons[i] += " " + inState(o.Problem) + spell.Listed(where[why])
		}
	}
	if reasons == nil {
		return nil
	}
	return []string{fmt.Sprintf("A dash has nothing to divide by: %s%s.", spell.Listed(reasons), either(o.width != nil, ", as far as the run went", ""))}
}

func (o outcome) stateCharts(headings []heading) []chart.Chart {
	var charts []chart.Chart
	for _, h := range headings {
		if h.Measure == retrial.ServiceLevel || h.Measure == retrial.DelayProbability {
			charts = append(charts, o.shareChart(h))
		}
	}
	return append(charts, chart.Chart{Name: "states-servers", Caption: "What the servers do in each state, on average.", X: "state", Y: "servers", Draw: func(c *chart.Canvas) {
		tops := make([]float64, len(o.byState))
		for _, part := range []struct {
			heading
			ink int
		}{{heading{retrial.MeanInService, "busy"}, 0}, {heading{retrial.MeanIdleServers, "idle"}, 5}, {heading{retrial.MeanFailedServers, "failed"}, 1}} {
			var bar *plotter.Polygon
			for j, x := range o.byState.Of(part.Measure) {
				if x > 0 && finite(x) {
					bar = c.Bar(chart.Palette[part.ink], j, len(tops), tops[j], tops[j]+x)
					tops[j] += x
				}
			}
			if bar != nil {
				c.Explain(part.name, bar)
			}
		}
		c.Y.Min, c.Y.Max = 0, 1.05*max(slices.Max(tops), 1)
		c.Columns(o.StateNames())
	}})
}

// shareChart draws a share in each state, and marks a limit that holds there.
func (o outcome) shareChart(h heading) chart.Chart {
	return chart.Chart{Name: "states-" + h.String(), Caption: "The " + meaning(o.Problem, h.Measure) + ", in each state.", X: "state", Y: spell.Percent.Label(h.name), Draw: func(c *chart.Canvas) {
		target, _ := targetOn(o.Problem, h.Measure)
		var mark *plotter.Line
		for j, x := range o.byState.Of(h.Measure) {
			if finite(x) {
				c.Bar(chart.Palette[5], j, len(o.byState), 0, 100*x)
			}
			for _, limit := range []*float64{target.Min, target.Max} {
				if limit != nil && *limit >= 0 && *limit <= 1 && appliesIn(target, j) {
					mark = &plotter.Line{XYs: chart.Points([]float64{float64(j) - 0.5, float64(j) + 0.5}, []float64{100 * *limit, 100 * *limit}),
						LineStyle: draw.LineStyle{Color: chart.Palette[6], Width: 1.2}}
					c.Add(mark)
				}
			}
		}
		if mark != nil {
			c.Explain("target", mark)
		}
		c.Y.Min, c.Y.Max = 0, 100
		c.Columns(o.StateNames())
	}}
}
