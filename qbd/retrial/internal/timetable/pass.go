package timetable

import (
	"cmp"
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/optrates/optrates/internal/dense"
	"github.com/optrates/optrates/qbd/retrial/internal/dynamics"
)

// A pass goes through the timetable once. Each state is taken in stretches, and each
// stretch on a board of its own.
type pass struct {
	*solver
	// whole is false for a pass that is only run for where it ends.
	whole  bool
	result *Result

	start *spread
	progress
	memo  *Memo // nil if the pass is not kept
	state int
	done  float64 // of its length
	waits waits
	watch watch

	// traces is kept for derivatives, which a state that was skipped through does not allow.
	traces  []trace
	skipped bool
}

func (s *solver) newPass(start *spread, whole bool) *pass {
	p := &pass{solver: s, whole: whole, start: start, progress: progress{at: start}, result: &Result{Recovery: math.Inf(1)}}
	p.result.ByState = make([]dynamics.Totals, s.rules.States())
	return p
}

func (p *pass) run() error {
	for end := cmp.Or(p.Through, p.rules.States()); p.state < end; p.state++ {
		before := p.progress
		if err := p.runState(); err != nil {
			return err
		}
		t := &p.result.ByState[p.state]
		p.dropNoise(t)
		if p.state == p.rules.States()-1 {
			p.result.End = p.at.means(p.sheet.rules)
		}
		if next, ok := p.rules.Next(p.state); ok {
			p.at = p.at.through(p.rules, p.rules.Switch(p.state, next), t)
		}
		floats.Scale(1/p.length, t[:])
		if p.memo != nil {
			p.memo.keep(p.state, record{before, *t, p.state + max(p.waits.reach, 1)})
		}
		p.begun += p.rules.Lengths[p.state]
	}
	for j := range p.result.ByState {
		floats.Add(p.result.Totals[:], p.result.ByState[j][:])
	}
	p.result.Levels, p.result.ErrorEstimate = p.levels, p.leaked+p.strain+p.negligible()
	p.endWatch()
	return nil
}

// dropNoise clears counts that are smaller than their error, which would otherwise be divided by.
func (s *solver) dropNoise(t *dynamics.Totals) {
	if t[dynamics.Arrived] == 0 && t[dynamics.Orbit] < noOrbit*t[dynamics.Time] {
		clear(t[dynamics.Prompt:dynamics.Waited])
	} else if s.Attempts && t[dynamics.Prompt]+t[dynamics.Answered] < s.negligible()*t[dynamics.Delayed] {
		t[dynamics.Prompt] = 0
		clear(t[dynamics.Answered:dynamics.HungUp])
	}
}

// negligible is the share that a distribution of events or of attempts may leave out.
func (s *solver) negligible() float64 { return s.Settings.Tolerance / 100 }

// mostSteps keeps a stretch short enough for its box to fit it well.
const mostSteps = 6000

func (p *pass) runState() error {
	length, longest, caution := p.rules.Lengths[p.state], math.Inf(1), 1.0
	p.done, p.waits, p.work = 0, waits{}, p.work+stateWork
	for left := length; left > 0; left = length - p.done {
		extent := p.at.extent(p.rules)
		b, err := p.newBoard(p.state, p.around(extent))
		if err != nil {
			return err
		}
		st := &stretch{pass: p, board: b, length: left}
		if most := min(longest, mostSteps/b.fastest); left > 1.3*most {
			st.length = min(most, left/2)
		}
		before := p.at
		switch outcome, err := st.run(caution); {
		case err != nil:
			return err
		case outcome.leaky:
			caution /= 100
			continue
		case outcome.cramped:
			p.margins[outcome.side] = 2*p.margins[outcome.side] + 6
			if outcome.steps > 300 { // it is on the move, and a box that held it all would be slow
				longest = 1.5 * float64(outcome.steps) / b.fastest
			}
			continue
		}
		for s, edge := range p.at.extent(p.rules) {
			p.margins[s] = max(3*(edge-extent[s])*(s%2*2-1)/2, p.margins[s]/2)
		}
		if p.done, longest = p.done+st.length, 1.5*longest; st.length == left {
			break
		}
		st.skipIfSettled(before)
	}
	return p.waits.followOn(p)
}

// around returns a box with room for where the distribution may go next.
func (p *pass) around(e box) box {
	room := 2 + (e[most]-e[fewest])/40
	leap := p.rules.Largest() - 1
	e[most] += room + leap + p.margins[most]
	if e[fewest] -= 8*room + p.margins[fewest]; e[fewest] < 0 { // these cost next to nothing
		e[fewest] = 0
	}
	if !p.orbit {
		return e
	}
	room = 1 + (e[highest]-e[lowest])/16
	if e[lowest], e[highest] = max(e[lowest]-2*room-p.margins[lowest], 0), e[highest]+room+leap+p.margins[highest]; p.rules.Uniform() {
		e[lowest], e[highest] = e[lowest]&^(dense.Lanes-1), e[highest]|(dense.Lanes-1)
	}
	return e
}
