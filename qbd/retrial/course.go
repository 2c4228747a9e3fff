package retrial

// Solving a timetable, with what it needs from the long run of single states.

import (
	"context"
	"errors"
	"fmt"
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/optrates/optrates/qbd"
	"github.com/optrates/optrates/qbd/retrial/internal/dynamics"
	"github.com/optrates/optrates/qbd/retrial/internal/longrun"
	"github.com/optrates/optrates/qbd/retrial/internal/timetable"
)

const (
	timetableTolerance = 1e-6
	mostSamples        = 1_000_000
	// usualWork is what the last state's long run may cost, in floating-point operations.
	usualWork = 1e12
	// glanceWork is that limit at first, if the state is overloaded.
	glanceWork = 3e9
)

func checkTimetable(q *dynamics.Queue, opts *Options) error {
	switch {
	case q.Lengths == nil && opts.Trajectory != 0:
		return &InvalidError{"trajectory", "needs environment.timetable; in the long run the means do not change with time"}
	case opts.Through < 0 || opts.Through > len(q.Lengths) || opts.Through > 0 && opts.Trajectory+len(opts.Differentiate)+len(opts.DifferentiateIn) > 0:
		return &InvalidError{"through", "must be a number of states of a timetable, and allows no trajectory or gradients"}
	case q.Lengths == nil:
	case opts.Trajectory < 0 || opts.Trajectory > mostSamples:
		return &InvalidError{"trajectory", fmt.Sprintf("found %d, expected from 1 to %d times", opts.Trajectory, mostSamples)}
	case q.General.Law != dynamics.Phased:
		return &InvalidError{"service.shape", "is not solved on a timetable; " + insteadOf(q.General)}
	case opts.Method != Exact:
		return &InvalidError{"method", opts.Method.String() + " is for the long run; a timetable is solved exactly"}
	case opts.Wait:
		return &InvalidError{"environment.timetable", "has no measures on a customer's whole wait; it has those by attempt, such as service_level and mean_answer_time"}
	case opts.Distributions:
		return &InvalidError{"environment.timetable", "has no long-run distribution; ask for its trajectory instead"}
	}
	return nil
}

// timetableLoad is that of a cycle, or of a first state that has lasted for ever.
func timetableLoad(start Start, partial bool) func(context.Context, *dynamics.Queue, qbd.Settings) (dynamics.Load, error) {
	return func(ctx context.Context, q *dynamics.Queue, settings qbd.Settings) (dynamics.Load, error) {
		switch {
		case start == Steady:
			return longrun.Load(ctx, q.Alone(0), settings)
		case start == Repeat && !partial:
			return timetable.Load(ctx, q, settings)
		}
		return dynamics.Load{}, nil
	}
}

// solveTimetable fills in what sol has beside the ratios of totals.
func solveTimetable(ctx context.Context, q *dynamics.Queue, m *Model, general dynamics.Request, opts *Options, sol *Solution) (*dynamics.Result, error) {
	req := timetable.Request{Request: general, Samples: opts.Trajectory, Progress: opts.Progress, Usual: math.NaN(),
		Through: opts.Through, Memo: opts.Memo.of(m, opts)}
	if m.start() == Steady {
		req.Start = func() (*dynamics.Distribution, error) {
			first := dynamics.Request{Settings: req.Settings, Load: req.Load, Rarity: 1e-3, Orbit: true}
			if err := longrun.CheckLength(ctx, q.Alone(0), req.Settings); err != nil {
				return nil, err
			}
			result, err := longrun.Solver(false).Solve(ctx, q.Alone(0), first)
			if err != nil {
				return nil, err
			}
			sol.Regimes = (*Regimes)(result.Regimes)
			return result.States, nil
		}
	}
	// An overload's long run can be far larger than the timetable, which then ends nowhere near it.
	least, work := leastInSystem(q.Alone(q.States()-1)), usualWork
	if least > 0 {
		work = glanceWork
	}
	tip, recovery, err := usual(ctx, q, &req, sol, work)
	if err != nil {
		return nil, err
	}
	result, err := timetable.Solve(ctx, q, req)
	if err == nil && least > 0 && math.IsNaN(recovery) && math.IsNaN(req.Usual) {
		if result.End.Sum() < 0.9*least {
			recovery = math.Inf(1)
		} else if _, recovery, err = usual(ctx, q, &req, sol, usualWork); !math.IsNaN(req.Usual) {
			result, err = timetable.Solve(ctx, q, req)
		}
	}
	if limit, bare := err.(*qbd.LimitError); bare {
		return nil, fmt.Errorf("the timetable is too large: %w; use fewer or shorter states or fewer phases, or simulate it", limit)
	} else if err != nil {
		return nil, err
	}
	if opts.Through > 0 {
		return &result.Result, nil
	}
	if !math.IsNaN(req.Usual) {
		recovery = result.Recovery
	}
	sol.Measures[LeftAtEnd], sol.Measures[RecoveryTime] = result.End.Sum(), recovery
	if tip > 0 && sol.Regimes == nil {
		sol.Regimes = &Regimes{Tip: tip}
	}
	if tip > 0 && !q.Repeats && result.End[0] >= float64(tip) {
		sol.Stuck, sol.Measures[RecoveryTime] = true, math.Inf(1)
	}
	if result.Samples != nil {
		t := &Trajectory{Time: floats.Span(make([]float64, len(result.Samples)), 0, floats.Sum(q.Lengths))}
		for _, m := range result.Samples {
			t.InOrbit, t.InBuffer, t.InService, t.InSystem = append(t.InOrbit, m[0]), append(t.InBuffer, m[1]), append(t.InService, m[2]), append(t.InSystem, m.Sum())
		}
		sol.Trajectory = t
	}
	return &result.Result, nil
}

