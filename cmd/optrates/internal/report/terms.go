package report

import (
	"github.com/optrates/optrates/problems"
	"github.com/optrates/optrates/qbd/retrial"
)

// A Term is what these reports call a quantity, so that those on studies can say the same.
type Term struct {
	Meaning   string
	Dimension retrial.Dimension
	// Remarks spell out a formula.
	Remarks []string
}

// MeasureTerm describes a measure of p.
func MeasureTerm(p *problems.Problem, m retrial.Measure) Term {
	return Term{Meaning: meaning(p, m), Dimension: m.Dimension()}
}

// ObjectiveTerm describes the objective of p.
func ObjectiveTerm(p *problems.Problem) Term {
	goal, _ := p.Goal.Objective()
	return Term{nameOf(p, goal), dimensionOf(goal), formulaRemark("objective", goal)}
}
