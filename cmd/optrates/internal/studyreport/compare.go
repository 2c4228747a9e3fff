package studyreport

import (
	"cmp"
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/plot/plotter"

	"github.com/optrates/optrates/cmd/optrates/internal/chart"
	"github.com/optrates/optrates/cmd/optrates/internal/page"
	"github.com/optrates/optrates/cmd/optrates/internal/report"
	"github.com/optrates/optrates/cmd/optrates/internal/spell"
	"github.com/optrates/optrates/problems/study"
)

// Comparison reports optimizers side by side.
func Comparison(c *study.ComparisonResult) *report.Report {
	r := newReport("optrates compare", comparisonAnswer(c)+partial(len(c.Rows), c.Trials), slices.Values(comparisonRecords(c)))
	r.Add(page.Section{Title: "Data profiles", Charts: profileCharts(c)})
	for first := 0; first < len(c.Rows); {
		end := groupEnd(c.Rows, first, func(t study.Trial) string { return t.Problem })
		r.Add(page.Section{Title: c.Rows[first].Problem + ", " + spell.Counted(c.Rows[first].Variables, "variable"), Table: methodsTable(c, first, end)})
		first = end
	}
	r.Add(page.Section{Title: "How to read this", Remarks: []string{
		"An accuracy is the relative distance from the best objective that any run found. Under each stand the median evaluations and " +
			"time of the runs that reached it, and how many did.",
		"All methods have the same starts and the same budget. mads and lbfgs also get exact gradients, where there are any, at no extra count.",
	}})
	return r
}

func groupEnd(rows []study.Trial, first int, key func(study.Trial) string) int {
	end := first
	for end < len(rows) && key(rows[end]) == key(rows[first]) {
		end++
	}
	return end
}

func median(xs []float64) float64 {
	slices.Sort(xs)
	return (xs[(len(xs)-1)/2] + xs[len(xs)/2]) / 2
}

func methodsTable(c *study.ComparisonResult, first, last int) *page.Table {
	t := &page.Table{Header: []string{"method", "best objective", "feasible"}, Words: []int{0}}
	for _, accuracy := range c.Accuracies {
		t.Header = append(t.Header, fmt.Sprintf("to %.0e", accuracy))
	}
	for first < last {
		end := groupEnd(c.Rows[:last], first, func(t study.Trial) string { return t.Method })
		feasible := slices.DeleteFunc(slices.Clone(c.Rows[first:end]), func(t study.Trial) bool { return !t.Feasible })
		best := math.NaN()
		if len(feasible) > 0 {
			best = *slices.MinFunc(feasible, func(a, b study.Trial) int { return cmp.Compare(*a.Gap, *b.Gap) }).Objective
		}
		row := []string{c.Rows[first].Method, spell.Figure(best, 7), fmt.Sprintf("%d/%d", len(feasible), end-first)}
		for k := range c.Accuracies {
			var evaluations, seconds []float64
			for i := first; i < end; i++ {
				if n := c.Rows[i].EvaluationsTo[k]; n != nil {
					evaluations, seconds = append(evaluations, float64(*n)), append(seconds, *c.Run.Rows[i].SecondsTo[k])
				}
			}
			if row = append(row, "–"); evaluations != nil {
				row[len(row)-1] = fmt.Sprintf("%.0f, %s, %d/%d", median(evaluations), spell.Duration(median(seconds)), len(evaluations), end-first)
			}
		}
		t.Rows, first = append(t.Rows, row), end
	}
	return t
}

// comparisonAnswer names the method that most often reached the finest accuracy, and soonest.
func comparisonAnswer(c *study.ComparisonResult) string {
	finest := len(c.Accuracies) - 1
	costs, runs, leader := map[string][]float64{}, map[string]int{}, ""
	for _, t := range c.Rows {
		if runs[t.Method]++; t.EvaluationsTo[finest] != nil {
			costs[t.Method] = append(costs[t.Method], float64(*t.EvaluationsTo[finest]))
		}
	}
	for _, t := range c.Rows {
		mine, theirs := costs[t.Method], costs[leader]
		if len(mine) > len(theirs) || len(mine) == len(theirs) && mine != nil && median(mine) < median(theirs) {
			leader = t.Method
		}
	}
	if leader == "" {
		return "No run found a feasible design."
	}
	return fmt.Sprintf("%s leads: it came within %.0e of the best objective in %d of %s, after a median of %.0f evaluations.",
		leader, c.Accuracies[finest], len(costs[leader]), spell.Counted(runs[leader], "run"), median(costs[leader]))
}

func profileCharts(c *study.ComparisonResult) []chart.Chart {
	least, most := 1.0, 1.0
	for _, t := range c.Rows {
		least, most = min(least, 1/float64(t.Variables+1)), max(most, float64(t.Evaluations)/float64(t.Variables+1))
	}
	var charts []chart.Chart
	for i, first := range c.Profiles {
		if i > 0 && c.Profiles[i-1].Tolerance == first.Tolerance {
			continue
		}
		charts = append(charts, chart.Chart{Name: fmt.Sprintf("profile-%.0e", first.Tolerance), X: "evaluations / (variables + 1)", Y: "share of runs solved",
			Caption: fmt.Sprintf("Data profile of Moré and Wild. A run is solved once it has made all but %g%% of the best improvement on its start.", 100*first.Tolerance),
			Draw: func(canvas *chart.Canvas) {
				for k, p := range c.Profiles[i:] {
					if p.Tolerance == first.Tolerance {
						points := append(plotter.XYs{{X: least}}, chart.Points(p.Budget, p.Solved)...)
						canvas.Line(k, p.Method, append(points, plotter.XY{X: most, Y: points[len(points)-1].Y}), plotter.PostStep, false)
					}
				}
				canvas.X.Max *= 0.999 // a budget of 100 needs no room up to 1000
				chart.Logarithmic(&canvas.X)
				canvas.Y.Min, canvas.Y.Max = -0.02, 1.02
			}})
	}
	return charts
}

func comparisonRecords(c *study.ComparisonResult) [][]page.Cell {
	header := page.Words("problem", "method", "seed", "variables", "feasible", "objective", "gap", "evaluations", "seconds")
	for _, accuracy := range c.Accuracies {
		header = append(header, page.Words(fmt.Sprintf("evaluations_to_%.0e", accuracy), fmt.Sprintf("seconds_to_%.0e", accuracy))...)
	}
	records := [][]page.Cell{header}
	for i, t := range c.Rows {
		timing := c.Run.Rows[i]
		record := []page.Cell{page.Word(t.Problem), page.Word(t.Method), page.Number(float64(t.Seed)), page.Number(float64(t.Variables)), page.Truth(t.Feasible),
			page.Number(orNaN(t.Objective)), page.Number(orNaN(t.Gap)), page.Number(float64(t.Evaluations)), page.Number(timing.Seconds)}
		for k := range c.Accuracies {
			record = append(record, page.Number(orNaN(t.EvaluationsTo[k])), page.Number(orNaN(timing.SecondsTo[k])))
		}
		records = append(records, record)
	}
	return records
}
