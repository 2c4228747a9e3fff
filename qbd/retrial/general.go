package retrial

// Service times without phases (Cordeiro, 2007, chapter 5).
//
// Watched when a service starts, ends or is interrupted, the queue is a
// semi-Markov process of M/G/1 type. Its long-run means depend on each sojourn
// only through its expected length and rewards. So a service begun in state i
// becomes one exponential phase with that expected length, which then jumps up
// by the number of arrivals. The kernel supplies the chances.

import (
	"context"
	"errors"
	"fmt"
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/optrates/optrates/qbd"
)

func (q *queue) checkGeneral(wait bool) error {
	s := &q.Service.Shape
	instead := fmt.Sprintf("use the phase type {scv: %g}, which has the same mean and variance, or simulate it", s.SCV)
	if s.Kind == Deterministic {
		instead = "use a phase type of small variance, such as {scv: 0.05}, or simulate it"
	}
	switch {
	case !q.singleServer() || !q.always(ServiceRate, q.at[ServiceRate][0]):
		return &InvalidError{"service.shape", "is solved exactly only for one server with Poisson arrivals, exponential retrials, no buffer, no losses and one service rate for all states; " + instead}
	case wait:
		return &InvalidError{"service.shape", "has no exact measures on waiting; " + instead}
	}
	return nil
}

// An embedded chain has the idle phases, then the failed ones, then the services.
type embedded struct {
	*queue
	*kernel
	saturated bool
	length    []float64 // of a service or its part before a failure, by the state at its start
	rewards   []totals  // during that time, at level 0
}

func newEmbedded(q *queue, k *kernel) *embedded {
	e := &embedded{queue: q, kernel: k, length: make([]float64, q.states), rewards: make([]totals, q.states)}
	for i := range q.states {
		r := &e.rewards[i]
		for n, stays := range k.stays {
			time := floats.Sum(stays.Row(i))
			e.length[i] += time
			r[orbit] += float64(n) * time
			r[orbitSquared] += float64(n) * float64(n) * time
			r[arrivals] += floats.Dot(stays.Row(i), q.at[ArrivalRate])
			r[completions] += floats.Sum(k.ends[n].Row(i))
		}
		floats.Scale(1/e.length[i], r[:])
		r[inService], r[occupied], r[blockings] = 1, 1, r[arrivals]
	}
	return e
}

func (e *embedded) failed(j int) int  { return e.states + j }
func (e *embedded) serving(j int) int { return 2*e.states + j }
func (e *embedded) idle(j int) int {
	if e.saturated && e.at[RetrialRate][j] > 0 {
		return e.serving(j)
	}
	return j
}

// describe is a [qbd.Chain].
func (e *embedded) describe(k int, l *qbd.Level) error {
	l.Reset(3*e.states, int(numTotals))
	add := func(from, jump, to int, rate float64) {
		if e.saturated {
			jump = 0
		}
		l.Add(from, jump, to, rate)
	}
	level := float64(k)
	for i := range e.states {
		lambda := e.at[ArrivalRate][i]
		for j := range e.Generator {
			if j != i {
				add(i, 0, e.idle(j), e.Generator[i][j])
				add(e.failed(i), 0, e.failed(j), e.Generator[i][j])
			}
		}
		add(i, 0, e.serving(i), lambda)
		add(i, -1, e.serving(i), level*e.at[RetrialRate][i])
		add(i, 0, e.failed(i), e.at[FailureRate][i])
		if e.fails {
			add(e.failed(i), 0, e.idle(i), e.at[RepairRate][i])
			add(e.failed(i), 1, e.failed(i), lambda)
		} else {
			add(e.failed(i), 0, e.idle(i), 1/e.length[i]) // never entered
		}

		idle, failed, serving := l.Rewards(i), l.Rewards(e.failed(i)), l.Rewards(e.serving(i))
		idle[idleServers], failed[failedServers], failed[blockings] = 1, 1, lambda
		for _, r := range [][]float64{idle, failed} {
			if r[orbit], r[orbitSquared], r[arrivals], r[occupied] = level, level*level, lambda, 1; k == 0 {
				r[occupied], r[wakeUps] = 0, lambda
			}
		}
		copy(serving, e.rewards[i][:])
		serving[orbitSquared] += level * (level + 2*serving[orbit])
		serving[orbit] += level
	}
	for n := 0; n <= len(e.ends); n++ {
		for j := 0; j < e.states && n < len(e.ends); j++ {
			for i, length := range e.length {
				add(e.serving(i), n, e.idle(j), e.ends[n].Row(i)[j]/length)
			}
		}
		for j := 0; j < e.states && n > 0 && e.fails; j++ {
			for i, length := range e.length {
				add(e.serving(i), n, e.failed(j), e.stays[n-1].Row(i)[j]*e.at[FailureRate][j]/length)
			}
		}
	}
	return nil
}

