// Package draw draws the simulator's choices, and its times of every shape.
package draw

import (
	"math"
	"math/rand/v2"
	"sort"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat/distuv"

	"github.com/optrates/optrates/qbd/retrial"
)

// A Lottery draws an index in proportion to its weight.
type Lottery struct {
	UpTo  []float64 // the sums of the weights
	Total float64
}

// NewLottery scales the weights, and gives none to the index skip, which may be −1.
func NewLottery(weights []float64, skip int, scale float64) Lottery {
	var l Lottery
	for i, weight := range weights {
		if i != skip {
			l.Total += scale * weight
		}
		l.UpTo = append(l.UpTo, l.Total)
	}
	return l
}

// Draw takes one random number.
func (l *Lottery) Draw(rng *rand.Rand) int {
	const few = 12
	ticket := rng.Float64() * l.Total
	if len(l.UpTo) <= few { // counting takes no branch that is hard to predict
		index := 0
		for _, upTo := range l.UpTo[:len(l.UpTo)-1] {
			if upTo <= ticket {
				index++
			}
		}
		return index
	}
	return sort.Search(len(l.UpTo)-1, func(i int) bool { return l.UpTo[i] > ticket })
}

// A Sampler draws a time of mean 1.
type Sampler func(rng *rand.Rand) float64

func gamma(rng *rand.Rand, shape, rate float64) float64 {
	return distuv.Gamma{Alpha: shape, Beta: rate, Src: rng}.Rand()
}

// NewSampler draws whole times of a shape.
func NewSampler(s retrial.Shape) Sampler {
	c := s.SCV
	switch s.Kind {
	case retrial.Deterministic:
		return func(*rand.Rand) float64 { return 1 }
	case retrial.Uniform:
		return func(rng *rand.Rand) float64 { return 2 * rng.Float64() }
	case retrial.Erlang:
		return func(rng *rand.Rand) float64 { return gamma(rng, float64(s.Stages), float64(s.Stages)) }
	case retrial.Gamma:
		return func(rng *rand.Rand) float64 { return gamma(rng, 1/c, 1/c) }
	case retrial.Lognormal:
		sigma := math.Sqrt(math.Log1p(c))
		return func(rng *rand.Rand) float64 { return math.Exp(sigma * (rng.NormFloat64() - sigma/2)) }
	case retrial.TwoMoments:
		return twoMoments(c)
	case retrial.PhaseType:
		return walk(s.Phases())
	}
	return (*rand.Rand).ExpFloat64
}

func twoMoments(c float64) Sampler {
	if c >= 1 {
		long := (1 - math.Sqrt((c-1)/(c+1))) / 2
		return func(rng *rand.Rand) float64 {
			if rng.Float64() < long {
				return rng.ExpFloat64() / (2 * long)
			}
			return rng.ExpFloat64() / (2 * (1 - long))
		}
	}
	k, short := erlangMix(c)
	return func(rng *rand.Rand) float64 {
		if rng.Float64() < short {
			return gamma(rng, k-1, k-short)
		}
		return gamma(rng, k, k-short)
	}
}

// erlangMix returns the order of the longer Erlang, and the chance of the shorter.
func erlangMix(scv float64) (k, short float64) {
	k = math.Ceil(1 / scv)
	return k, (k*scv - math.Sqrt(max(k*(1+scv)-k*k*scv, 0))) / (1 + scv)
}

func finishing(row []float64) float64 { return max(-floats.Sum(row), 0) }

// walk draws a phase type by visiting its phases. A walk far longer than any
// sensible one is given up, and is NaN.
func walk(initial []float64, generator [][]float64) Sampler {
	first, next := NewLottery(initial, -1, 1), make([]Lottery, len(generator))
	for i, row := range generator {
		next[i] = NewLottery(append(append([]float64(nil), row...), finishing(row)), i, 1)
	}
	return func(rng *rand.Rand) (time float64) {
		for steps, i := 0, first.Draw(rng); i < len(next); steps, i = steps+1, next[i].Draw(rng) {
			if time += rng.ExpFloat64() / next[i].Total; steps > 1e5 {
				return math.NaN()
			}
		}
		return time
	}
}
