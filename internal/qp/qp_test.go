package qp

import (
	"errors"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
)

var inf = math.Inf(1)

func row(low, high float64, weights ...float64) Row {
	return Row{Weights: weights, Min: low, Max: high, Slack: 1e-11}
}

// plane is a problem in two unbounded variables.
func plane(hessian, gradient []float64, rows ...Row) *Problem {
	return &Problem{hessian, gradient, []float64{-inf, -inf}, []float64{inf, inf}, rows}
}

func TestClosedForms(t *testing.T) {
	for name, c := range map[string]struct {
		p         *Problem
		x, prices []float64
	}{
		"no variables":  {&Problem{}, nil, nil},
		"unconstrained": {plane([]float64{2, 1, 1, 2}, []float64{-3, 0}), []float64{2, -1}, nil},
		"box":           {&Problem{Gradient: []float64{-5, 5, -0.5}, Lower: []float64{0, 0, 0}, Upper: []float64{1, 1, 1}}, []float64{1, 0, 0.5}, nil},
		// The minimum on w·x = b is b²/2|w|².
		"lower limit": {plane(nil, nil, row(50, inf, 3, 4)), []float64{6, 8}, []float64{2}},
		"upper limit": {plane(nil, nil, row(-inf, -50, 3, 4)), []float64{-6, -8}, []float64{-2}},
		"slack row":   {plane(nil, nil, row(-1, 1, 3, 4)), []float64{0, 0}, []float64{0}},
		"equalities":  {plane(nil, nil, row(3, 3, 1, 1), row(1, 1, 1, -1)), []float64{2, 1}, []float64{1.5, 0.5}},
	} {
		got, err := Solve(c.p)
		if err != nil || !floats.EqualApprox(got.X, c.x, 1e-13) || !floats.EqualApprox(got.Prices, c.prices, 1e-13) {
			t.Errorf("%s: got %v, %v; want %v at prices %v", name, got, err, c.x, c.prices)
		}
	}
}

func TestErrors(t *testing.T) {
	for name, c := range map[string]struct {
		p    *Problem
		want error
	}{
		"parallel rows":      {plane(nil, nil, row(2, inf, 1, 1), row(-inf, 2, 2, 2)), ErrInfeasible},
		"row beyond the box": {&Problem{Lower: []float64{0, 0}, Upper: []float64{1, 1}, Rows: []Row{row(2.001, inf, 1, 1)}}, ErrInfeasible},
		"row of zeros":       {plane(nil, nil, row(1, inf, 0, 0)), ErrInfeasible},
		"indefinite":         {plane([]float64{1, 2, 2, 1}, nil), ErrNumerical},
		"NaN":                {plane(nil, []float64{math.NaN(), 0}), ErrNumerical},
	} {
		if _, err := Solve(c.p); !errors.Is(err, c.want) {
			t.Errorf("%s: got %v, want %v", name, err, c.want)
		}
	}
}

// feasible returns a problem around a point that satisfies it. Many limits pass
// through that point and some rows repeat, so degenerate corners are common.
func feasible(rng *rand.Rand) *Problem {
	n := 1 + rng.IntN(8)
	normal := func(n int) []float64 {
		v := make([]float64, n)
		for i := range v {
			v[i] = rng.NormFloat64()
		}
		return v
	}
	margin := func() float64 { return []float64{0, rng.Float64(), rng.Float64(), inf}[rng.IntN(4)] }
	root, hessian, point := mat.NewDense(n, n, normal(n*n)), mat.NewDense(n, n, nil), normal(n)
	hessian.Mul(root, root.T())
	p := &Problem{Hessian: hessian.RawMatrix().Data, Gradient: normal(n)}
	for i, x := range point {
		p.Hessian[i*n+i] += 0.1
		p.Lower, p.Upper = append(p.Lower, x-margin()), append(p.Upper, x+margin())
	}
	for i := range rng.IntN(2*n + 1) {
		weights := normal(n)
		if i > 0 && rng.IntN(4) == 0 {
			floats.ScaleTo(weights, -2, p.Rows[rng.IntN(i)].Weights)
		}
		value := floats.Dot(weights, point)
		p.Rows = append(p.Rows, row(value-margin(), value+margin(), weights...))
	}
	return p
}

// For a convex problem the conditions of Karush, Kuhn and Tucker prove the minimum.
func TestRandomSolutionsMeetTheKKTConditions(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 1))
	for trial := range 3000 {
		p := feasible(rng)
		got, err := Solve(p)
		if err != nil {
			t.Fatalf("trial %d: %v", trial, err)
		}
		noise := 1e-8 * (1 + floats.Norm(got.Prices, 1))
		check := func(kind string, i int, value, low, high, price, slack float64) {
			if !(value >= low-slack && value <= high+slack) || price > noise && value > low+slack || price < -noise && value < high-slack {
				t.Fatalf("trial %d: %s %d is %g in [%g, %g], at the price %g", trial, kind, i, value, low, high, price)
			}
		}
		n, residual := len(got.X), slices.Clone(p.Gradient)
		for i, r := range p.Rows {
			check("row", i, floats.Dot(r.Weights, got.X), r.Min, r.Max, got.Prices[i], 1e-9)
			floats.AddScaled(residual, -got.Prices[i], r.Weights)
		}
		for i, x := range got.X {
			check("variable", i, x, p.Lower[i], p.Upper[i], residual[i]+floats.Dot(p.Hessian[i*n:][:n], got.X), 0)
		}
	}
}

func TestPooledStorageLeavesNoTrace(t *testing.T) {
	fresh := func(seed uint64) *Problem { return feasible(rand.New(rand.NewPCG(seed, 2))) }
	p := fresh(0)
	first, err := Solve(p)
	if err != nil {
		t.Fatal(err)
	}
	want := slices.Clone(first.X)
	for seed := range uint64(50) {
		if _, err := Solve(fresh(seed + 1)); err != nil {
			t.Fatal(err)
		}
		if again, err := Solve(p); err != nil || !slices.Equal(again.X, want) || !slices.Equal(first.X, want) {
			t.Fatalf("after problem %d: %v and %v, %v; want %v", seed+1, first, again, err, want)
		}
	}
}
