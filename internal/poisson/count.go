package poisson

import "math"

// A Count is the distribution of the number of events, without its far tails.
type Count struct {
	// First is the least number that is not negligible.
	First           int
	weights, beyond []float64
}

// New leaves out the numbers that are less likely than the mode by a factor of
// negligible. From a mean of a billion on, it only says that there are that many.
func New(mean, negligible float64) Count {
	if !(mean < 1e9) {
		return Count{First: 1e9}
	}
	var c Count
	c.First, c.weights = unimodal(int(mean), negligible, int(2*math.Sqrt(-2*mean*math.Log(negligible)))+24, func(n float64) float64 { return mean / n })
	c.beyond = make([]float64, len(c.weights))
	for i := len(c.weights) - 2; i >= 0; i-- {
		c.beyond[i] = c.beyond[i+1] + c.weights[i+1]
	}
	return c
}

// End is the least number from which all are negligible.
func (c *Count) End() int { return c.First + len(c.weights) }

// At returns the chance of n events.
func (c *Count) At(n int) float64 {
	if n < c.First || n >= c.End() {
		return 0
	}
	return c.weights[n-c.First]
}

// Beyond returns the chance of more than n events.
func (c *Count) Beyond(n int) float64 {
	switch {
	case n < c.First:
		return 1
	case n >= c.End():
		return 0
	}
	return c.beyond[n-c.First]
}
