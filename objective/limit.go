package objective

import (
	"cmp"
	"math"

	"github.com/optrates/optrates/constraints"
	"github.com/optrates/optrates/internal/text"
	"github.com/optrates/optrates/objective/internal/formula"
	"github.com/optrates/optrates/qbd/retrial"
)

// A leeway is the share of its terms and its limit by which an expression may miss the
// limit and still meet it. [Constraint.Check] forgives all that the search does.
type leeway float64

const (
	strict leeway = 1e-8 // ten times the error in the long run
	timed  leeway = 1e-6 // the error of a timetable's measures
)

func leewayOf(form *formula.Form, m *retrial.Model) leeway {
	if form != nil && m.Timetable != nil && form.Measures() != nil {
		return timed
	}
	return strict
}

// allowance is the miss that is forgiven if the terms have this size.
func (l leeway) allowance(size, limit float64) float64 { return float64(l) * (size + math.Abs(limit)) }

// A timetable is solved to its default tolerance, exactly as eval does it, unless a rate or
// a chance can vary freely. Differences and convergence then need the finer one.
const timetableTolerance, fineTolerance = 1e-6, 1e-9

// A row is a part that is linear in the design vector.
type row struct {
	part
	formula.Linear
	constraint int
}

// A limit is one side of any other part: sign × (value − at) ≤ 0.
type limit struct {
	part
	constraint int // or −1 for the ceiling on ρ
	sign, at   float64
	size       float64 // of a large miss
	equality   bool
}

func (f *Function) addConstraint(i int) {
	c := &f.goal.Constraints[i]
	parts, _ := c.compile(f.blocks.scope(&f.model))
	for k := 0; k < len(parts) && len(f.options.By) > 0; k++ {
		parts[k].leeway = strict // a design at the very edge must still pass eval's coarser solution
	}
	f.constraints = append(f.constraints, parts)
	low, high := c.limits()
	for _, p := range parts {
		l, linear := p.Linear(len(f.set.Lower))
		if linear && len(f.goal.Shifts) == 0 { // a plan is no point of the set
			f.set.Rows = append(f.set.Rows, constraints.Row{Name: f.name(p), Weights: l.Weights, Min: low - l.Constant, Max: high - l.Constant})
			f.rows = append(f.rows, row{p, l, i})
			continue
		}
		size := l.Bulk
		for k, w := range l.Weights {
			size += math.Abs(w) * f.set.Scale[k]
		}
		margin := 0.0
		if margins := f.estimation.Margins; margins != nil {
			margin = at(margins[i], max(p.state, 0))
		}
		for side, at := range []float64{low + margin, high - margin} {
			if !math.IsInf(at, 0) {
				f.limits = append(f.limits, limit{p, i, float64(2*side - 1), at, cmp.Or(size+math.Abs(at), p.Weight()), low == high})
			}
		}
	}
}

// name stands for some parts of one constraint in messages.
func (f *Function) name(parts ...part) string {
	name := parts[0].of.Name
	if parts[0].state == formula.Whole || f.model.States() == 1 {
		return name
	}
	var states []int
	for _, p := range parts {
		states = append(states, p.state)
	}
	return name + " in " + text.States(states, f.goal.StateNames)
}

// hopeless is the miss of a part that has no value and does not hold. It is finite,
// so that the design still counts as solved, and the other parts still guide a search.
const hopeless = 1e6

// measure returns the constraint at a design as package mads takes it, and its
// derivative by the expression's value.
func (l *limit) measure(x []float64, sol *retrial.Solution) (c, slack, slope float64) {
	value := l.Value(x, sol)
	if math.IsInf(value, -1) {
		return -1, 0, 0
	} else if math.IsInf(value, 1) {
		if left := sol.Measures[retrial.LeftAtEnd]; left > 0 { // which shows the way to a recovery
			return hopeless * (1 + math.Log1p(left)), 0, 0
		}
		return hopeless, 0, 0
	}
	c, slope = l.transform(value)
	slack, _ = l.transform(l.at + l.sign*l.allowance(l.Size(x, sol), l.at))
	if l.equality { // the search needs some room between the two sides
		return c - slack/4, slack - slack/4, slope
	}
	return c, slack, slope
}

// transform gives a constraint's value without units, and its derivative. A
// measure above its ceiling is taken in logarithms, like the objective.
func (l *limit) transform(value float64) (c, slope float64) {
	if l.Single() != 0 && l.sign > 0 && l.at > 0 && value > l.at {
		return math.Log1p((value - l.at) / l.at), 1 / value
	}
	return l.sign * (value - l.at) / l.size, l.sign / l.size
}

// loosenRows gives the linear constraints their allowance where the search could
// not do without it: in a row that no continuous variable can mend, and in all if
// they cannot hold exactly. If they cannot hold even so, it says why.
func (f *Function) loosenRows() error {
	_, conflict := f.set.Project(f.middle())
	for k, l := range f.rows {
		row := &f.set.Rows[k]
		if conflict == nil && f.adjustable(l.Weights) {
			continue
		}
		// At a limit, the chosen terms come to at least what the constant leaves.
		// The last 2% are for the set's own rounding.
		low, high := l.of.limits()
		row.Min -= 0.98 * l.allowance(l.Bulk+math.Abs(row.Min), low)
		row.Max += 0.98 * l.allowance(l.Bulk+math.Abs(row.Max), high)
	}
	if conflict != nil {
		if _, ok := f.set.Nearest(f.middle()); !ok {
			return f.inOwnUnits(conflict)
		}
	}
	return nil
}

// adjustable reports whether a row has a continuous variable that is not pinned.
func (f *Function) adjustable(weights []float64) bool {
	for i, w := range weights {
		if w != 0 && f.set.Step[i] == 0 && f.set.Lower[i] < f.set.Upper[i] {
			return true
		}
	}
	return false
}
