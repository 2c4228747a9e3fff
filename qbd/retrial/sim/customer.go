package sim

// A customer's way through the system.

import (
	"math"

	"github.com/optrates/optrates/qbd/retrial"
	"github.com/optrates/optrates/qbd/retrial/sim/internal/histogram"
)

// send handles the alarm of a source, which for a MAP may be only a change of phase.
func (s *system) send() {
	if s.Arrival.Sources == 0 {
		s.sources.rewind(s.idleTime(s.demand))
	} else {
		s.sources.take(0)
	}
	if phases := s.here.phases; phases != nil {
		next := phases[s.phase].Draw(s.demand)
		s.phase = next % len(phases)
		if s.sources.setSpeed(s.now, phases[s.phase].Total); next == s.phase {
			return
		}
	}
	before, size := s.present(), 1
	if len(s.batch.UpTo) > 1 {
		size += s.batch.Draw(s.demand)
	}
	for range size {
		s.arrive()
	}
	if before == 0 && s.present() > 0 {
		s.sums[spells]++
	}
}

func (s *system) arrive() {
	who := s.enrol()
	c := &s.people[who]
	c.arrived, c.work, c.retries, c.caller, c.origin = s.now, float32(s.work(s.effort)), 0, 0, s.counted
	if s.sums[arrived]++; s.tokens < s.mostTokens {
		s.tokens = min(s.tokens+s.refill, s.mostTokens)
	}
	if !s.admit(who) {
		s.sums[blocked]++
		s.orbitOrLeave(who, s.here.param[retrial.ArrivalJoin], lostArriving)
	}
}

func (s *system) retry(who id) {
	if s.people[who].retries++; !s.admit(who) {
		s.orbitOrLeave(who, s.here.param[retrial.RetrialPersist], lostRetrying)
	}
}

// admit makes an attempt, and reports whether it got a server or a place.
func (s *system) admit(who id) bool {
	c := &s.people[who]
	if s.sums[attempts]++; s.trace != nil {
		s.trace.made(c)
	}
	c.made, c.state = s.now, s.counted
	if s.idle() > 0 {
		s.serve(who)
	} else if s.sums[delayed]++; s.queued() < s.places {
		s.buffer.join(who)
	} else {
		s.sums[missed]++
		return false
	}
	if s.timesOut {
		s.watch(who)
	}
	return true
}

func (s *system) callNext() {
	for s.queued() > 0 && s.idle() > 0 {
		if s.stale == 0 {
			s.serve(s.buffer.takeFirst())
			continue
		}
		s.stale, s.inVain = s.stale-1, s.inVain+1
		s.servers.add(s.now, s.work(s.rng), nobody)
	}
}

func (s *system) serve(who id) {
	c := &s.people[who]
	sums, wait, work := &s.tallies[c.state], s.now-c.made, float64(c.work)
	sums[answered]++
	if sums[answerTime] += wait; wait <= s.limit {
		sums[answeredInTime]++
	}
	if s.endWait(c); s.trace != nil {
		s.trace.answered(c)
	}
	if c.work, c.state = -1, answering; work < 0 {
		work = s.work(s.rng)
	}
	s.servers.add(s.now, work, who)
}

// leaveService frees the server of the i-th alarm.
func (s *system) leaveService(i int) id {
	who := s.servers.take(i)
	if who == nobody {
		s.inVain--
	} else if s.timesOut {
		s.unwatch(who)
	}
	return who
}

// unanswered counts the end of an attempt that has left the buffer.
func (s *system) unanswered(who id, as counter) id {
	if s.tallies[s.people[who].state][as]++; s.timesOut {
		s.unwatch(who)
	}
	return who
}

// timeOut parts the client of the oldest attempt from its request.
func (s *system) timeOut(who id) {
	switch waiting := s.people[who].state != answering; {
	case waiting:
		if s.unanswered(s.buffer.takeFirst(), missed); !s.Timeout.Cancel {
			s.stale++
		}
	case s.Timeout.Cancel:
		s.leaveService(int(s.servers.where[who]))
		s.sums[wasted]++
	default:
		s.unwatch(who)
		s.servers.due[s.servers.where[who]].who = nobody
		s.inVain++
	}
	s.orbitOrLeave(who, s.here.param[retrial.TimeoutJoin], lostTimingOut)
}

// complete counts a service that ends after some overtime, in which the orbit's clock advances by delay.
func (s *system) complete(who id, overtime, delay float64) {
	if who == nobody {
		s.sums[wasted]++
		return
	}
	c := &s.people[who]
	if s.sums[served]++; s.trace != nil {
		s.trace.ends(c, overtime)
	}
	if s.responses != nil {
		s.note(s.responses, c)
	}
	if !s.happens(s.here.feedback) || !s.joinOrbit(who, delay) {
		s.release(who)
	}
}

func (s *system) happens(chance float64) bool {
	return chance > 0 && (chance == 1 || s.rng.Float64() < chance)
}

func (s *system) orbitOrLeave(who id, join float64, otherwise counter) {
	if who == nobody {
		return
	}
	if s.trace != nil {
		s.trace.ends(&s.people[who], 0)
	}
	if !s.happens(join) || !s.joinOrbit(who, 0) {
		s.endWait(&s.people[who])
		s.sums[otherwise]++
		s.release(who)
	}
}

// joinOrbit reports whether the limit and the budget allow one more retrial.
func (s *system) joinOrbit(who id, delay float64) bool {
	const rounding = 1e-9 // ten tenths make a token
	made := s.people[who].retries
	if float64(made) >= s.mostRetrials || s.tokens < 1-rounding {
		return false
	}
	s.tokens--
	time := s.retrialTime(s.rng)
	if int(made) < len(s.stretch) {
		time *= s.stretch[made]
	} else if backoff := s.stretch[1]; backoff != 1 {
		stretch := min(math.Pow(backoff, float64(made)), math.MaxFloat64)
		time, s.hurried = time*stretch, s.hurried || stretch < 1e-12 && made > 1e4
	}
	s.orbit.add(s.now, delay+time, who)
	return true
}

// release frees the place and the source of a customer who has left for good.
func (s *system) release(who id) {
	if s.dismiss(who); s.Arrival.Sources > 0 {
		s.sources.add(s.now, s.idleTime(s.demand), nobody)
	}
}

func (s *system) endWait(c *customer) {
	if c.work < 0 {
		return
	}
	t, wait := s.sums, s.now-c.arrived
	t[waits]++
	t[waited] += wait
	t[waitedSquared] += wait * wait
	if t[retried] += float64(c.retries); wait > s.limit {
		t[late]++
	}
	if s.waits != nil {
		s.note(s.waits, c)
	}
}

// note adds the time since a customer arrived to the histogram of its state, or to the only one.
func (s *system) note(histograms []histogram.Histogram, c *customer) {
	if int(c.origin) < len(s.states) {
		histograms[min(int(c.origin), len(histograms)-1)].Add(s.now - c.arrived)
	}
}