func (q *queue) generalIntensity(ctx context.Context, settings qbd.Settings) (float64, error) {
	if q.at[ServiceRate][0] == 0 {
		return math.Inf(1), nil
	}
	var k *kernel
	var err error
	for reach := 6.0; k == nil; reach -= 0.5 {
		if k, err = q.newKernel(ctx, make([]float64, q.states), reach, settings); err != nil && (reach <= firstReach || !errors.Is(err, qbd.ErrLimit)) {
			return 0, err
		}
	}
	e := newEmbedded(q, k)
	e.saturated, settings.MinLevels = true, 0
	result, err := qbd.Solve(ctx, e.describe, settings)
	if err != nil {
		return 0, err
	}
	rho := settle(quotient(result.Rewards[arrivals], result.Rewards[completions]))
	if !anyPositive(q.at[RetrialRate]) {
		rho = max(rho, 1)
	}
	return rho, nil
}

// A lognormal's tail is summarized from firstReach deviations on. That point is
// moved out until the measures settle, or the jumps grow longer than is affordable.
const (
	firstReach     = 3.5
	reachStep      = 0.6
	affordableJump = 1500 // times the number of states
	acceptable     = 1e-6
)

func (q *queue) solveGeneral(ctx context.Context, opts Options) (*Solution, error) {
	sol, _, err := q.solveEmbedded(ctx, opts, firstReach)
	if err != nil || q.Service.Shape.Kind != Lognormal {
		return sol, err
	}
	for reach := firstReach + reachStep; ; reach += reachStep {
		before, jump := sol.Measures, 0
		if sol, jump, err = q.solveEmbedded(ctx, opts, reach); err != nil {
			return nil, err
		}
		changes := make([]float64, numMeasures)
		for m, value := range sol.Measures {
			if value > 0 && value <= math.MaxFloat64 {
				changes[m] = math.Abs(before[m]/value - 1)
			}
		}
		if floats.Max(changes) > opts.Settings.Tolerance && jump*q.states < affordableJump && reach < 9 {
			continue
		}
		// The busy period feels the shape of the tail most, and must not hold up the rest.
		if changes[MeanBusyPeriod] > acceptable {
			sol.Measures[MeanBusyPeriod], changes[MeanBusyPeriod] = math.NaN(), 0
		}
		if sol.ErrorEstimate = max(sol.ErrorEstimate, floats.Max(changes)); sol.ErrorEstimate <= acceptable {
			return sol, nil
		}
		if jump*q.states > 4*affordableJump || reach >= 9 {
			return nil, fmt.Errorf("the lognormal's tail is too heavy: %w; use {scv: %g}, or simulate it",
				&qbd.LimitError{Resource: "arrivals within one service", Limit: float64(jump)}, q.Service.Shape.SCV)
		}
	}
}

// solveEmbedded also returns the longest jump.
func (q *queue) solveEmbedded(ctx context.Context, opts Options, reach float64) (*Solution, int, error) {
	settings := opts.Settings
	k, err := q.newKernel(ctx, q.at[ArrivalRate], reach, settings)
	if err != nil {
		return nil, 0, err
	}
	jump := len(k.ends)
	if err := settings.Check(0, 0, 2e3*math.Pow(float64(jump*q.states), 2)); err != nil {
		return nil, 0, err
	}
	e := newEmbedded(q, k)
	settings.MinLevels, settings.Retain = max(settings.MinLevels, jump), opts.Distributions
	result, err := qbd.Solve(ctx, e.describe, settings)
	if err != nil {
		return nil, 0, err
	}
	sol := &Solution{Measures: (*totals)(result.Rewards).values(), Levels: result.Levels, ErrorEstimate: result.ErrorEstimate}
	if opts.Distributions {
		d, err := result.Distribution(ctx)
		if err != nil {
			return nil, 0, err
		}
		sol.Orbit = e.orbitSizes(d.Probability)
	}
	return sol, jump, nil
}

// orbitSizes spreads the time of each service over the sizes that the orbit has during it.
func (e *embedded) orbitSizes(p [][]float64) []float64 {
	sizes := make([]float64, len(p)+len(e.stays))
	for i, length := range e.length {
		during := make([]float64, len(e.stays))
		for n, stays := range e.stays {
			during[n] = floats.Sum(stays.Row(i)) / length
		}
		for k, level := range p {
			sizes[k] += level[i] + level[e.failed(i)]
			floats.AddScaled(sizes[k:][:len(during)], level[e.serving(i)], during)
		}
	}
	return sizes[:len(p)]
}
