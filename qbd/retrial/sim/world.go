package sim

import (
	"math"
	"math/rand/v2"
	"slices"
	"sort"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat/distuv"

	"github.com/optrates/optrates/qbd/retrial"
)

// A world is a model laid out for drawing from. Replications share it, and only read it.
type world struct {
	*retrial.Model
	states                      []conditions
	shares                      lottery
	idleTime, work, retrialTime sampler
	limit                       float64
	nobodyCalls                 bool
	// These start the arrivals of a timetable.
	firstIdleTime sampler
	firstPhase    lottery
}

// conditions holds the parameters of one state.
type conditions struct {
	param    []float64 // by retrial.Param
	servers  int64
	switches lottery
	// For a MAP, by phase: the next phase, counted on from the order if with an arrival.
	phases []lottery
}

func newWorld(m *retrial.Model) *world {
	w := &world{Model: m, states: make([]conditions, m.States()), shares: newLottery(m.Shares(), -1, 1), limit: math.Inf(1),
		idleTime: newSampler(m.Arrival.Shape), work: newSampler(m.Service.Shape), retrialTime: newSampler(m.Retrial.Shape)}
	w.nobodyCalls = slices.Max(m.Get(retrial.ArrivalRate)) == 0
	if m.WaitLimit != nil {
		w.limit = *m.WaitLimit
	}
	for _, p := range retrial.Params() {
		values := m.Get(p)
		for j := range w.states {
			w.states[j].param = append(w.states[j].param, values[min(j, len(values)-1)])
		}
	}
	for j := range w.states {
		c := &w.states[j]
		if c.servers = int64(min(c.param[retrial.Servers], 1e15)); len(m.Generator) > 0 {
			c.switches = newLottery(m.Generator[j], j, 1)
		}
		if n := len(m.Arrival.MAP); n > 0 {
			process := m.Arrival.MAP[min(j, n-1)]
			speed := c.param[retrial.ArrivalRate] / process.Rate()
			for i := range process.D0 {
				c.phases = append(c.phases, newLottery(append(append([]float64(nil), process.D0[i]...), process.D1[i]...), i, speed))
			}
		}
	}
	if m.Timetable != nil {
		if w.firstIdleTime = newResidual(m.Arrival.Shape); len(m.Arrival.MAP) > 0 {
			first := m.Arrival.MAP[0]
			w.firstPhase = newLottery(longRunPhases(len(first.D0), func(i, j int) float64 { return first.D0[i][j] + first.D1[i][j] }), -1, 1)
		}
	}
	return w
}

// A lottery draws an index in proportion to its weight.
type lottery struct {
	upTo  []float64
	total float64
}

func newLottery(weights []float64, skip int, scale float64) lottery {
	var l lottery
	for i, weight := range weights {
		if i != skip {
			l.total += scale * weight
		}
		l.upTo = append(l.upTo, l.total)
	}
	return l
}

func (l *lottery) draw(rng *rand.Rand) int {
	ticket := rng.Float64() * l.total
	return sort.Search(len(l.upTo)-1, func(i int) bool { return l.upTo[i] > ticket })
}

// A sampler draws a time of mean 1.
type sampler func(rng *rand.Rand) float64

func gamma(rng *rand.Rand, shape, rate float64) float64 {
	return distuv.Gamma{Alpha: shape, Beta: rate, Src: rng}.Rand()
}

func newSampler(s retrial.Shape) sampler {
	c := s.SCV
	switch s.Kind {
	case retrial.Deterministic:
		return func(*rand.Rand) float64 { return 1 }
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

func twoMoments(c float64) sampler {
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
func walk(initial []float64, generator [][]float64) sampler {
	first, next := newLottery(initial, -1, 1), make([]lottery, len(generator))
	for i, row := range generator {
		next[i] = newLottery(append(append([]float64(nil), row...), finishing(row)), i, 1)
	}
	return func(rng *rand.Rand) (time float64) {
		for steps, i := 0, first.draw(rng); i < len(next); steps, i = steps+1, next[i].draw(rng) {
			if time += rng.ExpFloat64() / next[i].total; steps > 1e5 {
				return math.NaN()
			}
		}
		return time
	}
}
