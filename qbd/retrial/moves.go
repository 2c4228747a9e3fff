package retrial

import (
	"math"

	"gonum.org/v1/gonum/stat/combin"
)

// A phase is the state of the queue, but for the size of its orbit.
type phase struct {
	env     int32
	arrival int32 // the arrival process's phase, or the census of idle sources
	serving int32 // census of those in service
	failed  int32
	waiting int32
	orbit   int32 // census of the orbit, or the pooled clock's phase; else 0
	tag     int32 // see tagged.go
}

// An event is what a move counts as.
type event uint8

const (
	quiet event = iota
	admission
	blocking
	completion
	interruption
	retrial
	departure // from the orbit, for good
	hangUp
	breakOff
	eviction
	ownRetrial // by the tagged customer
)

// losses says where the customers that an event loses are counted.
var losses = [...]total{
	blocking: lostOnArrival, interruption: lostOnFailure, retrial: lostOnRetrial, departure: lostOnRetrial,
	hangUp: lostOnAbandonment, breakOff: lostOnImpatience, eviction: lostOnEviction,
}

// A cause is a move's rate before chance decides how many join the orbit:
// scale times a parameter in the present state.
type cause struct {
	event    event
	scale    float64
	by       Param
	perLevel bool // the rate is that of each customer in an exponential orbit
}

func (c cause) times(factor float64) cause { c.scale *= factor; return c }

// An outcome is a move whose new phases are still to be drawn.
type outcome struct {
	phase
	starts       int32 // begin service
	left         int32 // have left the orbit
	joined, lost int32
	chance       Param // that decided between those two
}

// A move is a transition, with what derivatives and waits need to know of it.
type move struct {
	cause
	to               phase
	jump             int32
	lost             int32
	advanced         int32 // from the head of the buffer into service
	chance           Param
	rate             float64
	byRate, byChance float64 // derivatives of the rate
}

// The rules list the moves out of any phase. They are the one definition of the
// queue's dynamics that the solver has.
type rules struct {
	*queue
	servers, sources, orbiters *census
	silent, arriving           [][][]arc // by process, then phase
	pool                       *pool
	// saturated lets an inexhaustible orbit fill every free place, where θ > 0.
	saturated bool
	// wanted keeps moves of rate 0 that have a derivative by these parameters.
	wanted [numParams]bool

	level int
	from  phase
	moves []move
}

func newRules(q *queue) *rules {
	r := &rules{queue: q, servers: newCensus(&q.Service.Shape), orbiters: newCensus(&q.Retrial.Shape)}
	switch {
	case q.Arrival.Sources > 0:
		r.sources = newCensus(&q.Arrival.Shape)
	case len(q.Arrival.MAP) > 0:
		for _, process := range q.Arrival.MAP {
			var silent, arriving [][]arc
			scale := 1 / process.Rate()
			for i := range process.D0 {
				silent, arriving = append(silent, arcs(process.D0[i], i, scale)), append(arriving, arcs(process.D1[i], -1, scale))
			}
			r.silent, r.arriving = append(r.silent, silent), append(r.arriving, arriving)
		}
	default:
		initial, generator := q.Arrival.Shape.Phases()
		renewal := newClock(initial, generator)
		r.silent, r.arriving = [][][]arc{renewal.next}, [][][]arc{nil}
		for _, rate := range renewal.finish {
			r.arriving[0] = append(r.arriving[0], arcs(initial, -1, rate))
		}
	}
	return r
}

func (r *rules) busy(p phase) int32 { return r.servers.size(p.serving) }
func (r *rules) idle(p phase) int32 { return r.capacity(p.env) - p.failed - r.busy(p) }
func (r *rules) full(p phase) bool  { return r.idle(p) == 0 && int(p.waiting) == r.Service.Buffer }

// counted reports whether the orbit is counted by phase.
func (r *rules) counted() bool { return !r.orbiters.trivial() && r.pool == nil && !r.saturated }

// begin starts a new list of moves.
func (r *rules) begin(level int, from phase) { r.level, r.from, r.moves = level, from, r.moves[:0] }

// all lists the moves out of a phase. The result is valid until the next call.
func (r *rules) all(level int, p phase) []move {
	r.begin(level, p)
	r.traffic()
	r.serviceSide()
	r.abandon(p, p.waiting)
	return r.moves
}

