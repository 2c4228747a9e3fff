package attempt

// On a timetable an attempt may outlast its state, so it is followed forward in time.

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/optrates/optrates/internal/dense"
	"github.com/optrates/optrates/qbd/retrial/internal/dynamics"
)

// A Cohort holds the mean number of some attempts in each place, and the sum of their
// times in the buffer so far. Age is nil if only their answers matter.
type Cohort struct{ Count, Age []float64 }

func (p *Prospects) cohort() Cohort { return Cohort{p.vector(), p.vector()} }

// vector has a number for each place, and room for the kernels to read on from the second.
func (p *Prospects) vector() []float64 {
	return make([]float64, p.Places(), dense.Pad(p.Places())+dense.Lanes)
}

// Add adds a multiple of another cohort.
func (c Cohort) Add(times float64, other Cohort) {
	if floats.AddScaled(c.Count, times, other.Count); c.Age != nil {
		floats.AddScaled(c.Age, times, other.Age)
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
		floats.AddScaled(c.Age, 1/w.rate, c.Count)
	}
	w.forward(&c.Count)
}

// forward replaces a vector by what is in each place one event later.
func (w *walk) forward(v *[]float64) {
	now, next := *v, w.spare
	n := dense.Pad(len(now))
	dense.BlendVectors(next[:n], now, w.stays, now[1:], w.advances)
	for _, h := range w.leaps {
		next[h.to] += h.chance * now[h.from]
	}
	*v, w.spare = next, now
}

// A Lifetime is a time, and a number of events, that next to none of some attempts outlast.
type Lifetime struct{ Time, events float64 }

// Lifetime looks no further than some time, and otherwise returns that.
func (p *Prospects) Lifetime(attempts []float64, most, negligible float64) (Lifetime, error) {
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
			return Lifetime{most, math.Inf(1)}, nil
		}
		for range every {
			w.forward(&now)
		}
		if n, waiting = n+every, append(waiting, floats.Sum(now)); n%1024 == 0 {
			if err := p.within(n); err != nil {
				return Lifetime{}, err
			}
		}
	}
	events := float64(every * (len(waiting) - 1))
	for mean := events; mean < w.rate*most; mean += 1 + math.Sqrt(mean)/2 {
		p.events.Set(mean, negligible/100)
		left := 0.0
		for i, chance := range p.events.Weights() {
			left += chance * waiting[min((p.events.First+i)/every, len(waiting)-1)]
		}
		if left <= enough {
			return Lifetime{mean / w.rate, events}, nil
		}
	}
	return Lifetime{most, math.Inf(1)}, nil
}

// Gather returns those who still wait, of the attempts in each row of a matrix, which were
// made some times ago, in falling order. It adds the fates of the rest to t.
//
// It is Horner's rule: attempts join the cohort when it has as many events to go as they have had.
// Those who have had more than their lifetime have met the fate that they would in the end.
func (p *Prospects) Gather(attempts *dense.Matrix, ago []float64, life Lifetime, negligible float64, t *dynamics.Totals) (Cohort, error) {
	w, c, depth := p.walk(1/ago[0]), p.cohort(), -math.Log(negligible)
	// Only the rows from first to end have a chance of n events, by Bernstein's bounds.
	most := func(mean float64) float64 { return mean + math.Sqrt(2*depth*mean) + depth/2 }
	chances, perMean, first, end := make([]float64, len(ago)), make([]float64, len(ago)), 0, 0
	over, top := slices.Repeat([]float64{1}, len(ago)), math.Floor(most(w.rate*ago[0]))
	cut := w == p.own && life.events < top
	if cut {
		top = life.events
	}
	for n := top; n >= 0; n-- {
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
			over[i], chances[i] = over[i]-chances[i], chances[i]*n*perMean[i]
		}
		if int(n)%1024 == 1023 {
			if err := p.within(int(top - n)); err != nil {
				return c, err
			}
		}
	}
	if cut {
		gone := p.cohort()
		dense.DropNegative(over)
		attempts.AddRowsTo(gone.Count, over, 0)
		p.settle(gone, t)
	}
	return c, nil
}

// Run leaves in c those who still wait after a time, and adds the fates of the rest to t.
// It ignores a negligible share of them.
func (p *Prospects) Run(c Cohort, time, negligible float64, t *dynamics.Totals) error {
	w, events := p.walk(0), p.events
	if p.moving.Count == nil {
		p.moving = p.cohort()
	}
	now := Cohort{Count: p.moving.Count}
	if c.Age != nil {
		now.Age = p.moving.Age
	}
	copy(now.Count, c.Count)
	copy(now.Age, c.Age)
	clear(c.Count)
	clear(c.Age)
	// Most cohorts are gone before the time can be up, and then its events need no chances.
	mean, enough := w.rate*time, negligible*floats.Sum(now.Count)
	sure := int(min(max(mean-math.Sqrt(-2*mean*math.Log(negligible)), 0), dynamics.MaxCount))
	var err error
	for n := 0; err == nil && (n <= sure || n < events.End()) && (n%8 != 0 || floats.Sum(now.Count) > enough); n++ {
		weight := 1.0
		if n == sure {
			events.Set(mean, negligible)
		}
		if n >= sure {
			c.Add(events.At(n), now)
			weight = events.Beyond(n)
		}
		if w.step(&now, t, weight); n%1024 == 1023 {
			err = p.within(n)
		}
	}
	if p.moving.Count = now.Count; now.Age != nil { // the steps have swapped them with the spare
		p.moving.Age = now.Age
	}
	return err
}

// settle adds to t the fates of c if the state never ends. The prospects must be solved.
func (p *Prospects) settle(c Cohort, t *dynamics.Totals) {
	t[dynamics.Answered] += floats.Dot(c.Count, p.fates[answered])
	t[dynamics.HungUp] += floats.Dot(c.Count, p.fates[hungUp])
	t[dynamics.AnswerTime] += floats.Dot(c.Count, p.fates[answerTime]) + floats.Dot(c.Age, p.fates[answered])
}

// A Bridge leads from the places of one chain to those of another.
type Bridge struct {
	hops   []hop  // to −1 for an answer
	across Cohort // empty if nobody can wait there
}

// Bridge returns the way through a switch or, for nil, into the same state with other
// places. Those that are missing there must hold next to nobody.
func (p *Prospects) Bridge(to *Prospects, through *dynamics.Switch) *Bridge {
	b := &Bridge{hops: make([]hop, 0, p.Places())}
	if to != nil {
		b.across = to.cohort()
	}
	moves := []dynamics.Move{{Step: dynamics.Step{Rate: 1}}}
	for i, phase := range p.level.Phases {
		if through == nil {
			moves[0].To = phase
		} else {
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
// The result is valid until the next call.
func (b *Bridge) Cross(c Cohort, t *dynamics.Totals) (across Cohort) {
	if across.Count = b.across.Count; c.Age != nil {
		across.Age = b.across.Age
	}
	clear(across.Count)
	clear(across.Age)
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
