package objective

import (
	"math"
	"slices"

	"github.com/optrates/optrates/objective/internal/formula"
	"github.com/optrates/optrates/qbd/retrial"
)

// A Constraint limits an expression. Nil is no limit; equal limits make an equality.
type Constraint struct {
	Name     string
	Of       Expression
	Min, Max *float64
	// TimeWeighted multiplies each state's terms by the share of time spent there.
	// In a formula it makes each sum an average.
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

func (c *Constraint) byState() bool { return c.Each || len(c.States) > 0 }

// Check returns c's value for a valid model with these measures, and whether it
// is within the limits. A limit may be missed by 1e-8 of the sum of its own and the
// terms' magnitudes, here as in a search, or by 1e-6 if it is on a timetable's measures.
// Measures by state need [Constraint.CheckSolution].
func (c *Constraint) Check(m *retrial.Model, measures retrial.Values) (value float64, met bool) {
	status, met := c.CheckSolution(m, &retrial.Solution{Measures: measures})
	return status.Value, met
}

// CheckSolution is like [Constraint.Check], and also takes a constraint by state.
// The status has no shadow price.
func (c *Constraint) CheckSolution(m *retrial.Model, sol *retrial.Solution) (status Status, met bool) {
	parts, err := c.compile(formula.Scope{Model: m})
	x, known := c.Of.costVector()
	if err != nil || !known {
		return Status{Value: math.NaN()}, false
	}
	return judge(parts, m.States(), x, sol)
}

// A part is a constraint in one state, or one that is not by state.
type part struct {
	*formula.Form
	of    *Constraint
	state int // or formula.Whole
	leeway
}

func (c *Constraint) compile(scope formula.Scope) ([]part, *formula.Error) {
	if scope.TimeWeighted = c.TimeWeighted; !c.byState() {
		form, err := c.Of.compile(scope)
		return []part{{form, c, formula.Whole, leewayOf(form, scope.Model)}}, err
	}
	var states []int
	for j := range scope.Model.States() {
		if c.Each || slices.Contains(c.States, j) {
			states = append(states, j)
		}
	}
	forms, err := scope.CompileIn(c.Of.tree(func(terms *formula.Node) *formula.Node {
		if c.TimeWeighted {
			return formula.Apply(formula.Multiply, formula.Numbers(scope.Model.Shares()), terms)
		}
		return terms
	}), states)
	parts := make([]part, len(forms))
	for i, form := range forms {
		parts[i] = part{form, c, states[i], leewayOf(form, scope.Model)}
	}
	return parts, err
}

// binds is the relative distance from a limit that counts as none.
const binds = 1e-6

// A standing is how a part fares at a design.
type standing struct {
	value, margin float64 // the margin is to the nearer limit, and negative beyond it
	met, binding  bool
}

func (p *part) standing(x []float64, sol *retrial.Solution) standing {
	value := p.Value(x, sol)
	if math.IsInf(value, -1) {
		return standing{value: value, margin: math.Inf(1), met: true}
	} else if !finite(value) {
		return standing{value: value, margin: math.Inf(-1)}
	}
	low, high := p.of.limits()
	size, margin := p.Size(x, sol), min(value-low, high-value)
	return standing{value, margin, value >= low-p.allowance(size, low) && value <= high+p.allowance(size, high), margin <= binds*size}
}

// judge sums up the parts of one constraint, in a model with some number of states.
func judge(parts []part, states int, x []float64, sol *retrial.Solution) (status Status, met bool) {
	met, least := true, math.Inf(1)
	for i, p := range parts {
		s := p.standing(x, sol)
		if met, status.Binding = met && s.met, status.Binding || s.binding; i == 0 || s.margin < least {
			status.Value, least = s.value, s.margin
		}
		if p.state == formula.Whole {
			continue
		}
		if status.ByState == nil {
			status.ByState = new(slices.Repeat(StateList{math.NaN()}, states))
		}
		(*status.ByState)[p.state] = s.value
	}
	return status, met
}
