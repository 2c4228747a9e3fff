package retrial

import (
	"context"
	"fmt"
	"slices"

	"github.com/optrates/optrates/qbd"
)

// A layout numbers the phases of one level.
type layout struct {
	phases []phase
	index  map[phase]int32
}

func newLayout(phases []phase) *layout {
	l := &layout{phases, make(map[phase]int32, len(phases))}
	for i, p := range phases {
		l.index[p] = int32(i)
	}
	return l
}

// A link is a move between numbered phases.
type link struct {
	move
	from, to int32 // to is −1 for a move that ends the chain
}

// A table holds one level of a chain.
type table struct {
	*layout
	links []link
	// Rewards by phase and column: at level k, fixed + k × growing for lostOnRetrial.
	fixed, growing []float64
}

// A chain numbers phases and moves for package qbd. Unless the phases depend
// on the level, the table of level 1 serves for all above.
type chain struct {
	ctx     context.Context
	rules   *rules
	phases  func(level int) []phase
	moves   func(level int, p phase) []move
	layouts map[int]*layout
	tables  [2]*table
	columns []total // those that can be other than 0, which alone are carried
}

func newChain(ctx context.Context, r *rules) *chain {
	return &chain{ctx: ctx, rules: r, moves: r.all, layouts: map[int]*layout{}, columns: r.liveTotals(),
		phases: func(level int) []phase { return r.phases(level, r.Arrival.Sources, nil) }}
}

// liveTotals starts with orbit and orbitSquared, and ends with lostOnRetrial if that is live.
func (q *queue) liveTotals() []total {
	live := []total{orbit, orbitSquared, inService, idleServers, occupied, wakeUps, arrivals, completions, blockings}
	include := func(t total, possible bool) {
		if possible {
			live = append(live, t)
		}
	}
	include(inBuffer, q.Service.Buffer > 0)
	include(failedServers, q.fails)
	include(lostOnArrival, !q.always(ArrivalJoin, 1))
	include(lostOnAbandonment, !q.always(AbandonmentRate, 0))
	include(lostOnFailure, q.fails)
	include(lostOnImpatience, !q.always(ImpatienceRate, 0))
	include(lostOnEviction, !q.always(EvictionJoin, 1))
	include(lostOnRetrial, q.some(func(j int) bool { return q.shedding(j) > 0 }))
	return live
}

// pack appends the live entries of a vector over all totals.
func (c *chain) pack(packed, all []float64) []float64 {
	for _, t := range c.columns {
		packed = append(packed, all[t])
	}
	return packed
}

func (c *chain) unpack(packed []float64) (all totals) {
	for i, t := range c.columns {
		all[t] = packed[i]
	}
	return all
}

func (r *rules) uniform() bool { return r.sources == nil && r.pool == nil && !r.counted() }

// phases lists the phases of a level by the number at the servers and in the
// buffer, which no move changes by much. Each is passed through expand, if given.
func (r *rules) phases(level, population int, expand func(list []phase, p phase) []phase) []phase {
	var list []phase
	most := int(slices.Max(r.at[Servers])) + r.Service.Buffer
	if r.sources != nil {
		most = min(most, population-level)
	}
	for present := range int32(max(most+1, 0)) {
		var arrivals []int32
		if r.sources != nil {
			arrivals = r.sources.ofSize(int32(population-level) - present)
		} else {
			arrivals = upTo32(len(r.silent[0]))
		}
		r.eachStaffing(present, func(p phase, busy int32) {
			for _, p.serving = range r.servers.ofSize(busy) {
				if r.saturated && r.at[RetrialRate][p.env] > 0 && !r.full(p) {
					continue
				}
				for _, p.orbit = range r.orbitPhases(level, p) {
					for _, p.arrival = range arrivals {
						if expand == nil {
							list = append(list, p)
						} else {
							list = expand(list, p)
						}
					}
				}
			}
		})
	}
	return list
}

// eachStaffing gives each state and number of failed servers that has room for
// so many customers, with the number of them in service.
func (q *queue) eachStaffing(present int32, visit func(p phase, busy int32)) {
	for env := range int32(q.states) {
		for failed := int32(0); failed == 0 || q.fails && failed <= q.capacity(env); failed++ {
			busy := min(present, q.capacity(env)-failed)
			if int(present-busy) > q.Service.Buffer {
				break
			}
			visit(phase{env: env, failed: failed, waiting: present - busy}, busy)
		}
	}
}

