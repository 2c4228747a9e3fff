package timetable

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/optrates/optrates/internal/dense"
	"github.com/optrates/optrates/internal/poisson"
	"github.com/optrates/optrates/qbd/retrial/internal/dynamics"
)

// A stretch is one try at some time within a state. It changes its pass only if it succeeds.
//
// With p(n) the distribution after n events, of which there are N, the one at the end is
// Σ P(N = n) p(n), and the time in each state is Σ P(N > n) p(n) over the rate of events.
type stretch struct {
	*pass
	*board
	length float64
	events poisson.Count
	stays  []float64 // summed over events
	series []Means   // by event, if the watch needs them
	tail   *tail     // nil if attempts are not followed
}

// An outcome says why a stretch must be tried again, if it must.
type outcome struct {
	leaky, cramped bool
	side           side // at which it was cramped
	steps          int  // until then
}

// smallMean is the mean number in orbit or in the buffer below which errors are held to
// the tolerance times this, and not times the mean.
const smallMean = 1e-3

// noOrbit is the mean orbit below which a state without arrivals has no attempts.
const noOrbit = 1e-12

// leverage bounds the relative change in a mean for each unit of probability lost.
func (st *stretch) leverage(s *spread) float64 {
	e, means := s.extent(st.board.rules), s.means(st.board.rules)
	line := float64(e[most]) - st.board.rules.At[dynamics.Servers][0]
	if st.board.rules.Whole().Line == 0 {
		line = 0
	}
	// Where hardly anyone arrives, the shares of attempts rest on the orbit, however small.
	at := &st.board.rules.At
	small := max(min(smallMean, dynamics.Quotient(at[dynamics.ArrivalRate][0], at[dynamics.RetrialRate][0])), noOrbit)
	return max(1, float64(e[highest])/max(means[0], small), line/max(means[1], small))
}

func (st *stretch) run(caution float64) (outcome, error) {
	h := &st.sheet
	h.lay(st.board, st.at)
	st.events, st.stays = poisson.New(st.fastest*st.length, st.negligible()), make([]float64, len(h.stays))
	if err := st.startTail(); err != nil {
		return outcome{}, err
	}
	watching := st.watching()
	// A mean may also fall during the stretch, so the leverage is checked again at its end.
	allowed := st.leakage * min(st.length/st.solver.length, 1/st.leverage(st.at))
	threshold, leaked, every := caution*allowed/float64(2*st.events.End()), 0.0, 8
	if caution < 1 || st.leap > 1 {
		every = 1
	}
	for n := range st.events.End() {
		first, end := h.span()
		if st.tail != nil {
			st.tail.step(st, n)
		}
		if dense.AddScaled(st.stays[2*first:2*end], st.events.Beyond(n)/st.fastest, h.stays[2*first:]); n >= st.events.First {
			h.keep(st.events.At(n))
		}
		if watching {
			st.series = append(st.series, st.watch.means(h))
		}
		for s := range sides {
			if s > most && n%every != 0 {
				break
			}
			flow := h.outflow(s)
			for st.leap > 1 && flow > threshold && h.grow(s) {
				flow = h.outflow(s)
			}
			switch {
			case flow > threshold && !h.grow(s):
				return outcome{cramped: true, side: s, steps: n}, nil
			case s > most:
				leaked += flow * float64(every-1) * st.events.Beyond(n)
				fallthrough
			default:
				leaked += min(flow, threshold) * st.events.Beyond(n)
			}
		}
		if st.work += h.step(); n%32 == 0 {
			if err := st.check(n); err != nil {
				return outcome{}, err
			}
		}
	}

	end := h.lift()
	// A sharp front can pass an edge between two looks, but not without being missed.
	const rounding = 1e-15
	leaked = max(leaked, 1-floats.Sum(end.p)-rounding*float64(st.events.End()))
	leverage := st.leverage(end)
	end, trimmed := end.trimmed(st.board.rules, min(allowed, st.leakage/leverage)/16)
	if leaked += trimmed; (leaked > 2*allowed || leaked*leverage > 2*st.leakage) && caution > 1e-5 {
		return outcome{leaky: true}, nil
	}
	if st.Slopes != nil {
		st.traces = append(st.traces, trace{state: st.state, length: st.length, window: h.window, start: st.at, end: end})
	}
	st.at, st.leaked, st.strain = end, st.leaked+leaked, max(st.strain, leaked*leverage)
	st.levels = max(st.levels, h.window[highest]+1)
	st.earn(&st.result.ByState[st.state], st.stays)
	if watching {
		st.observe(st.length, st.meansAt)
	}
	if st.tail != nil {
		return outcome{}, st.tail.finish(st)
	}
	return outcome{}, nil
}

func (st *stretch) check(n int) error {
	if st.Progress != nil {
		st.Progress((st.begun + st.done + min(float64(n)/st.fastest, st.length)) / st.solver.length)
	}
	if err := st.Settings.Check(0, 0, st.work); err != nil {
		return err
	}
	return st.ctx.Err()
}

// skipIfSettled passes over all but one more stretch of the state, if this one changed
// so little that they all cannot add up to the tolerance. No later one can change more.
func (st *stretch) skipIfSettled(before *spread) {
	time := st.pass.rules.Lengths[st.state] - st.done - st.length
	if time < st.length || st.tail != nil && !st.tail.endsWithin(st, st.length) {
		return
	}
	var a atlas
	was, is := a.vector(before), a.vector(st.at)
	change := floats.Distance(padded(was, len(is)), is, 1)
	const rounding = 1e-13
	drift := math.Max(change-rounding, 0) * time / st.length * st.leverage(st.at)
	if drift > st.leakage {
		return
	}
	st.sheet.lay(st.board, st.at)
	stays, t := floats.ScaleTo(st.stays, time, st.sheet.stays), &st.result.ByState[st.state]
	if st.earn(t, stays); st.tail != nil {
		st.tail.earn(t, stays, stays)
	}
	means := st.at.means(st.board.rules)
	st.observe(time, func(float64) Means { return means })
	st.done, st.strain, st.skipped = st.done+time, max(st.strain, drift), true
}
