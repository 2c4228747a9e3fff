package attempt

// On a timetable an attempt may outlast its state, so it is followed forward in time.

import (
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/optrates/optrates/internal/dense"
	"github.com/optrates/optrates/qbd/retrial/internal/dynamics"
)

// A Cohort holds the mean number of some attempts in each place, and the sum of their
// times in the buffer so far. Age is nil if that does not matter.
type Cohort struct{ Count, Age []float64 }

// Cohort returns an empty one.
func (p *Prospects) Cohort(aged bool) (c Cohort) {
	if c.Count = make([]float64, p.Places()); aged {
		c.Age = make([]float64, p.Places())
	}
	return c
}

// Add adds a multiple of another cohort.
func (c Cohort) Add(times float64, other Cohort) {
	if dense.AddScaled(c.Count, times, other.Count); c.Age != nil {
		dense.AddScaled(c.Age, times, other.Age)
	}
}

// Step takes c through one event, and adds to t what ends then, times a weight.
func (w *Walk) Step(c *Cohort, t *dynamics.Totals, weight float64) {
	answers := w.answers[:w.answered]
	t[dynamics.Answered] += weight * floats.Dot(answers, c.Count[:len(answers)])
	t[dynamics.HungUp] += weight * floats.Dot(w.hangUps, c.Count)
	if c.Age != nil {
		t[dynamics.AnswerTime] += weight * floats.Dot(answers, c.Age[:len(answers)])
		w.forward(w.spare[1], c.Age)
		dense.AddScaled(w.spare[1], 1/w.rate, c.Count)
		c.Age, w.spare[1] = w.spare[1], c.Age
	}
	w.forward(w.spare[0], c.Count)
	c.Count, w.spare[0] = w.spare[0], c.Count
}

// forward sets what is in each place one event later.
func (w *Walk) forward(dst, now []float64) {
	dst, stays, advances, behind := dst[:len(now)], w.stays[:len(now)], w.advances[:len(now)], 0.0
	for i := len(now) - 1; i >= 0; i-- {
		dst[i], behind = stays[i]*now[i]+advances[i]*behind, now[i]
	}
	for _, h := range w.leaps {
		dst[h.to] += h.chance * now[h.from]
	}
}

// Lifetime returns the number of events that next to no attempt outlasts, or most.
func (w *Walk) Lifetime(most int, negligible float64) (events int) {
	now, next := slices.Repeat([]float64{1}, len(w.stays)), make([]float64, len(w.stays))
	for ; events < most && (events%8 != 0 || floats.Max(now) > negligible); events++ {
		w.back(next, now, 0)
		now, next = next, now
	}
	return events
}

// Run follows c for a time, which uses it up, and returns those who still wait. It
// adds the fates of the rest to t. It ignores a negligible share of them.
func (p *Prospects) Run(c Cohort, time, negligible float64, t *dynamics.Totals) (left Cohort, err error) {
	if p.own == nil {
		p.own = p.Walk(0)
	}
	events := &p.events
	events.Set(p.own.rate*time, negligible)
	enough := negligible * floats.Sum(c.Count)
	left = p.Cohort(c.Age != nil)
	for n := 0; n < events.End() && (n%8 != 0 || floats.Sum(c.Count) > enough); n++ {
		if chance := events.At(n); chance > 0 {
			left.Add(chance, c)
		}
		if p.own.Step(&c, t, events.Beyond(n)); n%1024 == 1023 {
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
