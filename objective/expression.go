package objective

import (
	"math"

	"github.com/optrates/optrates/objective/internal/formula"
	"github.com/optrates/optrates/qbd/retrial"
)

// An Expression is a weighted sum of measures and parameters, plus a formula.
type Expression struct {
	Measures map[retrial.Measure]float64
	// Params holds a weight for each state, or one for all.
	Params  map[retrial.Param][]float64
	Formula *Formula `json:",omitempty"`
	// ShiftCost is the weight of the cost of all shifts.
	ShiftCost float64 `json:",omitempty"`

	paid *float64 // that cost, under some plan
}

// Of returns the expression that is one measure.
func Of(m retrial.Measure) Expression {
	return Expression{Measures: map[retrial.Measure]float64{m: 1}}
}

// IsZero reports whether e has no terms.
func (e Expression) IsZero() bool {
	return len(e.Measures)+len(e.Params) == 0 && e.Formula == nil && e.ShiftCost == 0
}

// Value returns e for a valid model with these measures. It is infinite as a
// measure is in [retrial.Values], and +Inf also where a formula has no value.
func (e Expression) Value(m *retrial.Model, measures retrial.Values) float64 {
	form, err := e.compile(formula.Scope{Model: m})
	x, known := e.costVector()
	if err != nil || !known {
		return math.NaN()
	}
	return form.Value(x, &retrial.Solution{Measures: measures})
}

func (e Expression) compile(scope formula.Scope) (*formula.Form, *formula.Error) {
	return scope.Compile(e.tree(func(terms *formula.Node) *formula.Node { return formula.Apply(formula.Sum, terms) }))
}

// tree writes the weights out as a formula. Gather is applied to each key's per-state terms.
func (e Expression) tree(gather func(*formula.Node) *formula.Node) *formula.Node {
	var terms []*formula.Node
	for _, m := range retrial.Measures() {
		if weight, used := e.Measures[m]; used {
			terms = append(terms, formula.Apply(formula.Multiply, formula.Constant(weight), &formula.Node{Op: formula.Measure, Measure: m}))
		}
	}
	for _, p := range retrial.Params() {
		if len(e.Params[p]) == 0 {
			continue
		}
		term := formula.Apply(formula.Multiply, formula.Numbers(e.Params[p]), &formula.Node{Op: formula.Key, Key: p})
		if p.PerState() {
			term = gather(term)
		}
		terms = append(terms, term)
	}
	if e.ShiftCost != 0 {
		terms = append(terms, formula.Apply(formula.Multiply, formula.Constant(e.ShiftCost), &formula.Node{Op: formula.ShiftCost}))
	}
	if e.Formula != nil && e.Formula.tree != nil {
		terms = append(terms, e.Formula.tree)
	}
	return formula.Apply(formula.Add, terms...)
}

// inFormula reports whether e has a formula with a node that passes a test.
func (e Expression) inFormula(test func(*formula.Node) bool) bool {
	if e.Formula == nil || e.Formula.tree == nil {
		return false
	}
	for n := range e.Formula.tree.All() {
		if test(n) {
			return true
		}
	}
	return false
}

func (e Expression) uses(test func(retrial.Measure) bool) bool {
	for m := range e.Measures {
		if test(m) {
			return true
		}
	}
	return e.inFormula(func(n *formula.Node) bool { return n.Op == formula.Measure && test(n.Measure) })
}

// isChance reports whether e is a lone probability.
func (e Expression) isChance() bool {
	lone := len(e.Measures) == 0 && !e.inFormula(func(n *formula.Node) bool { return n.Op != formula.Measure })
	for _, weight := range e.Measures {
		lone = weight == 1 && len(e.Measures) == 1 && e.Formula == nil
	}
	return lone && len(e.Params) == 0 && e.ShiftCost == 0 && e.uses(func(m retrial.Measure) bool { return m.Dimension() == retrial.Share })
}
