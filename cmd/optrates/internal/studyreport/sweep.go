package studyreport

import (
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/optrates/optrates/cmd/optrates/internal/page"
	"github.com/optrates/optrates/cmd/optrates/internal/report"
	"github.com/optrates/optrates/cmd/optrates/internal/spell"
	"github.com/optrates/optrates/problems"
	"github.com/optrates/optrates/problems/study"
	"github.com/optrates/optrates/qbd/retrial"
)

// A column reads one number from a sweep's row: NaN if the row has none.
type column struct {
	name, meaning string
	dimension     retrial.Dimension
	of            func(*study.Row) float64
}

// scale suits the column's values in these rows.
func (c column) scale(p *problems.Problem, rows []*study.Row) spell.Scale {
	values := make([]float64, len(rows))
	for i, row := range rows {
		values[i] = c.of(row)
	}
	return spell.ScaleOf(p, c.dimension, values...)
}

func axisColumn(a study.Axis) column {
	c := column{a.Key, a.Key, spell.KeyDimension(a.Key), func(r *study.Row) float64 { return r.At[a.Key] }}
	if key, scaled := strings.CutSuffix(a.Key, "*"); scaled {
		c.meaning, c.dimension = "factor on "+key, retrial.Number
	}
	return c
}

func measureColumn(p *problems.Problem, m retrial.Measure) column {
	return column{m.String(), report.MeasureTerm(p, m).Meaning, m.Dimension(), func(r *study.Row) float64 {
		if r.Measures == nil {
			return math.NaN()
		}
		return r.Measures[m]
	}}
}

func stateColumns(p *problems.Problem, m retrial.Measure) []column {
	var columns []column
	for j, state := range p.StateNames() {
		columns = append(columns, column{m.String() + "[" + state + "]", "state " + state, m.Dimension(), func(r *study.Row) float64 {
			if j >= len(r.ByState) {
				return math.NaN()
			}
			return r.ByState[j][m]
		}})
	}
	return columns
}

func worstStateColumn() column {
	return column{"worst_state", "worst state's service level", retrial.Share, func(r *study.Row) float64 {
		levels := slices.DeleteFunc(r.ByState.Of(retrial.ServiceLevel), func(x float64) bool { return !finite(x) })
		if len(r.ByState) < 2 || len(levels) == 0 {
			return math.NaN()
		}
		return slices.Min(levels)
	}}
}

func objectiveColumn(p *problems.Problem) column {
	goal := report.ObjectiveTerm(p)
	return column{"objective", goal.Meaning, goal.Dimension, func(r *study.Row) float64 { return orNaN(r.Objective) }}
}

