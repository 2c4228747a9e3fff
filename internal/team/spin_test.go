package team

import (
	"testing"
	"time"
)

// A rehearsal is a budget on a clock that moves only when told to.
type rehearsal struct {
	budget
	clock time.Duration
}

func rehearse() *rehearsal {
	r := new(rehearsal)
	r.now = func() time.Duration { return r.clock }
	return r
}

const glance = 10 * time.Microsecond

// wait spins for something that takes a given time, and returns how long it spun.
func (r *rehearsal) wait(takes, step time.Duration) (spun time.Duration, ok bool) {
	start, first := r.clock, true
	ok = r.until(func() bool {
		if !first {
			r.clock += step
		}
		first = false
		return r.clock-start >= takes
	})
	return r.clock - start, ok
}

func TestFutileSpinningIsBounded(t *testing.T) {
	r, total := rehearse(), time.Duration(0)
	for r.clock < 5*time.Second {
		spun, ok := r.wait(time.Hour, glance)
		if ok || spun > patience {
			t.Fatalf("a futile spin took %v and reported %v", spun, ok)
		}
		total, r.clock = total+spun, r.clock+200*time.Microsecond
	}
	if share := total.Seconds() / r.clock.Seconds(); share < 0.02 || share > 0.04 {
		t.Errorf("futile spins took %.3f of the time, want about 1/%d", share, restRatio)
	}
}

func TestSpinningThatPaysSurvivesMisses(t *testing.T) {
	r := rehearse()
	for i := range 2000 {
		if i%10 == 0 {
			r.wait(time.Hour, glance)
		} else if _, ok := r.wait(5*glance, glance); !ok {
			t.Fatalf("wait %d was refused", i)
		}
	}
}

func TestALostCoreStopsSpinningForAWhile(t *testing.T) {
	for _, gap := range []time.Duration{4 * time.Millisecond, 50 * time.Millisecond, time.Hour} {
		r := rehearse()
		if _, ok := r.wait(glance, gap); !ok {
			t.Errorf("what came during a gap of %v was missed", gap)
		}
		if spun, _ := r.wait(glance, glance); spun > 0 {
			t.Errorf("it spins straight after a gap of %v", gap)
		}
		if _, ok := r.wait(0, glance); !ok {
			t.Error("a rest hides what is ready")
		}
		r.clock += longestRest
		if _, ok := r.wait(glance, glance); !ok {
			t.Errorf("it still rests %v after a gap of %v", longestRest, gap)
		}
	}
}
