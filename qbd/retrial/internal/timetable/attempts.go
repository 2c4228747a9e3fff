package timetable

// The fates of attempts.
//
// An attempt that is made long enough before its state ends has the fate that it would
// have if the state never did. The later ones form a cohort, which takes the same
// events as the queue, and is then followed through the switches. Whether an answer comes
// in time depends on when the attempt was made, so over the last wait_limit of a state
// that is integrated by Gauss–Legendre, with one more cohort for each node.

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/integrate/quad"

	"github.com/optrates/optrates/internal/dense"
	"github.com/optrates/optrates/internal/poisson"
	"github.com/optrates/optrates/qbd/retrial/internal/attempt"
	"github.com/optrates/optrates/qbd/retrial/internal/dynamics"
)

// waits holds the late attempts of a state, between its stretches.
type waits struct {
	cohort attempt.Cohort
	// legs leads on from the prospects of the cohort.
	legs  []leg
	reach int // the most states on that any were followed
}

// A leg is a state that attempts wait in, and the switch that leads into it.
type leg struct {
	state     int
	prospects *attempt.Prospects
	bridge    *attempt.Bridge
}

// A tail follows the attempts of one stretch.
type tail struct {
	prospects *attempt.Prospects
	walk      *attempt.Walk
	entries   []entry
	lifetime  int // in events

	// From the event late on, attempts join the cohort; early holds the stays until then.
	late          int
	early         []float64
	cohort, ended attempt.Cohort
	fates         dynamics.Totals

	// Attempts before the time hurried have all of the limit within the state, and timely
	// holds the stays until then. The inflows of the rest are kept, from the event until.First.
	hurried float64
	until   poisson.Count
	timely  []float64
	inflows *dense.Matrix
}

// An entry is the rate at which a row puts attempts in a place.
type entry struct {
	row, place int32
	rate
}

// fewestEvents is a number that is all but surely reached, given the mean.
func fewestEvents(mean float64) int {
	return int(min(max(mean-7*math.Sqrt(mean), 0), dynamics.MaxCount))
}

func (st *stretch) startTail() error {
	if !st.whole || !st.Attempts {
		return nil
	}
	prospects, err := attempt.New(st.ctx, st.board.rules, st.Settings)
	if prospects == nil {
		return err
	}
	t := &tail{prospects: prospects, walk: prospects.Walk(st.fastest), cohort: prospects.Cohort(true), ended: prospects.Cohort(true), hurried: st.length}
	for i := range st.links {
		for l, behind := &st.links[i], 0; behind < int(l.Queued) && l.To >= 0; behind++ {
			place := prospects.Place(st.rows[l.To].Without(behind))
			if n := len(t.entries); n == 0 || t.entries[n-1].row != l.From || t.entries[n-1].place != place {
				t.entries = append(t.entries, entry{row: l.From, place: place})
			}
			t.entries[len(t.entries)-1].add(&l.Step)
		}
	}
	left := st.pass.rules.Lengths[st.state] - st.done
	_, switches := st.pass.rules.Next(st.state)
	const endless = 1 << 20
	inState := st.events.First + fewestEvents(st.fastest*(left-st.length))
	if t.late = st.events.End(); switches {
		if t.lifetime = t.walk.Lifetime(min(inState, endless), st.negligible()); t.lifetime == endless {
			t.lifetime = inState
		}
		t.late = min(max(inState-t.lifetime, 0), t.late)
	}
	if st.waits.cohort.Count != nil {
		t.late, t.cohort = 0, st.waits.legs[0].prospects.Bridge(prospects, nil).Cross(st.waits.cohort, &t.fates)
	}
	if limit := st.board.rules.WaitLimit; limit != nil && t.late < st.events.End() {
		t.hurried = min(max(left-*limit, float64(fewestEvents(float64(t.late)))/st.fastest), st.length)
	}
	t.until, st.tail = poisson.New(st.fastest*t.hurried, st.negligible()), t
	return nil
}

// endsWithin reports whether attempts do, so that a state's time can be skipped up to so long before its end.
func (t *tail) endsWithin(st *stretch, time float64) bool {
	return t.late == st.events.End() && t.lifetime < fewestEvents(st.fastest*time)
}

// step is called before the n-th event is added to the stays.
func (t *tail) step(st *stretch, n int) {
	stays := st.sheet.stays
	if n == t.late {
		t.early = slices.Clone(st.stays)
	}
	keeping := t.hurried < st.length && n >= t.until.First
	if keeping {
		if t.timely == nil {
			t.timely, t.inflows = slices.Clone(st.stays), &st.inflows
			reset(t.inflows, st.events.End()-n, t.prospects.Places())
		}
		dense.AddScaled(t.timely, t.until.Beyond(n)/st.fastest, stays)
		t.enter(t.inflows.Row(n-t.until.First), 1, stays)
	}
	if n < t.late {
		return
	}
	if n >= st.events.First {
		t.ended.Add(st.events.At(n), t.cohort)
	}
	if t.walk.Step(&t.cohort, &t.fates, st.events.Beyond(n)); keeping {
		dense.AddScaled(t.cohort.Count, 1/st.fastest, t.inflows.Row(n-t.until.First))
	} else {
		t.enter(t.cohort.Count, 1/st.fastest, stays)
	}
}

