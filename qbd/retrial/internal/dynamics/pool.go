package dynamics

// Pooled retrials (the matrix-analytic thesis, sections 4.3 to 4.5) forget the
// phase of each customer in orbit. When a place comes free, each is taken to be
// at a random point of its retrial time, so the next retrial comes after the
// least of k residual times. One small phase type with the moments of that
// minimum stands for it.
//
// The thesis has one server. Here the clock also restarts when the orbit changes
// size, and blocked retrials give up at their long-run rate.

import (
	"math"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/optrates/optrates/qbd/retrial/internal/phasetype"
)

// MostPooledPhases keeps the matrix exponentials quick.
const MostPooledPhases = 100

// logStep is the spacing in log t of the trapezoid rule for the moments.
const logStep = 0.125

type pool struct {
	times, longer []float64 // the survival function of one residual time
	clocks        map[int]*clock
}

func newPool(retrial phasetype.Type) *pool {
	rows, residual := retrial.Generator, retrial.Times() // sums to the mean, which is 1
	generator := mat.NewDense(len(rows), len(rows), nil)
	for i, row := range rows {
		generator.SetRow(i, row)
	}
	p := &pool{clocks: map[int]*clock{}}
	for t, longer := 1e-14, 1.0; longer*max(t*t*t, 1) > 1e-16; t *= math.Exp(logStep) {
		var scaled, exp mat.Dense
		scaled.Scale(t, generator)
		exp.Exp(&scaled)
		longer = 0
		for i, share := range residual {
			longer += share * floats.Sum(exp.RawRowView(i))
		}
		p.times, p.longer = append(p.times, t), append(p.longer, min(max(longer, 0), 1))
	}
	return p
}

// at returns the clock of an orbit of k.
func (p *pool) at(k int) *clock {
	if p.clocks[k] == nil {
		var m1, m2, m3 float64
		for i, t := range p.times {
			term := logStep * t * math.Pow(p.longer[i], float64(k))
			m1, m2, m3 = m1+term, m2+2*t*term, m3+3*t*t*term
		}
		p.clocks[k] = newClock(phasetype.Fit(m1, m2, m3))
	}
	return p.clocks[k]
}

func (r *Rules) pooledRetrials() {
	p, size := r.from, float64(r.level)
	r.sendAway(happening(expiry, size), outcome{Phase: p, left: 1}, 1)
	if r.Full(p) {
		r.retry(happening(retrial, size), p)
		return
	}
	c := r.pool.at(r.level)
	r.retry(happening(retrial, c.finish[p.orbit]), p)
	for _, a := range c.next[p.orbit] {
		p.orbit = a.to
		r.emit(cause{scale: a.weight, by: RetrialRate}, outcome{Phase: p})
	}
}

// poolAfter gives the phases of the pooled clock after a move. It is 0 while no
// retrial can succeed.
func (r *Rules) poolAfter(m *Move) []arc {
	level := r.level + int(m.Jump)
	switch {
	case level == 0 || r.Full(m.To):
		return []arc{{0, 1}}
	case m.Jump == 0 && !r.Full(r.from):
		return []arc{{m.To.orbit, 1}}
	}
	return r.pool.at(level).start
}
