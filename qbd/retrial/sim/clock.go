package sim

import "math"

var never = math.Inf(1)

// A clock runs at a speed that the environment sets, and holds the customers who
// are due at some reading of it. Its heap is written out because container/heap
// would allocate for every entry.
type clock struct {
	next        float64 // the time of the first alarm, at the present speed
	base, since float64 // the reading and the time at the last change of speed
	speed, pace float64 // each is 1 / the other
	due         []alarm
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
	c.due = append(c.due, alarm{})
	c.lift(len(c.due)-1, alarm{c.reading(now) + after, who})
	c.refresh()
}

// take removes the i-th entry; the 0th is due first. The hole sinks all the way, which
// takes no branch that is hard to predict.
func (c *clock) take(i int) id {
	n := len(c.due) - 1
	due, who := c.due, c.due[i].who
	if c.due = due[:n]; i < n {
		for child := 2*i + 1; child < n; i, child = child, 2*child+1 {
			right := 0
			if due[child+1].at < due[child].at {
				right = 1
			}
			if child += right; child == n {
				break
			}
			c.put(i, due[child])
		}
		c.lift(i, due[n])
	}
	c.refresh()
	return who
}

// lift fills the hole at i with a, moving it up as needed.
func (c *clock) lift(i int, a alarm) {
	for ; i > 0 && a.at < c.due[(i-1)>>1].at; i = (i - 1) >> 1 {
		c.put(i, c.due[(i-1)>>1])
	}
	c.put(i, a)
}

func (c *clock) put(i int, a alarm) {
	if c.due[i] = a; len(c.where) > 0 {
		c.where[a.who] = int32(i)
	}
}

// copy makes c like another, in its own memory.
func (c *clock) copy(from *clock) {
	due, where := append(c.due[:0], from.due...), append(c.where[:0], from.where...)
	*c = *from
	c.due, c.where = due, where
}
