package longrun

import (
	"context"
	"errors"
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/optrates/optrates/qbd"
	"github.com/optrates/optrates/qbd/retrial/internal/dynamics"
)

func zeros(by dynamics.Params, states int) (g dynamics.Gradient) {
	for p := range dynamics.NumParams {
		if by.Has(p) {
			g[p] = make([]float64, states)
		}
	}
	return g
}

// descend returns the probability of each state, and the gradient of each
// weighted sum of totals. Nil weights get an empty gradient.
func (c *chain) descend(ctx context.Context, weights []*dynamics.Totals) ([][]float64, []dynamics.Gradient, error) {
	var packed [][]float64
	for _, w := range weights {
		if w != nil {
			packed = append(packed, c.pack(nil, w))
		}
	}
	d, err := c.solution.Distribution(ctx, packed...)
	if errors.Is(err, qbd.ErrRange) {
		d, err = c.solution.Distribution(ctx)
	}
	if err != nil {
		return nil, nil, err
	}
	gradients, potentials := make([]dynamics.Gradient, len(weights)), d.Potential
	for i, w := range weights {
		if w != nil && len(potentials) > 0 {
			if gradients[i], err = c.gradient(w, d.Probability, potentials[0]); err != nil {
				return nil, nil, err
			}
			potentials = potentials[1:]
		}
	}
	return d.Probability, gradients, nil
}

// A potential is unreliable in a state that is far less likely than a likely
// state which leads to it. That happens when a rate or chance is at or near 0.
const (
	likely     = 1e-9
	lessLikely = 1e-7
)

// gradient sums, over all moves, probability × derivative of the rate × what the
// move gains: its own rewards and the change in potential.
func (c *chain) gradient(weights *dynamics.Totals, p, h [][]float64) (dynamics.Gradient, error) {
	r, top := c.rules, len(p)-1
	sums := zeros(r.Differentiate, r.States())
	var doubtful [dynamics.NumParams]bool
	doubtful[dynamics.FailureRate] = !r.Fails()
	var last *dynamics.Level
	var gains []float64
	for k := range p {
		t, err := c.Level(k)
		if err != nil {
			return sums, err
		}
		if t != last {
			last, gains = t, earnings(t, weights)
		}
		for i := range t.Links {
			l := &t.Links[i]
			if l.ByCause == 0 && l.ByChance == 0 {
				continue
			}
			from, level := p[k][l.From], min(k+int(l.Jump), top)
			gain, reached := gains[i], 0.0
			if int(l.To) < len(h[level]) {
				gain += h[level][l.To] - h[k][l.From]
				if level == k+int(l.Jump) {
					reached = p[level][l.To]
				}
			}
			gain *= from * l.Multiplicity(k)
			unsure, env := from > likely && reached < lessLikely*from, t.Phases[l.From].State()
			if l.ByCause != 0 {
				sums[l.Cause][env] += gain * l.ByCause
				doubtful[l.Cause] = doubtful[l.Cause] || unsure && l.Rate < lessLikely*fastest(r.Queue, env)
			}
			if l.ByChance != 0 {
				sums[l.Chance][env] += gain * l.ByChance
				doubtful[l.Chance] = doubtful[l.Chance] || unsure && l.Rate < lessLikely*math.Abs(l.ByChance)
			}
		}
	}
	for param, doubt := range doubtful {
		if doubt {
			sums[param] = nil
		}
	}
	return sums, nil
}

func fastest(q *dynamics.Queue, state int) float64 {
	return max(q.At[dynamics.ArrivalRate][state], q.At[dynamics.ServiceRate][state], q.At[dynamics.RetrialRate][state])
}

// earnings returns the weighted rewards of making each move once.
func earnings(l *dynamics.Level, weights *dynamics.Totals) []float64 {
	gains := make([]float64, len(l.Links))
	for i := range l.Links {
		var rewards dynamics.Totals
		l.Links[i].Earn(&rewards, 1)
		gains[i] = floats.Dot(rewards[:], weights[:])
	}
	return gains
}
