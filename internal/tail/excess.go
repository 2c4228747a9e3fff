package tail

import "math"

// noise bounds the rounding error that a sum gathers over all levels.
const noise = 1e-10

// Excess returns (rewards·weights − expected) × 2^exponent: what an excursion
// earns beyond the long-run mean over its length.
//
// From a state far out in the tail an excursion is astronomically long, and the
// difference is pure rounding error, large enough to swamp every potential
// below. It is then taken as 0, which changes the reward only in states that
// are about as unlikely as the noise is small.
func Excess(rewards, weights []float64, expected float64, exponent int) float64 {
	excess, size := -expected, math.Abs(expected)
	for i, w := range weights {
		excess += w * rewards[i]
		size += math.Abs(w * rewards[i])
	}
	switch {
	case math.Abs(excess) <= noise*size:
		return 0
	case exponent == 0:
		return excess
	}
	return math.Ldexp(excess, exponent)
}
