package objective

import (
	"math"

	"github.com/optrates/optrates/constraints"
	"github.com/optrates/optrates/qbd/retrial"
)

// allowance is how far an expression whose terms have this size may miss a limit
// and still meet it: ten times the measures' own relative error. It is the one
// tolerance of both [Constraint.Check] and the search.
func allowance(size, limit float64) float64 { return 1e-8 * (size + math.Abs(limit)) }

// A limit is one side of a constraint on measures: sign × (value − at) ≤ 0.
type limit struct {
	constraint int // or −1 for the ceiling on ρ
	of         *linear
	sign, at   float64
	size       float64 // of a large miss
	equality   bool
}

func (f *Function) addConstraint(i int, c Constraint) {
	l := f.constraints[i]
	low, high := c.limits()
	if len(l.terms) == 0 {
		f.set.Rows = append(f.set.Rows, constraints.Row{Name: c.Name, Weights: l.weights, Min: low - l.constant, Max: high - l.constant})
		f.rows = append(f.rows, i)
		return
	}
	for side, at := range []float64{low, high} {
		if math.IsInf(at, 0) {
			continue
		}
		next := limit{constraint: i, of: &l, sign: float64(2*side - 1), at: at, size: math.Abs(at) + l.bulk, equality: low == high}
		for k, w := range l.weights {
			next.size += math.Abs(w) * f.set.Scale[k]
		}
		for k := 0; k < len(l.terms) && next.size == 0; k++ {
			next.size = math.Abs(l.terms[k].weight)
		}
		f.limits = append(f.limits, next)
	}
}

// measure returns the constraint at a design as package mads takes it, and its
// derivative by the expression's value.
func (l *limit) measure(x []float64, measures retrial.Values) (c, slack, slope float64) {
	c, slope = l.transform(l.of.value(x, measures))
	slack, _ = l.transform(l.at + l.sign*allowance(l.of.size(x, measures), l.at))
	if l.equality { // the search needs some room between the two sides
		return c - slack/4, slack - slack/4, slope
	}
	return c, slack, slope
}

// transform gives a constraint's value without units, and its derivative. A
// measure above its ceiling is taken in logarithms, like the objective.
func (l *limit) transform(value float64) (c, slope float64) {
	if l.of.single() && l.sign > 0 && l.at > 0 && value > l.at {
		return math.Log1p((value - l.at) / l.at), 1 / value
	}
	return l.sign * (value - l.at) / l.size, l.sign / l.size
}

// loosenRows gives the linear constraints their allowance where the search could
// not do without it: in a row that no continuous variable can mend, and in all if
// they cannot hold exactly. If they cannot hold even so, it says why.
func (f *Function) loosenRows() error {
	_, conflict := f.set.Project(f.middle())
	for k, i := range f.rows {
		row, l := &f.set.Rows[k], &f.constraints[i]
		if conflict == nil && f.adjustable(l) {
			continue
		}
		// At a limit, the chosen terms come to at least what the constant leaves.
		// The last 2% are for the set's own rounding.
		low, high := f.goal.Constraints[i].limits()
		row.Min -= 0.98 * allowance(l.bulk+math.Abs(row.Min), low)
		row.Max += 0.98 * allowance(l.bulk+math.Abs(row.Max), high)
	}
	if conflict != nil {
		if _, ok := f.set.Nearest(f.middle()); !ok {
			return f.inOwnUnits(conflict)
		}
	}
	return nil
}

// adjustable reports whether l has a continuous variable that is not pinned.
func (f *Function) adjustable(l *linear) bool {
	for i, w := range l.weights {
		if w != 0 && f.set.Step[i] == 0 && f.set.Lower[i] < f.set.Upper[i] {
			return true
		}
	}
	return false
}
