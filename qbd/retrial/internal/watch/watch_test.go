package watch

import (
	"math"
	"slices"
	"testing"
)

func TestASampleAtASwitchBelongsToTheStateBefore(t *testing.T) {
	trajectory := Trajectory{Length: 0.6, Steps: 6}
	for i, start := range []float64{0, 0.3} {
		trajectory.Observe(start, Stretch{Length: 0.3, At: func(float64) Means { return Means{float64(i)} }})
	}
	if want := []Means{{0}, {0}, {0}, {0}, {1}, {1}, {1}}; !slices.Equal(trajectory.Samples, want) {
		t.Errorf("got %v, want %v", trajectory.Samples, want)
	}
}

func TestRecoveryIsTheLastReturn(t *testing.T) {
	// It passes through the band on its way down, and comes back from below.
	mean := func(time float64) Means { return Means{1 + max(2-time, -math.Exp(3-time))} }
	r := Recovery{Usual: 1}
	for start := 0.0; start < 12; start += 4 {
		r.Observe(start, Stretch{Length: 4, Pace: 20, At: func(time float64) Means { return mean(start + time) }})
	}
	r.Observe(12, Stretch{Length: 100, At: func(float64) Means { return Means{1} }})
	if got, want := r.Time(Means{1}), 3+math.Log(10); !(math.Abs(got-want) < 1e-7) {
		t.Errorf("got %g, want %g", got, want)
	}
	if got := r.Time(Means{1.2}); !math.IsInf(got, 1) {
		t.Errorf("got %g for a mean that ends astray", got)
	}
}
