package dynamics

// The machinery that turns what a rule says into moves.

import (
	"math"

	"gonum.org/v1/gonum/stat/combin"
)

// A Step is a transition, with what totals and derivatives need to know of it.
type Step struct {
	Rate float64
	// ByCause and ByChance are the derivatives of Rate by those parameters, in the
	// state that is left. They are 0 unless the rules were asked for them.
	ByCause, ByChance float64
	Jump              int32
	lost, finished    int32
	Event             Event
	Cause, Chance     Param
	// PerLevel says that Rate is that of each customer in an exponential orbit.
	PerLevel bool
	// Queues says that an attempt takes the last place in the buffer.
	Queues        bool
	prompt, wakes bool
}

// Multiplicity is the factor on a step's rate at a level.
func (s *Step) Multiplicity(level int) float64 {
	if s.PerLevel {
		return float64(level)
	}
	return 1
}

// Earn adds to t what the step earns if it is taken so many times.
func (s *Step) Earn(t *Totals, times float64) {
	for _, total := range counted[s.Event] {
		t[total] += times
	}
	if s.lost > 0 {
		t[exits[s.Event].loss] += times * float64(s.lost)
	}
	if s.prompt {
		t[Prompt] += times
	} else if s.Event.isAttempt() {
		t[Delayed] += times
	}
	if t[Completed] += times * float64(s.finished); s.wakes {
		t[WakeUps] += times
	}
}

// A Move is a step to a phase.
type Move struct {
	Step
	To       Phase
	advanced int32 // from the head of the buffer into service
}

// A cause is a move's rate before chance decides how many join the orbit:
// scale times a parameter in the present state.
type cause struct {
	scale    float64
	event    Event
	by       Param
	perLevel bool
}

func (c cause) times(factor float64) cause { c.scale *= factor; return c }

// forEach makes c that of each customer in an exponential orbit.
func (c cause) forEach() cause { c.perLevel = true; return c }

// An outcome is a move whose new phases are still to be drawn.
type outcome struct {
	Phase
	starts                 int32 // begin service
	left                   int32 // have left the orbit
	joined, lost, finished int32
	queues                 bool
}

// A Variant changes the rules. The zero value gives those of the queue itself.
type Variant struct {
	// Saturated lets an inexhaustible orbit fill every free place at once, in the
	// states with retrials. An unlimited buffer is itself inexhaustible instead.
	Saturated bool
	// Pooled gives the whole orbit one clock; see pool.go.
	Pooled bool
	// Differentiate fills in the derivatives by these parameters, and keeps the
	// moves of rate 0 that have one.
	Differentiate Params
	// Window is nil for the whole buffer. Saturated rules have their own.
	Window *Window
}

// Rules are the [Process] of a queue whose times have phases.
type Rules struct {
	*Queue
	Variant
	window                     Window
	most                       int // at the servers and in the buffer
	fails                      bool
	flat                       bool // the orbit is inexhaustible, or does not matter, so there is one level
	servers, sources, orbiters *census
	silent, arriving           [][][]arc // by process, then phase
	pool                       *pool

	level int
	from  Phase
	moves []Move
}

// Rules returns new rules for q. Phases mean nothing to any other rules.
func (q *Queue) Rules(v Variant) *Rules {
	r := &Rules{Queue: q, Variant: v, fails: q.Fails(), servers: newCensus(q.Service), orbiters: newCensus(q.Retrial)}
	if r.window = q.Whole(); v.Saturated {
		r.window, r.flat = q.saturatedWindow(), !q.Unlimited() || !q.sheds()
	} else if v.Window != nil {
		r.window = *v.Window
	}
	if q.Ever(ArrivalRate) {
		r.most = 2 * MaxCount
	}
	if v.Pooled {
		r.pool = newPool(q.Retrial)
	}
	switch {
	case q.Sources > 0:
		r.sources = newCensus(q.Idle)
	case len(q.Arrivals) > 0:
		for _, process := range q.Arrivals {
			var silent, arriving [][]arc
			for i := range process.D0 {
				silent, arriving = append(silent, arcs(process.D0[i], i, 1/process.Rate)), append(arriving, arcs(process.D1[i], -1, 1/process.Rate))
			}
			r.silent, r.arriving = append(r.silent, silent), append(r.arriving, arriving)
		}
	default:
		renewal := newClock(q.Idle)
		r.silent, r.arriving = [][][]arc{renewal.next}, [][][]arc{nil}
		for _, rate := range renewal.finish {
			r.arriving[0] = append(r.arriving[0], arcs(q.Idle.Initial, -1, rate))
		}
	}
	return r
}

// Flat reports whether there is one level, which stands for all.
func (r *Rules) Flat() bool { return r.flat }

// Counted reports whether the orbit is counted by phase.
func (r *Rules) Counted() bool { return !r.orbiters.trivial() && !r.Pooled && !r.flat }

// begin starts a new list of moves.
func (r *Rules) begin(level int, from Phase) { r.level, r.from, r.moves = level, from, r.moves[:0] }

