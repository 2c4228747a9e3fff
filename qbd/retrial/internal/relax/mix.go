package relax

import (
	"math"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/optrates/optrates/internal/dense"
)

// remembered is the number of cycles that a mixture draws on.
const remembered = 8

// A mixer extrapolates from the last cycles. Changes are weighed by the root of the
// probability, in which a reversible chain would be symmetric.
type mixer struct {
	start         []float64 // of the present cycle
	ends, changes [remembered][]float64
	products      [remembered][remembered]float64 // of the changes
	cycles        int
	boldest       float64
}

// begin notes where a cycle starts.
func (m *mixer) begin(v []float64) { m.start = append(m.start[:0], v...) }

// forget starts afresh, in the same storage.
func (m *mixer) forget() { m.cycles = 0 }

// gain is how many times larger an error may be than the change that a cycle makes. The
// mixtures show it, by how much further they have gone.
func (m *mixer) gain() float64 { return min(max(m.boldest, 3), 1e4) }

// mixProbabilities replaces the end of a cycle by the mixture, within a factor of 2. Below the
// likely totals, each counts as much as they do: the chance of the lowest state depends on all.
func (m *mixer) mixProbabilities(g *grid, p []float64) {
	upTo := make([]float64, g.levels+g.tallest)
	for i, phase := range g.Phases {
		dense.AddScaled(upTo[phase.Height:][:g.lengths[i]], 1, g.row(p, i))
	}
	for total, share := range floats.CumSum(upTo, upTo) {
		if upTo[total] = 1 / math.Sqrt(share); share < 1e-180 {
			upTo[total] = 0
		}
	}
	for i, phase := range g.Phases {
		change, weights := g.row(m.start, i), upTo[phase.Height:]
		for k, end := range g.row(p, i) {
			change[k] = (end - change[k]) * weights[k] / math.Sqrt(end+trickle)
		}
	}
	ends := m.mix(p)
	for i, end := range ends {
		if p[i] < end/2 {
			p[i] = end / 2
		} else if p[i] > 2*end {
			p[i] = 2 * end
		}
	}
}

// mix takes the end of a cycle in v, and its weighed change in start. It sets v to the
// combination of ends whose changes cancel best, and returns v as it was.
func (m *mixer) mix(v []float64) (end []float64) {
	last := m.cycles % remembered
	m.cycles++
	m.ends[last], m.changes[last], m.start = append(m.ends[last][:0], v...), m.start, m.changes[last]
	for j, change := range m.changes[:min(m.cycles, remembered)] {
		m.products[j][last] = floats.Dot(change, m.changes[last])
		m.products[last][j] = m.products[j][last]
	}
	weights := m.weights()
	if weights == nil {
		return m.ends[last]
	}
	floats.Scale(weights[last], v)
	for j, weight := range weights {
		if j != last {
			dense.AddScaled(v, weight, m.ends[j])
		}
	}
	m.boldest = max(m.boldest, floats.Norm(weights, 1))
	return m.ends[last]
}

// weights sum to 1. They are nil if the changes are too much alike to tell apart.
func (m *mixer) weights() []float64 {
	const damping = 1e-10
	n := min(m.cycles, remembered)
	system, scales := mat.NewSymDense(n, nil), make([]float64, n)
	for i := range n {
		scales[i] = 1 / math.Sqrt(m.products[i][i])
		for j := range i {
			system.SetSym(i, j, m.products[i][j]*scales[i]*scales[j])
		}
		system.SetSym(i, i, 1+damping)
	}
	var factors mat.Cholesky
	weights := make([]float64, n)
	if !factors.Factorize(system) || factors.SolveVecTo(mat.NewVecDense(n, weights), mat.NewVecDense(n, scales)) != nil {
		return nil
	}
	floats.Mul(weights, scales)
	if floats.Scale(1/floats.Sum(weights), weights); floats.HasNaN(weights) {
		return nil
	}
	return weights
}
