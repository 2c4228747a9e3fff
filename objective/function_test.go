package objective

import (
	"math"
	"slices"
	"testing"

	"github.com/optrates/optrates/mads"
	"github.com/optrates/optrates/qbd"
	"github.com/optrates/optrates/qbd/retrial"
)

func mixedFunction(t *testing.T) *Function {
	queue := &retrial.Model{Generator: [][]float64{{0, 1}, {3, 0}}, Failure: retrial.Failure{Rate: []float64{0.2}}, Retrial: retrial.Retrial{Rate: []float64{1, 2}}}
	choose := func(p retrial.Param, same bool) Choice {
		return Choice{Param: p, Min: []float64{0.1}, Max: []float64{6}, Same: same}
	}
	f, err := New(t.Context(), queue, Goal{
		Maximize: Expression{Measures: map[retrial.Measure]float64{retrial.Throughput: 5, retrial.MeanInSystem: -1}, Params: map[retrial.Param][]float64{retrial.RepairRate: {-0.1, -0.3}}},
		Choose:   []Choice{choose(retrial.ArrivalRate, false), choose(retrial.ServiceRate, false), choose(retrial.RepairRate, true)},
		Constraints: []Constraint{
			{Name: "delay", Of: Of(retrial.MeanOrbitTime), Max: new(0.1)},
			{Name: "load", Of: Of(retrial.TrafficIntensity), Min: new(0.2), Max: new(0.9)},
			{Name: "capacity", Of: Expression{Params: map[retrial.Param][]float64{retrial.ServiceRate: {1}}}, Max: new(5.0), TimeWeighted: true},
		},
	}, qbd.Settings{Tolerance: 1e-13})
	if err != nil {
		t.Fatal(err)
	}
	return f
}

func TestDerivativesMatchDifferences(t *testing.T) {
	f, x := mixedFunction(t), []float64{1, 2, 4, 3, 2}
	outputs := func(x []float64) ([]float64, [][]float64) {
		v, err := f.evaluate(t.Context(), mads.Query{X: x, Gradient: true})
		if err != nil {
			t.Fatal(err)
		}
		return append([]float64{v.F}, v.C...), append([][]float64{v.Gradient}, v.Jacobian...)
	}
	_, derivatives := outputs(x)
	for i := range x {
		up, down := slices.Clone(x), slices.Clone(x)
		up[i], down[i] = x[i]+1e-5, x[i]-1e-5
		above, _ := outputs(up)
		below, _ := outputs(down)
		for k := range above {
			if want := (above[k] - below[k]) / 2e-5; math.Abs(derivatives[k][i]-want) > 1e-6 {
				t.Errorf("output %d by variable %d: %g, want %g", k, i, derivatives[k][i], want)
			}
		}
	}
}

func TestUnstableDesignsAreRejectedUnsolved(t *testing.T) {
	if v, err := mixedFunction(t).evaluate(t.Context(), mads.Query{X: []float64{5, 5, 1, 1, 2}}); err != nil || !v.Rejected {
		t.Errorf("got %+v, %v", v, err)
	}
}

func TestStartsAreFeasibleAndStable(t *testing.T) {
	f := mixedFunction(t)
	starts, kind, err := f.Starts(t.Context(), 30, 1)
	if err != nil || kind != StartMissing {
		t.Fatal(kind, err)
	}
	for _, x := range starts {
		if rho, _ := f.intensity(t.Context(), x); !(rho < 1) || 0.75*x[2]+0.25*x[3] > 5+1e-9 {
			t.Errorf("the start %v has ρ = %g", x, rho)
		}
	}
}

func TestOnlyANegligibleMeasureMayLackAGradient(t *testing.T) {
	f, x := mixedFunction(t), []float64{1, 2, 4, 3, 2}
	delay := f.limits[0]
	for value, forgiven := range map[float64]bool{1e-30: true, 1e-6: false} {
		sol := &retrial.Solution{Measures: retrial.NewValues(), Gradients: make([]retrial.Gradient, len(f.options.Differentiate))}
		sol.Measures[retrial.MeanOrbitTime] = value
		if g := f.gradient(delay.Form, x, sol, 1, delay.at); (g != nil) != forgiven {
			t.Errorf("at %g against %g the gradient is %v", value, delay.at, g)
		}
	}
}
