package mmpp

import (
	"math"

	"gonum.org/v1/gonum/floats"
)

// Given the path of the chain, an interval's count is Poisson, and its mean Λ is the integral of
// the rate. So all that is needed is the law of Λ, with the states i and j at the interval's ends.
// It has an atom exp(Qᵢᵢ) at each rate rᵢ, for no switch at all, and a density f between the rates.
//
// Over a time t, f(t, y) solves ∂f/∂t + rᵢ ∂f/∂y = (Qf)ᵢ. Uniformize, with P = I + Q/u. On the
// segment from a = rₕ to b = rₕ₊₁, with x = (y − a)/(b − a), the solution at t = 1 is
//
//	f = Σ_d Poisson(d; u) Σ_m C(d, m) xᵐ (1 − x)ᵈ⁻ᵐ c(d, m),
//
// and for a state whose rate is b or more the equation becomes
//
//	c(d, m+1)ᵢ = (1 − β) c(d, m)ᵢ + β (P c(d−1, m))ᵢ,   β = (b − a)/(rᵢ − a).
//
// Row i is 0 below the least rate, and continuous from one segment to the next, except that the
// atom at rₕ feeds column h with a step of Qᵢₕ Pₕₕᵈ/|rᵢ − rₕ|. Segments above rᵢ are the mirror image,
// and are swept downward. This is Sericola's recursion for occupation times, put in terms of the
// density. Every term is positive, so tails keep their relative accuracy, and the cost does not
// depend on the size of the rates.

// A density holds f on each segment as one polynomial in Bernstein form.
type density struct {
	process           // with strictly rising rates
	uniform float64   // u
	step    []float64 // P
	weight  []float64 // Poisson(d; u), up to the degree
	terms   []float64 // c, by d, segment, m, i and j
	poly    []float64 // by segment, m, i and j
}

func (f *density) degree() int { return len(f.weight) - 1 }

// layer returns c(d, ·) for all segments.
func (f *density) layer(d int) []float64 {
	k := f.states()
	size := (k - 1) * k * k
	return f.terms[size*d*(d+1)/2 : size*(d+1)*(d+2)/2]
}

func (f *density) uniformize() {
	k := f.states()
	f.uniform = max(-floats.Min(f.generator), 1e-3)
	f.step = zeros(f.step, k*k)
	floats.ScaleTo(f.step, 1/f.uniform, f.generator)
	for i := range k {
		f.step[i*k+i]++
	}
	f.weight = f.weight[:0]
	for d, w := 0.0, math.Exp(-f.uniform); w > 1e-15 || d < f.uniform+float64(k); d++ {
		f.weight = append(f.weight, w)
		w *= f.uniform / (d + 1)
	}
}

// A sweep takes the row of one state across one segment, from the rate near toward its own.
type sweep struct {
	state, near, far int
	fed              bool // the sweep before it ended at near
}

// sweeps lists the sweeps in an order in which each follows the one that feeds it.
func sweeps(k int) []sweep {
	var all []sweep
	for i := range k {
		for h := range i {
			all = append(all, sweep{i, h, h + 1, h > 0})
		}
		for h := k - 1; h > i; h-- {
			all = append(all, sweep{i, h, h - 1, h < k-1})
		}
	}
	return all
}

// span returns the index of the sweep's first matrix in layer d, and the direction it takes. Its
// n-th step reads the matrix at below + n·dir in the layer before.
func (s sweep) span(d int) (first, below, dir int) {
	if s.far > s.near {
		return s.near * (d + 1), s.near * d, 1
	}
	return s.near*(d+1) - 1, s.near*d - 1, -1
}

func (f *density) set(p process) {
	f.process = p
	f.uniformize()
	k, n := p.states(), f.degree()
	kk := k * k
	f.terms = zeros(f.terms, (k-1)*kk*(n+1)*(n+2)/2)
	f.poly = zeros(f.poly, (k-1)*kk*(n+1))
	order := sweeps(k)
	var before []float64
	for d, w := range f.weight {
		layer := f.layer(d)
		for _, s := range order {
			f.sweep(s, d, layer, before)
		}
		for h := range k - 1 {
			sum := piece(f.poly, h, (n+1)*kk)[:(d+1)*kk]
			for m := d; m > 0; m-- { // raise the degree of the sum so far to d
				share, lower := float64(m)/float64(d), piece(sum, m-1, kk)
				for e, v := range piece(sum, m, kk) {
					sum[m*kk+e] = v + share*(lower[e]-v)
				}
			}
			floats.AddScaled(sum, w, piece(layer, h, len(sum)))
		}
		before = layer
	}
}

