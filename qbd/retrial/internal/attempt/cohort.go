package attempt

// On a timetable an attempt may outlast its state, so it is followed forward in time.

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/optrates/optrates/internal/dense"
	"github.com/optrates/optrates/qbd/retrial/internal/dynamics"
)

// A Cohort holds the mean number of some attempts in each place, and the sum of their
// times in the buffer so far. Age is nil if only their answers matter.
type Cohort struct{ Count, Age []float64 }

// Cohort returns an empty one.
func (p *Prospects) Cohort(aged bool) (c Cohort) {
	if c.Count = p.vector(); aged {
		c.Age = p.vector()
	}
	return c
}

// vector has a number for each place, and room for the kernels to read on from the second.
func (p *Prospects) vector() []float64 {
	return make([]float64, p.Places(), dense.Pad(p.Places())+dense.Lanes)
}

// Add adds a multiple of another cohort.
func (c Cohort) Add(times float64, other Cohort) {
	if dense.AddScaled(c.Count, times, other.Count); c.Age != nil {
		dense.AddScaled(c.Age, times, other.Age)
	}
}

// step takes c through one event, and adds to t what ends then, times a weight.
func (w *walk) step(c *Cohort, t *dynamics.Totals, weight float64) {
	var answered, answerTime float64
	for i, chance := range w.answers[:w.answered] {
		if answered += chance * c.Count[i]; c.Age != nil {
			answerTime += chance * c.Age[i]
		}
	}
	if t[dynamics.Answered] += weight * answered; c.Age != nil {
		t[dynamics.HungUp] += weight * floats.Dot(w.hangUps, c.Count)
		t[dynamics.AnswerTime] += weight * answerTime
		w.forward(&c.Age)
		dense.AddScaled(c.Age, 1/w.rate, c.Count)
	}
	w.forward(&c.Count)
}

// forward replaces a vector by what is in each place one event later.
func (w *walk) forward(v *[]float64) {
	now, next := *v, w.spare
	n := dense.Pad(len(now))
	to, here, behind := dense.RowVector(next[:n]), dense.RowVector(now[:n]), dense.RowVector(now[1:n+1])
	dense.Blend(&to, &here, w.stays, &behind, w.advances, nil)
	for _, h := range w.leaps {
		next[h.to] += h.chance * now[h.from]
	}
	*v, w.spare = next, now
}

// Fastest returns the highest rate at which a place is left.
func (p *Prospects) Fastest() float64 { return p.walk(0).rate }

// Lifetime returns a time that next to none of some attempts outlast, or most.
func (p *Prospects) Lifetime(attempts []float64, most, negligible float64) (float64, error) {
	const (
		every   = 4
		endless = 1 << 20
	)
	w, now := p.walk(0), p.vector()
	copy(now, attempts)
	// waiting holds those left after every so many events.
	waiting := []float64{floats.Sum(now)}
	enough := negligible * waiting[0]
	for n := 0; waiting[n/every] > enough/2; {
		if float64(n) > min(w.rate*most, endless) {
			return most, nil
		}
		for range every {
			w.forward(&now)
		}
		if n, waiting = n+every, append(waiting, floats.Sum(now)); n%1024 == 0 {
			if err := p.within(n); err != nil {
				return 0, err
			}
		}
	}
	for mean := float64(every * (len(waiting) - 1)); mean < w.rate*most; mean += 1 + math.Sqrt(mean)/2 {
		p.events.Set(mean, negligible/100)
		left := 0.0
		for i, chance := range p.events.Weights() {
			left += chance * waiting[min((p.events.First+i)/every, len(waiting)-1)]
		}
		if left <= enough {
			return mean / w.rate, nil
		}
	}
	return most, nil
}

