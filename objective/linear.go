package objective

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/optrates/optrates/qbd/retrial"
)

// A linear is an expression in terms of the design vector and the measures.
type linear struct {
	constant float64
	bulk     float64 // the sum of the magnitudes of the constant's terms
	weights  []float64
	terms    []term
}

type term struct {
	measure retrial.Measure
	weight  float64
}

func (f *Function) compile(e Expression, timeWeighted bool) linear {
	l := linear{weights: make([]float64, len(f.set.Lower))}
	for _, m := range retrial.Measures() {
		if w := e.Measures[m]; w != 0 {
			l.terms = append(l.terms, term{m, w})
		}
	}
	for _, p := range retrial.Params() {
		if e.Params[p] == nil {
			continue
		}
		chosen := slices.IndexFunc(f.blocks, func(b block) bool { return b.param == p })
		weights := make([]float64, f.model.Len(p))
		for j := range weights {
			weights[j] = at(e.Params[p], j)
		}
		if timeWeighted && p != retrial.Buffer {
			floats.Mul(weights, f.model.Shares())
		}
		if chosen < 0 {
			floats.Mul(weights, f.model.Get(p))
			l.constant, l.bulk = l.constant+floats.Sum(weights), l.bulk+floats.Norm(weights, 1)
			continue
		}
		for j, w := range weights {
			l.weights[f.blocks[chosen].index(j)] += w
		}
	}
	return l
}

func (l *linear) has(m retrial.Measure) bool {
	return slices.ContainsFunc(l.terms, func(t term) bool { return t.measure == m })
}

// single reports whether l is a multiple of one measure.
func (l *linear) single() bool {
	return len(l.terms) == 1 && l.constant == 0 && floats.Norm(l.weights, 1) == 0
}

func (l *linear) value(x []float64, measures retrial.Values) float64 {
	sum := l.constant + floats.Dot(l.weights, x)
	for _, t := range l.terms {
		sum += t.weight * measures[t.measure]
	}
	return sum
}

// size is the sum of the magnitudes of l's terms. Its error is in proportion to
// that, and not to its value, since terms may cancel.
func (l *linear) size(x []float64, measures retrial.Values) float64 {
	sum := l.bulk
	for i, w := range l.weights {
		sum += math.Abs(w * x[i])
	}
	for _, t := range l.terms {
		sum += math.Abs(t.weight * measures[t.measure])
	}
	return sum
}

// gradient returns the derivatives of l by the design vector, times a factor.
func (f *Function) gradient(l *linear, gradients []retrial.Gradient, factor float64) []float64 {
	sum := slices.Clone(l.weights)
	for _, t := range l.terms {
		g := gradients[slices.Index(f.options.Differentiate, t.measure)]
		for _, b := range f.blocks {
			for j, derivative := range g[b.param] {
				sum[b.index(j)] += t.weight * derivative
			}
		}
	}
	floats.Scale(factor, sum)
	return sum
}
