package timetable

// One stretch backward. With z(n) for v after n events, r for the reward and N for the
// number of events,
//
//	z(n) = P z(n+1) + P(N = n) v(end) + P(N > n) r / rate,
//
// and a move's gain is the sum over n of p(n) × the rise in z(n+1), over the rate.
//
// With Chebyshev's terms it is Clenshaw's recurrence, z(n) = 2 P z(n+1) − z(n+2) + …, but
// that z(1) counts half. That series is taken where the terms of the pass forward hardly
// swelled, and then much further than they were. It must also keep v within its bounds.

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/optrates/optrates/internal/dense"
	"github.com/optrates/optrates/internal/poisson"
	"github.com/optrates/optrates/qbd/retrial/internal/dynamics"
)

const (
	mildSize = 1e6  // of the last term forward
	further  = 1e-6 // the last chance backward, over that forward
)

// back returns v at the start of a stretch, given it at the end, on the same board.
func (a *adjoint) back(t *trace, end *spread, w *dynamics.Totals) (*spread, error) {
	b := t.board
	events, negligible := poisson.Count{Walks: t.faintest > 0}, a.negligible()
	if events.Walks {
		negligible = further * t.faintest
	}
	events.Set(b.fastest*t.length, negligible)
	rewards, gains := b.rewards(w)
	rises, work, pace := make([]float64, len(b.links)), linkWork*float64(len(b.links)*b.cols), b.paceOf(&events)
	var walk backward = &plain{b, events.Walks, pace, rewards, end, b.blank(), b.blank()}
	if stencil := b.weights(nil, pace); len(stencil) > 0 {
		walk, work = b.turn(stencil, events.Walks, rewards, end), 4*cellWork*float64(len(b.rows)*b.cols)
	}
	var forward *rerun
	if a.gradient != nil {
		forward = a.rerun(t, &events)
	}
	for n := events.End() - 1; n >= 0; n-- {
		if n == 0 && events.Walks {
			floats.Scale(0.5, walk.latest())
		}
		walk.step(events.Beyond(n)/b.fastest, events.At(n), forward.at(n), rises)
		if a.work += work; n%32 == 0 && a.ctx.Err() != nil {
			return nil, a.ctx.Err()
		}
	}
	start, inf := walk.start(), math.Inf(1)
	if bound := floats.Norm(end.p, inf) + t.length*floats.Norm(rewards.p, inf); events.Walks && !(floats.Norm(start.p, inf) <= 1.01*bound) {
		t.faintest = 0
		return a.back(t, end, w)
	}
	for i := 0; i < len(b.links) && forward != nil; i++ {
		l := &b.links[i]
		stay, reached := dynamics.Stay{Time: forward.stays[2*l.From], Orbit: forward.stays[2*l.From+1]}, 0.0
		if l.To >= 0 {
			reached = forward.stays[2*l.To]
		}
		a.doubt(&l.Step, stay.Time/t.length, reached/t.length)
		unit := dynamics.Step{Rate: gains[i], PerLevel: l.PerLevel}
		a.add(&l.Step, t.state, rises[i]*pace+unit.Flow(stay))
	}
	return start, a.Settings.Check(0, 0, a.work)
}

// A backward holds z, from the last event to the first.
type backward interface {
	// step takes the weights of the reward and of v at the end. With a distribution p,
	// it also adds to the links' rises.
	step(stay, ending float64, p, rises []float64)
	latest() []float64 // z as it is stored
	start() *spread
}

// plain goes link by link. A move out of the window is taken to stay where it is.
type plain struct {
	*board
	walks                  bool
	pace                   float64
	rewards, end, z, later *spread
}

func (b *plain) latest() []float64 { return b.z.p }
func (b *plain) start() *spread    { return b.z }

