package dynamics

import (
	"encoding/binary"
	"slices"

	"github.com/optrates/optrates/qbd/retrial/internal/phasetype"
)

// An arc leads to a phase, or to a set of counts, with a rate or a chance.
type arc struct {
	to     int32
	weight float64
}

// arcs lists the positive entries of a row, but for one, times a scale.
func arcs(row []float64, skip int, scale float64) []arc {
	var list []arc
	for j, weight := range row {
		if j != skip && weight > 0 {
			list = append(list, arc{int32(j), weight * scale})
		}
	}
	return list
}

// A clock is a phase type in sparse form.
type clock struct {
	start  []arc
	next   [][]arc
	finish []float64
}

func newClock(t phasetype.Type) *clock {
	c := &clock{start: arcs(t.Initial, -1, 1)}
	for i, row := range t.Generator {
		c.next, c.finish = append(c.next, arcs(row, i, 1)), append(c.finish, t.Finishing(i))
	}
	return c
}

// A census numbers the ways in which like members (servers, sources or customers
// in orbit) can be spread over the phases of one clock. Counting them by phase
// keeps the number of states polynomial. Number 0 has no members, and with a
// single phase the number is the count.
type census struct {
	*clock
	groups  [][]group // by number
	sizes   []int32
	numbers map[string]int32
	draws   [][]arc   // by size: the phases of so many fresh members
	all     [][]int32 // by size
	only    [1]int32
}

type group struct{ phase, count int32 }

func newCensus(t phasetype.Type) *census {
	return &census{
		clock: newClock(t), groups: [][]group{nil}, sizes: []int32{0}, numbers: map[string]int32{"": 0},
		draws: [][]arc{{{0, 1}}}, all: [][]int32{{0}},
	}
}

func (c *census) trivial() bool { return len(c.finish) == 1 }

func (c *census) size(id int32) int32 {
	if c.trivial() {
		return id
	}
	return c.sizes[id]
}

// members yields each occupied phase with its count.
func (c *census) members(id int32) func(yield func(phase int32, count float64) bool) {
	return func(yield func(int32, float64) bool) {
		if c.trivial() {
			_ = id > 0 && yield(0, float64(id))
			return
		}
		for _, g := range c.groups[id] {
			if !yield(g.phase, float64(g.count)) {
				return
			}
		}
	}
}

// with returns the number for id with some members added to a phase, or removed.
func (c *census) with(id, phase, change int32) int32 {
	if c.trivial() {
		return id + change
	}
	var groupSpace [8]group
	groups := append(groupSpace[:0], c.groups[id]...)
	i, found := slices.BinarySearchFunc(groups, phase, func(g group, phase int32) int { return int(g.phase - phase) })
	if !found {
		groups = slices.Insert(groups, i, group{phase, 0})
	}
	if groups[i].count += change; groups[i].count == 0 {
		groups = slices.Delete(groups, i, i+1)
	}
	var keySpace [32]byte
	key := keySpace[:0]
	for _, g := range groups {
		key = binary.AppendUvarint(binary.AppendUvarint(key, uint64(g.phase)), uint64(g.count))
	}
	number, known := c.numbers[string(key)]
	if !known {
		number = int32(len(c.groups))
		c.numbers[string(key)] = number
		c.groups, c.sizes = append(c.groups, slices.Clone(groups)), append(c.sizes, c.sizes[id]+change)
	}
	return number
}

// moved returns the number for id with one member in another phase.
func (c *census) moved(id, from, to int32) int32 { return c.with(c.with(id, from, -1), to, 1) }

// ofSize lists all the ways to spread n members. The result is valid until the next call.
func (c *census) ofSize(n int32) []int32 {
	if c.trivial() {
		c.only[0] = n
		return c.only[:]
	}
	for int(n) >= len(c.all) {
		var larger []int32
		for _, id := range c.all[len(c.all)-1] {
			lowest := int32(0) // adding phases in order reaches each way once
			if groups := c.groups[id]; len(groups) > 0 {
				lowest = groups[len(groups)-1].phase
			}
			for phase := lowest; int(phase) < len(c.finish); phase++ {
				larger = append(larger, c.with(id, phase, 1))
			}
		}
		c.all = append(c.all, larger)
	}
	return c.all[n]
}

// joined yields each outcome, with its chance, of n fresh members joining id.
func (c *census) joined(id, n int32) func(yield func(int32, float64) bool) {
	return func(yield func(int32, float64) bool) {
		if c.trivial() || n == 0 {
			yield(id+n, 1)
			return
		}
		for int(n) >= len(c.draws) {
			c.draws = append(c.draws, step(c.draws[len(c.draws)-1], func(id int32, emit func(int32, float64)) {
				for _, a := range c.start {
					emit(c.with(id, a.to, 1), a.weight)
				}
			}))
		}
		for _, draw := range c.draws[n] {
			union := id
			for _, g := range c.groups[draw.to] {
				union = c.with(union, g.phase, g.count)
			}
			if !yield(union, draw.weight) {
				return
			}
		}
	}
}

// thinned returns the outcomes of removing n members of id, drawn uniformly.
func (c *census) thinned(id, n int32) []arc {
	if c.trivial() {
		return []arc{{id - n, 1}}
	}
	outcomes := []arc{{id, 1}}
	for range n {
		outcomes = step(outcomes, func(id int32, emit func(int32, float64)) {
			for phase, count := range c.members(id) {
				emit(c.with(id, phase, -1), count/float64(c.size(id)))
			}
		})
	}
	return outcomes
}

// step applies a random change to each outcome, and merges equal results.
func step(outcomes []arc, change func(id int32, emit func(int32, float64))) []arc {
	var next []arc
	index := map[int32]int{}
	for _, outcome := range outcomes {
		change(outcome.to, func(id int32, chance float64) {
			if _, known := index[id]; !known {
				index[id], next = len(next), append(next, arc{to: id})
			}
			next[index[id]].weight += outcome.weight * chance
		})
	}
	return next
}
