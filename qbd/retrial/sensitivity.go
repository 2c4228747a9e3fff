package retrial

import (
	"context"
	"errors"
	"math"
	"slices"
)

// Sensitivity returns the gradient of a measure with respect to opts.By or, if
// that is nil, to every rate and chance that m gives.
//
// It is exact where one adjoint pass applies. For the measures on waiting, for
// general service times, for phase merging and for rates that are 0 throughout,
// it comes from differences, good to about six digits. An entry is NaN where the
// parameter cannot change in that state alone.
func Sensitivity(ctx context.Context, m *Model, measure Measure, opts Options) (Gradient, error) {
	if err := m.Validate(); err != nil {
		return nil, err
	}
	if opts.By == nil {
		opts.By = slices.DeleteFunc(Params(), func(p Param) bool { return p.Range() == Count || !m.has(p) && m.ownRate(p) == nil })
	}
	opts.Differentiate, opts.Distributions, opts.Wait = []Measure{measure}, false, measure.NeedsWait()
	sol, err := Solve(ctx, m, opts)
	if err != nil {
		return nil, err
	}
	if math.IsNaN(sol.Measures[measure]) {
		return nil, &InvalidError{measure.String(), "is not computed for this problem; late_probability needs wait_limit"}
	}
	g, by := sol.Gradients[0], opts.By
	opts.Differentiate, opts.By = nil, nil
	opts.Settings.Tolerance = opts.Settings.WithDefaults().Tolerance / 100
	for _, p := range by {
		if g[p] != nil || p.Range() == Count {
			continue
		}
		g[p] = make([]float64, m.States())
		for j := range g[p] {
			if g[p][j], err = difference(ctx, m, measure, opts, p, j); err != nil {
				return nil, err
			}
		}
	}
	return g, nil
}

// difference is a second-order formula, one-sided at the ends of the range.
func difference(ctx context.Context, m *Model, measure Measure, opts Options, p Param, j int) (float64, error) {
	x, scale := m.Get(p)[j], 1.0
	if p.Range() == Rate {
		if scale = x; x == 0 {
			scale = slices.Max(m.Get(ArrivalRate)) / 10
		}
	}
	step, offsets, weights := 1e-4*scale, []float64{-1, 1}, []float64{-0.5, 0.5}
	if atTop := p.Range() == Chance && x+step > 1; atTop || x < step {
		if offsets, weights = []float64{0, 1, 2}, []float64{-1.5, 2, -0.5}; atTop {
			step = -step
		}
	}
	sum := 0.0
	for i, offset := range offsets {
		moved, values := *m, m.Get(p)
		values[j] += offset * step
		moved.Set(p, values)
		sol, err := Solve(ctx, &moved, opts)
		switch {
		case errors.Is(err, ErrInvalid) || errors.Is(err, ErrUnstable):
			return math.NaN(), nil
		case err != nil:
			return 0, err
		}
		sum += weights[i] * sol.Measures[measure]
	}
	return sum / step, nil
}
