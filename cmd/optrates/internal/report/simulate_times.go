package report

// The percentiles of a simulation.

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/plot/plotter"

	"github.com/optrates/optrates/cmd/optrates/internal/chart"
	"github.com/optrates/optrates/cmd/optrates/internal/page"
	"github.com/optrates/optrates/cmd/optrates/internal/spell"
	"github.com/optrates/optrates/problems"
	"github.com/optrates/optrates/qbd/retrial"
)

type namedTimes struct {
	name string
	*problems.SimTimes
}

func timesOf(d *problems.SimDistribution) []namedTimes {
	return []namedTimes{{"wait", d.Wait}, {"response", d.Response}}
}

func timesSection(p *problems.Problem, d *problems.SimDistribution) page.Section {
	s := page.Section{Title: "Percentiles", Table: &page.Table{Header: []string{"percentile", "wait", "± (95%)", "response", "± (95%)"}, Words: []int{0}},
		Remarks: []string{"Both run from a customer's first arrival. The wait ends when service first starts or the customer is lost. " +
			"The response ends with a service that counts, so it leaves out those who are lost."}}
	if t := p.Queue.Timetable; t != nil && t.Start != retrial.Repeat && slices.Max(p.Queue.Get(retrial.RetrialRate)) > 0 {
		s.Remarks[0] += " Both leave out those who are still in orbit at the end."
	}
	add := func(label string, k int, of func(namedTimes) (percentiles, widths []float64)) {
		row := []string{label}
		for _, t := range timesOf(d) {
			x, width := of(t)
			unit := spell.ScaleOf(p, retrial.Time, x[k])
			switch {
			case math.IsInf(x[k], 1):
				row = append(row, "endless", "")
			case math.IsInf(width[k], 1):
				row = append(row, unit.Show(x[k], 4), "too few")
			default:
				row = append(row, unit.Show(x[k], 4), unit.Show(width[k], 2))
			}
		}
		s.Table.Rows = append(s.Table.Rows, row)
	}
	for k, percent := range d.Percents {
		add(spell.Figure(percent, 3)+"%", k, func(t namedTimes) (_, _ []float64) { return t.Percentiles, t.HalfWidth })
	}
	if k := slices.Index(d.Percents, 99); d.Wait.ByState != nil && len(d.Wait.ByState) <= fewStates {
		for j, state := range p.StateNames() {
			add("99%, arriving in "+either(p.States == nil && p.Clock == nil, "state ", "")+state, k,
				func(t namedTimes) (_, _ []float64) { return t.ByState[j], t.HalfWidthByState[j] })
		}
	}
	if times := slices.Concat(d.Wait.Time, d.Response.Time); len(times) > 0 {
		unit := spell.ScaleOf(p, retrial.Time, times...)
		s.Charts = []chart.Chart{{Name: "times", Caption: "The wait of all arrivals, and the response time of those who are served.", X: unit.Label("time"), Y: "chance of taking longer",
			Draw: func(c *chart.Canvas) {
				for i, t := range timesOf(d) {
					if len(t.Time) > 0 {
						c.Line(i, t.name, chart.Points(floats.ScaleTo(make([]float64, len(t.Time)), unit.Factor, t.Time), t.Longer), plotter.NoStep, false)
					}
				}
				c.Y.Min, c.Y.Max = 0, 1.05*c.Y.Max
			}}}
	}
	return s
}

// simulatedTimes names the rows of a state by the time and the percentile, such as wait_99.
func (l *ledger) simulatedTimes(p *problems.Problem, d *problems.SimDistribution) {
	if d == nil {
		return
	}
	states := p.StateNames()
	for _, t := range timesOf(d) {
		for k, percent := range d.Percents {
			l.add("percentile", t.name, page.Number(percent), t.Percentiles[k])
			l.add("percentile_half_width", t.name, page.Number(percent), t.HalfWidth[k])
			for j := range t.ByState {
				name := t.name + "_" + spell.Figure(percent, 3)
				l.add("percentile_by_state", name, page.Word(states[j]), t.ByState[j][k])
				l.add("percentile_half_width_by_state", name, page.Word(states[j]), t.HalfWidthByState[j][k])
			}
		}
		for i, time := range t.Time {
			l.add("longer", t.name, page.Number(time), t.Longer[i])
		}
	}
}
