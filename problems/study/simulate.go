package study

import (
	"context"
	"fmt"
	"iter"
	"math"
	"slices"

	"github.com/optrates/optrates/problems"
	"github.com/optrates/optrates/qbd/retrial"
)

// simulate gives every point the same seed, so that the differences between rows are
// less noisy than the rows.
func (s Sweep) simulate(ctx context.Context, p *problems.Problem, row *Row, with problems.Resources) error {
	run, err := p.Simulate(ctx, problems.SimOptions{Seed: s.Solve.Seed, Precision: s.Precision, Timeout: s.Solve.Timeout, Resources: with})
	if err != nil {
		return err
	}
	row.Status, row.Measures, row.ByState, row.HalfWidth, row.HalfWidthByState = Evaluated, run.Measures, run.ByState, run.HalfWidth, run.HalfWidthByState
	if run.Status == problems.Limit {
		row.Status = problems.Limit
		ending := "the time limit ended the run at a precision of %.2g%%, so its intervals may be too narrow; --timeout raises it"
		if run.Stuck { // which ends a run early too
			ending = "the run ended at a precision of %.2g%%; --precision and --timeout ask for more"
		}
		row.remark(fmt.Sprintf(ending, 100*run.Precision))
	}
	if row.warn(run.Regimes, run.Notes); run.Regimes != nil {
		row.remark("a simulation may never leave the first regime, and its intervals do not allow for that")
	}
	if goal, _ := p.Goal.Objective(); !goal.IsZero() {
		if row.Objective = ifFinite(goal.Value(&p.Queue, row.Measures)); row.Objective != nil {
			row.ObjectiveHalfWidth = objectiveHalfWidth(p, row)
		}
	}
	for _, c := range p.Goal.Constraints {
		found, met := c.CheckSolution(&p.Queue, &retrial.Solution{Measures: row.Measures, ByState: row.ByState})
		if math.IsNaN(found.Value) {
			row.remark(c.Name + " is not checked, since the simulation lacks a measure of it")
			continue
		}
		row.record(c.Name, found, met)
		for end := range row.ends() {
			if _, metThere := c.CheckSolution(&p.Queue, end); metThere != met {
				row.remark(c.Name + " is too close to its limit to tell")
				break
			}
		}
	}
	return nil
}

// ends yields the estimates with one measure at a time at each end of its intervals.
func (r *Row) ends() iter.Seq[*retrial.Solution] {
	return func(yield func(*retrial.Solution) bool) {
		for m := range r.HalfWidth {
			for _, side := range []float64{-1, 1} {
				moved := func(values, halfWidths retrial.Values) retrial.Values {
					if values = slices.Clone(values); ifFinite(halfWidths[m]) != nil {
						values[m] += side * halfWidths[m]
					}
					return values
				}
				end := &retrial.Solution{Measures: moved(r.Measures, r.HalfWidth)}
				for j, halfWidths := range r.HalfWidthByState {
					end.ByState = append(end.ByState, moved(r.ByState[j], halfWidths))
				}
				if !yield(end) {
					return
				}
			}
		}
	}
}

// objectiveHalfWidth holds, to first order, however the measures' errors are correlated.
func objectiveHalfWidth(p *problems.Problem, row *Row) *float64 {
	goal, _ := p.Goal.Objective()
	centre, sum := goal.Value(&p.Queue, row.Measures), 0.0
	for end := range row.ends() {
		sum += math.Abs(goal.Value(&p.Queue, end.Measures)-centre) / 2
	}
	return ifFinite(sum)
}
