// Package bench measures mads without gradients, by the share of test problems that
// it solves within a budget. One family of problems is that of Moré and Wild (2009).
// The other shares no function with it, so that tuning to either shows.
package bench

import (
	"context"

	"github.com/optrates/optrates/constraints"
	"github.com/optrates/optrates/mads"
)

// Budgets are the values of k, in rising order, for limits of k(n+1) evaluations in n variables.
var Budgets = []int{10, 25, 100}

// A Problem is a function with a feasible start and a least known value.
type Problem struct {
	Name  string
	Func  func(x []float64) float64
	Start []float64
	Least float64
	Set   constraints.Set
	// Noise, if given, is the relative error of the values that the search sees.
	Noise func(x []float64, seed uint64) float64
}

// A Suite is a set of problems, with the gaps at which they count as solved.
type Suite struct {
	Name       string
	Problems   []Problem
	Tolerances []float64
}

// Suites returns Moré and Wild's three suites, and then those of the other family.
func Suites() []Suite {
	fine, coarse := []float64{1e-3, 1e-5}, []float64{1e-1, 1e-2, 1e-3}
	return []Suite{
		{"smooth", moreWild(smooth), fine},
		{"wild3", moreWild(wild3), fine},
		{"nondiff", moreWild(nondiff), fine},
		{"other-smooth", otherSmooth(), fine},
		{"other-kinks", otherKinks(), fine},
		{"other-ripple", disturbed(ripple, 0.01), coarse},
		{"other-noise", disturbed(random, 0.1), coarse},
		{"other-loud", disturbed(random, 1), coarse},
	}
}

// An Outcome is what a search achieved.
type Outcome struct {
	// Gaps holds, for each of Budgets, the share of the possible decrease that was left.
	Gaps []float64
	// Evaluations and Stop are those of the largest budget.
	Evaluations int
	Stop        mads.Stop
}

// Solve runs mads with its default settings. Without Noise, one search is judged by its
// least value within each budget. With it, a low value may be luck, so each budget has
// its own search, judged by the true value at the point that it returns.
func (p Problem) Solve(seed uint64) (Outcome, error) {
	var (
		outcome Outcome
		result  *mads.Result
		lows    []float64 // the least value after each evaluation
	)
	first, size := p.Func(p.Start), len(p.Start)+1
	low := first
	observe := func(x []float64) float64 {
		f := p.Func(x)
		if p.Noise != nil {
			return f * (1 + p.Noise(x, seed))
		}
		if f < low {
			low = f
		}
		lows = append(lows, low)
		return f
	}
	search := func(k int) (err error) {
		result, err = mads.Minimize(context.Background(), mads.Problem{Func: observe, Set: p.Set}, p.Start,
			mads.Settings{Seed: seed, MaxEvaluations: k * size, NoGradient: true})
		return err
	}
	if p.Noise == nil {
		if err := search(Budgets[len(Budgets)-1]); err != nil {
			return Outcome{}, err
		}
	}
	for _, k := range Budgets {
		var reached float64
		if p.Noise == nil {
			reached = lows[min(k*size, len(lows))-1]
		} else if err := search(k); err != nil {
			return Outcome{}, err
		} else {
			reached = p.Func(result.Best.X)
		}
		outcome.Gaps = append(outcome.Gaps, (reached-p.Least)/(first-p.Least))
	}
	outcome.Evaluations, outcome.Stop = result.Evaluations, result.Stop
	return outcome, nil
}

// A residual gives entry i of a vector function, counted from 1.
type residual func(i int, x []float64) float64

// total returns the function that adds up the losses of the first m entries.
func (r residual) total(loss func(float64) float64, m int) func([]float64) float64 {
	return func(x []float64) float64 {
		return series(1, m, func(i int) float64 { return loss(r(i, x)) })
	}
}

// series is term(from) + … + term(to).
func series(from, to int, term func(i int) float64) (sum float64) {
	for i := from; i <= to; i++ {
		sum += term(i)
	}
	return sum
}

// sumOver adds up a term for each entry v of x, whose place j is counted from 1.
func sumOver(x []float64, term func(j, v float64) float64) float64 {
	return series(1, len(x), func(j int) float64 { return term(float64(j), x[j-1]) })
}

// vector returns entry(1), …, entry(n).
func vector(n int, entry func(j float64) float64) []float64 {
	x := make([]float64, n)
	for j := range x {
		x[j] = entry(float64(j + 1))
	}
	return x
}

func filled(n int, v float64) []float64 { return vector(n, func(float64) float64 { return v }) }
func point(x ...float64) []float64      { return x }
func square(v float64) float64          { return v * v }
func cube(v float64) float64            { return v * v * v }
