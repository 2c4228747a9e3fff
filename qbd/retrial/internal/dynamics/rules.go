package dynamics

// The machinery that turns what a rule says into moves.

import "github.com/optrates/optrates/qbd/retrial/internal/census"

// A Step is a transition, with what totals and derivatives need to know of it.
type Step struct {
	Rate float64
	// ByCause and ByChance are the derivatives of Rate by those parameters, in the
	// state that is left. They are 0 unless the rules were asked for them.
	ByCause, ByChance float64
	Jump              int32
	joined, gone      int32 // go to the orbit, and leave for good
	// Of the attempts, prompt start at once, and Queued take the last places in the buffer.
	prompt, Queued uint16
	finished       finishing
	Event          Event
	Cause, Chance  Param
	// PerLevel says that Rate is that of each customer in an exponential orbit.
	PerLevel bool
	wakes    bool
}

// Attempts returns the number that an arrival or a retrial makes.
func (s *Step) Attempts() float64 {
	return float64(int32(s.prompt) + int32(s.Queued) + s.joined + s.gone)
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
	switch s.Event {
	case completion:
		t[Completed] += times
	case admission, blocking:
		t[Arrived] += times * s.Attempts()
		t[Blocked] += times * float64(s.joined+s.gone)
		fallthrough
	case retrial:
		t[Prompt] += times * float64(s.prompt)
		t[Delayed] += times * (s.Attempts() - float64(s.prompt))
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
	queued       int32 // have entered the buffer
	left         int32 // have left the orbit
	joined, gone int32
	try          int32 // the first phase of the time in orbit, if that is not a customer's first
	finished     finishing
	part         part
	spent        bool // the one who is gone had no retrial left, and so no choice
}

// A Variant changes the rules. The zero value gives those of the queue itself.
type Variant struct {
	// Saturated lets an inexhaustible orbit fill every free place at once, in the
	// states with retrials. An unlimited buffer is itself inexhaustible instead.
	Saturated bool
	// Throttled lets an inexhaustible orbit retry as fast as its cap allows.
	Throttled bool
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
	most                       int          // at the servers and in the buffer
	cap                        int          // see [Queue.Cap]
	batches                    []census.Arc // to each size
	fails                      bool
	flat                       bool // the orbit is inexhaustible, or does not matter, so there is one level
	servers, sources, orbiters *census.Census
	silent, arriving           [][][]census.Arc // by process, then phase
	pool                       *census.Pool

	level int
	from  Phase
	moves []Move
}

// alone is shared, and only read.
var alone = []census.Arc{{To: 1, Weight: 1}}

// Rules returns new rules for q. Phases mean nothing to any other rules.
func (q *Queue) Rules(v Variant) *Rules {
	r := &Rules{Queue: q, Variant: v, cap: q.Cap(), batches: alone, flat: v.Throttled, fails: q.Fails(), servers: census.New(q.Service), orbiters: census.New(q.Retrial)}
	if r.window = q.Whole(); v.Saturated {
		r.window, r.flat = q.saturatedWindow(), !q.Unlimited() || !q.sheds()
	} else if v.Window != nil {
		r.window = *v.Window
	}
	if q.Ever(ArrivalRate) {
		r.most = 2 * MaxCount
	}
	if q.Batch != nil {
		r.batches = census.Arcs(append([]float64{0}, q.Batch...), -1, 1)
	}
	if v.Pooled {
		r.pool = census.NewPool(q.Retrial)
	}
	switch {
	case q.Sources > 0:
		r.sources = census.New(q.Idle)
	case len(q.Arrivals) > 0:
		for _, process := range q.Arrivals {
			var silent, arriving [][]census.Arc
			for i := range process.D0 {
				silent, arriving = append(silent, census.Arcs(process.D0[i], i, 1/process.Rate)), append(arriving, census.Arcs(process.D1[i], -1, 1/process.Rate))
			}
			r.silent, r.arriving = append(r.silent, silent), append(r.arriving, arriving)
		}
	default:
		renewal := census.NewClock(q.Idle)
		r.silent, r.arriving = [][][]census.Arc{renewal.Next}, [][][]census.Arc{nil}
		for _, rate := range renewal.Finish {
			r.arriving[0] = append(r.arriving[0], census.Arcs(q.Idle.Initial, -1, rate))
		}
	}
	return r
}

// Flat reports whether there is one level, which stands for all.
func (r *Rules) Flat() bool { return r.flat }

// Counted reports whether the orbit is counted by phase.
func (r *Rules) Counted() bool { return !r.orbiters.Trivial() && !r.Pooled && !r.flat }

// begin starts a new list of moves.
func (r *Rules) begin(level int, from Phase) { r.level, r.from, r.moves = level, from, r.moves[:0] }

// fills reports whether every free place is taken at once.
func (r *Rules) fills(p Phase) bool {
	return r.Saturated && (r.At[RetrialRate][p.env] > 0 || r.Unlimited())
}

// emit settles an outcome: it fills idle servers from the buffer, draws the
// phases of all clocks that start, and adds the resulting moves.
func (r *Rules) emit(c cause, o outcome) {
	var m Move
	if r.price(&m.Step, c, &o); m.Rate == 0 && m.ByCause == 0 && m.ByChance == 0 {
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
	if o.waiting > r.window.Line || o.failed > r.window.Failed || r.busy(o.Phase)+o.starts+o.waiting < r.window.Floor {
		return
	}
	for serving, chance := range r.servers.Joined(o.serving, o.starts) {
		m.To = o.Phase
		m.To.serving = serving
		m.wakes = r.from.empty(r.level) && !m.To.empty(int(m.Jump))
		if r.sources == nil {
			r.drawOrbit(&m, chance, &o)
			continue
		}
		for idleSources, also := range r.sources.Joined(o.arrival, o.gone) {
			m.To.arrival = idleSources
			r.drawOrbit(&m, chance*also, &o)
		}
	}
}

func (r *Rules) drawOrbit(m *Move, chance float64, o *outcome) {
	add := func(orbit int32, also float64) {
		r.moves = append(r.moves, *m)
		m, share := &r.moves[len(r.moves)-1], chance*also
		m.To.orbit, m.Rate, m.ByCause, m.ByChance = orbit, m.Rate*share, m.ByCause*share, m.ByChance*share
	}
	switch {
	case r.Counted() && o.try > 0 && o.joined > 0:
		for _, a := range r.orbiters.Start {
			add(r.orbiters.With(m.To.orbit, o.try+a.To, 1), a.Weight)
		}
	case r.Counted():
		for orbit, also := range r.orbiters.Joined(m.To.orbit, o.joined) {
			add(orbit, also)
		}
	case r.Pooled:
		for _, a := range r.poolAfter(m) {
			add(a.To, a.Weight)
		}
	default:
		add(0, 1)
	}
}

// price works out an outcome's rate and its derivatives, in a step that is 0. Setting
// the fields in place spares two copies, which would wait for them.
func (r *Rules) price(s *Step, c cause, o *outcome) {
	s.Rate, s.Jump, s.joined, s.gone, s.finished = c.scale, o.joined-o.left, o.joined, o.gone, o.finished
	s.Event, s.Cause, s.Chance, s.PerLevel, s.Queued, s.prompt = c.event, c.by, NoParam, c.perLevel, uint16(o.queued), uint16(o.starts)
	if c.by != NoParam {
		if s.Rate *= r.At[c.by][r.from.env]; r.Differentiate.Has(c.by) {
			s.ByCause = c.scale
		}
	}
	if o.joined+o.gone > 0 && exits[c.event].join != NoParam && !o.spent {
		r.weigh(s, o)
	}
}
