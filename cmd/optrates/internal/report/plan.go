package report

// A solved timetable: its servers beside the usual plan, and its rows for a spreadsheet.

import (
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat"
	"gonum.org/v1/plot/plotter"

	"github.com/optrates/optrates/cmd/optrates/internal/chart"
	"github.com/optrates/optrates/cmd/optrates/internal/page"
	"github.com/optrates/optrates/cmd/optrates/internal/spell"
	"github.com/optrates/optrates/problems"
	"github.com/optrates/optrates/qbd/retrial"
)

// effort returns the scale of a plan's server time: hours if the problem has units.
func effort(p *problems.Problem) spell.Scale {
	who := either(p.Queue.WaitLimit != nil, "agent", "server")
	if seconds := p.TimeUnit.Seconds(); seconds > 0 {
		if floats.Sum(p.Queue.Timetable.Lengths)*seconds < 3600 {
			return spell.Scale{Factor: seconds / 60, Unit: who + " minutes"}
		}
		return spell.Scale{Factor: seconds / 3600, Unit: who + " hours"}
	}
	if lengths := p.Queue.Timetable.Lengths; evenly(lengths) {
		return spell.Scale{Factor: 1 / lengths[0], Unit: who + " intervals"}
	}
	return spell.Scale{Factor: 1, Unit: "units of " + who + " time"}
}

// usualAnswer sets the plan against Erlang C in a sentence.
func usualAnswer(p *problems.Problem, c *problems.Comparison) string {
	unit, usual := effort(p), c.ErlangC
	answer := fmt.Sprintf("The plan takes %s, against %s by Erlang C", unit.Show(c.Plan.ServerTime, 6), spell.Figure(unit.Factor*usual.ServerTime, 6))
	switch {
	case len(usual.MissedStates) > 0:
		answer += ", which would miss in " + spell.Counted(len(usual.MissedStates), period(p))
	case len(usual.Unmet) > 0:
		answer += ", which would break " + spell.Listed(usual.Unmet)
	}
	return answer + "."
}

func usualSection(p *problems.Problem, c *problems.Comparison) page.Section {
	if c == nil {
		return page.Section{}
	}
	t := &page.Table{Header: []string{"", "this plan", "Erlang C"}, Words: []int{0}}
	row := func(name string, cell func(problems.Plan) string) {
		t.Rows = append(t.Rows, []string{name, cell(c.Plan), cell(c.ErlangC)})
	}
	unit := effort(p)
	row(unit.Unit, func(plan problems.Plan) string { return spell.Figure(unit.Factor*plan.ServerTime, 6) })
	row("most at once", func(plan problems.Plan) string { return value(slices.Max(plan.Servers)) })
	row(period(p)+"s that miss", func(plan problems.Plan) string { return fmt.Sprint(len(plan.MissedStates)) })
	for _, h := range (outcome{Problem: p, whole: c.Plan.Measures, byState: c.Plan.ByState}).headings()[1:] {
		s := spell.ScaleOf(p, h.Dimension(), c.Plan.Measures[h.Measure], c.ErlangC.Measures[h.Measure])
		row(h.name, func(plan problems.Plan) string { return s.Show(plan.Measures[h.Measure], 3) })
	}
	s := page.Section{Title: "Against Erlang C", Table: t, Charts: []chart.Chart{usualChart(p, c)}, Remarks: []string{
		fmt.Sprintf("Erlang C takes each %s alone, as if it lasted for ever and nobody hung up or tried again. Both plans are evaluated on the full model.", period(p))}}
	if slices.Max(p.Queue.Get(retrial.FeedbackJoin)) > 0 {
		s.Remarks = append(s.Remarks, "Its volume includes the served customers who come back, as if they did so at once.")
	}
	if len(p.Goal.Shifts) > 0 {
		s.Remarks = append(s.Remarks, "Both count the servers at work, without breaks or shrinkage. Those of Erlang C are not fitted to shifts, which would take more.")
	}
	if usual := c.ErlangC; len(usual.Unmet) > 0 {
		remark := "The plan by Erlang C breaks " + spell.Listed(usual.Unmet)
		var names []string
		for _, n := range usual.MissedStates {
			names = append(names, p.StateNames()[n-1])
		}
		if names != nil {
			remark += " " + inState(p) + spell.Listed(names)
		}
		s.Remarks = append(s.Remarks, remark+".")
	}
	return s
}

func usualChart(p *problems.Problem, c *problems.Comparison) chart.Chart {
	t := newTimeline(p)
	steps := func(plan problems.Plan) plotter.XYs {
		return t.steps(stat.Mean, func(j int) float64 { return plan.Servers[j] })
	}
	return t.chart("erlang-c", "The servers in "+t.each()+", by this plan and by Erlang C.", "servers", func(canvas *chart.Canvas) {
		canvas.Fill(sky, "this plan", steps(c.Plan))
		canvas.Trace(red, "Erlang C", steps(c.ErlangC))
	})
}

// planRecords has a row for each state of a timetable.
func planRecords(p *problems.Problem, sol *problems.Solution, standings []standing) [][]page.Cell {
	records := [][]page.Cell{page.Words("state")}
	for _, name := range p.StateNames() {
		records = append(records, page.Words(name))
	}
	column := func(name string, values []float64) {
		records[0] = append(records[0], page.Word(name))
		for j, x := range spelledOut(values, len(records)-1) {
			records[j+1] = append(records[j+1], page.Number(x))
		}
	}
	measures := func(prefix string, values retrial.StateValues, list ...retrial.Measure) {
		for _, m := range list {
			if len(values) > 0 && !math.IsNaN(values[0][m]) {
				column(prefix+m.String(), values.Of(m))
			}
		}
	}
	lengths := p.Queue.Timetable.Lengths
	column("start", newTimeline(p).edges[:len(lengths)])
	column("length", lengths)
	for _, param := range retrial.Params() {
		if values := sol.Design[param]; values != nil {
			column(param.String(), values)
		}
	}
	shiftColumns(p, sol, column)
	measures("", sol.ByState, retrial.Measures()...)
	measures("half_width.", sol.HalfWidthByState, retrial.Measures()...)
	for _, s := range standings {
		if s.byState != nil {
			column("constraints."+s.Name, *s.byState)
		}
	}
	if c := sol.Comparison; c != nil {
		column("erlang_c."+retrial.Servers.String(), c.ErlangC.Servers)
		measures("erlang_c.", c.ErlangC.ByState, retrial.ServiceLevel, retrial.AbandonmentProbability, retrial.MeanAnswerTime, retrial.Occupancy)
		records[0] = append(records[0], page.Word("erlang_c.missed"))
		for n := 1; n < len(records); n++ {
			records[n] = append(records[n], page.Truth(slices.Contains(c.ErlangC.MissedStates, n)))
		}
	}
	for n := 0; n < len(records) && p.TimeUnit != ""; n++ {
		records[n] = append(records[n], page.Word(either(n == 0, "time_unit", string(p.TimeUnit))))
	}
	return records
}
