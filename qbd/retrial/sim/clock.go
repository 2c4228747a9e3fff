package sim

import (
	"math"
	"slices"
)

var never = math.Inf(1)

// A clock runs at a speed that the environment sets, and holds the customers who
// are due at some reading of it. Its heap is written out because container/heap
// would allocate for every entry. A heap that outgrows the cache is several times
// slower, so of very many alarms only the earliest are kept in it.
type clock struct {
	next        float64 // the time of the first alarm, at the present speed
	base, since float64 // the reading and the time at the last change of speed
	speed, pace float64 // each is 1 / the other
	due         []alarm // the heap, and then the later ones in no order
	later       int
	horizon     float64 // the reading that parts them, if there are later ones
	sorted      int     // the size of the heap when they were parted
	where       []int32 // by customer, the index in due; empty unless that is needed
	broken      bool    // a time could not be drawn
}

type alarm struct {
	at  float64
	who id
}

func (c *clock) reading(now float64) float64 { return c.base + (now-c.since)*c.speed }

func (c *clock) setSpeed(now, speed float64) {
	if speed != c.speed {
		c.base, c.since, c.speed, c.pace = c.reading(now), now, speed, 1/speed
		c.refresh()
	}
}

func (c *clock) refresh() {
	if c.next = never; len(c.due) > 0 && c.speed > 0 {
		c.next = c.since + (c.due[0].at-c.base)*c.pace
	}
}

func (c *clock) add(now, after float64, who id) {
	if math.IsNaN(after) {
		c.broken, after = true, never
	}
	for len(c.where) > 0 && len(c.where) <= int(who) {
		c.where = append(c.where, 0)
	}
	a, size := alarm{c.reading(now) + after, who}, len(c.due)-c.later
	if c.due = append(c.due, a); c.later > 0 {
		if a.at > c.horizon {
			c.later++
			return
		}
		c.due[len(c.due)-1] = c.due[size]
	}
	if lift(c.due, c.where, uint(size), a); size > smallHeap+2*c.sorted && len(c.where) == 0 {
		c.part()
	}
	c.refresh()
}

const smallHeap = 4096

// part makes a heap of about the earliest 32nd of the alarms, or of all if they are few.
func (c *clock) part() {
	due := c.due
	if c.horizon = never; len(due) > smallHeap {
		var sample [256]float64
		for k := range sample {
			sample[k] = due[k*len(due)/len(sample)].at
		}
		slices.Sort(sample[:])
		c.horizon = sample[len(sample)/32]
	}
	size, horizon := 0, c.horizon
	for i, a := range due {
		if a.at <= horizon {
			due[i] = due[size]
			lift(due, nil, uint(size), a)
			size++
		}
	}
	c.sorted, c.later = size, len(due)-size
}

// rewind sets the only alarm of a running clock again, from when it rang.
func (c *clock) rewind(after float64) {
	if math.IsNaN(after) {
		c.broken, after = true, never
	}
	c.due[0].at += after
	c.next = c.since + (c.due[0].at-c.base)*c.pace
}

// take removes the entry at an index; the 0th is due first. The hole sinks all the way,
// which takes no branch that is hard to predict, and the last entry rises from there.
func (c *clock) take(index int) id {
	due, where, i := c.due[:len(c.due)-c.later], c.where, uint(index)
	who, last := c.due[i].who, due[len(due)-1]
	if index < len(due)-1 {
		for child := 2*i + 1; child+1 < uint(len(due)); i, child = child, 2*child+1 {
			var right uint
			if math.Float64bits(due[child+1].at) < math.Float64bits(due[child].at) {
				right = 1
			}
			if child += right; child == uint(len(due)-1) {
				break
			}
			if due[i] = due[child]; len(where) > 0 {
				where[due[i].who] = int32(i)
			}
		}
		lift(due, where, i, last)
	}
	if c.later > 0 {
		if c.due[max(index, len(due)-1)] = c.due[len(c.due)-1]; index >= len(due) {
			c.later--
		}
	}
	if c.due = c.due[:len(c.due)-1]; c.later > 0 && c.later == len(c.due) {
		c.part()
	}
	c.refresh()
	return who
}

// lift fills the hole at i with a, moving it up as needed.
func lift(due []alarm, where []int32, i uint, a alarm) {
	for ; i > 0 && a.at < due[(i-1)/2].at; i = (i - 1) / 2 {
		if due[i] = due[(i-1)/2]; len(where) > 0 {
			where[due[i].who] = int32(i)
		}
	}
	if due[i] = a; len(where) > 0 {
		where[a.who] = int32(i)
	}
}

// copy makes c like another, in its own memory.
func (c *clock) copy(from *clock) {
	due, where := append(c.due[:0], from.due...), append(c.where[:0], from.where...)
	*c = *from
	c.due, c.where = due, where
}
