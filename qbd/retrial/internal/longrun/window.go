package longrun

import (
	"math"
	"slices"

	"github.com/optrates/optrates/qbd/retrial/internal/dynamics"
)

// widened estimates the relative error that the window's edges leave in the mean
// numbers waiting and idle, which feel it most. If that is over the tolerance, it
// also returns a window that should be wide enough.
//
// The probability beyond an edge is taken to fall at the mean rate at which it fell
// on the way there. Where the tail is Gaussian, that errs on the safe side.
func (c *chain) widened(w dynamics.Window, tolerance float64) (estimate float64, wider dynamics.Window) {
	edge := func(share, distance, mean float64) (longer float64) {
		if share < dynamics.Residue {
			return distance
		}
		fall := max(math.Log(mean/share), 1)
		missing := 2 * share * max(distance/fall, 1) * (distance + distance/fall) / mean
		if estimate = max(estimate, missing); missing <= tolerance {
			return distance
		}
		return distance * min(1.1+1.2*math.Log(missing/tolerance)/fall, 4)
	}
	if line := edge(c.share(atLine), float64(w.Line), c.totals[dynamics.InBuffer]); line > float64(w.Line) {
		w = c.rules.WithLine(w, line)
	}
	servers := min(slices.Min(c.rules.At[dynamics.Servers]), dynamics.MaxCount)
	if depth := max(servers-float64(w.Floor), 1); w.Floor > 0 {
		// With ample servers, what matters is the distance from the mean, not from them.
		near := min(depth, max(c.totals[dynamics.InService]-float64(w.Floor), 1))
		w.Floor = int32(max(float64(w.Floor)-math.Ceil(edge(c.share(atFloor), near, min(c.totals[dynamics.IdleServers], near))-near), 0))
	}
	return estimate, w
}
