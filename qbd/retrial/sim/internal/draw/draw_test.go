package draw

import (
	"math"
	"math/rand/v2"
	"testing"

	"github.com/optrates/optrates/qbd/retrial"
)

// What is left of a time of mean 1 has half its second moment as its mean.
func TestMoments(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 2))
	moments := func(sample Sampler) (first, second float64) {
		const n = 50_000
		for range n {
			x := sample(rng)
			first, second = first+x/n, second+x*x/n
		}
		return first, second
	}
	for scv, shape := range map[float64]retrial.Shape{
		1: {}, 0.25: {Kind: retrial.Erlang, Stages: 4}, 0.4: {Kind: retrial.TwoMoments, SCV: 0.4}, 2: {Kind: retrial.TwoMoments, SCV: 2},
	} {
		mean, square := moments(NewSampler(shape))
		left, _ := moments(NewResidual(shape))
		if math.Abs(mean-1) > 0.02 || math.Abs(square/(1+scv)-1) > 0.06 || math.Abs(2*left/(1+scv)-1) > 0.02 {
			t.Errorf("scv %g: the moments are %g and %g, and %g is left", scv, mean, square, left)
		}
	}
}
