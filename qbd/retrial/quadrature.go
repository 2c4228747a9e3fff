package retrial

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/integrate/quad"
	"gonum.org/v1/gonum/stat/distuv"
)

// unimodal returns the probabilities of first, first+1, … that are not
// negligible, given the mode and the ratio of each probability to the one before.
func unimodal(mode int, ratio func(n float64) float64) (first int, weights []float64) {
	const negligible = 1e-30
	weights = []float64{1}
	for first = mode; first > 0 && weights[mode-first] > negligible; first-- {
		weights = append(weights, weights[mode-first]/ratio(float64(first)))
	}
	slices.Reverse(weights)
	for last := 1.0; last > negligible; {
		last *= ratio(float64(first + len(weights)))
		weights = append(weights, last)
	}
	floats.Scale(1/floats.Sum(weights), weights)
	return first, weights
}

func poisson(mean float64) (first int, weights []float64) {
	return unimodal(int(mean), func(n float64) float64 { return mean / n })
}

// A node is a point of a discrete distribution.
type node struct{ at, weight float64 }

// twoPoints returns the distribution on two positive points that has these first
// three moments, if there is one and it is not nearly a single point.
func twoPoints(m1, m2, m3 float64) (points [2]node, ok bool) {
	variance := m2 - m1*m1
	if !(variance > 1e-6*m1*m1) {
		return points, false
	}
	middle := (m3 - 3*m1*m2 + 2*m1*m1*m1) / (2 * variance)
	above := middle + math.Sqrt(middle*middle+variance)
	below := variance / above
	points = [2]node{{m1 - below, above / (above + below)}, {m1 + above, below / (above + below)}}
	return points, points[0].at > 0
}

// lognormalNodes discretizes a lognormal of mean 1, finely enough to mix Poisson
// distributions of this rate. What lies more than reach deviations above the
// median becomes two points that keep its first three moments, on which the mean
// and the variance of the orbit chiefly depend.
func lognormalNodes(scv, rate, reach float64) []node {
	sigma := math.Sqrt(math.Log1p(scv))
	time := func(z float64) float64 { return math.Exp(sigma*z - sigma*sigma/2) }
	var nodes []node
	var zs, weights [8]float64
	for z := -8.5; z < reach; {
		end := min(z+min(0.6, 0.5/sigma, 1.5/(sigma*math.Sqrt(rate*time(z)))), reach)
		quad.Legendre{}.FixedLocations(zs[:], weights[:], z, end)
		for i, z := range zs {
			nodes = append(nodes, node{time(z), weights[i] * distuv.UnitNormal.Prob(z)})
		}
		z = end
	}
	var moments [4]float64
	for i := range moments {
		power := float64(i)
		moments[i] = math.Exp(power*(power-1)*sigma*sigma/2) * math.Erfc((reach-power*sigma)/math.Sqrt2) / 2
	}
	mass := moments[0]
	points, ok := twoPoints(moments[1]/mass, moments[2]/mass, moments[3]/mass)
	if !ok {
		return append(nodes, node{moments[1] / mass, mass})
	}
	return append(nodes, node{points[0].at, mass * points[0].weight}, node{points[1].at, mass * points[1].weight})
}
