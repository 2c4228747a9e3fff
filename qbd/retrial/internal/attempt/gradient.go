package attempt

// The fates depend on the parameters too. For flows F into the buffer, and any
// value v = N r, the derivative of F·v is (F N)·dT·v. That of the chance of an answer
// within t is the integral of F e^{Tu}·dT·v(t − u), which uniformization turns into
// one walk forward and one back.

import (
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/optrates/optrates/qbd/retrial/internal/dynamics"
)

// Differentiate adds to g the derivatives of the weighted fates, for these rates of
// attempts into each place. It reports whether that was within the limits.
func (p *Prospects) Differentiate(g *dynamics.Gradient, weights *dynamics.Totals, flows []float64) bool {
	var w [numFates]float64
	for fate, total := range fateTotals {
		w[fate] = weights[total]
	}
	gains := make([]float64, len(p.level.Links))
	if w[answered] != 0 || w[answerTime] != 0 || w[hungUp] != 0 {
		if p.factors == nil && p.factorize() != nil {
			return false
		}
		times := p.times(flows)
		p.gain(gains, w[answered], times, p.fates[answered], 1, 0)
		p.gain(gains, w[hungUp], times, p.fates[hungUp], 0, 1)
		p.gain(gains, w[answerTime], times, p.fates[answerTime], 0, 0)
		p.gain(gains, w[answerTime], p.times(times), p.fates[answered], 1, 0)
	}
	if w[inTime] != 0 && !p.gainInTime(gains, w[inTime], flows) {
		return false
	}
	for i, l := range p.level.Links {
		state := p.level.Phases[l.From].State()
		if l.ByCause != 0 {
			g[l.Cause][state] += gains[i] * l.ByCause
		}
		if l.ByChance != 0 {
			g[l.Chance][state] += gains[i] * l.ByChance
		}
	}
	return true
}

// Places returns the number of places.
func (p *Prospects) Places() int { return len(p.level.Phases) }

// gain adds, for each link, weight × the time before it × the change in value over it.
func (p *Prospects) gain(gains []float64, weight float64, times, values []float64, ifAnswered, ifHungUp float64) {
	for i := range p.level.Links {
		l, after := &p.level.Links[i], ifAnswered
		if l.To >= 0 {
			after = values[l.To]
		} else if l.Event == dynamics.OwnHangUp {
			after = ifHungUp
		}
		gains[i] += weight * times[l.From] * (after - values[l.From])
	}
}

func (p *Prospects) gainInTime(gains []float64, weight float64, flows []float64) bool {
	w, n := p.walk(0), len(flows)
	count := p.withinLimit(w)
	spread := [][]float64{slices.Clone(flows)} // after each event
	for now := flows; len(spread) < count.End() && floats.Sum(now) > 1e-18*floats.Sum(flows); {
		if p.settings.Check(0, 8*int64(n)*int64(len(spread)), 0) != nil || p.ctx.Err() != nil {
			return false
		}
		next := floats.MulTo(make([]float64, n), now, w.stays)
		for _, h := range w.hops {
			next[h.to] += h.chance * now[h.from]
		}
		spread, now = append(spread, next), next
	}
	more := count.Beyond(len(spread) - 1) // the chance of more events than i
	values, earlier := make([]float64, n), make([]float64, n)
	for i := len(spread) - 1; i >= 0; i-- {
		p.gain(gains, weight/w.rate, spread[i], values, more, 0)
		w.back(earlier, values, more)
		values, earlier, more = earlier, values, more+count.At(i)
	}
	return true
}
