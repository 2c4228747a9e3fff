package timetable

// The means within a stretch, for the trajectory and the recovery.

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/optrates/optrates/internal/dense"
	"github.com/optrates/optrates/qbd/retrial/internal/dynamics"
	"github.com/optrates/optrates/qbd/retrial/internal/watch"
)

// A gauge holds the weights of each mean on the stays of a board.
type gauge [len(watch.Means{})][]float64

func (p *pass) recovering() bool {
	return p.whole && p.state == p.rules.States()-1 && !math.IsNaN(p.Usual)
}

// newGauge returns nil if the stretch is not watched.
func (st *stretch) newGauge() *gauge {
	if st.trajectory.Next()-(st.begun+st.done) > st.length && !st.recovering() {
		return nil
	}
	var g gauge
	for i := range g {
		g[i] = make([]float64, 2*len(st.rows))
	}
	for i, at := range st.rows {
		var t dynamics.Totals
		st.board.rules.Occupy(&t, 0, at.Phase, 1)
		g[0][2*i+1], g[1][2*i], g[2][2*i] = 1, t[dynamics.InBuffer], t[dynamics.InService]
	}
	return &g
}

func (g *gauge) means(h *sheet) (m watch.Means) {
	for i, weights := range g {
		m[i] = floats.Dot(weights, h.stays)
	}
	return m
}

// meansAt takes a time within the stretch.
func (st *stretch) meansAt(time float64) (m watch.Means) {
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
func (p *pass) observe(s watch.Stretch) {
	if p.trajectory.Observe(p.begun+p.done, s); p.recovering() {
		p.recovery.Observe(p.done, s)
	}
}

func (p *pass) endWatch() {
	r := p.result
	p.trajectory.Observe(0, watch.Stretch{Length: p.length, At: func(float64) watch.Means { return r.End }})
	if r.Samples, r.Recovery = p.trajectory.Samples, p.recovery.Time(r.End); p.rules.Repeats && r.Samples != nil {
		r.Samples[0] = r.End
	}
}
