package bench

import (
	"math"
	"math/rand/v2"
)

// disturbed returns the other family's smooth problems with noise. A relative error
// would vanish at a minimum of 0, so each is shifted until its minimum is lift times
// the possible decrease.
func disturbed(noise func([]float64, uint64) float64, lift float64) []Problem {
	problems := otherSmooth()
	for i, p := range problems {
		floor := lift * (p.Func(p.Start) - p.Least)
		problems[i].Func = func(x []float64) float64 { return p.Func(x) - p.Least + floor }
		problems[i].Least, problems[i].Noise = floor, noise
	}
	return problems
}

// ripple is a smooth wave of up to 1%, unlike wild3's in shape and length.
func ripple(x []float64, _ uint64) float64 {
	fast := sumOver(x, func(j, v float64) float64 { return (310 + 47*j) * v })
	slow := sumOver(x, func(j, v float64) float64 { return math.Sin((60+11*j)*v + j) })
	return 0.005 * (math.Sin(fast) + slow/float64(len(x)))
}

// random is normal, with a deviation of 1%. It is drawn from the point and the seed, so
// the order of evaluation does not matter.
func random(x []float64, seed uint64) float64 {
	var source rand.PCG
	for _, v := range x {
		source.Seed(seed, math.Float64bits(v))
		seed = source.Uint64()
	}
	return 0.01 * rand.New(&source).NormFloat64()
}
