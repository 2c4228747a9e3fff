package dynamics

// The machinery that turns what a rule says into moves.

// A Step is a transition, with what totals and derivatives need to know of it.
type Step struct {
	Rate float64
	// ByCause and ByChance are the derivatives of Rate by those parameters, in the
	// state that is left. They are 0 unless the rules were asked for them.
	ByCause, ByChance float64
	Jump              int32
	joined, gone      int32 // go to the orbit, and leave for good
	finished          finishing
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
	if s.finished&theGone != 0 {
		t[Completed] += times * float64(s.gone)
		t[Departed] += times * float64(s.gone)
	} else if s.gone > 0 {
		t[exits[s.Event].gone] += times * float64(s.gone)
	}
	if s.finished&theJoined != 0 {
		t[Completed] += times * float64(s.joined)
	}
	if s.prompt {
		t[Prompt] += times
	} else if s.Event.isAttempt() {
		t[Delayed] += times
	}
	if s.wakes {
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
	starts       int32 // begin service
	left         int32 // have left the orbit
	joined, gone int32
	finished     finishing
	part         part
	queues       bool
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
	for serving, chance := range r.servers.joined(o.serving, o.starts) {
		m.To = o.Phase
		m.To.serving = serving
		m.wakes = r.from.empty(r.level) && !m.To.empty(int(m.Jump))
		if r.sources == nil {
			r.drawOrbit(m, chance, o.joined)
			continue
		}
		for idleSources, also := range r.sources.joined(o.arrival, o.gone) {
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
	s := Step{Rate: c.scale, Jump: o.joined - o.left, joined: o.joined, gone: o.gone, finished: o.finished,
		Event: c.event, Cause: c.by, Chance: NoParam, PerLevel: c.perLevel, Queues: o.queues, prompt: o.starts > 0}
	if c.by != NoParam {
		if s.Rate *= r.At[c.by][r.from.env]; r.Differentiate.Has(c.by) {
			s.ByCause = c.scale
		}
	}
	if o.joined+o.gone > 0 && exits[c.event].join != NoParam {
		r.weigh(&s, o)
	}
	return s
}
