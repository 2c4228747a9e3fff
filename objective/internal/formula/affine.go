package formula

import (
	"cmp"
	"math"
	"slices"
)

// An affine is a constant plus a weighted sum of the values of some steps.
type affine struct {
	constant float64
	bulk     float64 // the sum of the magnitudes of the constant's terms
	terms    []term  // each step once, and no weight 0
	column   int     // where it ceased to be finite, if it did
}

type term struct {
	step   int
	weight float64
}

func constant(value float64) affine { return affine{constant: value, bulk: math.Abs(value)} }

func (a affine) isConstant() bool { return len(a.terms) == 0 }

func (a affine) finite() bool {
	return finite(a.constant) && !slices.ContainsFunc(a.terms, func(t term) bool { return !finite(t.weight) })
}

func finite(x float64) bool { return math.Abs(x) <= math.MaxFloat64 }

func (a affine) times(factor float64) affine {
	product := affine{constant: a.constant * factor, bulk: a.bulk * math.Abs(factor), column: a.column}
	for _, t := range a.terms {
		if t.weight *= factor; t.weight != 0 {
			product.terms = append(product.terms, t)
		}
	}
	return product
}

func add(parts []affine) (sum affine) {
	var all []term
	for _, a := range parts {
		sum.constant, sum.bulk, sum.column = sum.constant+a.constant, sum.bulk+a.bulk, cmp.Or(sum.column, a.column)
		all = append(all, a.terms...)
	}
	slices.SortStableFunc(all, func(s, t term) int { return s.step - t.step })
	for _, t := range all {
		if last := len(sum.terms) - 1; last >= 0 && sum.terms[last].step == t.step {
			sum.terms[last].weight += t.weight
		} else {
			sum.terms = append(sum.terms, t)
		}
	}
	return sum.times(1) // without the terms that cancelled
}

func (a *affine) value(steps []float64) float64 {
	sum := a.constant
	for _, t := range a.terms {
		sum += t.weight * steps[t.step]
	}
	return sum
}

// spread passes a derivative by a on to its steps.
func (a *affine) spread(slope float64, slopes []float64) {
	for _, t := range a.terms {
		slopes[t.step] += slope * t.weight
	}
}
