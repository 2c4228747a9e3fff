package poisson

import (
	"math"
	"slices"
)

// A Count is the distribution of the number of events, without its far tails.
type Count struct {
	// First is the least number that is not negligible.
	First           int
	weights, beyond []float64
}

// New leaves out the numbers that are less likely than the mode by a factor of
// negligible. From a mean of a billion on, it only says that there are that many.
func New(mean, negligible float64) (c Count) {
	c.Set(mean, negligible)
	return c
}

// Set is like [New], in the storage that c has.
func (c *Count) Set(mean, negligible float64) {
	if c.First, c.weights = 1e9, c.weights[:0]; !(mean < 1e9) {
		return
	}
	c.weights = slices.Grow(c.weights, int(2*math.Sqrt(-2*mean*math.Log(negligible)))+24)
	c.First, c.weights = unimodal(c.weights, int(mean), negligible, func(n float64) float64 { return mean / n })
	c.beyond = append(c.beyond[:0], c.weights...)
	sum := 0.0
	for i, weight := range slices.Backward(c.weights) {
		c.beyond[i], sum = sum, sum+weight
	}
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
