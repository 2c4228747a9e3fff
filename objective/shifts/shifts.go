// Package shifts describes the shifts of a timetable, and the people on them.
//
// A shift, and each of its breaks, begins and ends on the boundaries of the states. Package
// objective chooses the crews. Nothing here changes its arguments.
package shifts

import (
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/optrates/optrates/internal/text"
	"github.com/optrates/optrates/qbd/retrial"
)

// A Shift is a kind of working day on a timetable. It must end within the timetable,
// or may wrap round if that repeats.
type Shift struct {
	Name string
	// Length includes the breaks. All fall on the boundaries of the states.
	Length float64
	Breaks []Break
	// Cost is for each person.
	Cost float64
	// Starts lists the states with which it may start, from 0. Nil allows all at which it fits.
	Starts []int
	// Max, if not nil, limits the people on it, over all its starts.
	Max *int
}

// A Break begins some time After the start of its shift.
type Break struct{ After, Length float64 }

// A Crew is the people who start a shift together.
type Crew struct {
	Shift string `json:"shift"`
	// Start is the number of a state, from 1 as in results.
	Start int `json:"start"`
	Count int `json:"count"`
}

// A Cover is the first step to a plan: the cheapest shifts found that give each state the
// servers which it needs. A plan may cost less, since a state can live on the surplus of the last.
type Cover struct {
	// Need holds the fewest servers that meet the constraints by state.
	Need []float64 `json:"need"`
	// Cost is that of the cover, and no cover of this need costs less than Bound.
	Cost  float64 `json:"cost"`
	Bound float64 `json:"bound"`
}

// Duty returns the states in which a valid shift is on duty and not on a break, if it
// starts with a state. All are counted from 0. Its error says why it cannot start there.
func (s *Shift) Duty(t *retrial.Timetable, start int) ([]int, error) {
	var duty []int
	marks := []float64{s.Length}
	for _, b := range s.Breaks {
		marks = append(marks, b.After, b.After+b.Length)
	}
	n, slack := len(t.Lengths), 1e-9*s.Length
	for j, since := start, 0.0; since < s.Length-slack; j++ {
		if j == n && t.Start != retrial.Repeat {
			return nil, errors.New("it would end after the timetable, which does not repeat")
		} else if j == start+n {
			return nil, errors.New("it is longer than the whole timetable")
		}
		end := since + t.Lengths[j%n]
		if i := slices.IndexFunc(marks, func(mark float64) bool { return since+slack < mark && mark < end-slack }); i == 0 {
			return nil, fmt.Errorf("it would end within state %d, and not at a boundary of the states", j%n+1)
		} else if i > 0 {
			return nil, fmt.Errorf("break %d would begin or end within state %d, and not at a boundary of the states", (i+1)/2, j%n+1)
		}
		if middle := (since + end) / 2; !slices.ContainsFunc(s.Breaks, func(b Break) bool { return b.After < middle && middle < b.After+b.Length }) {
			duty = append(duty, j%n)
		}
		since = end
	}
	return duty, nil
}

type faults []error

func (f *faults) add(key, message string) {
	*f = append(*f, &retrial.InvalidError{Key: key, Message: message})
}

// Validate returns all the faults of some shifts and their shrinkage on a timetable, which
// may be nil. Each is a [retrial.InvalidError].
func Validate(all []Shift, shrinkage float64, t *retrial.Timetable) error {
	var f faults
	switch {
	case !(shrinkage >= 0 && shrinkage <= 0.99):
		f.add("shrinkage", fmt.Sprintf("found %g, expected a share from 0 to 0.99, such as 15%%", shrinkage))
	case len(all) == 0 && shrinkage > 0:
		f.add("shrinkage", "applies to the people on shifts, and there are no shifts")
	case len(all) > 0 && t == nil:
		f.add("shifts", "need environment.timetable, whose states they start with")
	}
	for i, s := range all {
		if s.Name == "" || slices.ContainsFunc(all[:i], func(o Shift) bool { return text.Fold(o.Name) == text.Fold(s.Name) }) {
			f.add("shifts."+s.Name, "needs a name of its own")
		}
		if t != nil {
			f.shift("shifts."+s.Name, s, t)
		}
	}
	return errors.Join(f...)
}

func (f *faults) shift(key string, s Shift, t *retrial.Timetable) {
	before := len(*f)
	if !(s.Cost >= 0 && s.Cost <= 1e15) {
		f.add(key+".cost", fmt.Sprintf("found %g, expected a number from 0 to 1e15", s.Cost))
	}
	if s.Max != nil && *s.Max < 0 {
		f.add(key+".max", fmt.Sprintf("found %d, expected a whole number of at least 0", *s.Max))
	}
	if !(s.Length > 0 && s.Length < math.Inf(1)) {
		f.add(key+".length", fmt.Sprintf("found %g, expected a finite time above 0", s.Length))
		return
	}
	slack, rest := 1e-9*s.Length, 0.0
	for i, b := range s.Breaks {
		overlaps := func(o Break) bool { return max(o.After, b.After)+slack < min(o.After+o.Length, b.After+b.Length) }
		if rest += b.Length; !(b.Length > 0 && b.After >= 0 && b.After+b.Length <= s.Length+slack) {
			f.add(key+".breaks", fmt.Sprintf("break %d must have a length above 0, and lie within the shift, whose length includes it", i+1))
		} else if other := slices.IndexFunc(s.Breaks[:i], overlaps); other >= 0 {
			f.add(key+".breaks", fmt.Sprintf("breaks %d and %d overlap; each one's after counts from the start of the shift", other+1, i+1))
		} else if rest > s.Length-slack {
			f.add(key+".breaks", "take up the whole shift")
		}
	}
	for _, start := range s.Starts {
		if start < 0 || start >= len(t.Lengths) {
			f.add(key+".starts", fmt.Sprintf("found state %d, expected 1 to %d", start+1, len(t.Lengths)))
		}
	}
	if len(*f) > before || len(t.Lengths) == 0 || !(slices.Min(t.Lengths) > 0) {
		return
	}
	for _, start := range s.Starts {
		if _, err := s.Duty(t, start); err != nil {
			f.add(key+".starts", fmt.Sprintf("cannot have state %d: %v", start+1, err))
		}
	}
	for start := range t.Lengths {
		if _, err := s.Duty(t, start); err == nil || len(s.Starts) > 0 {
			return
		}
	}
	_, err := s.Duty(t, 0)
	f.add(key, fmt.Sprintf("fits at no start; from the first state, %v (the shift lasts %.6g time units, and that state %.6g; check the unit of length)", err, s.Length, t.Lengths[0]))
}
