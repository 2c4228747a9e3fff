package mmpp

import (
	"math"
	"sort"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/integrate/quad"
)

// A mixture replaces the law of Λ by its atoms and the nodes of a Gauss rule, so that the chance of
// a count is a short sum of Poisson terms. The nodes number about 6 for each unit of √rate, and a
// count meets about 60 of them, whatever its size.
type mixture struct {
	density
	nodes  []node    // in rising order of mean
	mass   []float64 // a matrix for each node
	kernel []float64 // scratch for window
}

type node struct {
	mean, logMean float64
	segment       int     // for an atom, its state
	x, weight     float64 // within the segment, taken as [0, 1]; both 0 for an atom
}

func (n node) atom() bool { return n.weight == 0 }

var gaussX, gaussWeight = func() (x, w []float64) {
	x, w = make([]float64, 12), make([]float64, 12)
	quad.Legendre{}.FixedLocations(x, w, 0, 1)
	sort.Float64s(x) // the weights are symmetric
	return x, w
}()

// set prepares the mixture of p for counts from least to most.
func (m *mixture) set(p process, least, most float64) {
	m.density.set(p)
	k := p.states()
	m.nodes = m.nodes[:0]
	for h, r := range p.rate {
		m.nodes = append(m.nodes, node{mean: r, logMean: math.Log(r), segment: h})
		if h < k-1 {
			m.cover(h, least, most)
		}
	}
	m.mass = zeros(m.mass, len(m.nodes)*k*k)
	basis := make([]float64, m.degree()+1)
	for a, n := range m.nodes {
		mass, h := piece(m.mass, a, k*k), n.segment
		if n.atom() {
			mass[h*(k+1)] = math.Exp(p.generator[h*(k+1)])
			continue
		}
		bernstein(basis, n.x)
		for e, b := range basis {
			floats.AddScaled(mass, b*n.weight*m.width(h), piece(m.poly, h*len(basis)+e, k*k))
		}
	}
}

func (m *mixture) width(segment int) float64 { return m.rate[segment+1] - m.rate[segment] }

// cover lays panels over a segment. Each spans at most four standard deviations of a count, and a
// smooth stretch of the density. The Poisson term of a count beyond all the rates falls off
// exponentially from the nearest one, so the panels shrink by halves toward it.
func (m *mixture) cover(h int, least, most float64) {
	const foldings = 8 // how many times a panel's integrand may fall by e
	low, width := m.rate[h], m.width(h)
	for x := 0.0; x < 1; {
		size := min(4*(math.Sqrt(low+x*width)+1)/width, foldings/(foldings+m.uniform), 1-x)
		if slope := 1 - least/low; h == 0 && slope > 0 {
			size = min(size, max(x, foldings/(slope*width)))
		}
		if slope := most/(low+width) - 1; h == m.states()-2 && slope > 0 {
			size = min(size, max((1-x)/2, foldings/(slope*width)))
		}
		for g, at := range gaussX {
			at = x + size*at
			mean := low + at*width
			m.nodes = append(m.nodes, node{mean, math.Log(mean), h, at, size * gaussWeight[g]})
		}
		x += size
	}
}

// peak returns the mean within the rates at which the count is likeliest. The chances of a count
// are all divided by its Poisson term there, so that no outlier underflows.
func (m *mixture) peak(count float64) float64 {
	return min(max(count, m.rate[0]), m.rate[m.states()-1])
}

// window returns the scaled Poisson terms of a count at the nodes that matter, and the first of
// those nodes. They last until the next call.
func (m *mixture) window(count float64) (first int, terms []float64) {
	peak := m.peak(count)
	logPeak := math.Log(peak)
	exponent := func(a int) float64 {
		n := &m.nodes[a]
		if count > 1e4 { // the count would magnify the rounding of the logarithms
			return count*logRatio(n.mean, peak) - (n.mean - peak)
		}
		return count*(n.logMean-logPeak) - (n.mean - peak)
	}
	// The masses themselves can differ by exp(u), and by the ratio of the switching rates.
	negligible := -45 - m.uniform
	first = sort.Search(len(m.nodes), func(a int) bool { return m.nodes[a].mean >= peak || exponent(a) > negligible })
	m.kernel = m.kernel[:0]
	for a := first; a < len(m.nodes); a++ {
		e := exponent(a)
		if e < negligible {
			break
		}
		m.kernel = append(m.kernel, math.Exp(e))
	}
	return first, m.kernel
}

// tabulate adds to table, for each count, the sum of its scaled Poisson terms times the values at
// the nodes. With the masses for values, that is the matrix of the count's chances.
func (m *mixture) tabulate(table, counts, values []float64) {
	size := len(values) / len(m.nodes)
	for c, count := range counts {
		first, terms := m.window(count)
		sum := piece(table, c, size)
		for a, term := range terms {
			for e, v := range piece(values, first+a, size) {
				sum[e] += term * v
			}
		}
	}
}

// back adds to grad what follows from the gradient with respect to the table of chances.
func (m *mixture) back(tableGrad, counts []float64, grad process) {
	k := m.states()
	kk := k * k
	massGrad, meanGrad := make([]float64, len(m.mass)), make([]float64, len(m.nodes))
	for c, count := range counts {
		first, terms := m.window(count)
		chanceGrad := piece(tableGrad, c, kk)
		for a, term := range terms {
			a += first
			mass, sum, dot := piece(m.mass, a, kk), piece(massGrad, a, kk), 0.0
			for e, g := range chanceGrad {
				sum[e] += term * g
				dot += g * mass[e]
			}
			meanGrad[a] += dot * term * (count - m.nodes[a].mean)
		}
	}
	polyGrad, basis := make([]float64, len(m.poly)), make([]float64, m.degree()+1)
	for a, n := range m.nodes {
		h, g, shift := n.segment, piece(massGrad, a, kk), meanGrad[a]/n.mean
		scaling := floats.Dot(g, piece(m.mass, a, kk))
		switch {
		case n.atom():
			grad.rate[h] += shift
			grad.generator[h*(k+1)] += scaling
		case scaling != 0:
			grad.rate[h] += (1-n.x)*shift - scaling/m.width(h)
			grad.rate[h+1] += n.x*shift + scaling/m.width(h)
			bernstein(basis, n.x)
			for e, b := range basis {
				floats.AddScaled(piece(polyGrad, h*len(basis)+e, kk), b*n.weight*m.width(h), g)
			}
		}
	}
	m.density.back(polyGrad, grad)
}

// logRatio returns log(a/b), in full precision also where they are close.
func logRatio(a, b float64) float64 {
	if a < b/2 {
		return math.Log(a / b)
	}
	return math.Log1p((a - b) / b)
}

// logPoisson returns the logarithm of a Poisson probability, without cancellation at large counts.
func logPoisson(count, mean float64) float64 {
	if count < 100 {
		logFactorial, _ := math.Lgamma(count + 1)
		return count*math.Log(mean) - mean - logFactorial
	}
	stirling := math.Log(2*math.Pi*count)/2 + (1-1/(30*count*count))/(12*count)
	return count*logRatio(mean, count) - (mean - count) - stirling
}
