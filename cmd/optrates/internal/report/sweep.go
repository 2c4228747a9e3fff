package report

import (
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/optrates/optrates/problems"
	"github.com/optrates/optrates/problems/study"
	"github.com/optrates/optrates/qbd/retrial"
)

// A column reads one number from a sweep's row: NaN if the row has none.
type column struct {
	name, meaning string
	of            func(*study.Row) float64
}

func measureColumn(p *problems.Problem, m retrial.Measure) column {
	return column{m.String(), meaning(p, m), func(r *study.Row) float64 {
		if r.Measures == nil {
			return math.NaN()
		}
		return r.Measures[m]
	}}
}

func objectiveColumn(p *problems.Problem) column {
	goal, _ := p.Goal.Objective()
	return column{"objective", nameOf(p, goal), func(r *study.Row) float64 { return orNaN(r.Objective) }}
}

func designColumns(p *problems.Problem, param retrial.Param) []column {
	var columns []column
	for j, state := range p.StateNames()[:p.Queue.Len(param)] {
		name := param.String()
		if p.Queue.Len(param) > 1 {
			name += "[" + state + "]"
		}
		columns = append(columns, column{name, "state " + state, func(r *study.Row) float64 {
			if r.Design == nil {
				return math.NaN()
			}
			return r.Design[param][j]
		}})
	}
	return columns
}

// headlines are the few columns that text shows and charts draw.
func headlines(p *problems.Problem, rows []*study.Row) []column {
	if goal, _ := p.Goal.Objective(); !goal.IsZero() {
		return []column{objectiveColumn(p), measureColumn(p, retrial.TrafficIntensity)}
	}
	var columns []column
	for _, m := range []retrial.Measure{retrial.MeanOrbitTime, retrial.LossProbability, retrial.LateProbability, retrial.MeanSojournTime, retrial.TrafficIntensity} {
		if c := measureColumn(p, m); m == retrial.MeanSojournTime || slices.ContainsFunc(rows, func(r *study.Row) bool { return c.of(r) > 0 }) {
			columns = append(columns, c)
		}
	}
	return columns
}

// Sweep reports a grid.
func Sweep(s study.Sweep, result *study.SweepResult) *Report {
	p, rows := s.Problem, result.Rows
	shown := headlines(p, rows)
	r := &Report{Title: title("sweep", p), Answer: sweepAnswer(shown[0], result), records: sweepRecords(s, rows)}
	if s.Eval.Method != retrial.Exact {
		r.Answer = "APPROXIMATION (" + s.Eval.Method.String() + "). " + r.Answer
	}
	r.add(Section{Title: "Trend", Charts: sweepCharts(s, rows, shown)})

	var design []column
	for _, choice := range p.Goal.Choose {
		design = append(design, designColumns(p, choice.Param)...)
	}
	points := Section{Title: "Points", Table: &Table{Words: []int{len(s.Axes)}}}
	if len(design) <= 4 {
		shown = append(shown, design...)
	}
	t := points.Table
	for _, a := range s.Axes {
		t.Header = append(t.Header, a.Key)
	}
	t.Header = append(t.Header, "status")
	for _, c := range shown {
		t.Header = append(t.Header, c.name)
	}
	explained := map[problems.Status]bool{}
	for _, row := range rows {
		var cells []string
		for _, a := range s.Axes {
			cells = append(cells, value(row.At[a.Key]))
		}
		status := row.Status
		if strings.Contains(row.Message, "two regimes") {
			status += ", two regimes"
		}
		if row.Message != "" && !explained[status] {
			explained[status] = true
			points.Remarks = append(points.Remarks, fmt.Sprintf("At %v (%s): %s", cells, status, row.Message))
		}
		cells = append(cells, string(status))
		for _, c := range shown {
			cells = append(cells, value(c.of(row)))
		}
		t.Rows = append(t.Rows, cells)
	}
	points.Remarks = append(points.Remarks, "The formats csv and json have each point's design, all its measures, and any message.")
	r.add(points)
	return r
}

func sweepAnswer(main column, result *study.SweepResult) string {
	var values []float64
	for _, row := range result.Rows {
		if x := main.of(row); !math.IsNaN(x) {
			values = append(values, x)
		}
	}
	answer := fmt.Sprintf("None of %s has a result.", counted(len(result.Rows), "point"))
	if values != nil {
		answer = fmt.Sprintf("Over %s, the %s runs from %s to %s.", counted(len(values), "point"), main.meaning, value(slices.Min(values)), value(slices.Max(values)))
		if n := len(result.Rows) - len(values); n > 0 {
			answer += fmt.Sprintf(" There is no result at %d more.", n)
		}
	}
	return answer + partial(len(result.Rows), result.Points)
}

func partial(done, all int) string {
	if done == all {
		return ""
	}
	return fmt.Sprintf(" This is part of the study: %d of its %d runs.", done, all)
}

// sweepRecords has the same columns whatever the rows hold, so that shards' tables can be joined.
func sweepRecords(s study.Sweep, rows []*study.Row) func(func([]cell) bool) {
	p := s.Problem
	columns := []column{objectiveColumn(p)}
	for _, choice := range p.Goal.Choose {
		columns = append(columns, designColumns(p, choice.Param)...)
	}
	for _, c := range p.Goal.Constraints {
		name := c.Name
		columns = append(columns,
			column{name: "value[" + name + "]", of: func(r *study.Row) float64 {
				if status, ok := r.Constraints[name]; ok {
					return status.Value
				}
				return math.NaN()
			}},
			column{name: "shadow_price[" + name + "]", of: func(r *study.Row) float64 { return orNaN(r.Constraints[name].ShadowPrice) }})
	}
	for _, m := range retrial.Measures() {
		if !m.NeedsWait() || s.Eval.Wait || p.Goal.Uses(retrial.Measure.NeedsWait) {
			columns = append(columns, measureColumn(p, m))
		}
	}
	return func(yield func([]cell) bool) {
		var header []cell
		for _, a := range s.Axes {
			header = append(header, word(a.Key))
		}
		header = append(header, word("status"))
		for _, c := range columns {
			header = append(header, word(c.name))
		}
		going := yield(append(header, word("message")))
		for i := 0; i < len(rows) && going; i++ {
			var cells []cell
			for _, a := range s.Axes {
				cells = append(cells, number(rows[i].At[a.Key]))
			}
			cells = append(cells, word(string(rows[i].Status)))
			for _, c := range columns {
				cells = append(cells, number(c.of(rows[i])))
			}
			going = yield(append(cells, word(rows[i].Message)))
		}
	}
}
