package tail

// A tail whose terms vary smoothly can be summed from a few of them.
//
// Let level k have the weight c(k), with log c(k) − log c(k+1) = g(k), and add
// c(k)·kᵖ·φ(k) to a sum. If g and φ are smooth in 1/k, then their values at
// Chebyshev points of 1/k fix them for every k. Both sums over k, that of g and
// that of the terms, are then integrals by the midpoint formula of Euler and
// Maclaurin:
//
//	f(a) + f(a+1) + … = ∫ f from a−½, + δf/24 − 17 δ³f/5760 + …
//
// where δ is the central difference at a−½.

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/integrate/quad"
)

// Gentle is the largest |g| at which that formula is good to 1e-11.
const Gentle = 0.05

// A Sample describes one level, which need not be a whole number.
type Sample struct {
	Decay  float64   // g
	Shares []float64 // φ, for each sum
}

// A Series is the part of some sums that lies above a level.
type Series struct {
	Above  float64
	Powers []int // p, for each sum

	samples        []Sample
	nodes, weights []float64 // of the barycentric formula, in 1/k
}

// Refine samples more levels: 7 at first, and then one between any two.
func (s *Series) Refine(sample func(level float64) (Sample, bool)) bool {
	n, old := max(2*len(s.samples)+1, 7), s.samples
	s.samples, s.nodes, s.weights = make([]Sample, n), make([]float64, n), make([]float64, n)
	for j := range n {
		sin, cos := math.Sincos(math.Pi * float64(j+1) / float64(n+1))
		s.nodes[j], s.weights[j] = (1+cos)/2/(s.Above-2), sin*sin*float64(1-j%2*2)
		if old != nil && j%2 == 1 {
			s.samples[j] = old[j/2]
		} else if next, ok := sample(1 / s.nodes[j]); ok {
			s.samples[j] = next
		} else {
			return false
		}
	}
	return true
}

// interpolate returns g at a level, and sets shares to φ there unless that is nil.
func (s *Series) interpolate(level float64, shares []float64) float64 {
	clear(shares)
	x, decay, total := 1/level, 0.0, 0.0
	for j, node := range s.nodes {
		weight := s.weights[j] / (x - node + 1e-100)
		decay, total = decay+weight*s.samples[j].Decay, total+weight
		for i := range shares {
			shares[i] += weight * s.samples[j].Shares[i]
		}
	}
	floats.Scale(1/total, shares)
	return decay / total
}

func (s *Series) decay(level float64) float64 { return s.interpolate(level, nil) }

// The end correction is a sum of f at a−2, a−1, a and a+1, with these weights.
var correction = [4]float64{17. / 5760, -1./24 - 51./5760, 1./24 + 51./5760, -17. / 5760}

func (s *Series) corrected(a float64) (sum float64) {
	for i, weight := range correction {
		sum += weight * s.decay(a-2+float64(i))
	}
	return sum
}

var outer, inner = legendre(12), legendre(4)

// legendre returns the nodes, in rising order, and the weights of a rule on [0, 1].
func legendre(n int) [2][]float64 {
	nodes, weights := make([]float64, n), make([]float64, n)
	quad.Legendre{}.FixedLocations(nodes, weights, 0, 1)
	if nodes[0] > nodes[1] {
		slices.Reverse(nodes)
	}
	return [2][]float64{nodes, weights}
}

// Sum adds the series, with c(Above) = 1, to sums, and multiplies them all by a
// common factor that keeps them in range. It returns the last level that
// mattered, or 0 if the terms do not die away.
func (s *Series) Sum(sums []float64) (last float64) {
	shares, scale := make([]float64, len(sums)), 0.0 // scale is the log of that factor
	at, exponent := s.Above, -s.corrected(s.Above)
	add := func(level, weight float64) {
		for i, node := range inner[0] {
			exponent -= (level - at) * inner[1][i] * s.decay(at-0.5+node*(level-at))
		}
		at = level
		logWeight := exponent + s.corrected(level) + scale
		if logWeight > 100 {
			floats.Scale(math.Exp(-logWeight), sums)
			scale, logWeight = scale-logWeight, 0
		}
		s.interpolate(level, shares)
		term, powers := weight*math.Exp(logWeight), [...]float64{1, level, level * level, level * level * level}
		for i, share := range shares {
			sums[i] += term * powers[s.Powers[i]] * share
		}
	}
	for i, weight := range correction {
		add(s.Above-1+float64(i), weight)
	}
	peak := math.Inf(-1)
	for from, panels := s.Above+0.5, 0; from < 1e15 && panels < 1e5; panels++ {
		g := s.decay(from)
		width := min(from/2, 4/math.Abs(g), 2/math.Sqrt(math.Abs(s.decay(1.5*from)-g)*3/from))
		for i, node := range outer[0] {
			add(from+node*width, width*outer[1][i])
		}
		from += width
		// The fourth power covers the greatest p, and the widening of the panels.
		size := exponent + 4*math.Log(from)
		if peak = max(peak, size); size < peak-32 {
			return from
		}
	}
	return 0
}
