package objective

import (
	"context"
	"errors"
	"math"
	"slices"

	"github.com/optrates/optrates/mads"
	"github.com/optrates/optrates/objective/internal/formula"
	"github.com/optrates/optrates/qbd"
	"github.com/optrates/optrates/qbd/retrial"
)

// A rough solution shows that a design is clearly infeasible, at a fraction of the cost.
const (
	roughTolerance    = 1e-2
	clearlyInfeasible = 0.2
)

func (f *Function) evaluate(ctx context.Context, q mads.Query) (mads.Value, error) {
	opts := f.options
	opts.Settings.Workers = q.Workers
	if !q.Gradient || opts.Wait {
		opts.Differentiate, opts.DifferentiateIn, opts.By = nil, nil, nil
	}
	if q.Best == nil {
		return f.judge(f.solve(ctx, q.X, opts))
	}

	brief := opts
	brief.Settings.MaxLevels = f.briefLevels(q.Best)
	v, err := f.solve(ctx, q.X, brief)
	if limit := new(qbd.LimitError); !errors.As(err, &limit) || limit.Resource != "levels" {
		return f.judge(v, err)
	}
	// If it is not, continuous variables get there in a few more steps. On a grid
	// there is no such way, so the point must be solved.
	if len(f.options.By) > 0 {
		return mads.Value{F: math.NaN()}, nil
	}
	if len(f.limits) > 0 {
		rough := opts
		rough.Settings.Tolerance = roughTolerance
		if v, err := f.solve(ctx, q.X, rough); err == nil && slices.Max(v.C) > clearlyInfeasible {
			return v, nil
		}
	}
	return f.judge(f.solve(ctx, q.X, opts))
}

// briefLevels limits a first try. A far longer orbit than the best point's means ρ near 1,
// which is nearly always bad.
func (f *Function) briefLevels(best *mads.Point) int {
	if t := f.model.Timetable; t != nil && t.Start != retrial.Empty { // whose cost rises faster with the orbit
		return min(f.options.Settings.MaxLevels, 4*int(best.Extra[extraLevels])+200)
	} else if t != nil { // an overload is no instability
		return f.options.Settings.MaxLevels
	}
	return min(f.options.Settings.MaxLevels, 10*int(best.Extra[extraLevels])+2000)
}

// judge turns the errors that concern one design into a rejected or failed value.
func (f *Function) judge(v mads.Value, err error) (mads.Value, error) {
	switch {
	case errors.Is(err, retrial.ErrUnstable) || errors.Is(err, retrial.ErrInvalid):
		return mads.Value{Rejected: true}, nil
	case errors.Is(err, qbd.ErrLimit):
		f.tooLarge.Add(1)
		f.firstLimit.CompareAndSwap(nil, new(err))
		return mads.Value{F: math.NaN()}, nil
	}
	return v, err
}

func (f *Function) solve(ctx context.Context, x []float64, opts retrial.Options) (mads.Value, error) {
	if f.turnsAllAway(x) {
		return mads.Value{Rejected: true}, nil
	}
	sol, err := f.measures(ctx, x, opts)
	if err != nil {
		return mads.Value{}, err
	}
	return f.value(x, sol, opts.By != nil && !f.estimated()), nil
}

func (f *Function) measures(ctx context.Context, x []float64, opts retrial.Options) (*retrial.Solution, error) {
	if f.estimated() {
		return f.estimation.Estimate(ctx, f.Model(x), opts.Settings.Workers)
	}
	return retrial.Solve(ctx, f.Model(x), opts)
}

func (f *Function) value(x []float64, sol *retrial.Solution, derivatives bool) mads.Value {
	v := mads.Value{Extra: pack(sol)}
	gradient := func(form *formula.Form, slope, limit float64) []float64 {
		if !derivatives {
			return nil
		}
		return f.gradient(form, x, sol, slope, limit)
	}
	value, slope := f.transform(f.objective.Value(x, sol))
	v.F, v.Gradient = value, gradient(f.objective, slope, 0)
	for _, l := range f.limits {
		c, slack, slope := l.measure(x, sol)
		row := gradient(l.Form, slope, l.at)
		if v.C, v.Slack, v.Jacobian = append(v.C, c), append(v.Slack, slack), append(v.Jacobian, row); row == nil {
			v.Gradient = nil
		}
	}
	return v
}

// turnsAllAway reports whether a design chooses to have no arrivals at all. That would
// meet every limit on a share or a time by default, so it is no design.
func (f *Function) turnsAllAway(x []float64) bool {
	b, chosen := f.blocks.find(retrial.ArrivalRate)
	return chosen && slices.Max(f.values(b, x)) == 0 && slices.Max(f.values(b, f.set.Upper)) > 0
}

// transform maps the objective to the value to minimize, and gives the
// derivative. A single measure is taken in logarithms, which tames its pole at ρ = 1.
func (f *Function) transform(objective float64) (value, slope float64) {
	weight := f.objective.Single()
	if !finite(objective) { // an objective without a value is no design
		return math.NaN(), 0
	} else if weight == 0 {
		return f.sign * objective, f.sign
	}
	sign := f.sign * math.Copysign(1, weight)
	if objective == 0 {
		return sign * math.Log(1e-300), 0
	}
	return sign * math.Log(math.Abs(objective)), sign / objective
}
