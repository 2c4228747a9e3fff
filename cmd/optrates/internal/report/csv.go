package report

import (
	"io"
	"math"

	"github.com/optrates/optrates/cmd/optrates/internal/page"
	"github.com/optrates/optrates/problems"
	"github.com/optrates/optrates/qbd/retrial"
)

// WriteCSV writes the result as one tidy table.
func (r *Report) WriteCSV(w io.Writer) error { return page.WriteCSV(w, r.Records) }

// A ledger is a table with one number in each row, for the results of one run.
type ledger [][]page.Cell

func newLedger() ledger { return ledger{page.Words("section", "name", "at", "value")} }

func (l *ledger) add(section, name string, at page.Cell, value float64) {
	*l = append(*l, []page.Cell{page.Word(section), page.Word(name), at, page.Number(value)})
}

func (l *ledger) measures(section string, values retrial.Values) {
	for m, x := range values {
		if !math.IsNaN(x) {
			l.add(section, retrial.Measure(m).String(), page.Cell{}, x)
		}
	}
}

func (l *ledger) stateMeasures(section string, p *problems.Problem, values retrial.StateValues) {
	states := p.StateNames()
	for _, m := range retrial.Measures() {
		for j, v := range values {
			if !math.IsNaN(v[m]) {
				l.add(section, m.String(), page.Word(states[j]), v[m])
			}
		}
	}
}

func (l *ledger) constraintByState(p *problems.Problem, s standing) {
	for j, state := range p.StateNames() {
		if s.byState != nil && appliesIn(s.Constraint, j) {
			l.add("constraint_by_state", s.Name, page.Word(state), (*s.byState)[j])
		}
	}
}

// finish adds the rows that come last for every command.
func (l *ledger) finish(p *problems.Problem, byState retrial.StateValues, standings []standing) {
	l.stateMeasures("by_state", p, byState)
	for _, s := range standings {
		l.constraintByState(p, s)
	}
	if p.TimeUnit != "" {
		l.add("time_unit", "seconds", page.Word(string(p.TimeUnit)), p.TimeUnit.Seconds())
	}
}

func (l *ledger) stuck(notes []string) {
	for _, note := range notes {
		l.add("stuck", note, page.Cell{}, 1)
	}
}

func (l *ledger) regimes(r *retrial.Regimes) {
	if r == nil {
		return
	}
	if l.add("regimes", "tipping_orbit_size", page.Cell{}, float64(r.Tip)); r.Below+r.Above > 0 {
		l.add("regimes", "share_below", page.Cell{}, r.Below)
		l.add("regimes", "share_above", page.Cell{}, r.Above)
	}
}

func (l *ledger) byState(section string, p retrial.Param, states []string, values []float64) {
	for j, x := range values {
		at := page.Word(states[j])
		if !p.PerState() {
			at = page.Cell{}
		}
		l.add(section, p.String(), at, x)
	}
}
