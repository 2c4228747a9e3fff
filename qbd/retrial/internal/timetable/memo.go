package timetable

import (
	"slices"

	"github.com/optrates/optrates/qbd/retrial/internal/dynamics"
)

// A Memo keeps a pass state by state, so that the next can begin where the two part. It
// notices changes in the parameters; all else must stay as it is.
type Memo struct {
	rules  *dynamics.Rules
	orbit  bool
	at     [dynamics.NumParams][]float64
	states []record
	// cycle is where the last whole solution of a repeating timetable began.
	cycle *spread
}

// A record is a state of a pass.
type record struct {
	before progress
	totals dynamics.Totals
	// reach is the last state on which the totals and the next start depend, counted
	// on past the end of a cycle.
	reach int
}

// progress is all that a pass takes from one state to the next.
type progress struct {
	at      *spread
	begun   float64 // the time at which the state did
	margins [sides]int
	// leaked is the probability lost so far, and strain the most that one stretch's
	// loss may have changed a mean, relative to it.
	leaked, strain float64
	levels         int
	leverage       float64 // of the last stretch
}

// update forgets what does not hold for a solver's queue.
func (m *Memo) update(s *solver) {
	if m.rules == nil || m.orbit != s.orbit || !m.rules.Like(s.rules) {
		*m = Memo{rules: s.rules, orbit: s.orbit}
	}
	s.rules.Inherit(m.rules)
	n := s.rules.States()
	first, last := n, -1 // that have changed
	for p, values := range s.rules.At {
		for j := range m.at[p] {
			if m.at[p][j] != values[j] {
				first, last = min(first, j), max(last, j)
			}
		}
		m.at[p] = append(m.at[p][:0], values...)
	}
	if i := slices.IndexFunc(m.states, func(r record) bool { return last >= 0 && r.reach >= first }); i >= 0 {
		m.states = m.states[:i+1]
		m.states[i].reach = stale
	}
	if first == 0 && !s.rules.Repeats {
		m.states = nil // the start may have changed too
	}
}

// stale marks the last record if only what came before it still holds.
const stale = -1

// resume sets a pass to the last state, up to a limit, whose start is known.
func (m *Memo) resume(p *pass, limit int) {
	if len(m.states) == 0 {
		return
	}
	p.state = min(len(m.states)-1, limit)
	p.progress = m.states[p.state].before
	for j := range p.state {
		p.result.ByState[j] = m.states[j].totals
	}
}

func (m *Memo) keep(state int, r record) {
	if state < len(m.states) && m.states[state].reach != stale {
		return // it is the same again, and those after it still hold
	}
	m.states = append(m.states[:state], r)
}
