package dynamics

// What can happen in the queue. A new parameter is named here, used in a rule,
// and listed among the exits if it sends customers to the orbit or loses them.
// Its derivatives, the test of stability and the choice of solver follow.

import "github.com/optrates/optrates/qbd/retrial/internal/census"

// A Param is a number that the rules read, with a value for each state.
type Param uint8

// The parameters.
const (
	ArrivalRate Param = iota
	ArrivalJoin
	ServiceRate
	Servers
	Buffer
	FailureRate
	FailureJoin
	RepairRate
	RetrialRate
	RetrialPersist
	RetrialExpiry
	AbandonmentRate
	AbandonmentJoin
	ImpatienceRate
	ImpatienceJoin
	EvictionJoin
	EvictionFinish
	FeedbackJoin
	RetrialCap
	RetrialLimit
	RetrialBackoff
	BudgetRatio
	BudgetTokens
	TimeoutAfter
	TimeoutJoin

	NumParams
	NoParam = NumParams
)

// A Total is the long-run mean of a count, or the rate of an event.
type Total uint8

// The totals.
const (
	Time Total = iota
	Orbit
	OrbitSquared
	InService
	InBuffer
	IdleServers
	FailedServers
	Occupied // the system is not empty
	WakeUps  // it stops being empty
	Arrived
	Completed
	Departed // served, and gone for good
	Blocked
	LostOnArrival
	LostOnRetrial
	LostOnAbandonment
	LostOnFailure
	LostOnImpatience
	LostOnEviction
	Prompt  // attempts whose service starts at once
	Delayed // all other attempts
	// What becomes of the attempts that wait in the buffer; see package attempt.
	Answered
	AnsweredInTime
	AnswerTime // summed over those answered
	HungUp
	// Sums over each arrival's wait, which only a tagged customer can tell.
	Waited
	WaitedSquared
	Retried
	Late

	NumTotals
)

// OnlyWhole reports whether t means nothing for one state.
func (t Total) OnlyWhole() bool { return t == OrbitSquared || t == Occupied || t == WakeUps }

// OfAttempts reports whether t counts attempts.
func (t Total) OfAttempts() bool { return t >= Prompt && t < Waited }

// OfLimit reports whether t means anything only with a limit on waiting.
func (t Total) OfLimit() bool { return t == AnsweredInTime || t == Late }

// OfWaits reports whether t is a sum over waits.
func (t Total) OfWaits() bool { return t >= Waited }

// An Event is what a move counts as.
type Event uint8

// The events.
const (
	quiet Event = iota
	admission
	blocking
	completion
	Interruption
	retrial
	expiry
	hangUp
	breakOff
	eviction
	OwnRetrial // by the tagged customer
	OwnHangUp  // by the tagged attempt

	numEvents
)

// exits lists the events that send customers away.
var exits = [numEvents]exit{
	blocking:     {atDoor, ArrivalRate, ArrivalJoin, LostOnArrival, NoParam},
	completion:   {afterService, ServiceRate, FeedbackJoin, Departed, NoParam},
	hangUp:       {inBuffer, AbandonmentRate, AbandonmentJoin, LostOnAbandonment, NoParam},
	Interruption: {inService, FailureRate, FailureJoin, LostOnFailure, NoParam},
	breakOff:     {inService, ImpatienceRate, ImpatienceJoin, LostOnImpatience, NoParam},
	eviction:     {atSwitch, NoParam, EvictionJoin, LostOnEviction, EvictionFinish},
	retrial:      {inOrbit, RetrialRate, RetrialPersist, LostOnRetrial, NoParam},
	expiry:       {inOrbit, RetrialExpiry, NoParam, LostOnRetrial, NoParam},
}

// Occupy adds to t what a state earns in so much time, without its moves.
func (r *Rules) Occupy(t *Totals, level int, p Phase, time float64) {
	k := float64(level)
	t[Time] += time
	t[Orbit] += time * k
	t[OrbitSquared] += time * k * k
	t[InService] += time * float64(r.busy(p))
	t[InBuffer] += time * float64(p.waiting)
	t[IdleServers] += time * float64(r.idle(p))
	t[FailedServers] += time * float64(p.failed)
	if !p.empty(level) {
		t[Occupied] += time
	}
}

// Moves lists the moves out of a state. The result is valid until the next call.
func (r *Rules) Moves(level int, p Phase) []Move {
	r.begin(level, p)
	r.traffic()
	r.serviceSide()
	r.abandon(p, p.waiting)
	return r.moves
}

// traffic adds what comes from outside: arrivals and retrials.
func (r *Rules) traffic() {
	p := r.from
	if r.sources != nil {
		r.tick(r.sources, func(p *Phase) *int32 { return &p.arrival }, cause{scale: 1, by: ArrivalRate})
	} else {
		for _, a := range r.silent[min(int(p.env), len(r.silent)-1)][p.arrival] {
			to := p
			to.arrival = a.To
			r.emit(cause{scale: a.Weight, by: ArrivalRate}, outcome{Phase: to})
		}
	}
	r.eachArrival(func(after Phase, c cause) {
		for _, batch := range r.batches {
			c := c.times(batch.Weight)
			o, blocked := r.seat(after, batch.To)
			if blocked > 0 {
				c.event = blocking
			}
			r.sendAway(c, o, blocked)
		}
	})
	if r.level > 0 || r.Throttled {
		r.retrials()
	}
}

