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
// and where the adjoint fails its check, it comes from differences, good to about six
// digits. An entry is NaN where the parameter cannot change in that state alone, or
// where differences cannot find five digits.
func Sensitivity(ctx context.Context, m *Model, measure Measure, opts Options) (Gradient, error) {
	if err := m.Validate(); err != nil {
		return nil, err
	}
	if opts.By == nil {
		opts.By = slices.DeleteFunc(Params(), func(p Param) bool {
			return p.Range() == Count || m.Get(p)[0] == none || !m.has(p) && m.ownRate(p) == nil
		})
	}
	opts.Differentiate, opts.Distributions, opts.Wait = []Measure{measure}, false, measure.NeedsWait()
	opts.DifferentiateIn, opts.ByState, opts.NoAttempts = nil, false, !measure.NeedsAttempts()
	sol, err := Solve(ctx, m, opts)
	if err != nil {
		return nil, err
	}
	if math.IsNaN(sol.Measures[measure]) {
		return nil, &InvalidError{measure.String(), "is not computed for this problem; late_probability and service_level need wait_limit"}
	}
	g, by, shares := sol.Gradients[0], opts.By, m.Shares()
	opts.Differentiate, opts.By = nil, nil
	opts.Trajectory, opts.Progress, opts.Memo = 0, nil, new(Memo)
	opts.Settings.Tolerance = opts.Settings.WithDefaults().Tolerance / 100
	for _, p := range by {
		if g[p] != nil || p.Range() == Count {
			continue
		}
		g[p] = make([]float64, m.Len(p))
		for j := range g[p] {
			if g[p][j], err = derivative(ctx, m, measure, opts, p, j, shares[j]); err != nil {
				return nil, err
			}
		}
	}
	return g, nil
}

// derivative shortens the step of a difference until two steps agree. Near a
// tipping point a measure can double within a change of 0.01%.
func derivative(ctx context.Context, m *Model, measure Measure, opts Options, p Param, j int, share float64) (float64, error) {
	before := math.NaN()
	for _, step := range []float64{3e-4, 1e-4, 1e-5, 1e-6} {
		slope, noise, err := difference(ctx, m, measure, opts, p, j, step)
		switch {
		case err != nil || math.IsNaN(slope):
			return slope, err
		case math.Abs(slope-before) <= 1e-5*math.Abs(slope) && slope != 0:
			return slope, nil
		case math.Abs(slope-before) <= noise && share > 1e-3/float64(m.States()):
			// It has next to no effect, and not just because its state is rare.
			if math.Abs(slope) <= noise/100 {
				slope = 0
			}
			return slope, nil
		}
		before = slope
	}
	return math.NaN(), nil
}

// difference is a second-order formula with a relative step, one-sided at the ends
// of the range. Noise is what an error of 1e-11 in the measure would add.
func difference(ctx context.Context, m *Model, measure Measure, opts Options, p Param, j int, step float64) (slope, noise float64, err error) {
	x, scale := m.Get(p)[j], 1.0
	if p.Range() == Rate {
		if scale = x; x == 0 {
			scale = slices.Max(m.Get(ArrivalRate)) / 10
		}
	}
	step, offsets, weights := step*scale, []float64{-1, 1}, []float64{-0.5, 0.5}
	if atTop := p.Range() == Chance && x+step > 1; atTop || x < step {
		if offsets, weights = []float64{0, 1, 2}, []float64{-1.5, 2, -0.5}; atTop {
			step = -step
		}
	}
	for i, offset := range offsets {
		moved, values := *m, m.Get(p)
		values[j] += offset * step
		moved.Set(p, values)
		sol, err := Solve(ctx, &moved, opts)
		switch {
		case errors.Is(err, ErrInvalid) || errors.Is(err, ErrUnstable):
			return math.NaN(), 0, nil
		case err != nil:
			return 0, 0, err
		}
		slope, noise = slope+weights[i]*sol.Measures[measure]/step, 1e-11*math.Abs(sol.Measures[measure]/step)
	}
	return slope, noise, nil
}
