// Package objective turns a queue and a design goal into a function for package mads.
//
// A design vector holds the chosen values. Constraints on those alone become
// linear rows, which the search never leaves, and the others become constraints
// on the function's value. A design with ρ ≥ 1 is rejected without being solved.
//
// A [Function] never changes the model or the goal that it was given, and is safe
// for concurrent use. A design past a limit of size is a failed point, and does
// not end the search.
package objective

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/optrates/optrates/qbd/retrial"
)

// A Goal is a design problem. Give one of Minimize and Maximize.
type Goal struct {
	Minimize, Maximize Expression
	Choose             []Choice
	Constraints        []Constraint
}

// An Expression is a weighted sum of measures and parameters, plus a formula.
type Expression struct {
	Measures map[retrial.Measure]float64
	// Params holds a weight for each state, or one for all.
	Params  map[retrial.Param][]float64
	Formula *Formula `json:",omitempty"`
}

// Of returns the expression that is one measure.
func Of(m retrial.Measure) Expression {
	return Expression{Measures: map[retrial.Measure]float64{m: 1}}
}

// IsZero reports whether e has no terms.
func (e Expression) IsZero() bool { return len(e.Measures)+len(e.Params) == 0 && e.Formula == nil }

// isChance reports whether e is a lone probability.
func (e Expression) isChance() bool {
	for m, weight := range e.Measures {
		if weight == 1 && len(e.Measures)+len(e.Params) == 1 {
			return strings.HasSuffix(m.String(), "_probability") || strings.HasPrefix(m.String(), "loss_")
		}
	}
	return false
}

// Value returns e for a valid model with these measures.
func (e Expression) Value(m *retrial.Model, measures retrial.Values) float64 {
	l := (&Function{model: *m}).compile(e, false)
	return l.value(nil, measures)
}

// A Choice leaves a parameter to the search. Each slice has a value for each
// state, or one for all.
type Choice struct {
	Param retrial.Param
	// Min and Max are finite. Equal, they pin the value.
	Min, Max []float64
	// Step, if given, allows only Min, Min+Step, …. For a count the default is 1.
	Step []float64
	// Same asks for one value in all states.
	Same bool
}

// A Constraint limits an expression. Nil is no limit; equal limits make an equality.
type Constraint struct {
	Name     string
	Of       Expression
	Min, Max *float64
	// TimeWeighted multiplies each state's terms by the share of time spent there.
	TimeWeighted bool
	// Each asks that the constraint hold in every state, and States in these, counted
	// from 0. Its measures are then by state, and its keys are that state's.
	Each   bool  `json:",omitempty"`
	States []int `json:",omitempty"`
}

func (c *Constraint) limits() (low, high float64) {
	low, high = math.Inf(-1), math.Inf(1)
	if c.Min != nil {
		low = *c.Min
	}
	if c.Max != nil {
		high = *c.Max
	}
	return low, high
}

// Check returns c's value for a valid model with these measures, and whether it
// is within the limits. A limit may be missed by 1e-8 of the sum of its own and the
// terms' magnitudes, here as in a search.
func (c *Constraint) Check(m *retrial.Model, measures retrial.Values) (value float64, met bool) {
	l := (&Function{model: *m}).compile(c.Of, c.TimeWeighted)
	low, high := c.limits()
	value = l.value(nil, measures)
	size := l.size(nil, measures)
	return value, value >= low-allowance(size, low) && value <= high+allowance(size, high)
}

// Objective returns the expression to optimize, and whether more of it is better.
func (g *Goal) Objective() (e Expression, maximize bool) {
	if g.Maximize.IsZero() {
		return g.Minimize, false
	}
	return g.Maximize, true
}

// Uses reports whether the objective or a constraint has a measure that passes a test.
func (g *Goal) Uses(test func(retrial.Measure) bool) bool {
	uses := func(e Expression) bool {
		for m := range e.Measures {
			if test(m) {
				return true
			}
		}
		return false
	}
	return uses(g.Minimize) || uses(g.Maximize) || slices.ContainsFunc(g.Constraints, func(c Constraint) bool { return uses(c.Of) })
}

type faults []error

func (f *faults) add(key, message string) {
	*f = append(*f, &retrial.InvalidError{Key: key, Message: message})
}

