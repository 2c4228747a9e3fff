package sim

import (
	"cmp"
	"context"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"

	"github.com/optrates/optrates/qbd"
	"github.com/optrates/optrates/qbd/retrial"
)

// mostCustomers bounds the memory of one replication.
const mostCustomers = 500_000

// A system is one replication.
type system struct {
	*world
	rng    *rand.Rand
	source rand.PCG
	state  int
	here   *conditions
	visits []int

	contents

	// These are for a timetable.
	remaining  float64  // of the state's length; otherwise +Inf
	steady     contents // of the endless stay in the first state
	uncounted  tally
	events     int64
	sinceCheck int

	// Attempts point into tallies, so it is cleared and never replaced.
	tallies tallies
	sums    *tally // of this state

	trace *trace // nil unless attempts are recorded
}

// The contents of a system are all that it carries from one state into the next.
type contents struct {
	now                     float64
	phase                   int // of the MAP
	sources, servers, orbit clock
	buffer                  line
	failed                  int
}

func newSystem(w *world, seed, stream uint64) *system {
	s := &system{world: w, remaining: math.Inf(1), visits: make([]int, len(w.states)), tallies: make(tallies, len(w.states))}
	mixer := rand.NewPCG(seed, stream)
	s.source.Seed(mixer.Uint64(), mixer.Uint64())
	s.rng = rand.New(&s.source)
	if w.Timetable != nil {
		return s
	}
	s.enter(w.shares.draw(s.rng))
	for i := 0; i < max(w.Arrival.Sources, 1) && len(w.Arrival.MAP) == 0; i++ {
		s.sources.add(w.idleTime(s.rng), customer{})
	}
	return s
}

func (s *system) working() int64 { return s.here.servers - int64(s.failed) }
func (s *system) idle() int64    { return s.working() - int64(len(s.servers.due)) }
func (s *system) present() int   { return len(s.servers.due) + s.buffer.length + len(s.orbit.due) }

// The events that have no memory, and so need no clock.
const (
	switching = iota
	phaseChange
	failure
	repair
	hangUp
	breakOff
	expiry
	hazards
)

// run makes so many events happen, and returns their sums.
func (s *system) run(ctx context.Context, events int64) (tallies, error) {
	clear(s.tallies)
	for range events {
		wasEmpty := s.present() == 0
		if !s.step() {
			return nil, fmt.Errorf("the simulation came to a standstill: nothing more can happen, or a phase type takes too many steps (%w)", qbd.ErrLimit)
		}
		if err := s.check(ctx); err != nil {
			return nil, err
		} else if wasEmpty && s.present() > 0 {
			s.sums[spells]++
		}
	}
	return slices.Clone(s.tallies), nil
}

// check counts an event, and now and then looks for a reason to stop.
func (s *system) check(ctx context.Context) error {
	s.events++
	if s.sinceCheck++; s.sinceCheck < 256 {
		return nil
	}
	if s.sinceCheck = 0; s.present() > mostCustomers {
		return fmt.Errorf("the queue may be unstable: in the simulation %w", &qbd.LimitError{Resource: "customers at once", Need: float64(s.present()), Limit: mostCustomers})
	}
	if s.trace != nil {
		return cmp.Or(s.trace.pass(), ctx.Err())
	}
	return ctx.Err()
}

// step advances to the next event or the end of the state, if there is one.
func (s *system) step() bool {
	p, busy := s.here.param, len(s.servers.due)
	rates := [hazards]float64{
		switching: s.here.switches.total,
		failure:   p[retrial.FailureRate] * float64(s.working()),
		repair:    p[retrial.RepairRate] * float64(s.failed),
		hangUp:    p[retrial.AbandonmentRate] * float64(s.buffer.length),
		expiry:    p[retrial.RetrialExpiry] * float64(len(s.orbit.due)),
	}
	if s.here.phases != nil {
		rates[phaseChange] = s.here.phases[s.phase].total
	}
	if busy > 0 {
		s.servers.speed = p[retrial.ServiceRate] * s.Service.Speed(s.state, busy)
		rates[breakOff] = p[retrial.ImpatienceRate] * float64(busy) * s.Impatience.Factor(s.state, busy)
	}
	total := 0.0
	for _, rate := range rates {
		total += rate
	}
	arrival, completion, retry, end := s.sources.next(), s.servers.next(), s.orbit.next(), s.remaining
	wait := min(s.rng.ExpFloat64()/total, arrival, completion, retry, end)
	if !(wait <= math.MaxFloat64) {
		s.elapse(1) // where nobody calls, a system at rest is the answer
		return s.nobodyCalls
	}
	s.elapse(max(wait, 0))
	switch wait {
	case completion:
		s.complete(s.servers.take(0), 0, 0)
	case retry:
		s.retry(s.orbit.take(0))
	case arrival:
		if s.sources.take(0); s.Arrival.Sources == 0 {
			s.sources.add(s.idleTime(s.rng), customer{})
		}
		s.arrive()
	case end:
	default:
		ticket, which := s.rng.Float64()*total, 0
		for i, rate := range rates {
			if rate > 0 && ticket >= 0 {
				which, ticket = i, ticket-rate
			}
		}
		s.strike(which)
	}
	s.callNext()
	return true
}

func (s *system) callNext() {
	for s.buffer.length > 0 && s.idle() > 0 {
		s.serve(s.buffer.takeFirst())
	}
}

