package team

// No portable call says whether the cores are free: other processes come and go,
// and a quota stops a process without notice. But the spins themselves tell. One
// that outlasts its patience either waited for a member that had no core, or lost
// its own, or met a long stretch of serial work. In each case it was wasted.
//
// So waste runs up a debt, which is paid off by time and by spins that succeed,
// and nobody spins while the debt is high. Where spinning never pays, it takes
// 1/restRatio of one core; where it pays again, it resumes within longestRest.

import (
	"runtime"
	"sync/atomic"
	"time"
)

const (
	// patience is the longest spin. It spans the serial work between the
	// products of a level, and between the batches of a search.
	patience = 700 * time.Microsecond
	// wakeUp is what a spin that succeeds saves: the time to wake a core.
	wakeUp = 100 * time.Microsecond

	restRatio   = 32                       // debt for each unit of time wasted
	creditLimit = 4 * patience * restRatio // a few misses in a row are normal
	longestRest = 100 * time.Millisecond
)

// A budget decides whether to spin. Its times count from an arbitrary origin.
type budget struct {
	now     func() time.Duration
	paidOff atomic.Int64 // when the debt will be 0
}

var origin = time.Now()

// spinning serves all teams: they share the cores, and many are too short-lived to learn.
var spinning = budget{now: func() time.Duration { return time.Since(origin) }}

// until spins until ready, for as long as that is worth it, and reports whether it is.
func (b *budget) until(ready func() bool) bool {
	if ready() {
		return true
	}
	start := b.now()
	if time.Duration(b.paidOff.Load())-start > creditLimit {
		return false
	}
	for {
		runtime.Gosched()
		switch ok, now := ready(), b.now(); {
		case now-start >= patience:
			b.charge(now, now-start)
			return ok
		case ok:
			b.charge(now, -wakeUp)
			return true
		}
	}
}

func (b *budget) charge(now, wasted time.Duration) {
	for {
		old := b.paidOff.Load()
		debt := max(time.Duration(old)-now, 0) + wasted*restRatio
		if b.paidOff.CompareAndSwap(old, int64(now+min(debt, creditLimit+longestRest))) {
			return
		}
	}
}
