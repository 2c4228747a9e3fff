package longrun

import (
	"context"
	"math"

	"github.com/optrates/optrates/qbd"
	"github.com/optrates/optrates/qbd/retrial/internal/dynamics"
)

// Load returns the exact intensity, which is 0 where the queue cannot be unstable.
func Load(ctx context.Context, q *dynamics.Queue, settings qbd.Settings) (dynamics.Load, error) {
	if !q.CanBeUnstable() {
		return dynamics.Load{}, nil
	}
	c, err := saturate(ctx, q, 0, settings)
	if err != nil {
		return dynamics.Load{}, err
	}
	in, out := c.totals.Flows()
	if out < dynamics.Residue {
		return dynamics.Load{Intensity: math.Inf(1)}, nil
	}
	return dynamics.Load{Intensity: q.Intensity(in, out)}, nil
}

// LoadGradient returns the derivatives of the intensity.
func LoadGradient(ctx context.Context, q *dynamics.Queue, by dynamics.Params, settings qbd.Settings) (dynamics.Gradient, error) {
	if !q.CanBeUnstable() {
		return dynamics.Zeros(by, q.States()), nil
	}
	c, err := saturate(ctx, q, by, settings)
	if err != nil {
		return dynamics.Gradient{}, err
	}
	in, out := c.totals.Flows()
	var slopes dynamics.Totals
	slopes[dynamics.Arrived], slopes[dynamics.LostOnArrival] = 1/out, -1/out
	for _, total := range dynamics.Leaving {
		slopes[total] = -in / (out * out)
	}
	_, gradients, err := c.descend(ctx, []*dynamics.Slope{{State: dynamics.Whole, Totals: slopes}})
	if err != nil {
		return dynamics.Gradient{}, err
	}
	return gradients[0], nil
}

// saturate solves the chain with an inexhaustible orbit or line.
func saturate(ctx context.Context, q *dynamics.Queue, by dynamics.Params, settings qbd.Settings) (*chain, error) {
	r := q.Rules(dynamics.Variant{Saturated: true, Differentiate: by})
	if err := r.CheckSize(dynamics.Extent{Levels: 1}, settings); err != nil {
		return nil, err
	}
	settings.MinLevels, settings.Retain = 0, by != 0
	c := newChain(ctx, r, settings, false)
	return c, c.solve(ctx)
}
