package mads

import (
	"cmp"
	"runtime"
	"sync/atomic"
	"time"

	"golang.org/x/sync/errgroup"
)

// patience is how long a worker stays awake without work. Waking a core can take
// longer than an evaluation, and batches follow one another closely.
const patience = 700 * time.Microsecond

// A team is a caller with helpers, which start when there is a batch for them.
type team struct {
	size    int
	current atomic.Pointer[assignment] // nil once dismissed
	awake   atomic.Int64
	helpers errgroup.Group
}

type assignment struct {
	do             func(i int) error
	errs           []error
	claimed, ended atomic.Int64
	done           chan struct{}
}

func newTeam(size int) *team { return &team{size: size} }

// each calls do for 0 to n−1, and returns the first error by index.
func (t *team) each(n int, do func(i int) error) error {
	b := &assignment{do: do, errs: make([]error, n), done: make(chan struct{})}
	t.current.Store(b)
	for t.awake.Load() < int64(min(t.size, n)-1) {
		t.awake.Add(1)
		t.helpers.Go(t.help)
	}
	b.work()
	for idle := time.Now(); b.ended.Load() < int64(n) && time.Since(idle) < patience; {
		runtime.Gosched()
	}
	<-b.done
	return cmp.Or(b.errs...)
}

func (t *team) help() error {
	defer t.awake.Add(-1)
	for idle := time.Now(); time.Since(idle) < patience; {
		switch b := t.current.Load(); {
		case b == nil:
			return nil
		case b.work():
			idle = time.Now()
		default:
			runtime.Gosched()
		}
	}
	return nil
}

// work reports whether there was any to do.
func (b *assignment) work() (worked bool) {
	n := int64(len(b.errs))
	for ; b.claimed.Load() < n; worked = true {
		if i := b.claimed.Add(1) - 1; i < n {
			if b.errs[i] = b.do(int(i)); b.ended.Add(1) == n {
				close(b.done)
			}
		}
	}
	return worked
}

// dismiss waits for the helpers to leave.
func (t *team) dismiss() {
	t.current.Store(nil)
	_ = t.helpers.Wait() // errors travel with their batch
}
