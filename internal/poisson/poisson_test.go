package poisson

import (
	"math"
	"testing"

	"gonum.org/v1/gonum/stat/distuv"
)

func TestWeightsMatchTheFormula(t *testing.T) {
	if first, weights := Weights(0); first != 0 || weights[0] != 1 {
		t.Errorf("a mean of 0 gives %v from %d", weights, first)
	}
	for _, mean := range []float64{1e-9, 0.5, 7, 1e4} {
		first, weights := Weights(mean)
		for i, got := range weights {
			if want := (distuv.Poisson{Lambda: mean}).Prob(float64(first + i)); math.Abs(got/want-1) > 1e-9 {
				t.Fatalf("mean %g: the chance of %d is %g, want %g", mean, first+i, got, want)
			}
		}
		if last := weights[len(weights)-1]; last > negligible || first > 0 && weights[0] > negligible {
			t.Errorf("mean %g: the ends are %g and %g", mean, weights[0], last)
		}
	}
}
