package sim

import "math"

// A customer remembers its wait until that ends.
type customer struct {
	arrived float64 // NaN once the wait has ended
	retries uint32
	caller  uint32 // 0 until a trace numbers it
}

// A clock runs at a speed that the environment sets, and holds the customers who
// are due at some reading of it. Its heap is written out because container/heap
// would allocate for every entry.
type clock struct {
	reading, speed float64
	due            []alarm
}

type alarm struct {
	at float64
	customer
}

// next returns the time until the first alarm, at the present speed.
func (c *clock) next() float64 {
	if len(c.due) == 0 || c.speed == 0 {
		return math.Inf(1)
	}
	return (c.due[0].at - c.reading) / c.speed
}

func (c *clock) add(after float64, who customer) {
	c.due = append(c.due, alarm{})
	c.place(len(c.due)-1, alarm{c.reading + after, who})
}

// take removes the i-th entry; the 0th is due first.
func (c *clock) take(i int) customer {
	who, last := c.due[i].customer, c.due[len(c.due)-1]
	if c.due = c.due[:len(c.due)-1]; i < len(c.due) {
		c.place(i, last)
	}
	return who
}

// place fills the hole at i with a, moving it up or down as needed.
func (c *clock) place(i int, a alarm) {
	for ; i > 0 && a.at < c.due[(i-1)/2].at; i = (i - 1) / 2 {
		c.due[i] = c.due[(i-1)/2]
	}
	for child := 2*i + 1; child < len(c.due); i, child = child, 2*child+1 {
		if child+1 < len(c.due) && c.due[child+1].at < c.due[child].at {
			child++
		}
		if !(c.due[child].at < a.at) {
			break
		}
		c.due[i] = c.due[child]
	}
	c.due[i] = a
}