// enter adds the attempts of some stays to their places.
func (t *tail) enter(places []float64, times float64, stays []float64) {
	for i := range t.entries {
		e := &t.entries[i]
		places[e.place] += times * e.of(stays[2*e.row:])
	}
}

// earn adds the fates of the attempts that the end of the state does not touch.
func (t *tail) earn(to *dynamics.Totals, early, timely []float64) {
	var fates, inTime dynamics.Totals
	for _, e := range t.entries {
		t.prospects.Earn(&fates, e.place, e.of(early[2*e.row:]))
		t.prospects.Earn(&inTime, e.place, e.of(timely[2*e.row:]))
	}
	fates[dynamics.AnsweredInTime] = inTime[dynamics.AnsweredInTime]
	floats.Add(to[:], fates[:])
}

func (t *tail) finish(st *stretch) error {
	totals := &st.result.ByState[st.state]
	floats.Add(totals[:], t.fates[:])
	if st.waits = (waits{t.ended, []leg{{state: st.state, prospects: t.prospects}}, st.waits.reach}); t.early == nil {
		t.early, st.waits.cohort = st.stays, attempt.Cohort{}
	}
	if t.timely == nil {
		t.earn(totals, t.early, st.stays)
		return nil
	}
	t.earn(totals, t.early, t.timely)

	// The integrand has a kink wherever the limit ends at a later switch.
	limit, left := *st.board.rules.WaitLimit, st.pass.rules.Lengths[st.state]-st.done
	for from, kink, state, more := t.hurried, left-limit, st.state, true; from < st.length; {
		for more && kink <= from+1e-9*limit {
			state, more = st.pass.rules.Next(state)
			if kink += st.pass.rules.Lengths[state]; !more || limit > 64*st.solver.length {
				kink, more = st.length, false
			}
		}
		to := min(kink, st.length)
		for _, node := range st.legendre(4 + int(2*math.Sqrt(st.fastest*(to-from)))) {
			time, weight := from+node.at*(to-from), node.weight*(to-from)
			c, events := t.prospects.Cohort(false), &st.scratch
			events.Set(st.fastest*time, st.negligible())
			for n := events.First; n < events.End(); n++ {
				dense.AddScaled(c.Count, weight*events.At(n), t.inflows.Row(min(max(n-t.until.First, 0), t.inflows.Rows-1)))
			}
			var fates dynamics.Totals
			if err := st.waits.follow(st.pass, c, left-time, limit, &fates); err != nil {
				return err
			}
			totals[dynamics.AnsweredInTime] += fates[dynamics.Answered]
		}
		from = to
	}
	return nil
}

type node struct{ at, weight float64 }

// legendre returns the rule with n nodes or one more, from 0 to 1.
func (s *solver) legendre(n int) []node {
	if n == 26 { // gonum v0.17.0 has a wrong weight there: they sum to 0.989
		n++
	}
	for i := len(s.nodes[n]); i < n; i++ {
		at, weight := quad.Legendre{}.FixedLocationSingle(n, i, 0, 1)
		s.nodes[n] = append(s.nodes[n], node{at, weight})
	}
	return s.nodes[n]
}

// followOn adds the fates of those who still wait at the end of the state.
func (w *waits) followOn(p *pass) error {
	if w.cohort.Count == nil {
		return nil
	}
	return w.follow(p, w.cohort, 0, math.Inf(1), &p.result.ByState[p.state])
}

// follow takes a cohort through what is left of its state and on, for a time at most.
func (w *waits) follow(p *pass, c attempt.Cohort, left, time float64, t *dynamics.Totals) (err error) {
	enough, lapStart := p.negligible()*floats.Sum(c.Count), math.Inf(1)
	for i, states := 0, p.rules.States(); ; i++ {
		here := w.legs[i]
		next, switches := p.rules.Next(here.state)
		if !switches && math.IsInf(time, 1) {
			if err = here.prospects.Solve(); err == nil {
				here.prospects.Settle(c, t)
			}
			return err
		} else if !switches { // the last state goes on
			left = time
		}
		if left > 0 {
			if c, err = here.prospects.Run(c, min(left, time), p.negligible(), t); err != nil {
				return err
			}
		}
		waiting := floats.Sum(c.Count)
		if time -= left; time <= 0 || waiting <= enough || i%states == 0 && waiting > lapStart*(1-1e-9) {
			return p.ctx.Err()
		}
		if i%states == 0 {
			lapStart = waiting
		}
		if i+1 == len(w.legs) {
			if err := w.extend(p, next); err != nil {
				return err
			}
		}
		if c, left = w.legs[i+1].bridge.Cross(c, t), p.rules.Lengths[next]; c.Count == nil {
			return nil
		}
	}
}

func (w *waits) extend(p *pass, state int) error {
	last := w.legs[len(w.legs)-1]
	servers := int(min(p.rules.At[dynamics.Servers][state], dynamics.MaxCount))
	prospects, err := attempt.Unsolved(p.ctx, p.rules.In(state, 0, servers+last.prospects.Line()), p.Settings)
	through := p.rules.AttemptSwitch(last.state, state)
	w.legs = append(w.legs, leg{state, prospects, last.prospects.Bridge(prospects, &through)})
	w.reach = max(w.reach, len(w.legs)-1)
	return err
}
