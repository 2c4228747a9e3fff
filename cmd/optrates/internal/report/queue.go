package report

import (
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/optrates/optrates/objective"
	"github.com/optrates/optrates/problems"
	"github.com/optrates/optrates/qbd/retrial"
)

// Sections that several reports share.

// worthShowing leaves out measures that were not computed, and the zeros of
// features that the queue lacks.
func worthShowing(m retrial.Measure, values ...float64) bool {
	optional := m == retrial.MeanInBuffer || m == retrial.MeanFailedServers || m > retrial.LossProbability && m <= retrial.LossOnEviction
	return !math.IsNaN(values[0]) && m != retrial.TrafficIntensity && (!optional || slices.ContainsFunc(values, func(x float64) bool { return x > 0 }))
}

func meaning(p *problems.Problem, m retrial.Measure) string {
	if m == retrial.LateProbability && p.Queue.WaitLimit != nil {
		return "chance of waiting longer than " + figure(*p.Queue.WaitLimit, 4)
	}
	return m.Meaning()
}

func measuresSection(p *problems.Problem, values retrial.Values) Section {
	t := &Table{Words: []int{0, 2}}
	for _, m := range retrial.Measures() {
		if worthShowing(m, values[m]) {
			t.Rows = append(t.Rows, []string{meaning(p, m), strings.Replace(value(values[m]), "∞", "overflows", 1), m.String()})
		}
	}
	return Section{Title: "Measures", Table: t}
}

// loadSection sets the exact intensity beside the papers' approximations.
func loadSection(p *problems.Problem, rho float64, regimes *retrial.Regimes) Section {
	s := Section{Title: "Load", Remarks: []string{fmt.Sprintf("The traffic intensity ρ is %s. The queue is stable, since that is below 1.", figure(rho, 6))}}
	if rho == 0 {
		s.Remarks[0] = "This queue cannot be unstable, since its orbit is unused or limits itself. So its traffic intensity ρ counts as 0."
	}
	if regimes != nil {
		s.Remarks[0] = fmt.Sprintf("The traffic intensity ρ is %s. That is no all-clear: the orbit does not grow without end, but it has a second regime, from a size of %d on.", figure(rho, 6), regimes.Tip)
	}
	averaged, byState := p.Queue.Averaged()
	if len(byState) < 2 {
		return s
	}
	s.Table = &Table{Header: []string{"state", "share of time", "offered load"}, Words: []int{0}}
	shares := p.Queue.Shares()
	for j, name := range p.StateNames() {
		s.Table.Rows = append(s.Table.Rows, []string{name, fmt.Sprintf("%.1f%%", 100*shares[j]), figure(byState[j], 4)})
	}
	s.Remarks = append(s.Remarks, fmt.Sprintf("The offered load is a state's own intensity: arrivals over capacity, before any losses. "+
		"Averaging the states, as the 2012 paper does, gives %s. That can err either way, and is only for comparison.", figure(averaged, 4)))
	return s
}

// nameOf puts an expression into words.
func nameOf(p *problems.Problem, e objective.Expression) string {
	for m, weight := range e.Measures {
		if weight == 1 && len(e.Measures)+len(e.Params) == 1 {
			return meaning(p, m)
		}
	}
	return "objective"
}

func limits(c objective.Constraint) string {
	switch {
	case c.Min == nil:
		return "at most " + value(*c.Max)
	case c.Max == nil:
		return "at least " + value(*c.Min)
	case *c.Min == *c.Max:
		return "exactly " + value(*c.Min)
	}
	return "from " + value(*c.Min) + " to " + value(*c.Max)
}

func title(command string, p *problems.Problem) string { return "optrates " + command + ": " + p.Name }
