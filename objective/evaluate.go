package objective

import (
	"context"
	"errors"
	"math"
	"slices"

	"github.com/optrates/optrates/mads"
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
		opts.Differentiate, opts.By = nil, nil
	}
	if q.Best == nil {
		return f.judge(f.solve(ctx, q.X, opts))
	}

	// A far longer orbit than the best point's means ρ near 1, which is nearly always bad.
	brief := opts
	brief.Settings.MaxLevels = min(opts.Settings.MaxLevels, 10*int(q.Best.Extra[extraLevels])+2000)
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
	sol, err := retrial.Solve(ctx, f.Model(x), opts)
	if err != nil {
		return mads.Value{}, err
	}
	v := mads.Value{Extra: pack(sol)}
	exact := opts.By != nil && !slices.ContainsFunc(sol.Gradients, func(g retrial.Gradient) bool { return len(g) < len(opts.By) })
	gradient := func(l *linear, slope float64) []float64 {
		if !exact {
			return nil
		}
		return f.gradient(l, sol.Gradients, slope)
	}
	value, slope := f.transform(f.objective.value(x, sol.Measures))
	v.F, v.Gradient = value, gradient(&f.objective, slope)
	for _, l := range f.limits {
		c, slack, slope := l.measure(x, sol.Measures)
		v.C, v.Slack, v.Jacobian = append(v.C, c), append(v.Slack, slack), append(v.Jacobian, gradient(l.of, slope))
	}
	return v, nil
}

// transform maps the objective to the value to minimize, and gives the
// derivative. A single measure is taken in logarithms, which tames its pole at ρ = 1.
func (f *Function) transform(objective float64) (value, slope float64) {
	if !f.objective.single() {
		return f.sign * objective, f.sign
	}
	sign := f.sign * math.Copysign(1, f.objective.terms[0].weight)
	if objective == 0 {
		return sign * math.Log(1e-300), 0
	}
	return sign * math.Log(math.Abs(objective)), sign / objective
}
