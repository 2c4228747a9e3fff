package retrial

import (
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
)

// A Timetable makes the states follow one another by the clock, in place of a
// generator. The measures are then ratios of totals over its whole length.
type Timetable struct {
	// Lengths holds that of each state, and so sets their number.
	Lengths []float64
	Start   Start
}

// A Start says what came before a timetable.
type Start int

// The starts.
const (
	// Empty has nobody present, all servers working, and arrivals in their long-run phase.
	Empty Start = iota
	// Steady has the first state last for ever before.
	Steady
	// Repeat has the timetable repeat for ever.
	Repeat
)

var startNames = []string{"empty", "steady", "repeat"}

// Starts lists all starts.
func Starts() []Start { return upTo(Start(len(startNames))) }

// String returns the name in the problem file.
func (s Start) String() string { return startNames[s] }

// A Trajectory holds mean numbers of customers at evenly spaced times. At the time
// of a switch it has those just before.
type Trajectory struct {
	Time      []float64 `json:"time"`
	InOrbit   []float64 `json:"mean_orbit_size"`
	InBuffer  []float64 `json:"mean_in_buffer"`
	InService []float64 `json:"mean_in_service"`
	InSystem  []float64 `json:"mean_in_system"`
}

const lengthsKey = "environment.timetable.lengths"

func (f *faults) timetable(m *Model) {
	t := m.Timetable
	switch j := slices.IndexFunc(t.Lengths, func(x float64) bool { return !(x > 0) || math.IsInf(x, 0) }); {
	case len(m.Generator) > 0:
		f.add("environment.timetable", "cannot stand beside "+generatorKey+"; states switch either by the clock or at random")
	case len(t.Lengths) == 0:
		f.add(lengthsKey, "is missing")
	case j >= 0:
		f.add(lengthsKey, fmt.Sprintf("found %g in state %d, expected a finite time above 0", t.Lengths[j], j+1))
	case math.IsInf(floats.Sum(t.Lengths), 0):
		f.add(lengthsKey, "sums to more than floating point can hold")
	case t.Start < Empty || t.Start > Repeat:
		f.add("environment.timetable.start", "expected empty, steady or repeat")
	}
}

// Has reports whether a measure exists for m: some do only in the long run, and some
// only on a timetable.
func (m *Model) Has(measure Measure) bool {
	if measure == LossOnTimeout {
		return m.Get(TimeoutAfter)[0] != none
	}
	if m.Timetable == nil {
		return measures[measure].scope != atEnd
	}
	return measures[measure].scope != longRun
}

func (m *Model) start() Start {
	if m.Timetable == nil {
		return Empty
	}
	return m.Timetable.Start
}
