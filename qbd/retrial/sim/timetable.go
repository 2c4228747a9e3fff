package sim

import (
	"context"
	"errors"
	"math"

	"github.com/optrates/optrates/qbd/retrial"
)

const (
	// firstArrivals is about what each replication sees in a timetable's first round.
	firstArrivals = 1 << 10
	warmUpRounds  = 3
	// stuckEvents end a run that is stuck, unless a precision was asked for, and bound its first pass.
	stuckEvents = 3e7
)

// passes runs the timetable so many times in each replication, and returns the mean number
// that each found at its start. Unless counting goes on, it first clears their records.
func (t *team) passes(ctx context.Context, times float64, warmingUp, counting bool) ([]float64, error) {
	found, interval := make([]float64, len(t.systems)), t.interval()
	for left := times; left > 0; counting = true {
		part, endless := left, t.Timetable.Start != retrial.Empty
		if endless { // a backlog is looked at whenever the time has doubled
			part = min(left, max(t.passed, 1))
		}
		err := t.each(func(i int, s *system) error {
			if !counting {
				s.handOver()
			}
			mean, err := s.repeat(ctx, int64(part), interval, warmingUp)
			found[i] += mean * part / times
			return err
		})
		if err == nil && endless {
			err = t.starts.observe(t)
		}
		if err != nil {
			return nil, err
		}
		left, t.passed = left-part, t.passed+part
	}
	return found, nil
}

// warmUp runs three rounds from so many times up, and returns the numbers found in the last.
func (t *team) warmUp(ctx context.Context, times float64) (found []float64, err error) {
	for round := 0; round < warmUpRounds && err == nil && t.Timetable.Start != retrial.Empty; round++ {
		found, err = t.passes(ctx, times*float64(max(round, 1)), true, false)
	}
	return found, err
}

// firstPass sends two replications ahead. A storm can cost a hundred events for each
// arrival, so if those end stuck, only as many follow as stuckEvents pay for.
func (t *team) firstPass(ctx context.Context) error {
	const scouts = 2
	all := t.systems
	t.systems = all[:scouts]
	_, err := t.passes(ctx, 1, false, false)
	if err == nil && t.endsStuck(t.records()) {
		all = all[:int(min(max(scouts*stuckEvents/float64(t.events()), scouts), float64(len(all))))]
	}
	if t.systems = all[scouts:]; err == nil {
		_, err = t.passes(ctx, 1, false, false)
	}
	t.systems = all
	return err
}

func (t *team) records() (sums round) {
	for _, s := range t.systems {
		sums = append(sums, s.record)
	}
	return sums
}

// counted estimates from all the runs since the records were cleared.
func (t *team) counted(ctx context.Context) (*Result, error) {
	sums := t.records()
	r := t.estimate(sums)
	r.Stuck = t.endsStuck(sums)
	err := t.addRecovery(ctx, sums, r)
	r.Events = t.events()
	return r, err
}

// repeat runs the timetable again and again in each replication, until the estimates
// are precise. The sums of a warm-up are cleared, and so are later ones for as long as
// the timetable finds ever more customers present at its start.
func (t *team) repeat(ctx context.Context) (result *Result, err error) {
	times := math.Ceil(firstArrivals / (t.inOneRun(t.busyness) + float64(len(t.states))))
	before, err := t.warmUp(ctx, times) // the mean numbers found in the last round that does not count
	done := 0.0
	if before != nil {
		times, done = 2*times, 4*times
	}
	for counted := 0.0; err == nil; {
		var found []float64
		if counted == 0 && times == 1 && t.Timetable.Start == retrial.Empty {
			err = t.firstPass(ctx)
		} else {
			found, err = t.passes(ctx, times, false, counted > 0)
		}
		if err != nil {
			break
		}
		if done += times; before != nil && rise(before, found) >= 3 {
			before, result, counted, times = found, nil, 0, done
			continue
		}
		counted += times
		if result, err = t.counted(ctx); err != nil {
			break
		}
		t.progress(result)
		if result.Reached = result.Precision <= t.Precision; result.Reached || result.Stuck && !t.insists && result.Events > stuckEvents {
			return result, nil
		}
		// Half-widths fall as the square root.
		times = math.Ceil(counted * min(max(1.1*math.Pow(result.Precision/t.Precision, 2)-1, 0.25), 1))
		if !(result.Precision <= math.MaxFloat64) {
			result, times = nil, counted
		}
	}
	if errors.Is(err, ctx.Err()) {
		return result, nil
	}
	return nil, err
}

// fixedRepeat runs the timetable as often as gives each replication so many arrivals.
func (t *team) fixedRepeat(ctx context.Context, arrivals float64) (*Result, error) {
	each := t.inOneRun(t.arrivals) + 1
	times := max(math.Round(arrivals/each), 1)
	before, err := t.warmUp(ctx, math.Ceil(max(times/16, firstArrivals/4/each)))
	if err != nil {
		return nil, err
	}
	found, err := t.passes(ctx, times, false, false)
	if err != nil {
		return nil, err
	} else if before != nil && stillFilling(before, found) {
		return nil, errFilling
	}
	result, err := t.counted(ctx)
	if err != nil {
		return nil, err
	}
	result.Reached = true
	return result, nil
}