func designColumns(p *problems.Problem, param retrial.Param) []column {
	var columns []column
	for j, state := range p.StateNames()[:p.Queue.Len(param)] {
		name := param.String()
		if p.Queue.Len(param) > 1 {
			name += "[" + state + "]"
		}
		columns = append(columns, column{name, "state " + state, spell.KeyDimension(name), func(r *study.Row) float64 {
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
	anywhere := func(c column, test func(float64) bool) bool {
		return slices.ContainsFunc(rows, func(r *study.Row) bool { return test(c.of(r)) })
	}
	columns := slices.DeleteFunc([]column{measureColumn(p, retrial.ServiceLevel), worstStateColumn()}, func(c column) bool { return !anywhere(c, finite) })
	if goal, _ := p.Goal.Objective(); !goal.IsZero() {
		columns = slices.Insert(columns, 0, objectiveColumn(p))
		if t := p.Queue.Timetable; t != nil && t.Start != retrial.Repeat {
			return columns
		}
		return append(columns, measureColumn(p, retrial.TrafficIntensity))
	}
	others := []retrial.Measure{retrial.MeanOrbitTime, retrial.LossProbability, retrial.LateProbability, retrial.MeanSojournTime, retrial.TrafficIntensity}
	if len(columns) > 0 {
		others = []retrial.Measure{retrial.MeanAnswerTime, retrial.LossProbability, retrial.LateProbability, retrial.Occupancy}
	}
	if report.IsOutage(p) {
		columns = slices.Insert(columns, 0, measureColumn(p, retrial.RecoveryTime))
		others = []retrial.Measure{retrial.LeftAtEnd, retrial.LossProbability, retrial.MeanSojournTime}
	}
	for _, m := range others {
		if c := measureColumn(p, m); m == retrial.MeanSojournTime || anywhere(c, func(x float64) bool { return x > 0 && finite(x) }) {
			columns = append(columns, c)
		}
	}
	return columns
}

// Sweep reports a grid.
func Sweep(s study.Sweep, result *study.SweepResult) *report.Report {
	if slices.ContainsFunc(s.Axes, func(a study.Axis) bool { return strings.HasPrefix(strings.ToLower(a.Key), "wait_limit") }) {
		s.Problem = new(*s.Problem)
		s.Problem.Queue.WaitLimit = nil // no label may quote the file's own
	}
	p, rows := s.Problem, result.Rows
	shown := headlines(p, rows)
	r := newReport("optrates sweep: "+p.Name, sweepAnswer(p, shown[0], result), sweepRecords(s, rows))
	if s.Eval.Method != retrial.Exact {
		r.Answer = "APPROXIMATION (" + s.Eval.Method.String() + "). " + r.Answer
	}
	r.Add(page.Section{Title: "Trend", Charts: sweepCharts(s, rows, shown)})

	var design []column
	for _, param := range chosenKeys(p) {
		design = append(design, designColumns(p, param)...)
	}
	points := page.Section{Title: "Points", Table: &page.Table{Words: []int{len(s.Axes)}}}
	if len(design) <= 4 {
		shown = append(shown, design...)
	}
	t := points.Table
	var scales []spell.Scale
	for _, a := range s.Axes {
		t.Header, scales = append(t.Header, a.Key), append(scales, axisColumn(a).scale(p, rows))
	}
	t.Header = append(t.Header, "status")
	for _, c := range shown {
		t.Header, scales = append(t.Header, c.name), append(scales, c.scale(p, rows))
	}
	explained, null := map[problems.Status]bool{}, false
	for _, row := range rows {
		var cells []string
		for i, a := range s.Axes {
			cells = append(cells, scales[i].Show(row.At[a.Key], 7))
		}
		status := row.Status
		if strings.Contains(row.Message, "two regimes") {
			status += ", two regimes"
		}
		if strings.Contains(row.Message, "stuck in overload") {
			status += ", stuck"
		}
		if row.Message != "" && !explained[status] {
			explained[status] = true
			points.Remarks = append(points.Remarks, fmt.Sprintf("At [%s] (%s): %s", strings.Join(cells, ", "), status, row.Message))
		}
		cells = append(cells, string(status))
		for i, c := range shown {
			cells, null = append(cells, scales[len(s.Axes)+i].Brief(c.of(row))), null || math.IsInf(c.of(row), 0)
		}
		t.Rows = append(t.Rows, cells)
	}
	if null {
		points.Remarks = append(points.Remarks, "At a point that has a result, a dash is a ratio with nothing to divide by"+either(report.IsOutage(p), ", or a recovery that does not come in time.", "."))
	}
	points.Remarks = append(points.Remarks, report.ObjectiveTerm(p).Remarks...)
	points.Remarks = append(points.Remarks, "The formats csv and json have each point's design, all its measures, and any message.")
	r.Add(points)
	return r
}

func sweepAnswer(p *problems.Problem, main column, result *study.SweepResult) string {
	var values []float64
	for _, row := range result.Rows {
		if x := main.of(row); finite(x) {
			values = append(values, x)
		}
	}
	sought := either(main.name == retrial.RecoveryTime.String(), "recovery", "result")
	answer := fmt.Sprintf("None of %s has a %s.", spell.Counted(len(result.Rows), "point"), sought)
	if unit := main.scale(p, result.Rows); values != nil {
		answer = fmt.Sprintf("Over %s, the %s runs from %s to %s.", spell.Counted(len(values), "point"), main.meaning, unit.Brief(slices.Min(values)), unit.Brief(slices.Max(values)))
		if n := len(result.Rows) - len(values); n > 0 {
			answer += fmt.Sprintf(" There is no %s at %d more.", sought, n)
		}
	}
	return answer + partial(len(result.Rows), result.Points)
}

// chosenKeys lists what a design of p holds.
func chosenKeys(p *problems.Problem) (keys []retrial.Param) {
	if len(p.Goal.Shifts) > 0 {
		keys = append(keys, retrial.Servers)
	}
	for _, choice := range p.Goal.Choose {
		keys = append(keys, choice.Param)
	}
	return keys
}

// sweepRecords has the same columns whatever the rows hold, so that shards' tables can be joined.
func sweepRecords(s study.Sweep, rows []*study.Row) func(func([]page.Cell) bool) {
	p := s.Problem
	columns := []column{objectiveColumn(p)}
	for _, param := range chosenKeys(p) {
		columns = append(columns, designColumns(p, param)...)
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
	// The measures by attempt and by state follow the message, so that no column has moved.
	var later, byState []column
	for _, m := range retrial.Measures() {
		if m >= retrial.ServiceLevel {
			if p.Queue.Has(m) {
				later = append(later, measureColumn(p, m))
			}
		} else if !m.NeedsWait() || s.Eval.Wait || p.Goal.Uses(retrial.Measure.NeedsWait) {
			columns = append(columns, measureColumn(p, m))
		}
		if m.ByState() && p.Queue.States() > 1 {
			byState = append(byState, stateColumns(p, m)...)
		}
	}
	later = append(later, byState...)
	var axes []column
	for _, a := range s.Axes {
		axes = append(axes, axisColumn(a))
	}
	record := func(status, message, unit string, of func(column) page.Cell) (cells []page.Cell) {
		for i, part := range [][]column{axes, columns, later} {
			for _, c := range part {
				cells = append(cells, of(c))
			}
			cells = append(cells, page.Word([]string{status, message, unit}[i]))
		}
		return cells
	}
	return func(yield func([]page.Cell) bool) {
		going := yield(record("status", "message", "time_unit", func(c column) page.Cell { return page.Word(c.name) }))
		for i := 0; i < len(rows) && going; i++ {
			going = yield(record(string(rows[i].Status), rows[i].Message, string(p.TimeUnit), func(c column) page.Cell { return page.Number(c.of(rows[i])) }))
		}
	}
}
