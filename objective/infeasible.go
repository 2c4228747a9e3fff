package objective

import (
	"fmt"
	"math"
	"slices"
	"strings"

	"gonum.org/v1/gonum/floats"

	"github.com/optrates/optrates/mads"
	"github.com/optrates/optrates/objective/internal/formula"
	"github.com/optrates/optrates/qbd/retrial"
)

// Infeasibility explains why the least infeasible point of a search, which may be
// nil, is no design. It matches [ErrInfeasible].
func (f *Function) Infeasibility(nearest *mads.Point) error {
	if nearest == nil {
		if f.goal.Minimize.uses(isRecovery) || f.goal.Maximize.uses(isRecovery) {
			return infeasibleError("no design was found at which the queue recovers by the end, so recovery_time has no value; lengthen the last state, or widen the bounds")
		}
		return infeasibleError("no design was found at which the queue could be solved")
	}
	var misses, binding []string
	sol := Solution(nearest)
	missed, tight := make([][]limit, len(f.constraints)+1), make([][]part, len(f.constraints)+1) // the first is for the ceiling on ρ
	for _, l := range f.limits {
		if c, slack, _ := l.measure(nearest.X, sol); c > slack {
			missed[l.constraint+1] = append(missed[l.constraint+1], l)
		} else if c > -1e-3 && !l.equality {
			tight[l.constraint+1] = append(tight[l.constraint+1], l.part)
		}
	}
	for _, r := range f.rows {
		rounding := 0.0 // what whole numbers may leave unused
		for i, weight := range r.Weights {
			rounding += math.Abs(weight) * f.set.Step[i] / 2
		}
		if s := r.standing(nearest.X, nil); s.binding || s.margin < rounding {
			tight[r.constraint+1] = append(tight[r.constraint+1], r.part)
		}
	}
	for i := range missed {
		if len(missed[i]) > 0 {
			misses = append(misses, f.missed(missed[i], nearest))
		}
		if len(tight[i]) > 0 {
			binding = append(binding, f.name(tight[i]...))
		}
	}
	if floats.Max(f.set.Step) > 0 {
		binding = append(binding, "the whole numbers or steps")
	}
	return infeasibleError(fmt.Sprintf("no feasible design was found: %s; in the way: %s",
		strings.Join(misses, ", and "), strings.Join(append(binding, f.boundsInTheWay(nearest.X, slices.Concat(missed...))), ", ")))
}

func isRecovery(m retrial.Measure) bool { return m == retrial.RecoveryTime }

// missed names all the states in which a constraint is missed, and tells of the worst.
func (f *Function) missed(limits []limit, p *mads.Point) string {
	sol, worst, most := Solution(p), limits[0], 0.0
	var parts []part
	for _, l := range limits {
		if c, _, _ := l.measure(p.X, sol); c > most {
			worst, most = l, c
		}
		parts = append(parts, l.part)
	}
	name, value, digits := f.name(worst.part), worst.Value(p.X, sol), 6
	if len(parts) > 1 {
		name = fmt.Sprintf("%s is missed, and at worst %s", f.name(parts...), name)
	}
	if math.Abs(value-worst.at) < 1e-5*math.Abs(worst.at) {
		digits = 10 // or the two would read the same
	}
	if len(f.options.By) == 0 && slices.Max(p.C) > clearlyInfeasible {
		digits = 2 // it may have been solved roughly
	}
	switch {
	case most < hopeless:
		return fmt.Sprintf("%s comes no nearer than %.*g to its limit of %.*g", name, digits, value, max(digits, 6), worst.at)
	case worst.of.Of.uses(isRecovery):
		return name + " has no value, since the queue does not recover by the end"
	}
	return name + " has no value, as when attempts are made and none is served"
}

// boundsInTheWay singles out that on the servers, if every state that misses is at it.
func (f *Function) boundsInTheWay(x []float64, missed []limit) string {
	b, chosen := f.blocks.find(retrial.Servers)
	if chosen && !slices.ContainsFunc(missed, func(l limit) bool {
		return l.state == formula.Whole || x[b.index(l.state)]+f.set.Step[b.index(l.state)] <= f.set.Upper[b.index(l.state)]
	}) {
		return "the bounds (choose.service.servers.max is reached there)"
	}
	return "the bounds"
}