// tick adds the moves of a census's members between phases.
func (r *Rules) tick(c *census.Census, field func(*Phase) *int32, by cause) {
	if c.Trivial() {
		return
	}
	id := *field(&r.from)
	for from, count := range c.Members(id) {
		for _, a := range c.Next[from] {
			to := r.from
			*field(&to) = c.Moved(id, from, a.To)
			r.emit(by.times(count*a.Weight), outcome{Phase: to})
		}
	}
}

// eachArrival gives each way for a batch to arrive, before it is drawn and seated.
func (r *Rules) eachArrival(arrive func(after Phase, c cause)) {
	p, c := r.from, cause{event: admission, scale: 1, by: ArrivalRate}
	if r.sources != nil {
		for from, count := range r.sources.Members(r.from.arrival) {
			p.arrival = r.sources.With(r.from.arrival, from, -1)
			arrive(p, c.times(count*r.sources.Finish[from]))
		}
		return
	}
	for _, a := range r.arriving[min(int(p.env), len(r.arriving)-1)][r.from.arrival] {
		p.arrival = a.To
		arrive(p, c.times(a.Weight))
	}
}

// seat admits n attempts one by one, as far as there is room.
func (r *Rules) seat(p Phase, n int32) (o outcome, blocked int32) {
	o = outcome{Phase: p, starts: min(n, r.idle(p))}
	o.queued = min(n-o.starts, r.places()-p.waiting)
	o.waiting += o.queued
	return o, n - o.starts - o.queued
}

func (r *Rules) retrials() {
	p, pace := r.from, r.pace()
	switch {
	case r.Throttled:
		r.retry(happening(retrial, float64(r.cap)), p, 0)
	case r.pool != nil:
		r.pooledRetrials()
	case r.Counted():
		r.tick(r.orbiters, func(p *Phase) *int32 { return &p.orbit }, cause{scale: pace, by: RetrialRate})
		for from, count := range r.orbiters.Members(r.from.orbit) {
			p.orbit = r.orbiters.With(r.from.orbit, from, -1)
			r.retry(happening(retrial, pace*count*r.orbiters.Finish[from]), p, from)
			r.sendAway(happening(expiry, count), outcome{Phase: p, left: 1}, 1)
		}
	default:
		c := happening(retrial, 1).forEach()
		if pace < 1 {
			c = happening(retrial, pace*float64(r.level))
		}
		r.retry(c, p, 0)
		r.sendAway(happening(expiry, 1).forEach(), outcome{Phase: p, left: 1}, 1)
	}
}

// retry adds the outcomes of a retrial from a phase of its time, by a customer who is no longer in p.
func (r *Rules) retry(c cause, p Phase, phase int32) {
	o, blocked := r.seat(p, 1)
	next, allowed := r.nextTry(phase)
	if o.left, o.try = 1, next; blocked > 0 && !allowed {
		o.gone, o.spent, blocked = 1, true, 0
	}
	r.sendAway(c, o, blocked)
}

// serviceSide adds the moves of the servers and of the environment.
func (r *Rules) serviceSide() {
	p, state := r.from, int(r.from.env)
	if n := int(r.busy(p)); n > 0 {
		speed := cause{scale: factor(r.Speed, state, n), by: ServiceRate}
		r.tick(r.servers, func(p *Phase) *int32 { return &p.serving }, speed)
		for from, count := range r.servers.Members(p.serving) {
			o := outcome{Phase: p}
			o.serving = r.servers.With(p.serving, from, -1)
			r.sendAway(happening(completion, speed.scale*count*r.servers.Finish[from]), o, 1)
			r.sendAway(happening(breakOff, count*factor(r.Crowding, state, n)), o, 1)
			if o.failed++; r.fails {
				r.sendAway(happening(Interruption, count), o, 1)
			}
		}
	}
	if r.fails {
		broken, mended := p, p
		broken.failed++
		mended.failed--
		r.emit(cause{scale: float64(r.idle(p)), by: FailureRate}, outcome{Phase: broken})
		r.emit(cause{scale: float64(p.failed), by: RepairRate}, outcome{Phase: mended})
	}
	for next := range r.Generator {
		if rate := r.Generator[state][next]; next != state && rate > 0 {
			r.switchTo(int32(next), happening(eviction, rate))
		}
	}
}

// switchTo takes away idle servers first, then failed ones, then busy ones.
func (r *Rules) switchTo(env int32, c cause) {
	o := outcome{Phase: r.from}
	o.env = env
	excess := max(-r.idle(o.Phase), 0)
	retired := min(excess, o.failed)
	o.failed -= retired
	for _, kept := range r.servers.Thinned(r.from.serving, excess-retired) {
		o.serving = kept.To
		r.sendAway(c.times(kept.Weight), o, excess-retired)
	}
}

// abandon adds the hanging up of any of so many customers in the buffer.
func (r *Rules) abandon(p Phase, count int32) {
	o := outcome{Phase: p}
	o.waiting--
	r.sendAway(happening(hangUp, float64(count)), o, 1)
}