func (s *system) elapse(time float64) {
	s.now += time
	s.remaining -= time
	s.sources.reading += time * s.sources.speed
	s.servers.reading += time * s.servers.speed
	s.orbit.reading += time * s.orbit.speed
	t, orbit := s.sums, float64(len(s.orbit.due))
	t[elapsed] += time
	t[inOrbit] += time * orbit
	t[inOrbitSquared] += time * orbit * orbit
	t[inService] += time * float64(len(s.servers.due))
	t[inBuffer] += time * float64(s.buffer.length)
	t[idle] += time * float64(s.idle())
	t[down] += time * float64(s.failed)
	if s.present() > 0 {
		t[occupied] += time
	}
}

func (s *system) strike(hazard int) {
	p := s.here.param
	switch hazard {
	case switching:
		s.switchTo(s.here.switches.draw(s.rng))
	case phaseChange:
		next := s.here.phases[s.phase].draw(s.rng)
		if s.phase = next % len(s.here.phases); next != s.phase {
			s.arrive()
		}
	case failure:
		if victim := s.rng.Int64N(s.working()); victim < int64(len(s.servers.due)) {
			s.orbitOrLeave(s.servers.take(int(victim)), p[retrial.FailureJoin], lostToFailure)
		}
		s.failed++
	case repair:
		s.failed--
	case hangUp:
		a := s.buffer.takeAny(s.rng)
		a.sums[hungUp]++
		s.orbitOrLeave(a.customer, p[retrial.AbandonmentJoin], lostWaiting)
	case breakOff:
		s.orbitOrLeave(s.anyOf(&s.servers), p[retrial.ImpatienceJoin], lostImpatient)
	case expiry:
		s.orbitOrLeave(s.anyOf(&s.orbit), 0, lostRetrying)
	}
}

func (s *system) anyOf(c *clock) customer { return c.take(s.rng.IntN(len(c.due))) }

// switchTo sheds servers first, since that counts for the state being left.
func (s *system) switchTo(state int) {
	p := s.here.param
	excess := int64(s.failed+len(s.servers.due)) - s.states[state].servers
	for ; excess > 0 && s.failed > 0; excess-- {
		s.failed--
	}
	for ; excess > 0; excess-- {
		i := s.rng.IntN(len(s.servers.due))
		work := s.servers.due[i].at - s.servers.reading
		who := s.servers.take(i)
		if finish := p[retrial.EvictionFinish]; finish > 0 && s.rng.Float64() < finish {
			overtime := 0.0 // the measures count none
			if s.trace != nil && s.servers.speed > 0 {
				overtime = max(work, 0) / s.servers.speed
			}
			s.complete(who, overtime, overtime*s.states[state].param[retrial.RetrialRate])
		} else {
			s.orbitOrLeave(who, p[retrial.EvictionJoin], lostEvicted)
		}
	}
	s.enter(state)
	s.callNext()
}

func (s *system) enter(state int) {
	s.state, s.here, s.sums = state, &s.states[state], &s.tallies[state]
	s.sources.speed, s.orbit.speed = s.here.param[retrial.ArrivalRate], s.here.param[retrial.RetrialRate]
	s.visits[state]++
}

func (s *system) arrive() {
	s.sums[arrived]++
	if who := (customer{arrived: s.now}); !s.admit(&who) {
		s.sums[blocked]++
		s.orbitOrLeave(who, s.here.param[retrial.ArrivalJoin], lostArriving)
	}
}

func (s *system) retry(who customer) {
	if who.retries++; !s.admit(&who) {
		s.orbitOrLeave(who, s.here.param[retrial.RetrialPersist], lostRetrying)
	}
}

// admit makes an attempt, and reports whether it got a server or a place.
func (s *system) admit(who *customer) bool {
	if s.sums[attempts]++; s.trace != nil {
		s.trace.made(who)
	}
	a := attempt{*who, s.now, s.sums}
	if s.idle() > 0 {
		s.serve(a)
		return true
	}
	if s.sums[delayed]++; s.buffer.length < s.Service.Buffer {
		s.buffer.join(a)
		return true
	}
	s.sums[turnedAway]++
	return false
}

func (s *system) serve(a attempt) {
	wait := s.now - a.made
	a.sums[answered]++
	if a.sums[answerTime] += wait; wait <= s.limit {
		a.sums[answeredInTime]++
	}
	if s.endWait(a.customer); s.trace != nil {
		s.trace.answered(a.customer)
	}
	s.servers.add(s.work(s.rng), customer{arrived: math.NaN(), caller: a.caller})
}

// complete counts a service that ends after some overtime, in which the orbit's clock advances by delay.
func (s *system) complete(who customer, overtime, delay float64) {
	if s.sums[served]++; s.trace != nil {
		s.trace.ends(who, overtime)
	}
	if back := s.here.param[retrial.FeedbackJoin]; back > 0 && s.rng.Float64() < back {
		s.orbit.add(delay+s.retrialTime(s.rng), who)
	} else {
		s.release()
	}
}

func (s *system) orbitOrLeave(who customer, join float64, otherwise counter) {
	if s.trace != nil {
		s.trace.ends(who, 0)
	}
	if join == 1 || s.rng.Float64() < join {
		s.orbit.add(s.retrialTime(s.rng), who)
		return
	}
	s.endWait(who)
	s.sums[otherwise]++
	s.release()
}

// release frees the source of a customer who has left for good.
func (s *system) release() {
	if s.Arrival.Sources > 0 {
		s.sources.add(s.idleTime(s.rng), customer{})
	}
}

func (s *system) endWait(who customer) {
	wait := s.now - who.arrived
	if math.IsNaN(wait) {
		return
	}
	s.sums[waits]++
	s.sums[waited] += wait
	s.sums[waitedSquared] += wait * wait
	if s.sums[retried] += float64(who.retries); wait > s.limit {
		s.sums[late]++
	}
}
