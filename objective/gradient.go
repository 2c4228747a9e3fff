package objective

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/optrates/optrates/objective/internal/formula"
	"github.com/optrates/optrates/qbd/retrial"
)

// negligible is the share of an expression and its limit below which a measure may
// go without a gradient.
const negligible = 1e-12

// need has the solver compute and differentiate the measures of a form.
func (f *Function) need(form *formula.Form) {
	o := &f.options
	for _, m := range form.Measures() {
		o.ByState, o.NoAttempts = o.ByState || m.State != formula.Whole, o.NoAttempts && !m.Measure.NeedsAttempts()
		switch {
		case f.gradientIndex(m) >= 0:
		case m.State == formula.Whole:
			o.Differentiate = append(o.Differentiate, m.Measure)
		default:
			o.DifferentiateIn = append(o.DifferentiateIn, m)
		}
	}
}

// gradientIndex returns a measure's place in a solution's gradients, or −1.
func (f *Function) gradientIndex(m retrial.InState) int {
	if m.State == formula.Whole {
		return slices.Index(f.options.Differentiate, m.Measure)
	}
	if i := slices.Index(f.options.DifferentiateIn, m); i >= 0 {
		return len(f.options.Differentiate) + i
	}
	return -1
}

// gradient returns the derivatives of a form by the design vector, times a factor,
// or nil if the solver could not give them. The form is held against a limit, or 0.
func (f *Function) gradient(form *formula.Form, x []float64, sol *retrial.Solution, factor, limit float64) []float64 {
	if !finite(form.Value(x, sol)) {
		return make([]float64, len(x))
	}
	sum, slopes := form.Slopes(x, sol)
	for k, m := range form.Measures() {
		g := sol.Gradients[f.gradientIndex(m)]
		for _, b := range f.blocks {
			// At a key that is 0 throughout, a measure may be 0 and yet rise steeply.
			if g[b.param] == nil && slices.Contains(f.options.By, b.param) && (slices.Max(f.values(b, x)) == 0 ||
				!(math.Abs(slopes[k]*formula.Read(sol, m)) < negligible*(form.Size(x, sol)+math.Abs(limit)))) {
				return nil
			}
			for j, derivative := range g[b.param] {
				sum[b.index(j)] += slopes[k] * derivative
			}
		}
	}
	floats.Scale(factor, sum)
	return sum
}
