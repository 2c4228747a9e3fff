package sim

// One replication, and its way from event to event.

import (
	"cmp"
	"context"
	"fmt"
	"math"
	"math/rand/v2"

	"github.com/optrates/optrates/qbd"
	"github.com/optrates/optrates/qbd/retrial"
)

// mostCustomers bounds the memory of one replication.
const mostCustomers = 500_000

// A system is one replication.
type system struct {
	*world
	// Each purpose has its own stream, so that designs share all that they do not affect.
	weather, demand, effort, rng *rand.Rand
	seeds                        [4]rand.PCG

	state  int
	here   *conditions
	closed conditions // of a timetable's last state, after its end
	visits []int

	contents
	steady contents // of a timetable's endless stay in its first state

	switchAt, end float64 // the times of the next switch, and of the end of this stay
	exposure      float64 // the integral of the hazards that is left until one strikes
	events        int64
	sinceCheck    int  // stays, and other work that is no event
	hurried       bool // someone retries without a pause

	record
	counted int32  // the index of sums; one past the states while nothing counts
	sums    *tally // of this state

	trace *trace // nil unless attempts are recorded
}

// The contents of a system are all that it carries from one state into the next.
type contents struct {
	now                     float64
	phase                   int // of the MAP
	sources, servers, orbit clock
	crowd
	buffer line
	// Requests that have timed out are only counted: in the buffer, where they are
	// ahead of all others, and in service.
	stale, inVain int64
	failed        int
	tokens        float64
}

// copy makes c like another, in its own memory.
func (c *contents) copy(from *contents) {
	c.sources.copy(&from.sources)
	c.servers.copy(&from.servers)
	c.orbit.copy(&from.orbit)
	c.crowd = crowd{append(c.people[:0], from.people...), from.free}
	c.buffer = line{append(c.buffer.places[:0], from.buffer.places...), from.buffer.front, from.buffer.length}
	c.now, c.phase, c.stale, c.inVain, c.failed, c.tokens = from.now, from.phase, from.stale, from.inVain, from.failed, from.tokens
}

// emptyContents has a full budget, and no arrival under way.
func (w *world) emptyContents() contents {
	still := clock{next: never}
	c := contents{sources: still, servers: still, orbit: still, crowd: crowd{people: []customer{{made: never}}}, tokens: w.mostTokens}
	if w.timesOut {
		c.servers.where = []int32{0}
	}
	return c
}

func newSystem(w *world, seed, stream uint64) *system {
	s := &system{world: w, switchAt: never, end: never, visits: make([]int, len(w.states)), record: w.newRecord()}
	mixer := rand.NewPCG(seed, stream)
	for i, rng := range []**rand.Rand{&s.weather, &s.demand, &s.effort, &s.rng} {
		s.seeds[i].Seed(mixer.Uint64(), mixer.Uint64())
		*rng = rand.New(&s.seeds[i])
	}
	s.exposure = s.rng.ExpFloat64()
	if s.copy(&w.empty); w.Timetable == nil {
		// The long run forgets the bucket's start. An empty one that gains stops mattering
		// at once, while a full one that drains may hide the budget for the whole run.
		if s.tokens < never {
			s.tokens = 0
		}
		s.enter(w.shares.Draw(s.weather))
		for range max(w.Arrival.Sources, 1) {
			s.sources.add(0, w.idleTime(s.demand), nobody)
		}
	}
	return s
}

func (s *system) working() int64  { return s.here.servers - int64(s.failed) }
func (s *system) idle() int64     { return s.working() - int64(len(s.servers.due)) }
func (c *contents) queued() int64 { return c.stale + int64(c.buffer.length) }
func (c *contents) present() int64 {
	return int64(len(c.servers.due)+len(c.orbit.due)) + c.queued()
}

