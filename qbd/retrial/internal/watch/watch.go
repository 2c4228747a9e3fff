// Package watch follows a queue's mean numbers through time, for a trajectory and for the
// time to recover. It is shown one stretch after another, and knows no solver.
package watch

import "math"

// Means holds the numbers in orbit, in the buffer and in service.
type Means [3]float64

// Sum returns the number in the system.
func (m Means) Sum() float64 { return m[0] + m[1] + m[2] }

// A Stretch gives the means at any time from its start to its length.
type Stretch struct {
	Length float64
	At     func(time float64) Means
	// Pace is the rate of the fastest events. It is 0 if the means do not change.
	Pace float64
}

// A Trajectory samples the means at equal steps over a length of time. Without steps it takes none.
type Trajectory struct {
	Length  float64
	Steps   int
	Samples []Means
}

// early puts a sample at a switch into the state before it, whatever rounding says.
const early = 1e-12

// Next returns the time of the next sample, which is +Inf if there is none.
func (t *Trajectory) Next() float64 {
	if n := len(t.Samples); t.Steps > 0 && n <= t.Steps {
		return t.Length * (float64(n)/float64(t.Steps) - early)
	}
	return math.Inf(1)
}

// Observe takes the samples that are due in a stretch.
func (t *Trajectory) Observe(start float64, s Stretch) {
	for time := t.Next() - start; time <= s.Length; time = t.Next() - start {
		t.Samples = append(t.Samples, s.At(min(max(time+early*t.Length, 0), s.Length)))
	}
}

// recovered is the share of the usual mean within which the mean must stay.
const recovered = 0.1

// A Recovery finds the time from which the number in the system stays near the usual one.
type Recovery struct {
	Usual float64
	since float64
}

func (r *Recovery) near(m Means) bool { return math.Abs(m.Sum()-r.Usual) <= recovered*r.Usual }

// Observe looks for the last time in a stretch at which the mean is astray.
func (r *Recovery) Observe(start float64, s Stretch) {
	later, time := s.Length, s.Length
	for r.near(s.At(time)) {
		if time == 0 {
			return
		}
		// The mean is smooth over the spread in the time of an event, so look twice as often.
		later, time = time, max(time-(1+math.Sqrt(s.Pace*time))/2/s.Pace, 0)
	}
	for later-time > 1e-9*later {
		if middle := (time + later) / 2; r.near(s.At(middle)) {
			later = middle
		} else {
			time = middle
		}
	}
	r.since = start + later
}

// Time is +Inf if the mean is not near the usual one at the end. One that was once above 0
// never comes within any share of 0.
func (r *Recovery) Time(end Means) float64 {
	if r.near(end) && (r.Usual > 0 || r.since == 0) {
		return r.since
	}
	return math.Inf(1)
}
