package tail

import (
	"math"
	"testing"
)

func refined(t *testing.T, above float64, powers []int, sample func(k float64) Sample) *Series {
	t.Helper()
	s := &Series{Above: above, Powers: powers}
	for range 3 {
		if !s.Refine(func(k float64) (Sample, bool) { return sample(k), true }) {
			t.Fatal("a good sample was refused")
		}
	}
	return s
}

func assertClose(t *testing.T, got, want []float64, tolerance float64) {
	t.Helper()
	for i := range want {
		if !(math.Abs(got[i]/want[i]-1) <= tolerance) {
			t.Errorf("sum %d is %.15g, want %.15g", i, got[i], want[i])
		}
	}
}

func TestGeometricSeries(t *testing.T) {
	const above = 256
	for _, g := range []float64{Gentle, 1e-3, 1e-8} {
		sums := []float64{7, 0}
		last := refined(t, above, []int{0, 1}, func(float64) Sample { return Sample{g, []float64{1, 2}} }).Sum(sums)
		mass := 1 / math.Expm1(g)
		assertClose(t, sums, []float64{7 + mass, 2 * mass * (above + 1 + mass)}, 1e-10)
		if decayed := (last - above) * g; decayed < 30 || decayed > 100 {
			t.Errorf("g = %g: the last level is %g", g, last)
		}
	}
}

// negativeBinomial has c(k+1)/c(k) = ρ(k+a)/(k+1), as the orbit of an M/M/1 retrial queue does.
func negativeBinomial(rho, a float64) func(k float64) float64 {
	return func(k float64) float64 { return -math.Log(rho) - math.Log1p((a-1)/(k+1)) }
}

func TestSeriesMatchesTheSumOfItsTerms(t *testing.T) {
	const above = 300
	for _, a := range []float64{0.2, 3, 12} {
		decay := negativeBinomial(0.995, a)
		sample := func(k float64) Sample { return Sample{decay(k), []float64{1, k / (k + 5), 1 + 1/k, 2}} }
		got, want := make([]float64, 4), make([]float64, 4)
		refined(t, above, []int{0, 1, 2, 3}, sample).Sum(got)
		for k, c := above+1.0, math.Exp(-decay(above)); k < 3e4; k, c = k+1, c*math.Exp(-decay(k)) {
			for p, share := range sample(k).Shares {
				want[p] += c * math.Pow(k, float64(p)) * share
			}
		}
		assertClose(t, got, want, 1e-10)
	}
}

// The terms grow by a factor of over 1e1000 before they fall.
func TestAPeakBeyondTheRangeOfFloats(t *testing.T) {
	const rho, a = 0.99999, 500
	decay, sums := negativeBinomial(rho, a), []float64{1, 1}
	refined(t, 16384, []int{0, 1}, func(k float64) Sample { return Sample{decay(k), []float64{1, 1}} }).Sum(sums)
	assertClose(t, []float64{sums[1] / sums[0]}, []float64{a * rho / (1 - rho)}, 1e-9)
}

func TestADivergentSeriesIsReported(t *testing.T) {
	for _, g := range []float64{0, -1e-13} {
		if last := refined(t, 256, []int{0}, func(float64) Sample { return Sample{g, []float64{1}} }).Sum([]float64{0}); last != 0 {
			t.Errorf("g = %g: it ends at %g", g, last)
		}
	}
}

func TestRefineSamplesNoLevelTwice(t *testing.T) {
	s, seen := Series{Above: 256}, map[float64]bool{}
	for _, want := range []int{7, 15, 31} {
		ok := s.Refine(func(k float64) (Sample, bool) {
			if seen[k] {
				t.Errorf("level %g is sampled again", k)
			}
			seen[k] = true
			return Sample{}, true
		})
		if !ok || len(seen) != want {
			t.Errorf("%d samples, want %d", len(seen), want)
		}
	}
	if s.Refine(func(float64) (Sample, bool) { return Sample{}, false }) {
		t.Error("a failed sample went unnoticed")
	}
}