// stay lets a time pass.
func (s *system) stay(ctx context.Context, time float64) error {
	for s.end = s.now + time; s.step(); {
		if err := s.check(ctx); err != nil {
			return err
		}
	}
	if s.sinceCheck++; s.sinceCheck < checkEvery {
		return s.fault()
	}
	return s.inspect(ctx)
}

const checkEvery = 256

// check counts an event, and now and then looks for a reason to stop.
func (s *system) check(ctx context.Context) error {
	if s.events++; s.events%checkEvery != 0 {
		return nil
	}
	return s.inspect(ctx)
}

func (s *system) inspect(ctx context.Context) error {
	if s.sinceCheck = 0; s.trace != nil {
		return cmp.Or(s.fault(), s.trace.pass(), ctx.Err())
	}
	return cmp.Or(s.fault(), ctx.Err())
}

func (s *system) fault() error {
	switch {
	case len(s.people) > mostCustomers+1:
		return fmt.Errorf("the queue may be unstable: in the simulation %w", &qbd.LimitError{Resource: "customers at once", Need: float64(len(s.people) - 1), Limit: mostCustomers})
	case s.sources.broken || s.servers.broken || s.orbit.broken:
		return fmt.Errorf("a phase type takes too many steps to simulate (%w)", qbd.ErrLimit)
	case s.hurried:
		return fmt.Errorf("with %v below 1, a customer retries ever faster and time stands still (%w); set a %v", retrial.RetrialBackoff, qbd.ErrLimit, retrial.RetrialLimit)
	}
	return nil
}

// The events that have no memory, and so need no clock.
const (
	failure = iota
	repair
	hangUp
	breakOff
	expiry
	hazards
)

func (s *system) hazardRates(rates *[hazards]float64) (total float64) {
	c := s.here
	rates[failure], rates[repair] = c.failure*float64(s.working()), c.repair*float64(s.failed)
	rates[hangUp], rates[expiry] = c.hangUp*float64(s.buffer.length), c.expiry*float64(len(s.orbit.due))
	if busy := len(s.servers.due); c.breakOff > 0 && busy > 0 {
		rates[breakOff] = c.breakOff * float64(int64(busy)-s.inVain) * s.Impatience.Factor(c.index, busy)
	}
	return (rates[failure] + rates[repair]) + (rates[hangUp] + rates[expiry]) + rates[breakOff]
}

// step advances to the next event and reports true, or else to the end of the stay if it has one.
func (s *system) step() bool {
	var rates [hazards]float64
	total, strike, deadline := 0.0, never, never
	if s.here.hazardous {
		if total = s.hazardRates(&rates); total > 0 {
			strike = s.now + s.exposure/total
		}
	}
	if s.timesOut {
		// A service that ends on the deadline is in time, whatever the rounding.
		deadline = s.people[s.oldest()].made*(1+1e-15) + s.patience
	}
	at := math.Float64frombits(uint64(min(order(s.switchAt), order(deadline), order(s.orbit.next), order(s.sources.next), order(s.servers.next), order(strike))))
	if !(at < s.end) {
		if s.end < never {
			s.elapse(s.end, total)
		}
		return false
	}
	s.elapse(at, total)
	switch at {
	case s.servers.next:
		s.complete(s.leaveService(0), 0, 0)
	case s.sources.next:
		s.send()
	case s.orbit.next:
		s.retry(s.orbit.take(0))
	case deadline:
		// A batch times out together, so none of it gets a server that another has just given up.
		for made := s.people[s.oldest()].made; s.people[s.oldest()].made == made; {
			s.timeOut(s.oldest())
		}
	case strike:
		ticket, which := s.rng.Float64()*total, 0
		for i, rate := range &rates {
			if rate > 0 && ticket >= 0 {
				which, ticket = i, ticket-rate
			}
		}
		s.exposure = s.rng.ExpFloat64()
		s.strike(which)
	default:
		s.switchTo(s.here.switches.Draw(s.weather))
	}
	if min(s.queued(), s.idle()) > 0 {
		s.callNext()
	}
	if s.shared {
		s.setSpeeds()
	}
	return true
}

