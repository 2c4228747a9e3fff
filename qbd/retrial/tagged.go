package retrial

// The wait of one customer is the time until an absorbing chain ends. That chain
// is the queue's own, with a tag that says where the customer is:
//
//	tag > 0   at that place in the buffer, and counted in waiting
//	tag < 0   in phase −1−tag of its retrial time, and not counted in the level
//
// Unless hanging up can lead back to the orbit, nothing behind a place in the
// buffer matters to it. Such phases are detached: they forget the arrivals, the
// orbit and those behind.

import (
	"cmp"
	"math"
	"slices"
)

// finished is the tag of a move that ends the wait.
const finished = math.MinInt32

type tagged struct {
	*rules
	detached bool
}

func (t tagged) phases(level int) []phase {
	var list []phase
	if t.usesOrbit() {
		list = t.rules.phases(level, t.Arrival.Sources-1, func(list []phase, p phase) []phase {
			for p.tag = -1; int(-p.tag) <= len(t.orbiters.finish); p.tag-- {
				list = append(list, p)
			}
			return list
		})
	}
	seen := map[phase]bool{}
	list = append(list, t.rules.phases(level, t.Arrival.Sources, func(list []phase, p phase) []phase {
		for p.tag = 1; p.tag <= p.waiting && !t.detached; p.tag++ {
			list = append(list, p)
		}
		if p = t.atTheBack(p); t.detached && p.waiting > 0 && !seen[p] {
			list, seen[p] = append(list, p), true
		}
		return list
	})...)
	slices.SortStableFunc(list, func(a, b phase) int { return cmp.Compare(t.busy(a)+a.waiting, t.busy(b)+b.waiting) })
	return list
}

// atTheBack tags the last customer in the buffer.
func (t tagged) atTheBack(p phase) phase {
	if p.tag = p.waiting; t.detached {
		p.arrival, p.orbit = 0, 0
	}
	return p
}

func (t tagged) movesFrom(level int, p phase) []move {
	if p.tag < 0 {
		t.all(level, p)
		t.fromOrbit(p)
	} else {
		t.begin(level, p)
		t.fromBuffer(p)
	}
	return t.moves
}

func (t tagged) end(e event, rate float64) {
	if rate > 0 {
		t.moves = append(t.moves, move{cause: cause{event: e}, to: phase{tag: finished}, rate: rate})
	}
}

// startRetrialTime sends the customer, who is not in p, to the orbit.
func (t tagged) startRetrialTime(c cause, p phase) {
	for _, a := range t.orbiters.start {
		p.tag = -1 - a.to
		t.emit(c.times(a.weight), outcome{phase: p})
	}
}

// takePlace sends the customer, who is not in p, to the buffer.
func (t tagged) takePlace(c cause, p phase) {
	first := len(t.moves)
	p.waiting++
	t.emit(c, outcome{phase: p})
	for i := first; i < len(t.moves); i++ {
		t.moves[i].to = t.atTheBack(t.moves[i].to)
	}
}

func (t tagged) fromOrbit(p phase) {
	own := -1 - p.tag
	for _, a := range t.orbiters.next[own] {
		to := p
		to.tag = -1 - a.to
		t.emit(cause{scale: a.weight, by: RetrialRate}, outcome{phase: to})
	}
	t.end(departure, t.at[RetrialExpiry][p.env])
	retry := cause{event: ownRetrial, scale: t.orbiters.finish[own], by: RetrialRate}
	rate, persist := retry.scale*t.at[RetrialRate][p.env], t.at[RetrialPersist][p.env]
	switch {
	case t.full(p):
		t.startRetrialTime(retry.times(persist), p)
		t.end(ownRetrial, rate*(1-persist))
	case t.idle(p) > 0:
		t.end(ownRetrial, rate)
	default:
		t.takePlace(retry, p)
	}
}

func (t tagged) fromBuffer(p phase) {
	if !t.detached {
		t.traffic()
	}
	t.serviceSide()
	t.abandon(p, p.waiting-p.tag)
	forward := p
	forward.tag--
	t.abandon(forward, p.tag-1)
	for i := range t.moves {
		m := &t.moves[i]
		switch m.to.tag -= m.advanced; {
		case m.to.tag <= 0:
			m.to.tag = finished
		case t.detached:
			m.to, m.jump = t.atTheBack(m.to), 0
		}
	}

	join := t.at[AbandonmentJoin][p.env]
	t.end(hangUp, t.at[AbandonmentRate][p.env]*(1-join))
	p.waiting--
	t.startRetrialTime(cause{scale: join, by: AbandonmentRate}, p)
}

// entrances lists the moves by which an arrival to an untagged phase starts to wait.
func (t tagged) entrances(level int, p phase) []move {
	t.begin(level, p)
	t.eachArrival(func(after phase, c cause) {
		switch {
		case t.full(after):
			t.startRetrialTime(c.times(t.at[ArrivalJoin][p.env]), after)
		case t.idle(after) == 0:
			t.takePlace(c, after)
		}
	})
	return t.moves
}
