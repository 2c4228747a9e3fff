package phasetype

import (
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/floats/scalar"
	"gonum.org/v1/gonum/mat"
)

// moments returns n!·α(−T)⁻ⁿ·1 for n from 1 to 3, by gonum's LU.
func moments(t *testing.T, p Type) (m [3]float64) {
	rates := mat.NewDense(p.Order(), p.Order(), nil)
	for i, row := range p.Generator {
		rates.SetCol(i, row)
	}
	v := mat.VecDenseCopyOf(mat.NewVecDense(p.Order(), p.Initial))
	for n := range m {
		if err := v.SolveVec(rates, v); err != nil {
			t.Fatal(err)
		}
		v.ScaleVec(-float64(n+1), v)
		m[n] = mat.Sum(v)
	}
	return m
}

func TestTwoMomentsHasThem(t *testing.T) {
	for _, scv := range []float64{0.05, 0.3, 0.5, 0.99, 1, 1.01, 4, 1e4} {
		p := TwoMoments(scv)
		if m := moments(t, p); !floats.EqualApprox([]float64{m[0], m[1], p.Mean(), float64(p.Order())}, []float64{1, 1 + scv, 1, OrderFor(scv)}, 1e-12) {
			t.Errorf("scv %g: order %d, mean %g, moments %v", scv, p.Order(), p.Mean(), m)
		}
	}
}

func TestFitMatchesThreeMomentsOrTwo(t *testing.T) {
	if m := moments(t, Fit(2, 20, 500)); !floats.EqualApprox(m[:], []float64{2, 20, 500}, 1e-12) {
		t.Errorf("a variable time has the moments %v", m)
	}
	if m := moments(t, Fit(2, 5, 14)); !floats.EqualApprox(m[:2], []float64{2, 5}, 1e-12) {
		t.Errorf("a regular time has the moments %v", m)
	}
}

func TestStationaryKeepsSmallShares(t *testing.T) {
	if p := Stationary([][]float64{{-7, 1e-40}, {1, 0}}, [][]float64{{0, 0}, {1, 0}}); !scalar.EqualWithinRel(p[1], 5e-41, 1e-14) {
		t.Errorf("got %v", p)
	}
}
