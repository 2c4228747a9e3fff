package single

// The totals by state.
//
// They need the share of time, and the mean orbit, in each phase. Those of the idle
// phases come from one vector product a level, on the way down. The rest follow from
// the balance of all levels together, with I₀, I₁ and I₂ for the sums of p_I times 1, k
// and k(k−1):
//
//	B₀ (μ + ξ − Q) = I₀ λ + I₁ θ             F₀ (α − Q) = (I₀ + B₀) ξ
//	B₁ (μ + ξ − Q) = (I₁ + B₀) λ + I₂ θ      F₁ (α − Q) = (I₁ + B₁ + B₀) ξ + F₀ λ

import (
	"gonum.org/v1/gonum/floats"

	"github.com/optrates/optrates/qbd/retrial/internal/dynamics"
)

// carried lists the totals that the climb gives.
var carried = append([]dynamics.Total{dynamics.Time, dynamics.Arrived, dynamics.Completed}, columnTotals[:]...)

// gather adds a level's idle phases to the moments.
func (s *single) gather(k int, idle []float64) {
	level := float64(k)
	plain, first, second := s.moments.Row(0), s.moments.Row(1), s.moments.Row(2)
	for i, chance := range idle[:s.m] {
		plain[i] += chance
		first[i] += chance * level
		second[i] += chance * level * (level - 1)
	}
}

// gatherRest runs down the levels that are not yet in the moments.
func (s *single) gatherRest() error {
	p := flows{idle: s.carve(1), above: s.carve(1), started: s.carve(1)}
	copy(p.idle, s.idle)
	return s.tape.Backward(func(k, slot int) error {
		s.idleDown(k, s.frames[slot], &p)
		s.gather(k, p.idle)
		if mass := floats.Sum(p.idle); mass > 0x1p200 {
			floats.Scale(1/mass, p.idle)
			floats.Scale(1/mass, s.moments.Data)
		} else if mass < 1e-280 {
			clear(p.idle)
		}
		return s.ctx.Err()
	})
}

func (s *single) spread(result *dynamics.Result) error {
	if s.gathered > 0 {
		s.carved = s.carved[:0]
		if err := s.gatherRest(); err != nil {
			return err
		}
	}
	floats.Scale(s.means[hIdle]/floats.Sum(s.moments.Row(0)), s.moments.Data)
	idle0, idle1, idle2 := s.moments.Row(0), s.moments.Row(1), s.moments.Row(2)
	solve := func(inflow func(j int) float64) []float64 {
		in, out := s.row(s.carve(1)), s.row(s.carve(1))
		for j := range s.m {
			in.Data[j] = inflow(j)
		}
		s.engine.Mul(&out, &in, &s.spare)
		return out.Data
	}
	s.stay(&s.spare, s.mu, s.xi)
	busy0 := solve(func(j int) float64 { return idle0[j]*s.lambda[j] + idle1[j]*s.theta[j] })
	busy1 := solve(func(j int) float64 { return (idle1[j]+busy0[j])*s.lambda[j] + idle2[j]*s.theta[j] })
	failed0, failed1 := s.zero, s.zero
	if s.fails {
		s.stay(&s.spare, s.alpha)
		failed0 = solve(func(j int) float64 { return (idle0[j] + busy0[j]) * s.xi[j] })
		failed1 = solve(func(j int) float64 { return (idle1[j]+busy1[j]+busy0[j])*s.xi[j] + failed0[j]*s.lambda[j] })
	}
	var stays [3][]dynamics.Stay
	for condition, moments := range [3][2][]float64{dynamics.Idle: {idle0, idle1}, dynamics.Failed: {failed0, failed1}, dynamics.Busy: {busy0, busy1}} {
		stays[condition] = make([]dynamics.Stay, s.m)
		for j := range s.m {
			stays[condition][j] = dynamics.Stay{Time: moments[0][j], Orbit: moments[1][j]}
		}
	}
	result.Spread(s.queue, &stays, carried)
	return s.ctx.Err()
}
