package report

// A plan of shifts: who starts when, and how that covers the need.

import (
	"fmt"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat"

	"github.com/optrates/optrates/cmd/optrates/internal/chart"
	"github.com/optrates/optrates/cmd/optrates/internal/page"
	"github.com/optrates/optrates/cmd/optrates/internal/spell"
	"github.com/optrates/optrates/objective"
	"github.com/optrates/optrates/objective/shifts"
	"github.com/optrates/optrates/problems"
)

func isShiftCost(e objective.Expression) bool {
	return e.ShiftCost == 1 && len(e.Measures)+len(e.Params) == 0 && e.Formula == nil
}

// A rank is the people on one kind of shift, by state.
type rank struct {
	shifts.Shift
	starting, onDuty []float64
}

func (r rank) people() float64 { return floats.Sum(r.starting) }

func ranksOf(p *problems.Problem, crews []shifts.Crew) (ranks []rank) {
	for _, shift := range p.Goal.Shifts {
		r := rank{shift, make([]float64, p.Queue.States()), make([]float64, p.Queue.States())}
		for _, crew := range crews {
			if crew.Shift != shift.Name {
				continue
			}
			r.starting[crew.Start-1] += float64(crew.Count)
			duty, _ := shift.Duty(p.Queue.Timetable, crew.Start-1) // a solution's crews fit
			for _, j := range duty {
				r.onDuty[j] += float64(crew.Count)
			}
		}
		ranks = append(ranks, r)
	}
	return ranks
}

func totalOf(ranks []rank) (people, cost float64) {
	for _, r := range ranks {
		people, cost = people+r.people(), cost+r.people()*r.Cost
	}
	return people, cost
}

func shiftsAnswer(p *problems.Problem, sol *problems.Solution) string {
	ranks := ranksOf(p, sol.Shifts)
	var kinds []string
	for _, r := range ranks {
		if r.people() > 0 {
			kinds = append(kinds, value(r.people())+" "+r.Name)
		}
	}
	people, cost := totalOf(ranks)
	if people == 0 {
		return "The plan has no shifts."
	}
	return fmt.Sprintf("The plan has %s (%s), and costs %s.", spell.Counted(int(people), "shift"), spell.Listed(kinds), value(cost))
}

func shiftsSection(p *problems.Problem, sol *problems.Solution) page.Section {
	ranks := ranksOf(p, sol.Shifts)
	t := &page.Table{Header: []string{"start"}, Words: []int{0}}
	people, costs := []string{"people"}, []string{"cost"}
	for _, r := range ranks {
		t.Header, people, costs = append(t.Header, r.Name), append(people, value(r.people())), append(costs, value(r.people()*r.Cost))
	}
	for j, state := range p.StateNames() {
		if !slices.ContainsFunc(ranks, func(r rank) bool { return r.starting[j] > 0 }) {
			continue
		}
		row := []string{state}
		for _, r := range ranks {
			row = append(row, either(r.starting[j] > 0, value(r.starting[j]), ""))
		}
		t.Rows = append(t.Rows, row)
	}
	t.Rows = append(t.Rows, people, costs)
	s := page.Section{Title: "Who starts when", Table: t, Charts: []chart.Chart{shiftsChart(p, ranks, sol.Cover)}}
	if share := p.Goal.Shrinkage; share > 0 {
		s.Remarks = append(s.Remarks, fmt.Sprintf("The servers are those on duty and not on a break, less %s for shrinkage, rounded down.", spell.Percent.Show(share, 4)))
	}
	if _, cost := totalOf(ranks); sol.Cover != nil {
		s.Remarks = append(s.Remarks, coverRemark(p, sol.Cover, cost))
	}
	return s
}

// coverRemark claims no more than the covering program proves, which is nothing of plans that dip under the need.
func coverRemark(p *problems.Problem, c *shifts.Cover, cost float64) string {
	remark := fmt.Sprintf("Covering the fewest servers that each %s needs costs %s, ", period(p), value(c.Cost))
	if c.Bound == c.Cost {
		remark += "and no cover of them costs less."
	} else {
		remark += fmt.Sprintf("and no cover of them costs less than %s: a gap of %s.", value(c.Bound), spell.Percent.Show(1-c.Bound/c.Cost, 2))
	}
	if cost < c.Bound {
		remark += fmt.Sprintf(" This plan costs %s less, since a surplus carries over into the next %s.", spell.Percent.Show(1-cost/c.Cost, 2), period(p))
	}
	return remark
}

func shiftsChart(p *problems.Problem, ranks []rank, cover *shifts.Cover) chart.Chart {
	t := newTimeline(p)
	caption := "The people on duty in " + t.each() + ", by shift" + either(p.Goal.Shrinkage > 0, ", less shrinkage", "") + either(cover != nil, ", under the servers needed.", ".")
	return t.chart("shifts", caption, "servers", func(c *chart.Canvas) {
		inks := []int{5, 4, 2, 3, 0, 1}
		for top := len(ranks) - 1; top >= 0; top-- { // each layer hides the lower part of the one before
			if ranks[top].people() == 0 {
				continue
			}
			c.Fill(chart.Palette[inks[top%len(inks)]], ranks[top].Name, t.steps(stat.Mean, func(j int) (people float64) {
				for _, r := range ranks[:top+1] {
					people += r.onDuty[j]
				}
				return (1 - p.Goal.Shrinkage) * people
			}))
		}
		if cover != nil {
			c.Trace(black, "need", t.steps(stat.Mean, func(j int) float64 { return cover.Need[j] }))
		}
	})
}

// shiftColumns adds those of a plan with shifts to the rows by state.
func shiftColumns(p *problems.Problem, sol *problems.Solution, column func(name string, values []float64)) {
	if sol.Cover != nil {
		column("need", sol.Cover.Need)
	}
	for _, r := range ranksOf(p, sol.Shifts) {
		column("shifts."+r.Name+".starting", r.starting)
		column("shifts."+r.Name+".on_duty", r.onDuty)
	}
}