// leastInSystem returns a lower bound on one state's long-run mean number in the system: so
// many that their losses make up for what the servers cannot do. It is 0 if none is known.
func leastInSystem(q *dynamics.Queue) float64 {
	if q.Sources > 0 || q.Speed != nil || q.Crowding != nil || q.Service.Order() > 1 || q.Retrial.Order() > 1 ||
		q.Changed.Has(dynamics.RetrialLimit) || q.Cap() > 0 || q.CanBeUnstable() {
		return 0
	}
	at := func(p dynamics.Param) float64 { return q.At[p][0] }
	entering := at(dynamics.ArrivalRate) * q.BatchMoment(1)
	if !q.Unlimited() {
		entering *= at(dynamics.ArrivalJoin)
	}
	losing := max(q.Shedding(0), at(dynamics.AbandonmentRate)*(1-at(dynamics.AbandonmentJoin)),
		at(dynamics.ImpatienceRate)*(1-at(dynamics.ImpatienceJoin))+at(dynamics.FailureRate)*(1-at(dynamics.FailureJoin)))
	if excess := entering - at(dynamics.Servers)*at(dynamics.ServiceRate); excess > 0 && losing > 0 {
		return excess / losing
	}
	return 0
}

// usual looks at the last state's long run. It returns where the orbit tips there, if it
// does, and the recovery time for want of a usual mean: NaN if that is too dear to find.
// Under Repeat it looks for a tip in every state, since cycles from an empty system
// would not find a regime beyond it.
func usual(ctx context.Context, q *dynamics.Queue, req *timetable.Request, sol *Solution, work float64) (tip int, recovery float64, err error) {
	if req.Through > 0 {
		return 0, 0, nil
	}
	last, settings := q.States()-1, req.Settings
	settings.MaxWork = min(settings.MaxWork, usualWork)
	for j := last; j >= 0 && tip == 0 && (j == last || q.Repeats); j-- {
		if tip, err = longrun.Tipping(ctx, q.Alone(j), settings); ctx.Err() != nil {
			return 0, 0, err
		}
	}
	if q.Repeats {
		return tip, math.Inf(1), nil
	}
	settings.MaxWork = min(settings.MaxWork, work)
	alone, opts := q.Alone(last), Options{NoAttempts: true, Settings: settings}
	solver, err := pick(alone, opts)
	if err != nil {
		return 0, 0, err
	}
	long, err := solve(ctx, alone, new(Model), solver, opts)
	switch {
	case err == nil:
		req.Usual = long.Measures[MeanInSystem]
	case errors.Is(err, ErrUnstable) || errors.Is(err, ErrInvalid):
		sol.Stuck = true
		return tip, math.Inf(1), nil
	}
	return tip, math.NaN(), ctx.Err()
}