// traffic adds what comes from outside: arrivals and retrials.
func (r *rules) traffic() {
	p := r.from
	if r.sources != nil {
		r.tick(r.sources, func(p *phase) *int32 { return &p.arrival }, cause{scale: 1, by: ArrivalRate})
	} else {
		for _, a := range r.silent[min(int(p.env), len(r.silent)-1)][p.arrival] {
			to := p
			to.arrival = a.to
			r.emit(cause{scale: a.weight, by: ArrivalRate}, outcome{phase: to})
		}
	}
	r.eachArrival(func(after phase, c cause) {
		if r.full(after) {
			c.event = blocking
			r.joinOrLose(c, outcome{phase: after}, ArrivalJoin, 1)
		} else {
			r.admit(c, outcome{phase: after})
		}
	})
	if r.level > 0 {
		r.retrials()
	}
}

// tick adds the moves of a census's members between phases.
func (r *rules) tick(c *census, field func(*phase) *int32, by cause) {
	if c.trivial() {
		return
	}
	id := *field(&r.from)
	for from, count := range c.members(id) {
		for _, a := range c.next[from] {
			to := r.from
			*field(&to) = c.moved(id, from, a.to)
			r.emit(by.times(count*a.weight), outcome{phase: to})
		}
	}
}

// eachArrival gives each way for a customer to arrive, before it is placed.
func (r *rules) eachArrival(arrive func(after phase, c cause)) {
	p, c := r.from, cause{event: admission, scale: 1, by: ArrivalRate}
	if r.sources != nil {
		for from, count := range r.sources.members(r.from.arrival) {
			p.arrival = r.sources.with(r.from.arrival, from, -1)
			arrive(p, c.times(count*r.sources.finish[from]))
		}
		return
	}
	for _, a := range r.arriving[min(int(p.env), len(r.arriving)-1)][r.from.arrival] {
		p.arrival = a.to
		arrive(p, c.times(a.weight))
	}
}

func (r *rules) admit(c cause, o outcome) {
	if r.idle(o.phase) > 0 {
		o.starts++
	} else {
		o.waiting++
	}
	r.emit(c, o)
}

func (r *rules) retrials() {
	p := r.from
	switch {
	case r.pool != nil:
		r.pooledRetrials()
	case r.counted():
		r.tick(r.orbiters, func(p *phase) *int32 { return &p.orbit }, cause{scale: 1, by: RetrialRate})
		for from, count := range r.orbiters.members(r.from.orbit) {
			p.orbit = r.orbiters.with(r.from.orbit, from, -1)
			r.retry(cause{event: retrial, scale: count * r.orbiters.finish[from], by: RetrialRate}, p)
			r.expire(cause{scale: count}, p)
		}
	default:
		r.retry(cause{event: retrial, scale: 1, by: RetrialRate, perLevel: true}, p)
		r.expire(cause{scale: 1, perLevel: true}, p)
	}
}

// retry adds the outcomes of a retrial by a customer who is no longer in p.
func (r *rules) retry(c cause, p phase) {
	if o := (outcome{phase: p, left: 1}); r.full(p) {
		r.joinOrLose(c, o, RetrialPersist, 1)
	} else {
		r.admit(c, o)
	}
}

func (r *rules) expire(c cause, p phase) {
	c.event, c.by = departure, RetrialExpiry
	r.emit(c, outcome{phase: p, left: 1, lost: 1, chance: noParam})
}

// serviceSide adds the moves of the servers and of the environment.
func (r *rules) serviceSide() {
	p, state := r.from, int(r.from.env)
	if n := int(r.busy(p)); n > 0 {
		speed := cause{scale: r.Service.Speed(state, n), by: ServiceRate}
		r.tick(r.servers, func(p *phase) *int32 { return &p.serving }, speed)
		for from, count := range r.servers.members(p.serving) {
			o := outcome{phase: p}
			o.serving = r.servers.with(p.serving, from, -1)
			r.emit(cause{event: completion, scale: speed.scale * count * r.servers.finish[from], by: ServiceRate}, o)
			r.joinOrLose(cause{event: breakOff, scale: count * r.Impatience.Factor(state, n), by: ImpatienceRate}, o, ImpatienceJoin, 1)
			if o.failed++; r.fails {
				r.joinOrLose(cause{event: interruption, scale: count, by: FailureRate}, o, FailureJoin, 1)
			}
		}
	}
	if r.fails {
		broken, mended := p, p
		broken.failed++
		mended.failed--
		r.emit(cause{scale: float64(r.idle(p)), by: FailureRate}, outcome{phase: broken})
		r.emit(cause{scale: float64(p.failed), by: RepairRate}, outcome{phase: mended})
	}
	for next := range r.Generator {
		if rate := r.Generator[state][next]; next != state && rate > 0 {
			r.switchTo(int32(next), cause{event: eviction, scale: rate, by: noParam})
		}
	}
}