func (b *plain) step(stay, ending float64, p, rises []float64) {
	b.z, b.later = b.later, b.z
	z, later := b.z.p, b.later.p
	if b.walks {
		for i, x := range later {
			z[i] = 2*x - z[i]
		}
	} else {
		copy(z, later)
	}
	if dense.AddScaled(z, stay, b.rewards.p); ending > 0 {
		dense.AddScaled(z, ending, b.end.p)
	}
	for i := range b.links {
		l, jump := &b.links[i], 0
		if b.uniform {
			jump = int(l.Jump)
		}
		first, n := max(-jump, 0), b.cols-max(jump, -jump)
		if l.To < 0 || l.To == l.From && jump == 0 || n <= 0 {
			continue
		}
		at := int(l.From)*b.cols + first
		out, here, there := z[at:][:n], later[at:][:n], later[int(l.To)*b.cols+first+jump:][:n]
		chance, times, more := l.Rate*b.pace, 1.0, 0.0
		if l.PerLevel {
			times, more = float64(b.box[lowest]+first), 1
		}
		if p == nil || l.ByCause == 0 && l.ByChance == 0 {
			for c := range out {
				out[c] += chance * (times + more*float64(c)) * (there[c] - here[c])
			}
			continue
		}
		sum := 0.0
		for c, weight := range p[at:][:n] {
			rise := (times + more*float64(c)) * (there[c] - here[c])
			out[c], sum = out[c]+chance*rise, sum+weight*rise
		}
		rises[i] += sum
	}
}

// rewards returns the weighted rate of earning in each state, and what each link earns once.
func (b *board) rewards(w *dynamics.Totals) (rates *spread, gains []float64) {
	rates, gains = b.blank(), make([]float64, len(b.links))
	for i, at := range b.rows {
		var t dynamics.Totals
		b.rules.Occupy(&t, 0, at.Phase, 1)
		r := rate{floats.Dot(t[:], w[:]), w[dynamics.Orbit]}
		for n := b.ends[i]; n < b.ends[i+1]; n++ {
			l := &b.links[n]
			t = dynamics.Totals{}
			l.Earn(&t, 1)
			gains[n] = floats.Dot(t[:], w[:])
			r.add(&dynamics.Step{Rate: l.Rate * gains[n], PerLevel: l.PerLevel})
		}
		for c := range b.cols {
			rates.row(i)[c] = r.fixed + r.each*float64(rates.first+int(at.level)+c)
		}
	}
	return rates, gains
}

// A rerun gives the distributions of a stretch from the last to the first. If they do
// not all fit, it keeps one in so many, and takes the steps after each a third time.
type rerun struct {
	sheet       *sheet
	stays       []float64
	cells, span int
	checkpoints [][2][]float64 // a term and the one before
	kept        []float64      // the span that begins at loaded
	loaded      int
}

func (a *adjoint) rerun(t *trace, events *poisson.Count) *rerun {
	const room = 1 << 18 // numbers
	b, h, steps := t.board, &a.sheet, events.End()
	h.lay(b, t.start, &poisson.Count{Walks: events.Walks})
	r := &rerun{sheet: h, stays: make([]float64, len(h.stays)), cells: len(b.rows) * b.cols}
	r.span = min(max(room/r.cells, int(math.Sqrt(2*float64(steps)))), steps)
	a.kept = slices.Grow(a.kept[:0], r.span*r.cells)[:r.span*r.cells]
	r.kept, r.loaded = a.kept, (steps-1)/r.span*r.span
	for n := range steps {
		if dense.AddScaled(r.stays, events.Beyond(n)/b.fastest, h.stays); n >= r.loaded {
			r.save(r.kept[(n-r.loaded)*r.cells:])
		} else if n%r.span == 0 {
			r.checkpoints = append(r.checkpoints, [2][]float64{slices.Clone(h.now.Data), slices.Clone(h.next.Data)})
		}
		h.step()
	}
	return r
}

func (r *rerun) save(to []float64) {
	for i := range r.sheet.rows {
		copy(to[i*r.sheet.cols:], r.sheet.cells(&r.sheet.now, i))
	}
}

func (r *rerun) at(n int) []float64 {
	if r == nil {
		return nil
	}
	if h := r.sheet; n < r.loaded {
		r.loaded -= r.span
		copy(h.now.Data, r.checkpoints[r.loaded/r.span][0])
		copy(h.next.Data, r.checkpoints[r.loaded/r.span][1])
		h.term = r.loaded
		for i := range r.span {
			r.save(r.kept[i*r.cells:])
			h.step()
		}
	}
	return r.kept[(n-r.loaded)*r.cells:][:r.cells]
}