// order ranks times by their bits, which needs neither a branch nor care for NaN.
func order(time float64) int64 { return int64(math.Float64bits(time)) }

func (s *system) elapse(until, hazard float64) {
	time := until - s.now
	if time <= 0 {
		return
	}
	s.now = until
	t, busy := s.sums, float64(len(s.servers.due))
	t[elapsed] += time
	t[inService] += time * busy
	t[idle] += time * float64(s.idle())
	t[inBuffer] += time * float64(s.queued())
	t[occupied] += time * float64(min(s.present(), 1))
	orbit := float64(len(s.orbit.due))
	t[inOrbit] += time * orbit
	t[inOrbitSquared] += time * orbit * orbit
	if s.here.hazardous || s.failed > 0 {
		t[down] += time * float64(s.failed)
		s.exposure -= time * hazard
	}
}

func (s *system) strike(hazard int) {
	p := s.here.param
	switch hazard {
	case failure:
		if victim := s.rng.Int64N(s.working()); victim < int64(len(s.servers.due)) {
			s.orbitOrLeave(s.leaveService(int(victim)), p[retrial.FailureJoin], lostToFailure)
		}
		s.failed++
	case repair:
		s.failed--
	case hangUp:
		s.orbitOrLeave(s.unanswered(s.buffer.takeAny(s.rng), hungUp), p[retrial.AbandonmentJoin], lostWaiting)
	case breakOff:
		i := s.rng.IntN(len(s.servers.due))
		for s.servers.due[i].who == nobody {
			i = s.rng.IntN(len(s.servers.due))
		}
		s.orbitOrLeave(s.leaveService(i), p[retrial.ImpatienceJoin], lostImpatient)
	case expiry:
		s.orbitOrLeave(s.orbit.take(s.rng.IntN(len(s.orbit.due))), 0, lostRetrying)
	}
}

// switchTo sheds servers first, since that counts for the state being left.
func (s *system) switchTo(state int) {
	p := s.here.param
	excess := int64(s.failed+len(s.servers.due)) - s.states[state].servers
	for ; excess > 0 && s.failed > 0; excess-- {
		s.failed--
	}
	for ; excess > 0; excess-- {
		i := s.rng.IntN(len(s.servers.due))
		work := s.servers.due[i].at - s.servers.reading(s.now)
		who := s.leaveService(i)
		if s.happens(p[retrial.EvictionFinish]) {
			overtime := 0.0 // the measures count none
			if s.trace != nil && s.servers.speed > 0 {
				overtime = max(work, 0) / s.servers.speed
			}
			s.complete(who, overtime, overtime*s.states[state].retrial)
		} else {
			s.orbitOrLeave(who, p[retrial.EvictionJoin], lostEvicted)
		}
	}
	s.enter(state)
	s.callNext()
	s.setSpeeds()
}

func (s *system) enter(state int) {
	s.state, s.here, s.switchAt = state, &s.states[state], never
	if rate := s.here.switches.Total; rate > 0 {
		s.switchAt = s.now + s.weather.ExpFloat64()/rate
	}
	s.countIn(state)
	s.setSpeeds()
	s.visits[state]++
}

func (s *system) countIn(tally int) { s.counted, s.sums = int32(tally), &s.tallies[tally] }

func (s *system) setSpeeds() {
	c := s.here
	arrival, service, retrial := c.arrival, c.service, c.retrial
	if c.phases != nil {
		arrival = c.phases[s.phase].Total
	}
	if busy := len(s.servers.due); busy > 0 {
		service *= s.Service.Speed(c.index, busy)
	}
	if size := float64(len(s.orbit.due)); size > s.mostRetrying {
		retrial *= s.mostRetrying / size
	}
	s.sources.setSpeed(s.now, arrival)
	s.servers.setSpeed(s.now, service)
	s.orbit.setSpeed(s.now, retrial)
}