func (r *rules) switchTo(env int32, c cause) {
	o := outcome{phase: r.from}
	o.env = env
	excess := max(-r.idle(o.phase), 0)
	retired := min(excess, o.failed)
	o.failed -= retired
	for _, kept := range r.servers.thinned(r.from.serving, excess-retired) {
		o.serving = kept.to
		r.joinOrLose(c.times(kept.weight), o, EvictionJoin, excess-retired)
	}
}

// abandon adds the hanging up of any of so many customers in the buffer.
func (r *rules) abandon(p phase, count int32) {
	o := outcome{phase: p}
	o.waiting--
	r.joinOrLose(cause{event: hangUp, scale: float64(count), by: AbandonmentRate}, o, AbandonmentJoin, 1)
}

// joinOrLose adds the outcomes of n customers each joining the orbit by chance.
func (r *rules) joinOrLose(c cause, o outcome, chance Param, n int32) {
	o.chance = chance
	for o.joined = 0; o.joined <= n; o.joined++ {
		o.lost = n - o.joined
		r.emit(c, o)
	}
}

// emit settles an outcome: it fills idle servers from the buffer, draws the
// phases of all clocks that start, and adds the resulting moves.
func (r *rules) emit(c cause, o outcome) {
	m, ok := r.price(c, &o)
	if !ok {
		return
	}
	idle := r.idle(o.phase) - o.starts
	m.advanced = min(idle, o.waiting)
	o.starts, o.waiting = o.starts+m.advanced, o.waiting-m.advanced
	if r.saturated && r.at[RetrialRate][o.env] > 0 {
		o.starts, o.waiting = o.starts+idle-m.advanced, int32(r.Service.Buffer)
	}
	released := o.lost
	if c.event == completion {
		released++
	}
	for serving, chance := range r.servers.joined(o.serving, o.starts) {
		m.to = o.phase
		m.to.serving = serving
		if r.sources == nil {
			r.drawOrbit(m, chance, o.joined)
			continue
		}
		for idleSources, also := range r.sources.joined(o.arrival, released) {
			m.to.arrival = idleSources
			r.drawOrbit(m, chance*also, o.joined)
		}
	}
}

func (r *rules) drawOrbit(m move, chance float64, joined int32) {
	add := func(orbit int32, also float64) {
		m, share := m, chance*also
		m.to.orbit, m.rate, m.byRate, m.byChance = orbit, m.rate*share, m.byRate*share, m.byChance*share
		r.moves = append(r.moves, m)
	}
	switch {
	case r.counted():
		for orbit, also := range r.orbiters.joined(m.to.orbit, joined) {
			add(orbit, also)
		}
	case r.pool != nil:
		for _, a := range r.poolAfter(&m) {
			add(a.to, a.weight)
		}
	default:
		add(0, 1)
	}
}

// price works out an outcome's rate, and whether the move is of any use.
func (r *rules) price(c cause, o *outcome) (m move, ok bool) {
	m = move{cause: c, jump: o.joined - o.left, lost: o.lost, chance: noParam, rate: c.scale}
	if c.by != noParam {
		if m.rate *= r.at[c.by][r.from.env]; r.wanted[c.by] {
			m.byRate = c.scale
		}
	}
	if n := o.joined + o.lost; n > 0 && o.chance != noParam {
		join := r.at[o.chance][r.from.env]
		if m.chance = o.chance; r.wanted[o.chance] {
			m.byChance = m.rate * float64(n) * (binomial(n-1, o.joined-1, join) - binomial(n-1, o.joined, join))
		}
		chance := binomial(n, o.joined, join)
		m.rate, m.byRate = m.rate*chance, m.byRate*chance
	}
	return m, m.rate != 0 || m.byRate != 0 || m.byChance != 0
}

// binomial is the chance of k successes in n trials.
func binomial(n, k int32, p float64) float64 {
	switch {
	case k < 0 || k > n:
		return 0
	case k == 0 || k == n:
		return math.Pow(p, float64(k)) * math.Pow(1-p, float64(n-k))
	}
	return math.Exp(combin.LogGeneralizedBinomial(float64(n), float64(k)) + float64(k)*math.Log(p) + float64(n-k)*math.Log1p(-p))
}

// count adds a move's events, times a weight, to a set of totals.
func (m *move) count(to []float64, weight float64) {
	switch m.event {
	case blocking:
		to[blockings] += weight
		fallthrough
	case admission:
		to[arrivals] += weight
	case completion:
		to[completions] += weight
	}
	if m.lost > 0 {
		to[losses[m.event]] += weight * float64(m.lost)
	}
}
