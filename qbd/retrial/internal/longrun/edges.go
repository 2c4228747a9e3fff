package longrun

// What lies at the edges of the window rides along with the totals.

import (
	"github.com/optrates/optrates/qbd/retrial/internal/dynamics"
	"github.com/optrates/optrates/qbd/retrial/internal/window"
)

// ballast is the share of each total that is added to its part at the most failures. The
// orbit is cut where every column has all its digits, and that part needs only its first.
func (c *chain) ballast() float64 { return min(1e6*c.settings.Tolerance, 1e-3) }

// markEdges completes the rewards of a phase.
func (c *chain) markEdges(p dynamics.Phase, fixed, growing []float64) {
	floor, line, failed := c.rules.Edges(p)
	if column := c.column(atFloor); floor && column >= 0 {
		fixed[column] = 1
	}
	if column := c.column(atLine); line && column >= 0 {
		fixed[column] = 1
	}
	share, first := c.ballast(), c.width()-len(c.marks)-len(c.failing)
	if failed {
		share++
	}
	for i, total := range c.failing {
		if total != dynamics.OrbitSquared {
			fixed[first+i], growing[first+i] = share*fixed[i], share*growing[i]
		}
	}
}

func (c *chain) edges() window.Edges {
	at := window.Edges{Floor: c.share(atFloor), Line: c.share(atLine)}
	parts := c.solution.Rewards[c.width()-len(c.marks)-len(c.failing):]
	for i, total := range c.failing {
		if c.totals[total] > dynamics.Residue {
			at.Failed = max(at.Failed, parts[i]/c.totals[total]-c.ballast())
		}
	}
	return at
}
