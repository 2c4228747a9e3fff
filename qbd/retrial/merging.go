package retrial

// Phase merging (Crawford, 2007, section 3.3) solves the servers' chain alone,
// without retrials or the failures of busy servers. The orbit is then an M/M/∞
// queue, fed and drained at the mean rates that this chain gives.

import (
	"context"
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/optrates/optrates/qbd"
)

func (q *queue) checkMerging(wait bool) error {
	switch {
	case q.states > 1 || !q.poisson() || !q.persistent() || q.Service.Buffer > 0 || q.Service.shared() ||
		q.Service.Shape.General() || q.Service.Shape.order() > 1 || q.at[Servers][0] == 0:
		return &InvalidError{"method", "phase-merging is for exponential servers in one state, with Poisson arrivals, no buffer, and exponential retrials that never give up; use the exact method"}
	case wait:
		return &InvalidError{"method", "phase-merging gives no measures on waiting; use the exact method"}
	}
	return nil
}

func (q *queue) solveMerged(ctx context.Context, opts Options) (*Solution, error) {
	r := newRules(q)
	c := newChain(ctx, r)
	n := len(c.columns)
	entering, admitting := n, n+1 // two more rewards
	t, err := c.table(0)
	if err != nil {
		return nil, err
	}
	result, err := qbd.Solve(ctx, func(_ int, l *qbd.Level) error {
		l.Reset(len(t.phases), n+2)
		for i, p := range t.phases {
			if copy(l.Rewards(i), t.fixed[i*n:][:n]); !r.full(p) {
				l.Rewards(i)[admitting] = 1
			}
		}
		for _, link := range t.links {
			if link.jump > 0 {
				l.Rewards(int(link.from))[entering] += link.rate
			} else if link.event != interruption {
				l.Add(int(link.from), 0, int(link.to), link.rate)
			}
		}
		return nil
	}, opts.Settings)
	if err != nil {
		return nil, err
	}
	sums := c.unpack(result.Rewards)
	size := quotient(result.Rewards[entering], q.at[RetrialRate][0]*result.Rewards[admitting])
	sums[orbit], sums[orbitSquared] = size, size*(size+1)
	sol := &Solution{Measures: sums.values(), Levels: 1}
	sol.Measures[MeanBusyPeriod] = math.NaN()
	if opts.Distributions {
		if err := opts.Settings.Check(int(min(size, maxCount)), 0, 0); err != nil {
			return nil, err
		}
		first, weights := poisson(size)
		sol.Orbit = make([]float64, first+len(weights))
		floats.Add(sol.Orbit[first:], weights)
	}
	return sol, nil
}
