package retrial

// Which solver takes a model, and what to say if none does.

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/optrates/optrates/qbd"
	"github.com/optrates/optrates/qbd/retrial/internal/dynamics"
	"github.com/optrates/optrates/qbd/retrial/internal/embedded"
	"github.com/optrates/optrates/qbd/retrial/internal/longrun"
	"github.com/optrates/optrates/qbd/retrial/internal/merging"
	"github.com/optrates/optrates/qbd/retrial/internal/single"
	"github.com/optrates/optrates/qbd/retrial/internal/wait"
)

func prepare(m *Model, opts Options) (*dynamics.Queue, dynamics.Solver, error) {
	if err := m.Validate(); err != nil {
		return nil, dynamics.Solver{}, err
	}
	for i, s := range []*Shape{&m.Arrival.Shape, &m.Service.Shape, &m.Retrial.Shape} {
		if s.order() > maxPhases {
			return nil, dynamics.Solver{}, fmt.Errorf("%s.shape is too large: %w; use fewer stages or a larger scv", [...]string{"arrival", "service", "retrial"}[i],
				&qbd.LimitError{Resource: "phases", Need: s.order(), Limit: maxPhases})
		}
	}
	for _, in := range opts.DifferentiateIn {
		if !in.Measure.ByState() || in.State < 0 || in.State >= m.States() {
			return nil, dynamics.Solver{}, &InvalidError{in.Measure.String(), fmt.Sprintf("has no value in state %d", in.State+1)}
		}
	}
	q := m.resolve()
	if key := onlySimulated(m, q); key != "" {
		return nil, dynamics.Solver{}, &InvalidError{key, "has no exact solution; simulate it"}
	}
	if err := checkTimetable(q, &opts); err != nil || m.Timetable != nil {
		return q, dynamics.Solver{Load: timetableLoad(m.start(), opts.Through > 0)}, err
	}
	solver, err := pick(q, opts)
	return q, solver, err
}

// onlySimulated returns a key that no solver takes, if there is one.
func onlySimulated(m *Model, q *dynamics.Queue) string {
	for _, p := range []Param{TimeoutAfter, BudgetRatio, RetrialCap, RetrialLimit, RetrialBackoff} {
		if q.Changed.Has(params[p].rule) {
			return p.String()
		}
	}
	switch {
	case m.Retrial.Shape.General():
		return "retrial.shape"
	case len(m.Arrival.Batch) > 1:
		return "arrival.batch"
	}
	return ""
}

func pick(q *dynamics.Queue, opts Options) (dynamics.Solver, error) {
	general := q.General.Law != dynamics.Phased
	refuse := func(key, message string) (dynamics.Solver, error) {
		return dynamics.Solver{}, &InvalidError{key, message}
	}
	switch {
	case general && q.FeedsBack():
		return refuse(FeedbackJoin.String(), "is solved exactly only if service.shape has phases; "+insteadOf(q.General))
	case general && !embedded.Applies(q):
		return refuse("service.shape", "is solved exactly only for one server with Poisson arrivals, exponential retrials, no buffer, no losses and one service rate for all states; "+insteadOf(q.General))
	case general && opts.Wait:
		return refuse("service.shape", "has no exact measures on waiting; "+insteadOf(q.General))

	case opts.Method == PhaseMerging && q.FeedsBack():
		return refuse(FeedbackJoin.String(), "is left out of phase-merging; use the exact method")
	case opts.Method == PhaseMerging && !merging.Applies(q):
		return refuse("method", "phase-merging is for exponential servers in one state, with Poisson arrivals, no buffer, and exponential retrials that never give up; use the exact method")
	case opts.Method == PhaseMerging && opts.Wait:
		return refuse("method", "phase-merging gives no measures on waiting; use the exact method")
	case opts.Method == PhaseMerging:
		return dynamics.Solver{Load: longrun.Load, Solve: merging.Solve}, nil

	case opts.Method == PooledRetrials && q.Retrial.Order() == 1:
		return refuse("retrial.shape", "is exponential, and pooled-retrials is for phase-type retrial times; the exact method applies")
	case opts.Method == PooledRetrials && q.Retrial.Order() > dynamics.MostPooledPhases:
		return dynamics.Solver{}, fmt.Errorf("retrial.shape is too large to pool: %w; use fewer stages",
			&qbd.LimitError{Resource: "phases", Need: float64(q.Retrial.Order()), Limit: dynamics.MostPooledPhases})
	case opts.Method == PooledRetrials:
		return longrun.Solver(true), nil

	case opts.Method != Exact:
		return refuse("method", "is unknown")
	case general:
		return dynamics.Solver{Load: embedded.Load, Solve: embedded.Solve}, nil
	case opts.Wait || !single.Applies(q, ruleSet(opts.By)) || len(opts.DifferentiateIn) > 0 || slices.ContainsFunc(opts.Differentiate, beyondSingle):
		return longrun.Solver(false), nil
	case q.Always(dynamics.RetrialRate):
		return dynamics.Solver{Load: single.Load, Solve: solveSingle}, nil
	}
	return dynamics.Solver{Load: longrun.Load, Solve: solveSingle}, nil
}

func beyondSingle(m Measure) bool {
	return measures[m].uses(func(t dynamics.Total) bool { return !single.Differentiates(t) })
}

// solveSingle leaves derivatives that need correcting to the general solver.
func solveSingle(ctx context.Context, q *dynamics.Queue, req dynamics.Request) (*dynamics.Result, error) {
	result, err := single.Solve(ctx, q, req)
	if errors.Is(err, single.ErrDoubt) {
		return longrun.Solver(false).Solve(ctx, q, req)
	}
	return result, err
}

func insteadOf(service dynamics.General) string {
	if service.Law == dynamics.Deterministic {
		return "use a phase type of small variance, such as {scv: 0.05}, or simulate it"
	}
	return fmt.Sprintf("use the phase type {scv: %g}, which has the same mean and variance, or simulate it", service.SCV)
}

// explain puts a solver's error in the model's terms, and adds a remedy.
func (m *Model) explain(err error) error {
	switch e := err.(type) {
	case *qbd.LimitError:
		return m.tooLarge(err, m.Retrial.Shape.order() > 1)
	case *dynamics.SizeError:
		return m.tooLarge(err, e.Counted)
	}
	switch {
	case errors.Is(err, wait.ErrEndless):
		return &InvalidError{ServiceRate.String(), err.Error()}
	case errors.Is(err, qbd.ErrRange):
		return fmt.Errorf("the rates span too many orders of magnitude for floating point (%w)", qbd.ErrLimit)
	}
	return err
}

// tooLarge adds to an error about size what can be done about it.
func (m *Model) tooLarge(err error, counted bool) error {
	var keys []string
	for _, part := range []struct {
		large bool
		key   string
	}{
		{slices.Max(m.Get(Servers)) > 4, Servers.String()},
		{m.Service.Buffer > 4, Buffer.String()},
		{m.Arrival.Sources > 4, "arrival.sources"},
		{m.Arrival.Shape.order() > 1 || len(m.Arrival.MAP) > 0, "the phases of the arrivals"},
		{m.Service.Shape.order() > 1, "the phases of service.shape"},
		{counted, "the phases of retrial.shape"},
		{m.States() > 4, "the number of states"},
	} {
		if part.large {
			keys = append(keys, part.key)
		}
	}
	advice := "simulate it"
	if counted {
		advice = "use the method pooled-retrials, or " + advice
	}
	if keys != nil {
		advice = "shrink " + strings.Join(keys, " or ") + ", or " + advice
	}
	return fmt.Errorf("the model is too large: %w; %s", err, advice)
}
