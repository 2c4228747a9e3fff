package retrial

import (
	"context"
	"errors"
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/optrates/optrates/qbd"
)

// ErrUnstable matches every [UnstableError].
var ErrUnstable = errors.New("the queue is unstable")

// An UnstableError says that the orbit grows without end.
type UnstableError struct{ Intensity float64 }

func (e *UnstableError) Error() string {
	if math.IsInf(e.Intensity, 1) {
		return "the queue is unstable: its traffic intensity ρ is infinite, since in the long run nobody is served"
	}
	return fmt.Sprintf("the queue is unstable: its traffic intensity ρ is %.4f, and must be below 1, or the orbit grows without end", e.Intensity)
}

// Is matches [ErrUnstable].
func (e *UnstableError) Is(target error) bool { return target == ErrUnstable }

// A Load says how near a queue is to instability.
type Load struct {
	// Intensity is the exact ρ. Let an inexhaustible orbit fill every free place
	// at once, in the states with retrials: ρ is the rate of arrivals that are not
	// lost on arrival, over the rate at which customers then leave for good. The
	// queue is stable if and only if ρ < 1. It is 0 where the queue cannot be unstable.
	Intensity float64
	// Working is set for the queue of the 2012 paper with retrials in every state.
	// It holds the chance u of each state with the server up, which λ, μ and θ do
	// not affect. With the environment's shares π, ρ = π·λ / u·μ.
	Working []float64
}

// Stability returns the load of a queue, stable or not.
func Stability(ctx context.Context, m *Model, settings qbd.Settings) (Load, error) {
	q, err := prepare(m, Exact, false)
	if err != nil {
		return Load{}, err
	}
	settings = settings.WithDefaults()
	if q.classic() && q.alwaysRetries() {
		s := newSingle(ctx, q, settings)
		defer s.release()
		return Load{s.intensity(), slices.Clone(s.working)}, ctx.Err()
	}
	if !q.canBeUnstable() {
		return Load{}, nil
	}
	rho, _, err := q.intensity(ctx, settings)
	return Load{Intensity: rho}, err
}

// Averaged returns the intensity by formula (14) of the 2012 paper, and that of
// each state alone. It treats the environment as slow, and errs both ways. It is
// for comparison only, and byState is nil where it does not apply.
func (m *Model) Averaged() (overall float64, byState []float64) {
	q := newQueue(m)
	if q.Arrival.Sources > 0 || q.Service.shared() {
		return 0, nil
	}
	shares, capacity := m.Shares(), make([]float64, q.states)
	for j := range capacity {
		capacity[j] = q.at[Servers][j] * q.at[ServiceRate][j]
		if xi, alpha := q.at[FailureRate][j], q.at[RepairRate][j]; xi > 0 {
			capacity[j] *= alpha / (alpha + xi)
		}
		byState = append(byState, quotient(q.at[ArrivalRate][j], capacity[j]))
	}
	return quotient(floats.Dot(shares, q.at[ArrivalRate]), floats.Dot(shares, capacity)), byState
}

// quotient takes 0/0 for 0, and a divisor that is only residue for 0.
func quotient(a, b float64) float64 {
	switch {
	case a == 0:
		return 0
	case b < residue*a:
		return math.Inf(1)
	}
	return a / b
}

// settle makes an intensity that is 1 but for rounding exactly 1.
func settle(rho float64) float64 {
	if math.Abs(rho-1) < 1e-13 {
		return 1
	}
	return rho
}

// shedding is the rate at which each customer of a large orbit gives up, by state.
func (q *queue) shedding(j int) float64 {
	return q.at[RetrialExpiry][j] + q.at[RetrialRate][j]*(1-q.at[RetrialPersist][j])
}

func (q *queue) canBeUnstable() bool {
	return q.Arrival.Sources == 0 && q.usesOrbit() && !q.some(func(j int) bool { return q.shedding(j) > 0 })
}

// intensity returns ρ, and the level up to which the orbit may drift upward even
// though the levels below it drift down. That happens where a full system is less
// productive than a lightly loaded one: through sharing, or services that restart.
func (q *queue) intensity(ctx context.Context, settings qbd.Settings) (rho float64, drifting int, err error) {
	switch {
	case q.Service.Shape.General():
		rho, err = q.generalIntensity(ctx, settings)
		return rho, 0, err
	case !q.usesOrbit():
		return 0, 0, nil
	}
	s, err := q.allSourcesIdle().saturate(ctx, settings, nil)
	if err != nil {
		return 0, 0, err
	}
	in, out := s.flows()
	if q.canBeUnstable() {
		if rho = settle(quotient(in, out)); out < residue {
			rho = math.Inf(1)
		} else if !anyPositive(q.at[RetrialRate]) {
			rho = max(rho, 1) // however rarely the orbit is entered, it is never left
		}
		return rho, 0, nil
	}
	relief := 0.0 // the fall in the drift for each customer in orbit
	for j, share := range q.Shares() {
		relief += share * q.shedding(j)
	}
	if q.Arrival.Sources > 0 {
		relief += in / float64(q.Arrival.Sources)
	}
	return 0, int(min(quotient(max(in-out, 0), relief), maxCount)), nil
}

// allSourcesIdle replaces finite sources by the most traffic that they can send.
func (q *queue) allSourcesIdle() *queue {
	n := q.Arrival.Sources
	if n == 0 {
		return q
	}
	m := *q.Model
	m.Arrival = Arrival{Rate: floats.ScaleTo(make([]float64, q.states), float64(n), q.at[ArrivalRate]), Join: m.Arrival.Join}
	m.Service.Buffer, m.Service.Servers = min(m.Service.Buffer, n), nil
	for _, servers := range q.at[Servers] {
		m.Service.Servers = append(m.Service.Servers, min(servers, float64(n)))
	}
	return newQueue(&m)
}

// saturate solves the single level that stands for an inexhaustible orbit.
func (q *queue) saturate(ctx context.Context, settings qbd.Settings, wanted []Param) (*solved, error) {
	if err := q.checkSize(1, false, false, settings); err != nil {
		return nil, err
	}
	r := newRules(q)
	r.saturated = true
	settings.MinLevels = 0
	return solveChain(ctx, r, settings, wanted)
}

var leavingTotals = []total{completions, lostOnAbandonment, lostOnFailure, lostOnImpatience, lostOnEviction}

// flows returns the rates into and out of a saturated system.
func (s *solved) flows() (in, out float64) {
	return s.totals[arrivals] - s.totals[lostOnArrival], s.totals.of(mean(leavingTotals...))
}

// intensityGradient differentiates ρ through the saturated chain.
func (q *queue) intensityGradient(ctx context.Context, settings qbd.Settings, by []Param) (Gradient, error) {
	if !q.canBeUnstable() {
		return q.zeroGradient(by), nil
	}
	s, err := q.saturate(ctx, settings, by)
	if err != nil {
		return nil, err
	}
	in, out := s.flows()
	slopes := make([]float64, numTotals)
	slopes[arrivals], slopes[lostOnArrival] = 1/out, -1/out
	for _, t := range leavingTotals {
		slopes[t] = -in / (out * out)
	}
	_, gradients, err := s.descend(ctx, by, [][]float64{slopes})
	if err != nil {
		return nil, err
	}
	return gradients[0], nil
}