func (r *rules) orbitPhases(level int, p phase) []int32 {
	switch {
	case r.counted():
		return r.orbiters.ofSize(int32(level))
	case r.pool != nil && level > 0 && !r.full(p):
		return upTo32(len(r.pool.at(level).finish))
	}
	return upTo32(1)
}

func upTo32(n int) []int32 {
	all := make([]int32, n)
	for i := range all {
		all[i] = int32(i)
	}
	return all
}

func (c *chain) layout(level int) *layout {
	if c.rules.uniform() {
		level = 0
	}
	if c.layouts[level] == nil {
		c.layouts[level] = newLayout(c.phases(level))
	}
	return c.layouts[level]
}

func (c *chain) table(level int) (*table, error) {
	if c.rules.uniform() {
		level = min(level, 1)
		if c.tables[level] != nil {
			return c.tables[level], nil
		}
	} else {
		delete(c.layouts, level-2)
	}
	t := &table{layout: c.layout(level)}
	t.fixed, t.growing = make([]float64, 0, len(t.phases)*len(c.columns)), make([]float64, len(t.phases))
	for i, p := range t.phases {
		if i%256 == 255 && c.ctx.Err() != nil {
			return nil, c.ctx.Err()
		}
		rewards := make([]float64, numTotals)
		c.rules.occupy(rewards, level, p)
		for _, m := range c.moves(level, p) {
			if c.rules.saturated {
				m.jump = 0
			}
			l := link{m, int32(i), -1}
			if m.to.tag != finished {
				var listed bool
				if l.to, listed = c.layout(level + int(m.jump)).index[m.to]; !listed {
					return nil, fmt.Errorf("internal error: a move from %+v at level %d leads to the unlisted %+v", p, level, m.to)
				}
			}
			if m.perLevel {
				t.growing[i] += m.rate * float64(m.lost)
			} else {
				c.rules.earn(rewards, level, p, &m, m.rate)
			}
			t.links = append(t.links, l)
		}
		t.fixed = c.pack(t.fixed, rewards)
	}
	if c.rules.uniform() {
		c.tables[level] = t
	}
	return t, nil
}

// occupy sets the rewards of being in a phase, but for those of the orbit.
func (r *rules) occupy(rewards []float64, level int, p phase) {
	rewards[inService], rewards[inBuffer] = float64(r.busy(p)), float64(p.waiting)
	rewards[idleServers], rewards[failedServers] = float64(r.idle(p)), float64(p.failed)
	if !r.empty(level, p) {
		rewards[occupied] = 1
	}
}

// earn adds the rewards of making a move, times a weight.
func (r *rules) earn(rewards []float64, level int, from phase, m *move, weight float64) {
	m.count(rewards, weight)
	if r.empty(level, from) && !r.empty(int(m.jump), m.to) {
		rewards[wakeUps] += weight
	}
}

func (r *rules) empty(level int, p phase) bool { return level == 0 && p.serving == 0 && p.waiting == 0 }

// multiplicity is the factor on a link's rate at a level.
func (l *link) multiplicity(level int) float64 {
	if l.perLevel {
		return float64(level)
	}
	return 1
}

// describe is a [qbd.Chain].
func (c *chain) describe(k int, l *qbd.Level) error {
	t, err := c.table(k)
	if err != nil {
		return err
	}
	l.Reset(len(t.phases), len(c.columns))
	t.addMoves(k, l, false)
	level := float64(k)
	for i, growing := range t.growing {
		rewards := l.Rewards(i)
		copy(rewards, t.fixed[i*len(rewards):])
		rewards[orbit], rewards[orbitSquared] = level, level*level
		rewards[len(rewards)-1] += level * growing
	}
	return nil
}

// addMoves can make the tagged customer's retrials end the chain.
func (t *table) addMoves(k int, l *qbd.Level, endAtRetrial bool) {
	for i := range t.links {
		if link := &t.links[i]; link.to < 0 || endAtRetrial && link.event == ownRetrial {
			l.Absorb(int(link.from), link.rate*link.multiplicity(k))
		} else {
			l.Add(int(link.from), int(link.jump), int(link.to), link.rate*link.multiplicity(k))
		}
	}
}
