package single

// The totals by state.
//
// They need the share of time, and the mean orbit, in each phase. Those of the idle
// phases are in moments.go. The rest follow from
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

func (s *single) spread(result *dynamics.Result) error {
	s.carved = s.carved[:0]
	sums := &s.moments.sums
	floats.Scale(s.means[hIdle]/floats.Sum(sums.Row(0)), sums.Data)
	idle0, idle1, idle2 := sums.Row(0), sums.Row(1), sums.Row(2)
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
