// Package objective turns a queue and a design goal into a function for package mads.
//
// A design vector holds the chosen values. Constraints that are linear in those become
// rows, which the search never leaves, and the others become constraints
// on the function's value. A design with ρ ≥ 1 is rejected without being solved.
//
// A [Function] never changes the model or the goal that it was given, and is safe
// for concurrent use. A design past a limit of size is a failed point, and does
// not end the search.
package objective

import (
	"slices"

	"github.com/optrates/optrates/objective/shifts"
	"github.com/optrates/optrates/qbd/retrial"
)

// A Goal is a design problem. Give one of Minimize and Maximize.
type Goal struct {
	Minimize, Maximize Expression
	Choose             []Choice
	Constraints        []Constraint
	// Shifts, on a timetable, set the servers: the choice is how many people start each at
	// each time. A state has (1 − Shrinkage) × those on duty, rounded down.
	Shifts    []shifts.Shift `json:",omitempty"`
	Shrinkage float64        `json:",omitempty"`
	// StateNames names the states in messages. Nil numbers them from 1.
	StateNames []string `json:"-"`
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

// Objective returns the expression to optimize, and whether more of it is better.
func (g *Goal) Objective() (e Expression, maximize bool) {
	if g.Maximize.IsZero() {
		return g.Minimize, false
	}
	return g.Maximize, true
}

// Uses reports whether the objective or a constraint has a measure that passes a test.
func (g *Goal) Uses(test func(retrial.Measure) bool) bool {
	return g.Minimize.uses(test) || g.Maximize.uses(test) || slices.ContainsFunc(g.Constraints, func(c Constraint) bool { return c.Of.uses(test) })
}

// at picks from a list with one entry for all states, or one for each.
func at(list []float64, state int) float64 { return list[min(state, len(list)-1)] }
