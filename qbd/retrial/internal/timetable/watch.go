package timetable

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/optrates/optrates/internal/dense"
	"github.com/optrates/optrates/qbd/retrial/internal/dynamics"
)

// recovered is the share of the usual mean within which the mean must stay.
const recovered = 0.1

// A watch follows the mean numbers through time, for the samples and the recovery.
type watch struct {
	weights [len(Means{})][]float64 // on the stays of the board
	// astray is the last time in the last state at which the mean was not near the usual one.
	astray float64
}

func (p *pass) recovering() bool {
	return p.whole && p.state == p.rules.States()-1 && !math.IsNaN(p.Usual)
}

// nextSample returns its time from now, which is +Inf if there is none.
func (p *pass) nextSample() float64 {
	if n := len(p.result.Samples); p.whole && p.Samples > 0 && n <= p.Samples {
		// One at a switch belongs to the state before it, whatever rounding says.
		return p.length*(float64(n)/float64(p.Samples)-1e-12) - p.begun - p.done
	}
	return math.Inf(1)
}

// watching reports whether the stretch needs its series, and prepares for that.
func (st *stretch) watching() bool {
	if st.nextSample() > st.length && !st.recovering() {
		return false
	}
	w := &st.watch.weights
	for i := range w {
		w[i] = make([]float64, 2*len(st.rows))
	}
	for i, at := range st.rows {
		var t dynamics.Totals
		st.board.rules.Occupy(&t, 0, at.Phase, 1)
		w[0][2*i+1], w[1][2*i], w[2][2*i] = 1, t[dynamics.InBuffer], t[dynamics.InService]
	}
	return true
}

func (w *watch) means(h *sheet) (m Means) {
	for i, weights := range w.weights {
		m[i] = floats.Dot(weights, h.stays)
	}
	return m
}

// meansAt takes a time within the stretch.
func (st *stretch) meansAt(time float64) (m Means) {
	events := st.until(time)
	for n := events.First; n < events.End(); n++ {
		for i, mean := range st.series[min(n, len(st.series)-1)] {
			m[i] += events.At(n) * mean
		}
	}
	dense.DropNegative(m[:])
	return m
}

// observe takes what is due in the time that is about to be done.
func (st *stretch) observe(length float64, at func(time float64) Means) {
	for time := st.nextSample(); time <= length; time = st.nextSample() {
		st.result.Samples = append(st.result.Samples, at(min(max(time+1e-12*st.solver.length, 0), length)))
	}
	if !st.recovering() {
		return
	}
	astray := func(time float64) bool { return math.Abs(at(time).Sum()-st.Usual) > recovered*st.Usual }
	// The mean is smooth over the spread in the time of an event, so look twice as often.
	for later, time := length, length; later > 0; later, time = time, max(time-(1+math.Sqrt(st.fastest*time))/2/st.fastest, 0) {
		if astray(time) {
			for later-time > 1e-9*later {
				if middle := (time + later) / 2; astray(middle) {
					time = middle
				} else {
					later = middle
				}
			}
			st.watch.astray = st.done + later
			return
		}
		if length > st.length { // it has settled
			return
		}
	}
}

func (p *pass) endWatch() {
	r := p.result
	for p.whole && p.Samples > 0 && len(r.Samples) <= p.Samples {
		r.Samples = append(r.Samples, r.End)
	}
	if p.rules.Repeats && r.Samples != nil {
		r.Samples[0] = r.End
	}
	// A mean that was once above 0 never comes within any share of 0.
	if near := math.Abs(r.End.Sum()-p.Usual) <= recovered*p.Usual; near && (p.Usual > 0 || p.watch.astray == 0) {
		r.Recovery = p.watch.astray
	}
}
