// Package longrun solves any queue whose times have phases, level by level.
//
// It knows nothing of what the moves mean: it hands them to package qbd, with the
// totals as rewards. The same chain, with saturated rules, decides stability, and
// one pass back down gives the derivatives by every parameter. A chain that would
// pass the limits is refused before it is built.
package longrun

import (
	"context"
	"errors"
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/optrates/optrates/qbd"
	"github.com/optrates/optrates/qbd/retrial/internal/dynamics"
)

// Solver returns the solver that is exact, or that pools phase-type retrial times.
func Solver(pooled bool) dynamics.Solver {
	return dynamics.Solver{Load: Load, Solve: func(ctx context.Context, q *dynamics.Queue, req dynamics.Request) (*dynamics.Result, error) {
		return solve(ctx, q, dynamics.Variant{Pooled: pooled, Differentiate: req.By}, req)
	}}
}

func solve(ctx context.Context, q *dynamics.Queue, v dynamics.Variant, req dynamics.Request) (*dynamics.Result, error) {
	settings := req.Settings
	if err := settings.Check(int(min(1/(1-req.Load.Intensity), dynamics.MaxCount)), 0, 0); err != nil {
		return nil, err
	}
	if err := q.CheckSize(dynamics.Extent{Levels: 1}, settings); err != nil {
		return nil, err
	}
	valley, err := findValley(ctx, q, settings)
	if err != nil {
		return nil, err
	}
	result, err := solveAcross(ctx, q, v, req, valley)
	return result, valley.beyond(err)
}

func solveAcross(ctx context.Context, q *dynamics.Queue, v dynamics.Variant, req dynamics.Request, valley valley) (*dynamics.Result, error) {
	settings := req.Settings
	settings.MinLevels = max(settings.MinLevels, valley.levels)
	r := q.Rules(v)
	levels, err := expectedLevels(ctx, r, req)
	if err != nil {
		return nil, err
	}
	if err := q.CheckSize(dynamics.Extent{Levels: max(levels, valley.levels), Counted: r.Counted() && levels > 1, Tagged: req.States}, settings); err != nil {
		return nil, err
	}
	settings.Retain = req.Orbit || req.States || req.Slopes != nil
	c, err := solveChain(ctx, r, valley.tip, settings)
	if err != nil {
		return nil, err
	}
	result := &dynamics.Result{Totals: c.totals, Levels: c.solution.Levels, ErrorEstimate: c.solution.ErrorEstimate}
	if sides := c.solution.Rewards[len(c.columns):]; valley.tip > 0 {
		result.Regimes = &dynamics.Regimes{Tip: valley.tip, Below: sides[0], Above: sides[1]}
	}
	if !settings.Retain {
		return result, nil
	}
	var slopes []*dynamics.Totals
	if req.Slopes != nil {
		slopes = req.Slopes(&c.totals)
	}
	p, gradients, err := c.descend(ctx, slopes)
	if err != nil {
		return nil, err
	}
	result.Gradients, result.States = gradients, &dynamics.Distribution{Rules: r, Chain: c.Chain, Probability: p}
	for k := 0; k < len(p) && req.Orbit; k++ {
		result.Orbit = append(result.Orbit, floats.Sum(p[k]))
	}
	return result, nil
}

// expectedLevels is a guess at the number of levels. It matters most for a
// counted orbit, which is about as long as an exponential one.
func expectedLevels(ctx context.Context, r *dynamics.Rules, req dynamics.Request) (int, error) {
	const typical, farTooLong = 100, 20_000
	switch {
	case !r.UsesOrbit():
		return 1, nil
	case !r.Counted() && r.Sources > 0:
		return min(typical, r.Sources), nil
	case !r.Counted():
		return typical, nil
	}
	req.Settings.MaxLevels = min(req.Settings.MaxLevels, farTooLong)
	plain, err := solve(ctx, r.Exponential(), dynamics.Variant{}, dynamics.Request{Settings: req.Settings, Load: req.Load})
	if limit := new(qbd.LimitError); errors.As(err, &limit) && limit.Resource == "levels" && req.Settings.MaxLevels == farTooLong {
		return farTooLong, nil
	} else if err != nil {
		return 0, err
	}
	return int(math.Ceil(0.8 * float64(plain.Levels))), nil
}
