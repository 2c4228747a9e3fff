package dense

import (
	"runtime"
	"sync/atomic"
	"time"
)

// A large product is taken in blocks that keep its factors in cache. Each band of
// rows is a piece of work for one core.
const (
	blockDepth = 256
	blockRows  = 96
)

// patience is how long an idle helper looks for more work. Waking a core takes as
// long as a product of 150 rows, so helpers stay awake between the products of a level.
const patience = 300 * time.Microsecond

type product struct {
	dst, a, b, c Matrix // c is empty for none
	alpha, beta  float64
	stop         <-chan struct{}

	band           int
	claimed, ended atomic.Int64 // in rows
}

type team struct {
	current atomic.Pointer[product]
	helpers atomic.Int64
}

// share computes p, with whatever help arrives in time.
func (e *Engine) share(p *product) {
	workers := max(min(e.Workers, runtime.GOMAXPROCS(0)), 1)
	bands := workers * ((p.dst.Rows + workers*2*blockRows - 1) / (workers * 2 * blockRows))
	if workers == 1 {
		bands = (p.dst.Rows + blockRows - 1) / blockRows
	}
	p.band = Pad((p.dst.Rows + bands - 1) / bands)
	if workers > 1 {
		if e.team == nil {
			e.team = new(team)
		}
		e.team.current.Store(p)
		for e.team.helpers.Load() < int64(workers-1) {
			e.team.helpers.Add(1)
			go e.team.help()
		}
	}
	for p.work(); p.ended.Load() < int64(p.dst.Rows); {
		runtime.Gosched()
	}
}

func (t *team) help() {
	defer t.helpers.Add(-1)
	for idle := time.Now(); time.Since(idle) < patience; {
		if t.current.Load().work() {
			idle = time.Now()
		}
	}
}

// work computes bands until none is left, and reports whether there were any.
func (p *product) work() (worked bool) {
	for ; p.claimed.Load() < int64(p.dst.Rows); worked = true {
		if first := int(p.claimed.Add(int64(p.band))) - p.band; first < p.dst.Rows {
			rows := min(p.band, p.dst.Rows-first)
			p.compute(first, rows)
			p.ended.Add(int64(rows))
		}
	}
	return worked
}

func (p *product) compute(first, rows int) {
	out := p.dst.View(first, 0, rows, p.dst.Cols)
	for k := 0; k < p.a.Cols; k += blockDepth {
		select {
		case <-p.stop:
			return
		default:
		}
		depth := min(blockDepth, p.a.Cols-k)
		left, right := p.a.View(first, k, rows, depth), p.b.View(k, 0, depth, p.b.Cols)
		switch {
		case k > 0:
			multiply(&out, p.alpha, &left, &right, 1, &out)
		case p.c.Data == nil:
			multiply(&out, p.alpha, &left, &right, 0, nil)
		default:
			term := p.c.View(first, 0, rows, p.c.Cols)
			multiply(&out, p.alpha, &left, &right, p.beta, &term)
		}
	}
}
