package objective

import (
	"context"
	"slices"

	"github.com/optrates/optrates/mads"
	"github.com/optrates/optrates/objective/internal/formula"
)

// A solution to the tolerance glance has a far smaller window and fewer levels. Its
// measures are trusted to the relative error mistrust.
const glance, mistrust = 1e-4, 20 * glance

// dismissOrEvaluate is like evaluate, but solves a design only roughly if that shows it
// to be clearly worse than a feasible best. So a best point is never rough.
func (f *Function) dismissOrEvaluate(ctx context.Context, q mads.Query) (mads.Value, error) {
	if q.Best != nil && q.Best.Violation == 0 && f.options.Settings.Tolerance < glance/100 {
		rough := f.options
		rough.Differentiate, rough.DifferentiateIn = nil, nil
		rough.Settings.Workers, rough.Settings.Tolerance, rough.Settings.MaxLevels = q.Workers, glance, f.briefLevels(q.Best)
		if v, err := f.solve(ctx, q.X, rough); err == nil && (v.Rejected || f.clearlyWorse(&mads.Point{X: q.X, Value: v}, q.Best)) {
			return v, nil
		}
	}
	return f.evaluate(ctx, q)
}

func (f *Function) clearlyWorse(rough, best *mads.Point) bool {
	sol := Solution(rough)
	beyond := func(form *formula.Form, sign, at float64) bool {
		value := form.Value(rough.X, sol)
		return finite(value) && sign*(value-at) > form.Doubt(rough.X, sol, mistrust, glance)+strict.allowance(form.Size(rough.X, sol), at)
	}
	return beyond(f.objective, f.sign, f.Objective(best)) || slices.ContainsFunc(f.limits, func(l limit) bool { return beyond(l.Form, l.sign, l.at) })
}
