package report

import (
	"encoding/csv"
	"io"
	"math"
	"strconv"
	"strings"

	"github.com/optrates/optrates/problems"
	"github.com/optrates/optrates/qbd/retrial"
)

// A cell can only be made by word, number or truth, so no name reaches a
// spreadsheet unguarded.
type cell struct{ text string }

// word puts an apostrophe before text that a spreadsheet would run as a formula.
func word(s string) cell {
	if trimmed := strings.TrimLeft(s, " \t\r\n"); trimmed != "" && strings.ContainsRune("=+-@＝＋－＠", []rune(trimmed)[0]) {
		s = "'" + s
	}
	return cell{s}
}

// number keeps every digit. It is empty, which pandas and R read as missing, if not finite.
func number(x float64) cell {
	if !finite(x) {
		return cell{}
	}
	return cell{strconv.FormatFloat(x, 'g', -1, 64)}
}

func truth(b bool) cell { return cell{strings.ToUpper(strconv.FormatBool(b))} }

func words(names ...string) []cell {
	cells := make([]cell, len(names))
	for i, name := range names {
		cells[i] = word(name)
	}
	return cells
}

// WriteCSV writes the result as one tidy table.
func (r *Report) WriteCSV(w io.Writer) error {
	out := csv.NewWriter(w)
	for cells := range r.records {
		record := make([]string, len(cells))
		for i, c := range cells {
			record[i] = c.text
		}
		if err := out.Write(record); err != nil {
			return err
		}
	}
	out.Flush()
	return out.Error()
}

// A ledger is a table with one number in each row, for the results of one run.
type ledger [][]cell

func newLedger() ledger { return ledger{words("section", "name", "at", "value")} }

func (l *ledger) add(section, name string, at cell, value float64) {
	*l = append(*l, []cell{word(section), word(name), at, number(value)})
}

func (l *ledger) measures(section string, values retrial.Values) {
	for m, x := range values {
		if !math.IsNaN(x) {
			l.add(section, retrial.Measure(m).String(), cell{}, x)
		}
	}
}

func (l *ledger) stateMeasures(section string, p *problems.Problem, values retrial.StateValues) {
	states := p.StateNames()
	for _, m := range retrial.Measures() {
		for j, v := range values {
			if !math.IsNaN(v[m]) {
				l.add(section, m.String(), word(states[j]), v[m])
			}
		}
	}
}

func (l *ledger) constraintByState(p *problems.Problem, s standing) {
	for j, state := range p.StateNames() {
		if s.byState != nil && appliesIn(s.Constraint, j) {
			l.add("constraint_by_state", s.Name, word(state), (*s.byState)[j])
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
		l.add("time_unit", "seconds", word(string(p.TimeUnit)), p.TimeUnit.Seconds())
	}
}

func (l *ledger) stuck(notes []string) {
	for _, note := range notes {
		l.add("stuck", note, cell{}, 1)
	}
}

func (l *ledger) regimes(r *retrial.Regimes) {
	if r == nil {
		return
	}
	if l.add("regimes", "tipping_orbit_size", cell{}, float64(r.Tip)); r.Below+r.Above > 0 {
		l.add("regimes", "share_below", cell{}, r.Below)
		l.add("regimes", "share_above", cell{}, r.Above)
	}
}

func (l *ledger) byState(section string, p retrial.Param, states []string, values []float64) {
	for j, x := range values {
		at := word(states[j])
		if p == retrial.Buffer {
			at = cell{}
		}
		l.add(section, p.String(), at, x)
	}
}
