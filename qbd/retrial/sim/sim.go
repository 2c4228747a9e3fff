// Package sim estimates the measures of a retrial queue by simulating it.
//
// It takes every model and shape, and shares only their description with the
// solver: customers are followed one by one, and each time is drawn whole rather
// than phase by phase.
//
// Independent replications advance in rounds that double in length. The first
// eighth of each is discarded as warm-up, and intervals come from the jackknife
// over replications. Unless time runs out, the result depends only on the model
// and the seed.
//
// On a timetable each replication runs it many times: afresh from empty, one cycle after
// another, or from moments of one endless stay in the first state.
//
// [Trace] lists the attempts of one more replication, which touches no estimate.
package sim

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"
	"time"

	"golang.org/x/sync/errgroup"

	"github.com/optrates/optrates/qbd"
	"github.com/optrates/optrates/qbd/retrial"
)

// Options control a simulation. The zero value of a field stands for its default.
type Options struct {
	Seed uint64
	// Precision is the half-width to reach, relative to the estimate, for the mean
	// numbers and times in orbit and in the system, the wait and the throughput. On a
	// timetable it also holds in every state, for the numbers and the throughput, unless
	// they are next to nothing there. Default 0.01.
	Precision float64
	// TimeLimit ends the run short of that. Default 30 seconds.
	TimeLimit time.Duration
	// Workers is the number of replications at a time. Default 1.
	Workers int
	// Progress is called after each round, with the precision so far.
	Progress func(events int64, precision float64)
}

// A Result holds estimates. That of an event too rare to have happened is 0,
// with a half-width of 0. A ratio whose divisor never came up is infinite, as in
// [retrial.Values], and so is its half-width.
type Result struct {
	// Measures lacks the traffic intensity and the recovery time. HalfWidth holds half of each 95% interval.
	Measures, HalfWidth retrial.Values
	// ByState and HalfWidthByState hold the same for each state.
	ByState, HalfWidthByState retrial.StateValues
	// Precision is that of the least precise main mean. Reached says whether the
	// run ended at the target, and not for lack of time.
	Precision    float64
	Reached      bool
	Replications int
	Events       int64
}

const (
	replications = 32
	firstRound   = 1 << 10 // events in each replication
	keptRounds   = 3
	leastRounds  = 5
)

// Run simulates a queue. It does not test stability, but gives no estimate while
// the system is still filling: the error then matches [qbd.ErrLimit]. If the context
// ends after the warm-up, it returns the result so far.
func Run(ctx context.Context, m *retrial.Model, opts Options) (*Result, error) {
	if err := check(m); err != nil {
		return nil, err
	}
	opts.Precision, opts.TimeLimit = cmp.Or(opts.Precision, 0.01), cmp.Or(opts.TimeLimit, 30*time.Second)
	timed, cancel := context.WithTimeout(ctx, opts.TimeLimit)
	defer cancel()

	w := newWorld(m)
	systems := make([]*system, replications)
	for i := range systems {
		systems[i] = newSystem(w, opts.Seed, uint64(i))
	}
	run := w.longRun
	if m.Timetable != nil {
		run = w.repeat
	}
	result, err := run(timed, systems, opts)
	if result == nil && err == nil {
		return nil, cmp.Or(ctx.Err(), fmt.Errorf("the simulation has not settled: %w; the queue may be unstable, or need longer",
			&qbd.LimitError{Resource: "seconds", Limit: opts.TimeLimit.Seconds()}))
	}
	return result, err
}

func check(m *retrial.Model) error {
	if err := m.Validate(); err != nil || m.Arrival.Sources <= mostCustomers {
		return err
	}
	return fmt.Errorf("arrival.sources is too large to simulate: %w", &qbd.LimitError{Resource: "sources", Need: float64(m.Arrival.Sources), Limit: mostCustomers})
}

// longRun returns neither a result nor an error if the context ends before it has settled.
func (w *world) longRun(ctx context.Context, systems []*system, opts Options) (*Result, error) {
	var rounds []*round
	var result *Result
	var events int64
	for length := int64(firstRound); ; length = events / replications {
		latest := new(round)
		err := inParallel(systems, opts.Workers, func(i int, s *system) (err error) {
			latest[i], err = s.run(ctx, length)
			return err
		})
		if errors.Is(err, ctx.Err()) && err != nil {
			return result, nil
		} else if err != nil {
			return nil, err
		}
		if rounds, events = append(rounds, latest), events+length*replications; len(rounds) < leastRounds {
			continue
		}
		kept := rounds[len(rounds)-keptRounds:]
		drift := drift(kept[0], latest)
		if result = w.estimate(pool(kept)); opts.Progress != nil {
			opts.Progress(events, result.Precision)
		}
		if result.Events = events; result.Precision <= opts.Precision && drift < 3 && visitedAll(systems) {
			result.Reached = true
			return result, nil
		}
		if drift > 5 || !(result.Precision <= math.MaxFloat64) {
			result = nil
		}
	}
}

// inParallel returns the error of the first replication that has one.
func inParallel(systems []*system, workers int, advance func(i int, s *system) error) error {
	errs := make([]error, len(systems))
	var group errgroup.Group
	group.SetLimit(max(workers, 1))
	for i, s := range systems {
		group.Go(func() error {
			errs[i] = advance(i, s)
			return errs[i]
		})
	}
	if group.Wait() == nil {
		return nil
	}
	return cmp.Or(errs...)
}

// visitedAll guards against a rare state that no replication has met enough to
// show in the intervals.
func visitedAll(systems []*system) bool {
	const enough = 10 * replications
	for j := range systems[0].visits {
		visits := 0
		for _, s := range systems {
			visits += s.visits[j]
		}
		if visits < enough && len(systems[0].visits) > 1 {
			return false
		}
	}
	return true
}
