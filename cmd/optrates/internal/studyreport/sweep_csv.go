package studyreport

import (
	"math"
	"slices"

	"github.com/optrates/optrates/cmd/optrates/internal/page"
	"github.com/optrates/optrates/problems/study"
	"github.com/optrates/optrates/qbd/retrial"
)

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
		} else if !m.NeedsWait() || s.Solve.Simulation || s.Eval.Wait || p.Goal.Uses(retrial.Measure.NeedsWait) {
			columns = append(columns, measureColumn(p, m))
		}
		if m.ByState() && p.Queue.States() > 1 {
			byState = append(byState, stateColumns(p, m)...)
		}
	}
	later = append(later, byState...)
	var widths []column
	for _, c := range slices.Concat(columns, later) {
		if s.Solve.Simulation && c.halfWidth != nil {
			widths = append(widths, column{name: "half_width[" + c.name + "]", of: c.halfWidth})
		}
	}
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
		for _, c := range widths {
			cells = append(cells, of(c))
		}
		return cells
	}
	return func(yield func([]page.Cell) bool) {
		going := yield(record("status", "message", "time_unit", func(c column) page.Cell { return page.Word(c.name) }))
		for i := 0; i < len(rows) && going; i++ {
			cells := record(string(rows[i].Status), rows[i].Message, string(p.TimeUnit), func(c column) page.Cell { return page.Number(c.of(rows[i])) })
			for k, a := range axes {
				if math.IsInf(a.of(rows[i]), 1) {
					cells[k] = page.Word("Inf") // no limit is not a missing value, and pandas and R read this
				}
			}
			going = yield(cells)
		}
	}
}
