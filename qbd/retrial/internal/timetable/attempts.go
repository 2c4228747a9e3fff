package timetable

// The fates of attempts.
//
// The series gives the rate at which attempts enter each place of the buffer, at any time.
// One that is made long enough before its state ends has the fate that it would have if
// the state never did. The later ones are integrated by Gauss–Legendre into a cohort, which
// is then followed through the switches. Whether an answer comes in time depends on when
// the attempt was made, so over the last wait_limit of a state each node is followed alone.

import (
	"math"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/integrate/quad"

	"github.com/optrates/optrates/internal/dense"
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

// A tail follows the attempts of one stretch. It is nil if they are not followed.
type tail struct {
	prospects *attempt.Prospects
	entries   []entry
	inflows   *dense.Matrix // by term and place
	// lifetime is what next to none of the attempts outlast, unless it is the rest of the state.
	lifetime float64
}

// An entry is the rate at which a row puts attempts in a place.
type entry struct {
	row, place int32
	rate
}

func (st *stretch) newTail() (*tail, error) {
	if !st.whole || !st.Attempts {
		return nil, nil
	}
	prospects, err := attempt.New(st.ctx, st.board.rules, st.Settings)
	if prospects == nil || err != nil {
		return nil, err
	}
	t := &tail{prospects: prospects, inflows: &st.inflows, entries: make([]entry, 0, prospects.Places())}
	for i := range st.links {
		for l, behind := &st.links[i], 0; behind < int(l.Queued) && l.To >= 0; behind++ {
			place := prospects.Place(st.rows[l.To].Without(behind))
			if n := len(t.entries); n == 0 || t.entries[n-1].row != l.From || t.entries[n-1].place != place {
				t.entries = append(t.entries, entry{row: l.From, place: place})
			}
			t.entries[len(t.entries)-1].add(&l.Step)
		}
	}
	return t, nil
}

// mostEvents keeps the inflows of a plain series small.
func (t *tail) mostEvents() float64 {
	if t == nil {
		return mostEvents
	}
	const room = 1 << 21 // numbers
	return min(max(room/float64(t.prospects.Places()), 500), mostEvents)
}

func (t *tail) start(st *stretch) error {
	if t == nil {
		return nil
	}
	terms, places := st.events.End()+3, t.prospects.Places()
	if err := st.Settings.Check(0, 8*int64(terms)*int64(places), 0); err != nil {
		return err
	}
	reshape(t.inflows, terms, places)
	return nil
}

// enter keeps the inflow of a term.
func (t *tail) enter(term int, stays []float64) {
	if t != nil {
		clear(t.inflows.PaddedRow(term))
		t.addInflow(t.inflows.Row(term), stays)
	}
}

func (t *tail) addInflow(places, stays []float64) {
	for i := range t.entries {
		e := &t.entries[i]
		places[e.place] += e.fixed*stays[2*e.row] + e.each*stays[2*e.row+1]
	}
}

// inflow returns the attempts of some stays, by place.
func (t *tail) inflow(stays []float64) []float64 {
	places := make([]float64, t.prospects.Places())
	t.addInflow(places, stays)
	return places
}

// before returns the attempts until a time, by place.
func (t *tail) before(st *stretch, time float64) []float64 {
	if time == st.length {
		return t.inflow(st.stays)
	}
	events := st.until(time)
	stays := make([]float64, min(events.End(), st.sheet.term+1))
	for n := range stays {
		stays[n] = events.Beyond(n) / st.fastest
	}
	sum, weights, terms := dense.New(1, t.inflows.Cols), dense.RowVector(stays), t.inflows.View(0, 0, len(stays), t.inflows.Cols)
	st.engine.Mul(sum, &weights, &terms)
	dropNegative(sum.Data)
	return sum.Row(0)
}

// sample returns the nodes of a rule between two times, and in each row of a matrix the
// attempts that a node stands for. The matrix is valid until the next call.
func (t *tail) sample(st *stretch, from, to, fastest float64) (times []float64, attempts *dense.Matrix) {
	// The rule is exact for a polynomial that comes near any exponential, at the
	// rates of the queue or of the attempts.
	events := max(st.fastest, fastest) * (to - from)
	nodes := st.legendre(4 + int(math.Sqrt(-events*math.Log(st.negligible())/3)))
	first, end := st.until(from).First, st.sheet.term+1
	weights, terms := &st.mixes, t.inflows.View(first, 0, end-first, t.inflows.Cols)
	reset(weights, len(nodes), end-first)
	times = make([]float64, len(nodes))
	for i, node := range nodes {
		times[i] = from + node.at*(to-from)
		count := st.until(times[i])
		row, chances := weights.Row(i)[min(max(count.First, first), end)-first:], count.Weights()
		dense.AddScaled(row[:min(len(row), len(chances))], node.weight*(to-from), chances)
	}
	reshape(&st.samples, len(nodes), t.inflows.Cols)
	st.engine.Mul(&st.samples, weights, &terms)
	dropNegative(st.samples.Data)
	return times, &st.samples
}

// earn adds the fates of the attempts that the end of the state does not touch.
func (t *tail) earn(to *dynamics.Totals, early, timely []float64) {
	var fates, inTime dynamics.Totals
	for place := range early {
		t.prospects.Earn(&fates, int32(place), early[place])
		t.prospects.Earn(&inTime, int32(place), timely[place])
	}
	fates[dynamics.AnsweredInTime] = inTime[dynamics.AnsweredInTime]
	floats.Add(to[:], fates[:])
}

func (t *tail) finish(st *stretch) (err error) {
	if t == nil {
		return nil
	}
	totals, all, left := &st.result.ByState[st.state], t.inflow(st.stays), st.pass.rules.Lengths[st.state]-st.done
	if _, switches := st.pass.rules.Next(st.state); switches {
		if t.lifetime, err = t.prospects.Lifetime(all, left, st.negligible()); err != nil {
			return err
		}
	}
	// Attempts are late from one time on, and from the other have less than the limit left.
	late, hurried := min(left-t.lifetime, st.length), st.length
	if limit := st.board.rules.WaitLimit; limit != nil {
		hurried = min(max(left-*limit, late), st.length)
	}
	t.earn(totals, t.before(st, late), t.before(st, hurried))

	var waiting attempt.Cohort
	if late < st.length {
		times, attempts := t.sample(st, late, st.length, t.prospects.Fastest())
		for i, time := range times {
			times[i] = st.length - time
		}
		if waiting, err = t.prospects.Gather(attempts, times, st.negligible(), totals); err != nil {
			return err
		}
	}
	if earlier := st.waits.cohort; earlier.Count != nil {
		earlier = st.waits.legs[0].prospects.Bridge(t.prospects, nil).Cross(earlier, totals)
		if earlier, err = t.prospects.Run(earlier, st.length, st.negligible(), totals); err != nil {
			return err
		}
		if waiting.Count != nil {
			earlier.Add(1, waiting)
		}
		waiting = earlier
	}
	st.waits = waits{waiting, []leg{{state: st.state, prospects: t.prospects}}, st.waits.reach}
	if hurried == st.length {
		return nil
	}
	return t.answerInTime(st, all, hurried, left)
}

// answerInTime adds the timely answers to the attempts from some time on.
func (t *tail) answerInTime(st *stretch, all []float64, from, left float64) error {
	// The integrand has a kink wherever the limit ends at a later switch.
	limit := *st.board.rules.WaitLimit
	for kink, state, more := left-limit, st.state, true; from < st.length; {
		for more && kink <= from+1e-9*limit {
			state, more = st.pass.rules.Next(state)
			if kink += st.pass.rules.Lengths[state]; !more || limit > 64*st.solver.length {
				kink, more = st.length, false
			}
		}
		to := min(kink, st.length)
		fastest, err := st.waits.fastest(st.pass, all, left-to, limit)
		if err != nil {
			return err
		}
		times, attempts := t.sample(st, from, to, fastest)
		for i, time := range times {
			c := t.prospects.Cohort(false)
			copy(c.Count, attempts.Row(i))
			var fates dynamics.Totals
			if err := st.waits.follow(st.pass, c, left-time, limit, &fates); err != nil {
				return err
			}
			st.result.ByState[st.state][dynamics.AnsweredInTime] += fates[dynamics.Answered]
		}
		from = to
	}
	return nil
}

type node struct{ at, weight float64 }

// legendre returns the rule with n nodes or one more, rising from 0 to 1.
func (s *solver) legendre(n int) []node {
	if n == 26 { // gonum v0.17.0 has a wrong weight there: they sum to 0.989
		n++
	}
	for i := len(s.nodes[n]); i < n; i++ {
		at, weight := quad.Legendre{}.FixedLocationSingle(n, n-1-i, 0, 1)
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

// fastest returns the highest rate that some attempts meet, as they are followed.
func (w *waits) fastest(p *pass, attempts []float64, left, time float64) (rate float64, err error) {
	c := w.legs[0].prospects.Cohort(false)
	copy(c.Count, attempts)
	err = w.follow(p, c, left, time, new(dynamics.Totals))
	for _, l := range w.legs {
		if l.prospects != nil {
			rate = max(rate, l.prospects.Fastest())
		}
	}
	return rate, err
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
