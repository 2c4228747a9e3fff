package retrial

import (
	"context"
	"errors"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/optrates/optrates/qbd"
)

// slopesOf linearizes each measure in the totals. It is nil for one that is no
// function of them.
func (t *totals) slopesOf(list []Measure) [][]float64 {
	slopes := make([][]float64, len(list))
	for i, m := range list {
		if measures[m].sum != nil && !math.IsInf(t.of(measures[m].ratio), 0) {
			slopes[i] = t.slopes(m)
		}
	}
	return slopes
}

func (q *queue) zeroGradient(by []Param) Gradient {
	g := make(Gradient, len(by))
	for _, p := range by {
		if p.Range() != Count {
			g[p] = make([]float64, q.states)
		}
	}
	return g
}

// descend returns the probability of each state, and the gradient of each
// weighted sum of totals. Nil weights get an empty gradient.
func (s *solved) descend(ctx context.Context, by []Param, weights [][]float64) ([][]float64, []Gradient, error) {
	var packed [][]float64
	for _, w := range weights {
		if w != nil {
			packed = append(packed, s.chain.pack(nil, w))
		}
	}
	d, err := s.result.Distribution(ctx, packed...)
	if errors.Is(err, qbd.ErrRange) {
		d, err = s.result.Distribution(ctx)
	}
	if err != nil {
		return nil, nil, err
	}
	gradients, potentials := make([]Gradient, len(weights)), d.Potential
	for i, w := range weights {
		if gradients[i] = (Gradient{}); w != nil && len(potentials) > 0 {
			if gradients[i], err = s.gradient(by, w, d.Probability, potentials[0]); err != nil {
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
func (s *solved) gradient(by []Param, weights []float64, p, h [][]float64) (Gradient, error) {
	r, top := s.chain.rules, len(p)-1
	var sums [numParams][]float64
	var doubtful [numParams]bool
	doubtful[FailureRate] = !r.fails
	for _, param := range by {
		sums[param] = make([]float64, r.states)
	}
	var last *table
	var gains []float64
	for k := range p {
		t, err := s.chain.table(k)
		if err != nil {
			return nil, err
		}
		if t != last {
			last, gains = t, t.gains(r, k, weights)
		}
		for i := range t.links {
			l := &t.links[i]
			if l.byRate == 0 && l.byChance == 0 {
				continue
			}
			from, level := p[k][l.from], min(k+int(l.jump), top)
			gain, reached := gains[i], 0.0
			if int(l.to) < len(h[level]) {
				gain += h[level][l.to] - h[k][l.from]
				if level == k+int(l.jump) {
					reached = p[level][l.to]
				}
			}
			gain *= from * l.multiplicity(k)
			unsure, env := from > likely && reached < lessLikely*from, t.phases[l.from].env
			if l.byRate != 0 {
				sums[l.by][env] += gain * l.byRate
				doubtful[l.by] = doubtful[l.by] || unsure && l.rate < lessLikely*r.fastest(env)
			}
			if l.byChance != 0 {
				sums[l.chance][env] += gain * l.byChance
				doubtful[l.chance] = doubtful[l.chance] || unsure && l.rate < lessLikely*math.Abs(l.byChance)
			}
		}
	}
	g := Gradient{}
	for _, param := range by {
		if param.Range() != Count && !doubtful[param] {
			g[param] = sums[param]
		}
	}
	return g, nil
}

func (q *queue) fastest(env int32) float64 {
	return max(q.at[ArrivalRate][env], q.at[ServiceRate][env], q.at[RetrialRate][env])
}

// gains returns the weighted rewards of making each move once.
func (t *table) gains(r *rules, level int, weights []float64) []float64 {
	gains := make([]float64, len(t.links))
	for i := range t.links {
		var rewards totals
		r.earn(rewards[:], level, t.phases[t.links[i].from], &t.links[i].move, 1)
		gains[i] = floats.Dot(rewards[:], weights)
	}
	return gains
}

// Sensitivity returns the gradient of a measure with respect to opts.By or, if
// that is nil, to every rate and chance that m gives.
//
// It is exact where one adjoint pass applies. For the measures on waiting, for
// general service times, for phase merging and for rates that are 0 throughout,
// it comes from differences, good to about six digits. An entry is NaN where the
// parameter cannot change in that state alone.
func Sensitivity(ctx context.Context, m *Model, measure Measure, opts Options) (Gradient, error) {
	if err := m.Validate(); err != nil {
		return nil, err
	}
	if opts.By == nil {
		opts.By = slices.DeleteFunc(Params(), func(p Param) bool { return p.Range() == Count || !m.has(p) && m.ownRate(p) == nil })
	}
	opts.Differentiate, opts.Distributions, opts.Wait = []Measure{measure}, false, measure.NeedsWait()
	sol, err := Solve(ctx, m, opts)
	if err != nil {
		return nil, err
	}
	if math.IsNaN(sol.Measures[measure]) {
		return nil, &InvalidError{measure.String(), "is not computed for this problem; late_probability needs wait_limit"}
	}
	g, by := sol.Gradients[0], opts.By
	opts.Differentiate, opts.By = nil, nil
	opts.Settings.Tolerance = opts.Settings.WithDefaults().Tolerance / 100
	for _, p := range by {
		if g[p] != nil || p.Range() == Count {
			continue
		}
		g[p] = make([]float64, m.States())
		for j := range g[p] {
			if g[p][j], err = difference(ctx, m, measure, opts, p, j); err != nil {
				return nil, err
			}
		}
	}
	return g, nil
}

// difference is a second-order formula, one-sided at the ends of the range.
func difference(ctx context.Context, m *Model, measure Measure, opts Options, p Param, j int) (float64, error) {
	x, scale := m.Get(p)[j], 1.0
	if p.Range() == Rate {
		if scale = x; x == 0 {
			scale = slices.Max(m.Get(ArrivalRate)) / 10
		}
	}
	step, offsets, weights := 1e-4*scale, []float64{-1, 1}, []float64{-0.5, 0.5}
	if atTop := p.Range() == Chance && x+step > 1; atTop || x < step {
		if offsets, weights = []float64{0, 1, 2}, []float64{-1.5, 2, -0.5}; atTop {
			step = -step
		}
	}
	sum := 0.0
	for i, offset := range offsets {
		moved, values := *m, m.Get(p)
		values[j] += offset * step
		moved.Set(p, values)
		sol, err := Solve(ctx, &moved, opts)
		switch {
		case errors.Is(err, ErrInvalid) || errors.Is(err, ErrUnstable):
			return math.NaN(), nil
		case err != nil:
			return 0, err
		}
		sum += weights[i] * sol.Measures[measure]
	}
	return sum / step, nil
}
