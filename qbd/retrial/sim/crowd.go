package sim

// An id is a customer's index in the crowd.
type id int32

// nobody stands for a source, a gap in the line, or a request whose client has given up.
const nobody id = 0

type customer struct {
	arrived float64
	made    float64 // the time of its latest attempt
	// work is that of its first service. It is drawn on arrival, so that every design sees the
	// same, and is negative once that service has started.
	work    float32
	retries uint32
	caller  uint32 // 0 until a trace numbers it
	// These are the tallies in which it arrived, and in which its attempt was made. The
	// second is answering while that is served.
	origin, state int32
	// These link the attempts that can time out. A free place links to the next by younger.
	older, younger id
}

const answering = -1

// A crowd holds the customers who are present. All attempts time out after the same time, so
// they do so in the order in which they were made: a ring, which nobody closes.
type crowd struct {
	people []customer
	free   id
}

func (c *crowd) enrol() id {
	who := c.free
	if who == nobody {
		c.people = append(c.people, customer{})
		return id(len(c.people) - 1)
	}
	c.free = c.people[who].younger
	return who
}

func (c *crowd) dismiss(who id) { c.people[who].younger, c.free = c.free, who }

func (c *crowd) oldest() id { return c.people[nobody].younger }

func (c *crowd) watch(who id) {
	last := c.people[nobody].older
	c.people[who].older, c.people[who].younger = last, nobody
	c.people[last].younger, c.people[nobody].older = who, who
}

func (c *crowd) unwatch(who id) {
	older, younger := c.people[who].older, c.people[who].younger
	c.people[older].younger, c.people[younger].older = younger, older
}
