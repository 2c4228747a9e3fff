package objective

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/optrates/optrates/objective/internal/formula"
	"github.com/optrates/optrates/objective/shifts"
	"github.com/optrates/optrates/qbd/retrial"
)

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
	f.expression("minimize", g.Minimize, g, m)
	f.expression("maximize", g.Maximize, g, m)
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
		case c.TimeWeighted && len(c.Of.Params) == 0 && !c.Of.inFormula(func(n *formula.Node) bool { return n.Op == formula.Sum }):
			f.add(key+".time_weighted", "applies to per-state terms that are weighted or summed, and there are none; a measure is already an average over time")
		}
		f.expression(key+".of", c.Of, g, m)
		f.states(key+".states", c, m.States())
	}
	if len(g.Shifts) > 0 && slices.ContainsFunc(g.Choose, func(c Choice) bool { return c.Param == retrial.Servers }) {
		f.add("choose.service.servers", "cannot stand beside shifts, which set the servers; to bound them, use a constraint on service.servers with states: each")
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
		if err := c.Param.Check(slices.Repeat([]float64{1}, len(m.Given(c.Param))), m.Len(c.Param)); err != nil {
			f.add(c.Param.String(), err.Error())
		}
		if corner.Set(c.Param, []float64{1}); f.choice(c, m.Len(c.Param)) {
			corner.Set(c.Param, c.Max)
		}
	}
	err := corner.Validate()
	if err == nil {
		f.compile(g, &corner)
	}
	return errors.Join(err, errors.Join(f...), shifts.Validate(g.Shifts, g.Shrinkage, m.Timetable))
}

// compile adds the faults that show only in the light of a valid model, for the
// expressions that have no others.
func (f *faults) compile(g *Goal, m *retrial.Model) {
	report := func(key string, err *formula.Error) {
		if err != nil && !slices.ContainsFunc(*f, func(e error) bool { return strings.HasPrefix(e.(*retrial.InvalidError).Key+".", key+".") }) {
			f.add(key, err.Error())
		}
	}
	scope := newBlocks(g.choosingServers(m).Choose, m).scope(m)
	_, err := g.Minimize.compile(scope)
	report("minimize", err)
	_, err = g.Maximize.compile(scope)
	report("maximize", err)
	for _, c := range g.Constraints {
		_, err := c.compile(scope)
		report("constraints."+c.Name+".of", err)
	}
}

func (f *faults) states(key string, c Constraint, states int) {
	seen := map[int]bool{}
	for _, j := range c.States {
		switch {
		case c.Each:
			f.add(key, "lists states and also asks for each, expected one of the two")
			return
		case j < 0 || j >= states:
			f.add(key, fmt.Sprintf("found state %d, expected 1 to %d", j+1, states))
		case seen[j]:
			f.add(key, fmt.Sprintf("lists state %d twice", j+1))
		}
		seen[j] = true
	}
}

func (f *faults) expression(key string, e Expression, g *Goal, m *retrial.Model) {
	if !finite(e.ShiftCost) {
		f.add(key+".shift_cost", fmt.Sprintf("found the weight %g, expected a finite number", e.ShiftCost))
	} else if e.usesCost() && len(g.Shifts) == 0 {
		f.add(key, "uses shift_cost, which needs shifts")
	}
	if e.Formula != nil && e.Formula.tree == nil {
		f.add(key, "has an empty formula")
	}
	for _, measure := range retrial.Measures() {
		if w := e.Measures[measure]; math.IsNaN(w) || math.IsInf(w, 0) {
			f.add(key+"."+measure.String(), fmt.Sprintf("found the weight %g, expected a finite number", w))
		}
		switch {
		case m.Has(measure) || !e.uses(func(used retrial.Measure) bool { return used == measure }):
		case measure == retrial.LossOnTimeout:
			if !slices.ContainsFunc(g.Choose, func(c Choice) bool { return c.Param == retrial.TimeoutAfter }) {
				f.add(key, measure.String()+" exists only with a time-out, and there is no timeout.after")
			}
		case m.Timetable == nil:
			f.add(key, measure.String()+" exists only on a timetable, and there is no environment.timetable")
		default:
			f.add(key, measure.String()+" exists only in the long run, and not on a timetable; use a measure such as service_level, mean_answer_time or mean_orbit_time")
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
		} else if slices.Contains(values, math.Inf(1)) {
			f.add(name, "is unlimited, expected a number: a search needs finite bounds")
		} else if len(values) == 0 && i < 2 {
			f.add(name, "is missing")
		}
	}
	apart := len(*f) == before && c.Same && slices.Max(c.Min) > slices.Min(c.Max)
	for j := 0; j < n && len(*f) == before; j++ {
		switch low, high := at(c.Min, j), at(c.Max, j); {
		case low > high:
			f.add(key, fmt.Sprintf("has min %g above max %g in state %d", low, high, j+1))
		case len(c.Step) > 0 && at(c.Step, j) == 0:
			f.add(key+".step", "found 0, expected a step above 0; leave it out to allow any value")
		case apart:
			f.add(key, "asks for the same value in all states, and none is within all their bounds")
		case c.Same && len(c.Step) > 0 && (at(c.Step, j) != c.Step[0] || low != c.Min[0]):
			f.add(key, "asks for the same value in all states, so expected one min and one step")
		}
	}
	return len(*f) == before
}