// Validate returns all the faults of g and of m, whose chosen values may be
// missing. Each is a [retrial.InvalidError].
func (g *Goal) Validate(m *retrial.Model) error {
	var f faults
	if !g.Minimize.IsZero() && !g.Maximize.IsZero() {
		f.add("maximize", "cannot stand beside minimize; put all terms in one of them, with negative weights where needed")
	}
	f.expression("minimize", g.Minimize, m)
	f.expression("maximize", g.Maximize, m)
	for i, c := range g.Constraints {
		key := "constraints." + c.Name
		low, high := c.limits()
		switch {
		case c.Name == "" || slices.ContainsFunc(g.Constraints[:i], func(o Constraint) bool { return o.Name == c.Name }):
			f.add(key, "needs a name of its own")
		case c.Of.IsZero():
			f.add(key, `has no "of", expected an expression to limit`)
		case c.Min == nil && c.Max == nil:
			f.add(key, "has no limit, expected min, max or equal")
		case !(low <= high) || math.IsInf(low, 1) || math.IsInf(high, -1):
			f.add(key, fmt.Sprintf("has min %g above max %g", low, high))
		case c.Of.isChance() && (low > 1 || high > 1 && c.Max != nil):
			f.add(key, fmt.Sprintf("limits a probability to %g, expected at most 1; if that is a percentage, write %[1]g%%", *cmp.Or(c.Max, c.Min)))
		case c.TimeWeighted && len(c.Of.Params) == 0:
			f.add(key+".time_weighted", "applies to per-state terms, and there are none; a measure is already an average over time")
		}
		f.expression(key+".of", c.Of, m)
	}

	// The model must be valid at the far corner, where everything is switched on.
	corner := *m
	for i, c := range g.Choose {
		if !slices.Contains(retrial.Params(), c.Param) {
			f.add("choose", "names an unknown parameter")
			continue
		}
		if slices.ContainsFunc(g.Choose[:i], func(o Choice) bool { return o.Param == c.Param }) {
			f.add("choose."+c.Param.String(), "is chosen twice")
		}
		// A start may have any values, but not any number of them.
		if err := c.Param.Check(make([]float64, len(m.Given(c.Param))), m.Len(c.Param)); err != nil {
			f.add(c.Param.String(), err.Error())
		}
		if corner.Set(c.Param, []float64{1}); f.choice(c, m.Len(c.Param)) {
			corner.Set(c.Param, c.Max)
		}
	}
	return errors.Join(corner.Validate(), errors.Join(f...))
}

func (f *faults) expression(key string, e Expression, m *retrial.Model) {
	for _, measure := range retrial.Measures() {
		w, used := e.Measures[measure]
		if math.IsNaN(w) || math.IsInf(w, 0) {
			f.add(key+"."+measure.String(), fmt.Sprintf("found the weight %g, expected a finite number", w))
		}
		if used && measure == retrial.LateProbability && m.WaitLimit == nil {
			f.add(key, "uses late_probability, which needs wait_limit")
		}
	}
	for _, p := range retrial.Params() {
		weights, used := e.Params[p]
		if used && len(weights) != 1 && len(weights) != m.Len(p) {
			f.add(key+"."+p.String(), fmt.Sprintf("found %d weights, expected one, or %d: one for each value", len(weights), m.Len(p)))
		} else if slices.ContainsFunc(weights, func(w float64) bool { return math.IsNaN(w) || math.IsInf(w, 0) }) {
			f.add(key+"."+p.String(), fmt.Sprintf("found the weights %v, expected finite numbers", weights))
		}
	}
}

// choice reports whether c is valid for a parameter with n values.
func (f *faults) choice(c Choice, n int) bool {
	key, before := "choose."+c.Param.String(), len(*f)
	for i, values := range [][]float64{c.Min, c.Max, c.Step} {
		name := key + [...]string{".min", ".max", ".step"}[i]
		if err := c.Param.Check(values, n); err != nil {
			f.add(name, err.Error())
		} else if len(values) == 0 && i < 2 {
			f.add(name, "is missing")
		}
	}
	for j := 0; j < n && len(*f) == before; j++ {
		switch low, high := at(c.Min, j), at(c.Max, j); {
		case low > high:
			f.add(key, fmt.Sprintf("has min %g above max %g in state %d", low, high, j+1))
		case len(c.Step) > 0 && at(c.Step, j) == 0:
			f.add(key+".step", "found 0, expected a step above 0; leave it out to allow any value")
		case c.Same && slices.Max(c.Min) > slices.Min(c.Max):
			f.add(key, "asks for the same value in all states, and none is within all their bounds")
		case c.Same && len(c.Step) > 0 && (at(c.Step, j) != c.Step[0] || low != c.Min[0]):
			f.add(key, "asks for the same value in all states, so expected one min and one step")
		}
	}
	return len(*f) == before
}

// at picks from a list with one entry for all states, or one for each.
func at(list []float64, state int) float64 { return list[min(state, len(list)-1)] }