func (f *density) sweep(s sweep, d int, layer, before []float64) {
	k, i := f.states(), s.state
	at, below, dir := s.span(d)
	distance := f.rate[i] - f.rate[s.near]
	beta := (f.rate[s.far] - f.rate[s.near]) / distance
	row := piece(layer, at*k+i, k)
	if s.fed {
		copy(row, piece(layer, (at-dir)*k+i, k))
	}
	row[s.near] += f.generator[i*k+s.near] * math.Pow(f.step[s.near*(k+1)], float64(d)) / math.Abs(distance)
	step := piece(f.step, i, k)
	for range d {
		at += dir
		next, source := piece(layer, at*k+i, k), piece(before, below, k*k)
		for j, v := range row {
			sum := 0.0
			for l, p := range step {
				sum += p * source[l*k+j]
			}
			next[j] = (1-beta)*v + beta*sum
		}
		row, below = next, below+dir
	}
}

// back adds to grad what follows from the gradient with respect to poly, which it overwrites.
// The entries of the generator count as independent, the diagonal too.
func (f *density) back(polyGrad []float64, grad process) {
	k, n := f.states(), f.degree()
	kk := k * k
	order := sweeps(k)
	layerGrad, beforeGrad := make([]float64, len(polyGrad)), make([]float64, len(polyGrad))
	for d := n; d >= 0; d-- {
		for h := range k - 1 {
			sum := piece(polyGrad, h, (n+1)*kk)[:(d+1)*kk]
			floats.AddScaled(piece(layerGrad, h, len(sum)), f.weight[d], sum)
			for m := range d {
				own, share, upper := float64(d-m)/float64(d), float64(m+1)/float64(d), piece(sum, m+1, kk)
				for e, v := range piece(sum, m, kk) {
					sum[m*kk+e] = own*v + share*upper[e]
				}
			}
		}
		for s := len(order) - 1; s >= 0; s-- {
			f.sweepBack(order[s], d, layerGrad, beforeGrad, grad)
		}
		layerGrad, beforeGrad = beforeGrad, layerGrad
		clear(beforeGrad[:(k-1)*kk*(d+1)])
	}
}

func (f *density) sweepBack(s sweep, d int, layerGrad, beforeGrad []float64, grad process) {
	k, i := f.states(), s.state
	first, below, dir := s.span(d)
	distance := f.rate[i] - f.rate[s.near]
	beta, betaGrad := (f.rate[s.far]-f.rate[s.near])/distance, 0.0
	layer, before := f.layer(d), f.layer(max(d-1, 0))
	step, generatorGrad, scale := piece(f.step, i, k), piece(grad.generator, i, k), beta/f.uniform
	for n := d - 1; n >= 0; n-- {
		at, from := first+n*dir, below+n*dir
		nextGrad := piece(layerGrad, (at+dir)*k+i, k)
		row, rowGrad := piece(layer, at*k+i, k), piece(layerGrad, at*k+i, k)
		for j, g := range nextGrad {
			rowGrad[j] += (1 - beta) * g
			betaGrad -= g * row[j]
		}
		for l, p := range step {
			source, sourceGrad := piece(before, from*k+l, k), piece(beforeGrad, from*k+l, k)
			dot := 0.0
			for j, g := range nextGrad {
				dot += g * source[j]
				sourceGrad[j] += beta * p * g
			}
			generatorGrad[l] += scale * dot
			betaGrad += p * dot
		}
	}
	rowGrad := piece(layerGrad, first*k+i, k)
	if s.fed {
		floats.Add(piece(layerGrad, (first-dir)*k+i, k), rowGrad)
	}
	g, q, stay := rowGrad[s.near]/math.Abs(distance), f.generator[i*k+s.near], f.step[s.near*(k+1)]
	stayed := math.Pow(stay, float64(d))
	generatorGrad[s.near] += g * stayed
	if d > 0 {
		grad.generator[s.near*(k+1)] += g * q * float64(d) * math.Pow(stay, float64(d-1)) / f.uniform
	}
	distanceGrad := -(g*q*stayed + betaGrad*beta) / distance
	grad.rate[i] += distanceGrad
	grad.rate[s.far] += betaGrad / distance
	grad.rate[s.near] -= distanceGrad + betaGrad/distance
}

// bernstein fills basis with the Bernstein polynomials at x, of degree len(basis) − 1. It starts
// from the nearer end, where the first cannot underflow.
func bernstein(basis []float64, x float64) {
	n := len(basis) - 1
	at, dir := 0, 1
	if x > 0.5 {
		x, at, dir = 1-x, n, -1
	}
	b, odds := math.Pow(1-x, float64(n)), x/(1-x)
	for m := range basis {
		basis[at+m*dir] = b
		b *= odds * float64(n-m) / float64(m+1)
	}
}