// interval is how long the first state goes on between two steady starts: for about as
// many arrivals as a run has, or a part of very many.
func (w *world) interval() float64 {
	rate := w.arrivals
	if rate(&w.states[0]) == 0 {
		rate = w.busyness
	}
	count := w.inOneRun(rate)
	return max(min(count, 1<<14), count/16, 4) / rate(&w.states[0])
}

// inOneRun sums a rate over the timetable.
func (w *world) inOneRun(rate func(*conditions) float64) (count float64) {
	for j, length := range w.Timetable.Lengths {
		count += length * rate(&w.states[j])
	}
	return count
}

// repeat runs the timetable so many times, and returns the mean number present at its start.
// Missing tokens count too, since a bucket that still drains has not settled either.
func (s *system) repeat(ctx context.Context, times int64, interval float64, warmingUp bool) (found float64, err error) {
	for range times {
		if err := s.begin(ctx, interval); err != nil {
			return 0, err
		}
		if s.tokens < s.mostTokens {
			found += s.mostTokens - s.tokens
		}
		if found += float64(s.present()); warmingUp && s.Timetable.Start == retrial.Steady {
			continue // a run leaves nothing behind
		}
		if err := s.throughStates(ctx); err != nil {
			return 0, err
		}
		s.sums[runs]++
		if s.sums[leftAtEnd] += float64(s.present()); s.Timetable.Start == retrial.Repeat {
			s.switchTo(0)
		} else if err := s.followAttempts(ctx); err != nil {
			return 0, err
		}
	}
	return found / float64(times), nil
}

func (s *system) throughStates(ctx context.Context) error {
	for j, length := range s.Timetable.Lengths {
		if j > 0 {
			s.switchTo(j)
		}
		if j == len(s.states)-1 && s.marks != nil {
			return s.stayToTheEnd(ctx)
		}
		if err := s.stay(ctx, length); err != nil {
			return err
		}
	}
	return nil
}

// begin puts the system where the timetable finds it. A steady start is taken from one
// endless stay in the first state, at fixed intervals: at an event, it would be biased.
func (s *system) begin(ctx context.Context, interval float64) error {
	start := s.Timetable.Start
	atRest := start == retrial.Steady && math.IsInf(interval, 1) // nothing happens in the first state
	switch {
	case start == retrial.Empty || atRest || s.here == nil:
		s.copy(&s.empty)
		s.drawPhases()
	case start == retrial.Steady:
		s.copy(&s.steady)
	}
	if s.enter(0); start != retrial.Steady || atRest {
		return nil
	}
	s.countIn(len(s.states))
	err := s.stay(ctx, interval)
	s.steady.copy(&s.contents)
	s.enter(0)
	return err
}

// drawPhases finds the arrivals of an empty system at a random moment of their long run.
func (s *system) drawPhases() {
	if len(s.Arrival.MAP) > 0 {
		s.phase = s.firstPhase.Draw(s.demand)
	}
	for range max(s.Arrival.Sources, 1) {
		s.sources.add(s.now, s.firstIdleTime(s.demand), nobody)
	}
	s.sinceCheck += s.Arrival.Sources
}

// followAttempts lets the last state go on for those in the buffer, and for those in service if
// their times are wanted. Nobody who comes later can affect the former, so nobody comes. Those
// who would wait for ever are misses.
func (s *system) followAttempts(ctx context.Context) error {
	open := func() bool {
		return s.buffer.length > 0 || s.responses != nil && int64(len(s.servers.due)) > s.inVain && s.servers.speed > 0
	}
	if !open() {
		return nil
	}
	for s.close(); s.buffer.length > 0 && s.step(); {
		if err := s.check(ctx); err != nil {
			return err
		}
	}
	for s.buffer.length > 0 {
		c := &s.people[s.unanswered(s.buffer.takeFirst(), missed)]
		if c.arrived = -never; s.waits != nil && c.work >= 0 {
			s.note(s.waits, c)
		}
	}
	// The streams are wound back, so that asking for times changes no other estimate.
	seeds, exposure := s.seeds, s.exposure
	defer func() { s.seeds, s.exposure = seeds, exposure }()
	for open() && s.step() {
		if err := s.check(ctx); err != nil {
			return err
		}
	}
	return nil
}

// close lets the present state go on for ever, with no more attempts.
func (s *system) close() {
	s.closed = *s.here
	s.closed.phases, s.closed.arrival, s.closed.retrial = nil, 0, 0
	s.here, s.end = &s.closed, never
	s.countIn(len(s.states))
	s.setSpeeds()
}