// Gather returns those who still wait, of the attempts in each row of a matrix, which were
// made some times ago, in falling order. It adds the fates of the rest to t.
//
// It is Horner's rule: attempts join the cohort when it has as many events to go as they have had.
func (p *Prospects) Gather(attempts *dense.Matrix, ago []float64, negligible float64, t *dynamics.Totals) (Cohort, error) {
	w, c, depth := p.walk(1/ago[0]), p.Cohort(true), -math.Log(negligible)
	// Only the rows from first to end have a chance of n events, by Bernstein's bounds.
	most := func(mean float64) float64 { return mean + math.Sqrt(2*depth*mean) + depth/2 }
	chances, perMean, first, end := make([]float64, len(ago)), make([]float64, len(ago)), 0, 0
	for n := math.Floor(most(w.rate * ago[0])); n >= 0; n-- {
		for ; end < len(ago) && n <= most(w.rate*ago[end]); end++ {
			mean := max(w.rate*ago[end], 1e-9)
			factorial, _ := math.Lgamma(n + 1)
			chances[end], perMean[end] = math.Exp(n*math.Log(mean)-mean-factorial), 1/mean
		}
		for ; first < end-1 && n*perMean[first] < 1 && chances[first] < negligible/100; first++ {
		}
		w.step(&c, t, 1)
		attempts.AddRowsTo(c.Count, chances[first:end], first)
		for i := first; i < end; i++ {
			chances[i] *= n * perMean[i]
		}
		if int(n)%1024 == 1023 {
			if err := p.within(int(most(w.rate*ago[0]) - n)); err != nil {
				return c, err
			}
		}
	}
	return c, nil
}

// Run follows c for a time, which uses it up, and returns those who still wait. It
// adds the fates of the rest to t. It ignores a negligible share of them.
func (p *Prospects) Run(c Cohort, time, negligible float64, t *dynamics.Totals) (left Cohort, err error) {
	w, events := p.walk(0), &p.events
	events.Set(w.rate*time, negligible)
	enough := negligible * floats.Sum(c.Count)
	left = p.Cohort(c.Age != nil)
	for n := 0; n < events.End() && (n%8 != 0 || floats.Sum(c.Count) > enough); n++ {
		if chance := events.At(n); chance > 0 {
			left.Add(chance, c)
		}
		if w.step(&c, t, events.Beyond(n)); n%1024 == 1023 {
			if err := p.within(n); err != nil {
				return left, err
			}
		}
	}
	return left, nil
}

// Settle adds to t the fates of c if the state never ends. The prospects must be solved.
func (p *Prospects) Settle(c Cohort, t *dynamics.Totals) {
	t[dynamics.Answered] += floats.Dot(c.Count, p.fates[answered])
	t[dynamics.HungUp] += floats.Dot(c.Count, p.fates[hungUp])
	t[dynamics.AnswerTime] += floats.Dot(c.Count, p.fates[answerTime]) + floats.Dot(c.Age, p.fates[answered])
}

// A Bridge leads from the places of one chain to those of another.
type Bridge struct {
	To   *Prospects // nil if nobody can wait there
	hops []hop      // to −1 for an answer
}

// Bridge returns the way through a switch or, for nil, into the same state with other
// places. Those that are missing there must hold next to nobody.
func (p *Prospects) Bridge(to *Prospects, through *dynamics.Switch) *Bridge {
	b := &Bridge{To: to}
	for i, phase := range p.level.Phases {
		moves := []dynamics.Move{{Step: dynamics.Step{Rate: 1}, To: phase}}
		if through != nil {
			moves = through.Moves(0, phase)
		}
		for _, m := range moves {
			if m.Ends() {
				b.hops = append(b.hops, hop{int32(i), -1, m.Rate})
			} else if to == nil {
			} else if place, ok := to.level.Index(m.To); ok {
				b.hops = append(b.hops, hop{int32(i), place, m.Rate})
			}
		}
	}
	return b
}

// Cross returns c on the other side, and adds to t those who are answered on the way.
func (b *Bridge) Cross(c Cohort, t *dynamics.Totals) (across Cohort) {
	if b.To != nil {
		across = b.To.Cohort(c.Age != nil)
	}
	for _, h := range b.hops {
		count, age := h.chance*c.Count[h.from], 0.0
		if c.Age != nil {
			age = h.chance * c.Age[h.from]
		}
		if h.to < 0 {
			t[dynamics.Answered] += count
			t[dynamics.AnswerTime] += age
		} else if across.Count[h.to] += count; c.Age != nil {
			across.Age[h.to] += age
		}
	}
	return across
}
