package sim

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"

	"github.com/optrates/optrates/qbd"
	"github.com/optrates/optrates/qbd/retrial"
)

const (
	// firstArrivals is about what each replication sees in a timetable's first round.
	firstArrivals = 1 << 10
	warmUpRounds  = 3
)

// repeat runs the timetable again and again in each replication, until the estimates
// are precise. The sums of a warm-up are cleared, and so are later ones for as long as
// the timetable finds ever more customers present at its start.
func (w *world) repeat(ctx context.Context, systems []*system, opts Options) (result *Result, err error) {
	var streams round
	for i, s := range systems {
		streams[i] = s.tallies
	}
	interval := w.interval()
	warmUp, times := warmUpRounds, math.Ceil(firstArrivals/(w.activity()+float64(len(w.states))))
	if w.Timetable.Start == retrial.Empty {
		warmUp = 0
	}
	var before []float64 // the mean numbers found in the last round that does not count
	for rounds, done, counted := 0, 0.0, 0.0; ; rounds++ {
		found := make([]float64, len(systems))
		err := inParallel(systems, opts.Workers, func(i int, s *system) (err error) {
			if counted == 0 {
				clear(s.tallies)
			}
			found[i], err = s.repeat(ctx, int64(times), interval, rounds < warmUp)
			return err
		})
		if err != nil && errors.Is(err, ctx.Err()) {
			return result, nil
		} else if err != nil {
			return nil, err
		}
		if done += times; rounds < warmUp || before != nil && rise(before, found) >= 3 {
			if before, result, counted = found, nil, 0; rounds != warmUp-1 {
				times = done
			}
			continue
		}
		counted += times
		result = w.estimate(&streams)
		for _, s := range systems {
			result.Events += s.events
		}
		if opts.Progress != nil {
			opts.Progress(result.Events, result.Precision)
		}
		if result.Reached = result.Precision <= opts.Precision; result.Reached {
			return result, nil
		}
		// Half-widths fall as the square root.
		times = math.Ceil(counted * min(max(1.1*math.Pow(result.Precision/opts.Precision, 2)-1, 0.25), 1))
		if !(result.Precision <= math.MaxFloat64) {
			result, times = nil, counted
		}
	}
}

// interval is how long the first state goes on between two steady starts: for about as
// many events as a run has.
func (w *world) interval() float64 {
	return max(w.activity(), 4) / w.states[0].activity(w.Arrival.Sources)
}

// activity is a rough count of the arrivals and failures in one run of the timetable.
func (w *world) activity() (count float64) {
	for j, length := range w.Timetable.Lengths {
		count += length * w.states[j].activity(w.Arrival.Sources)
	}
	return count
}

func (c *conditions) activity(sources int) float64 {
	arrivals := c.param[retrial.ArrivalRate]
	if sources > 0 {
		arrivals = min(arrivals, cmp.Or(c.param[retrial.ServiceRate], arrivals)) * float64(sources)
	}
	return arrivals + c.param[retrial.FailureRate]*float64(c.servers)
}

// repeat runs the timetable so many times, and returns the mean number present at its start.
func (s *system) repeat(ctx context.Context, times int64, interval float64, warmingUp bool) (found float64, err error) {
	for range times {
		if err := s.begin(ctx, interval); err != nil {
			return 0, err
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
	case start == retrial.Empty || atRest || s.events == 0:
		s.copy(new(contents))
		s.drawPhases()
	case start == retrial.Steady:
		s.copy(&s.steady)
	}
	if s.enter(0); start != retrial.Steady || atRest {
		return s.check(ctx)
	}
	s.sums = &s.uncounted
	err := s.stay(ctx, interval)
	s.steady.copy(&s.contents)
	s.enter(0)
	return err
}

// drawPhases finds the arrivals of an empty system at a random moment of their long run.
func (s *system) drawPhases() {
	if len(s.Arrival.MAP) > 0 {
		s.phase = s.firstPhase.draw(s.rng)
		return
	}
	for range max(s.Arrival.Sources, 1) {
		s.sources.add(s.firstIdleTime(s.rng), customer{})
	}
	s.sinceCheck += s.Arrival.Sources
}

// stay lets a time pass in the present state.
func (s *system) stay(ctx context.Context, time float64) error {
	for s.remaining = time; s.remaining > 0; {
		if !s.step() {
			return fmt.Errorf("a phase type takes too many steps to simulate (%w)", qbd.ErrLimit)
		}
		if err := s.check(ctx); err != nil {
			return err
		}
	}
	return nil
}

// followAttempts lets the last state go on for those in the buffer. Nobody who comes
// later can affect them, so nobody comes. Those who would wait for ever are misses.
func (s *system) followAttempts(ctx context.Context) error {
	if s.buffer.length == 0 {
		return nil
	}
	for s.close(); s.buffer.length > 0 && s.step(); {
		if err := s.check(ctx); err != nil {
			return err
		}
	}
	for s.buffer.length > 0 {
		s.buffer.takeFirst().sums[turnedAway]++
	}
	return nil
}

// close lets the present state go on for ever, with no more attempts.
func (s *system) close() {
	closed := *s.here
	closed.phases = nil
	s.here, s.sums, s.remaining, s.sources.speed, s.orbit.speed = &closed, &s.uncounted, math.Inf(1), 0, 0
}

// copy makes c like another, in its own memory.
func (c *contents) copy(from *contents) {
	sources, servers, orbit, places := c.sources.due[:0], c.servers.due[:0], c.orbit.due[:0], c.buffer.places[:0]
	*c = *from
	c.sources.due, c.servers.due, c.orbit.due = append(sources, c.sources.due...), append(servers, c.servers.due...), append(orbit, c.orbit.due...)
	c.buffer.places = append(places, c.buffer.places...)
}

// precisionByState is that of the least precise main mean of any state. A mean that is
// next to nothing would never get a narrow relative interval, and needs none: the orbit
// is held to at least a tenth of all present, and the others to a hundredth of the whole.
func (r *Result) precisionByState() float64 {
	worst := 0.0
	for j, v := range r.ByState {
		present := max(v[retrial.MeanInSystem], r.Measures[retrial.MeanInSystem]/100)
		for measure, scale := range map[retrial.Measure]float64{
			retrial.MeanInSystem:  present,
			retrial.MeanOrbitSize: max(v[retrial.MeanOrbitSize], present/10),
			retrial.Throughput:    max(v[retrial.Throughput], r.Measures[retrial.Throughput]/100),
		} {
			if scale > 0 {
				worst = max(worst, r.HalfWidthByState[j][measure]/scale)
			}
		}
	}
	return worst
}
