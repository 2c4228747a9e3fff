package objective

import (
	"context"

	"github.com/optrates/optrates/qbd"
	"github.com/optrates/optrates/qbd/retrial"
)

// An Estimation stands in for the solver, as a simulation does.
type Estimation struct {
	// Estimate returns the measures, whole and by state. An error that matches
	// [retrial.ErrUnstable] rejects the design. It is called concurrently.
	Estimate func(ctx context.Context, m *retrial.Model, workers int) (*retrial.Solution, error)
	// Margins holds how far inside its limits each constraint must keep: one value, or one
	// for each state if it is by state. It may be nil.
	Margins [][]float64
}

// NewEstimated is like [New] for any valid model. The function has no gradients.
func NewEstimated(ctx context.Context, m *retrial.Model, goal Goal, e Estimation) (*Function, error) {
	// At this tolerance no design is solved roughly first.
	return newFunction(ctx, m, goal, qbd.Settings{Tolerance: glance}, e)
}

func (f *Function) estimated() bool { return f.estimation.Estimate != nil }
