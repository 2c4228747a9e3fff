package mmpp

import (
	"iter"

	"gonum.org/v1/gonum/floats"
)

// observed yields the number of each observed interval within the series, and its step.
func (d *data) observed() iter.Seq2[int, int] {
	return func(yield func(int, int) bool) {
		n := 0
		for t, s := range d.steps {
			if s < len(d.counts) {
				if !yield(n, t) {
					return
				}
				n++
			}
		}
	}
}

// decode returns, for each observed interval and given all the data, the state with the most
// expected time, and the expected rate. It follows evaluate.
func (l *likelihood) decode() (state []int, rate []float64) {
	k := l.states()
	weighted := make([]float64, len(l.mass))
	for a, n := range l.nodes {
		floats.ScaleTo(piece(weighted, a, k*k), n.mean, piece(l.mass, a, k*k))
	}
	rate = l.ratios(&l.mixture, weighted)

	// If paths are killed at a small rate in one state, the loss tells the time spent there.
	const killing = 1e-3
	state = make([]int, len(rate))
	var fewest []float64
	var m mixture
	for i := range k {
		p := l.clone()
		p.generator[i*k+i] -= killing
		m.set(p, l.least(), l.most())
		survivors := l.ratios(&m, m.mass)
		if i == 0 {
			fewest = survivors
		}
		for t, s := range survivors {
			if s < fewest[t] {
				state[t], fewest[t] = i, s
			}
		}
	}
	return state, rate
}

// ratios returns the factor by which the likelihood changes when one interval alone has the given
// masses at the nodes of m, for each observed interval.
func (l *likelihood) ratios(m *mixture, mass []float64) []float64 {
	k := l.states()
	table := make([]float64, len(l.counts)*k*k)
	m.tabulate(table, l.counts, mass)
	ratios := make([]float64, len(l.Count))
	for n, t := range l.observed() {
		after, changed, plain := piece(l.backward, t+1, k), 0.0, 0.0
		for i, v := range piece(l.forward, t, k) {
			changed += v * floats.Dot(piece(table, l.steps[t]*k+i, k), after)
			plain += v * floats.Dot(piece(l.table, l.steps[t]*k+i, k), after)
		}
		ratios[n] = changed / plain
	}
	return ratios
}