// sendAway adds the outcomes of n customers taking the exit of c's event.
//
// Where an outcome leads depends only on how many join the orbit. So the rest are
// either all lost or all finished, by chance, which gives the right means.
func (r *Rules) sendAway(c cause, o outcome, n int32) {
	e, state := &exits[c.event], int(r.from.env)
	if n == 0 {
		r.emit(c, o)
		return
	}
	if c.scale == 0 || c.by != NoParam && r.At[c.by][state] == 0 && !r.Differentiate.Has(c.by) {
		return
	}
	finish, least, most := r.chance(e.finish, state), int32(0), n
	switch join := (1 - finish) * r.chance(e.join, state); {
	case r.Differentiate.Has(e.join) || r.Differentiate.Has(e.finish):
	case join == 0:
		most = 0
	case join == 1:
		least = n
	}
	for o.joined = least; o.joined <= most; o.joined++ {
		o.lost, o.finished = n-o.joined, 0
		if r.emit(c, o); o.lost > 0 && (finish > 0 || r.Differentiate.Has(e.finish)) {
			o.lost, o.finished = 0, o.lost
			r.emit(c, o)
		}
	}
}

// fills reports whether every free place is taken at once.
func (r *Rules) fills(p Phase) bool {
	return r.Saturated && (r.At[RetrialRate][p.env] > 0 || r.Unlimited())
}

// emit settles an outcome: it fills idle servers from the buffer, draws the
// phases of all clocks that start, and adds the resulting moves.
func (r *Rules) emit(c cause, o outcome) {
	m := Move{Step: r.price(c, &o)}
	if m.Rate == 0 && m.ByCause == 0 && m.ByChance == 0 {
		return
	}
	idle := r.idle(o.Phase) - o.starts
	m.advanced = min(idle, o.waiting)
	o.starts, o.waiting = o.starts+m.advanced, o.waiting-m.advanced
	if r.flat {
		m.Jump = 0
	}
	if r.fills(o.Phase) {
		o.starts, o.waiting = o.starts+idle-m.advanced, r.window.Line
	}
	if o.waiting > r.window.Line || r.busy(o.Phase)+o.starts+o.waiting < r.window.Floor {
		return
	}
	released := o.lost + o.finished
	if c.event == completion {
		released++
	}
	for serving, chance := range r.servers.joined(o.serving, o.starts) {
		m.To = o.Phase
		m.To.serving = serving
		m.wakes = r.from.empty(r.level) && !m.To.empty(int(m.Jump))
		if r.sources == nil {
			r.drawOrbit(m, chance, o.joined)
			continue
		}
		for idleSources, also := range r.sources.joined(o.arrival, released) {
			m.To.arrival = idleSources
			r.drawOrbit(m, chance*also, o.joined)
		}
	}
}

func (r *Rules) drawOrbit(m Move, chance float64, joined int32) {
	add := func(orbit int32, also float64) {
		m, share := m, chance*also
		m.To.orbit, m.Rate, m.ByCause, m.ByChance = orbit, m.Rate*share, m.ByCause*share, m.ByChance*share
		r.moves = append(r.moves, m)
	}
	switch {
	case r.Counted():
		for orbit, also := range r.orbiters.joined(m.To.orbit, joined) {
			add(orbit, also)
		}
	case r.Pooled:
		for _, a := range r.poolAfter(&m) {
			add(a.to, a.weight)
		}
	default:
		add(0, 1)
	}
}

// price works out an outcome's rate and its derivatives.
func (r *Rules) price(c cause, o *outcome) Step {
	s := Step{Rate: c.scale, Jump: o.joined - o.left, lost: o.lost, finished: o.finished,
		Event: c.event, Cause: c.by, Chance: NoParam, PerLevel: c.perLevel, Queues: o.queues, prompt: o.starts > 0}
	if c.by != NoParam {
		if s.Rate *= r.At[c.by][r.from.env]; r.Differentiate.Has(c.by) {
			s.ByCause = c.scale
		}
	}
	n, e := o.joined+o.lost+o.finished, &exits[c.event]
	if n == 0 || e.join == NoParam {
		return s
	}
	chance, byJoin, byFinish := split(n, o, r.At[e.join][r.from.env], r.chance(e.finish, int(r.from.env)))
	if s.Chance, s.ByCause = e.join, s.ByCause*chance; r.Differentiate.Has(e.join) {
		s.ByChance = s.Rate * byJoin
	}
	if r.Differentiate.Has(e.finish) {
		s.Cause, s.ByCause = e.finish, s.Rate*byFinish
	}
	s.Rate *= chance
	return s
}

// split returns the chance of an outcome for n who are sent away, and its derivatives.
func split(n int32, o *outcome, join, finish float64) (chance, byJoin, byFinish float64) {
	p := (1 - finish) * join
	if o.joined == n {
		slope := float64(n) * binomial(n-1, n-1, p)
		return binomial(n, n, p), slope * (1 - finish), -slope * join
	}
	// One who does not join decides for the rest, and the others are binomial.
	ways := float64(n) / float64(n-o.joined)
	others := ways * binomial(n-1, o.joined, p)
	slope := ways * float64(n-1) * (binomial(n-2, o.joined-1, p) - binomial(n-2, o.joined, p))
	own, ownByJoin, ownByFinish := (1-finish)*(1-join), finish-1, join-1
	if o.finished > 0 {
		own, ownByJoin, ownByFinish = finish, 0, 1
	}
	return own * others, ownByJoin*others + own*slope*(1-finish), ownByFinish*others - own*slope*join
}

// binomial is the chance of k successes in n trials.
func binomial(n, k int32, p float64) float64 {
	switch {
	case k < 0 || k > n:
		return 0
	case n == 0:
		return 1
	case k == 0 || k == n:
		return math.Pow(p, float64(k)) * math.Pow(1-p, float64(n-k))
	}
	return math.Exp(combin.LogGeneralizedBinomial(float64(n), float64(k)) + float64(k)*math.Log(p) + float64(n-k)*math.Log1p(-p))
}
