package qbd

import (
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/optrates/optrates/internal/dense"
	"github.com/optrates/optrates/internal/poisson"
)

// A window's vectors start with the sinks, which gather what leaves it.
const (
	sinkBelow = iota
	sinkAbove
	sinkAbsorbed
	sinks
)

const (
	// moveWork is what one move or state costs in a step, in the floating-point
	// operations that a dense kernel would do in that time.
	moveWork = 100
	// vanishing is the probability below which a state is emptied, before it
	// can become a slow denormal.
	vanishing = 1e-250
)

// A window is a range of levels in uniformized form: events come at one rate, and
// each takes a move or keeps the state.
type window struct {
	low     int
	offsets []int // of each level in a vector, and of the end
	kinds   int
	rewards []float64 // by state, then kind
	rate    float64
	keep    []float64
	hops    []hop
}

type hop struct {
	from, to int
	chance   float64
}

// end is the first level above the window.
func (w *window) end() int { return w.low + len(w.offsets) - 1 }

// level returns the part of a vector that belongs to level k.
func (w *window) level(x []float64, k int) []float64 {
	return x[w.offsets[k-w.low]:w.offsets[k-w.low+1]]
}

func (w *window) stepWork() float64 { return moveWork * float64(len(w.keep)+len(w.hops)) }

// earned returns the total of each kind of reward, given a weight for each state.
func (w *window) earned(x []float64) []float64 {
	totals := make([]float64, w.kinds)
	for i, weight := range x[sinks:] {
		addScaled(totals, weight, w.rewards[i*w.kinds:][:w.kinds])
	}
	return totals
}

// open reads the levels from low up to end. Beyond those that hold probability it
// asks only for levels that a move leads to or past, since the chain may be finite.
func (e *evolver) open(low, end int) (*window, error) {
	w := &window{low: low, offsets: []int{sinks}}
	var l Level
	var targets []state // of the hops
	below := 0
	if low > 0 {
		below = math.MaxInt // not known, nor needed for a move that leaks
	}
	for k, reach := low, e.end-1; k < end && k <= reach; k++ {
		if err := e.read(k, below, &l); err != nil {
			return nil, err
		}
		first := w.offsets[k-low]
		for _, m := range l.moves {
			w.hops, targets = append(w.hops, hop{from: first + int(m.from), chance: m.rate}), append(targets, m.target(k))
			if m.jump != absorbed {
				reach = max(reach, m.target(k).level())
			}
		}
		w.offsets, w.rewards, w.kinds, below = append(w.offsets, first+l.phases), append(w.rewards, l.rewards...), l.kinds, l.phases
		e.work += phaseWork * float64(l.phases)
		bytes := e.held + 32*int64(len(w.hops)) + 8*int64(len(w.rewards)) + 64*int64(first+l.phases)
		if err := e.settings.Check(k+1, bytes, e.work); err != nil {
			return nil, err
		}
	}
	for i, t := range targets {
		switch k := t.level(); {
		case k == absorbed:
			w.hops[i].to = sinkAbsorbed
		case k < low:
			w.hops[i].to = sinkBelow
		case k >= w.end():
			w.hops[i].to = sinkAbove
		case t.phase() >= w.offsets[k-low+1]-w.offsets[k-low]:
			return nil, fmt.Errorf("qbd: a move leads to level %d, phase %d, which does not exist", k, t.phase())
		default:
			w.hops[i].to = w.offsets[k-low] + t.phase()
		}
	}
	return w, w.uniformize(min(1/e.duration, 1/vanishing))
}

// read sets l to level k, and checks it.
func (e *evolver) read(k, below int, l *Level) error {
	if err := e.ctx.Err(); err != nil {
		return err
	}
	l.Reset(0, 0)
	if err := e.chain(k, l); err != nil {
		return err
	}
	if err := l.check(k, below); err != nil {
		return err
	}
	if e.Rewards == nil {
		e.Rewards = make([]float64, max(l.kinds, 0))
	}
	switch {
	case l.kinds != len(e.Rewards):
		return fmt.Errorf("qbd: level %d differs from others in its number of rewards", k)
	case slices.ContainsFunc(l.rewards, notAmount):
		return fmt.Errorf("qbd: level %d has a reward that is negative or not finite", k)
	case k < len(e.Probability) && len(e.Probability[k]) != 0 && len(e.Probability[k]) != l.phases:
		return fmt.Errorf("qbd: level %d has %d phases, but is given %d probabilities", k, l.phases, len(e.Probability[k]))
	}
	return nil
}

func notAmount(x float64) bool { return !(x >= 0 && x <= math.MaxFloat64) }

// uniformize turns the hops' rates into chances. Events come at least at the
// slowest rate, so that time passes even where nothing moves.
func (w *window) uniformize(slowest float64) error {
	out := make([]float64, w.offsets[len(w.offsets)-1])
	for _, h := range w.hops {
		out[h.from] += h.chance
	}
	// The slack keeps the chance to stay, which is the one difference taken, from cancelling.
	w.rate = max(1.02*floats.Max(out), slowest)
	if math.IsInf(w.rate, 0) {
		return ErrRange
	}
	for i := range w.hops {
		w.hops[i].chance /= w.rate
	}
	for i := range out {
		out[i] = 1 - out[i]/w.rate
	}
	w.keep = out
	return nil
}

// step sets next to the distribution one event after now.
func (w *window) step(next, now []float64) {
	for i, p := range now {
		if p < vanishing {
			p, now[i] = 0, 0
		}
		next[i] = w.keep[i] * p
	}
	for _, h := range w.hops {
		next[h.to] += h.chance * now[h.from]
	}
}

// A stretch is a length of time spent in one window.
type stretch struct {
	*window
	length           float64
	start, end, time []float64
}

// run fills in the end and the times of s. It gives up once more than allowed is
// sure to leak on one side, and then only that sink of the end is of use.
func (e *evolver) run(s *stretch, allowed float64) error {
	first, weights := poisson.Weights(s.rate * s.length)
	later := make([]float64, len(weights)) // the chance of more events than each
	for i := len(later) - 2; i >= 0; i-- {
		later[i] = later[i+1] + weights[i+1]
	}
	now, next := slices.Clone(s.start), make([]float64, len(s.start))
	s.end, s.time = make([]float64, len(now)), make([]float64, len(now))
	for n := range first + len(weights) {
		e.work, e.steps = e.work+s.stepWork(), e.steps+1
		if e.work > e.settings.MaxWork {
			return e.settings.Check(0, 0, e.work)
		}
		if err := e.ctx.Err(); err != nil {
			return err
		}
		more := 1.0
		if n >= first {
			more = later[n-first]
			dense.AddScaled(s.end, weights[n-first], now)
		}
		if more*max(now[sinkBelow], now[sinkAbove]) > allowed {
			s.end[sinkBelow], s.end[sinkAbove] = now[sinkBelow], now[sinkAbove]
			return nil
		}
		dense.AddScaled(s.time, more, now)
		s.step(next, now)
		now, next = next, now
	}
	// Rounding must not make or lose probability, or nothing would ever settle.
	mass := floats.Sum(s.start)
	floats.Scale(mass/floats.Sum(s.end), s.end)
	if total := floats.Sum(s.time); total > 0 {
		floats.Scale(mass/total*s.length, s.time)
	}
	return nil
}
