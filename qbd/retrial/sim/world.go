package sim

import (
	"cmp"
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
	shares, batch               lottery
	idleTime, work, retrialTime sampler
	limit                       float64 // on the wait
	places                      int64
	nobodyCalls                 bool
	shared                      bool // speeds depend on the numbers in service or in orbit
	empty                       contents
	histograms                  int // of each time: none, one, or one for each state

	// The retry policy. All but stretch are +Inf where they do not apply.
	mostRetrying, mostRetrials, refill, mostTokens, patience float64
	stretch                                                  [64]float64 // the powers of the back-off
	timesOut                                                 bool

	// These are for a timetable. The first two start its arrivals.
	firstIdleTime sampler
	firstPhase    lottery
	marks         []float64 // times in the last state
}

// conditions holds the parameters of one state.
type conditions struct {
	index int
	param []float64 // by retrial.Param
	// These are read at every event.
	arrival, service, retrial, feedback       float64
	failure, repair, hangUp, breakOff, expiry float64
	hazardous                                 bool
	servers                                   int64

	switches lottery
	// For a MAP, by phase: the next phase, counted on from the order if with an arrival.
	phases []lottery
}

func newWorld(m *retrial.Model) *world {
	// A time that equals its limit is within it, whatever the rounding.
	const leeway = 1e-9
	one := func(p retrial.Param) float64 { return m.Get(p)[0] }
	w := &world{Model: m, states: make([]conditions, m.States()), shares: newLottery(m.Shares(), -1, 1), batch: newLottery(m.Arrival.Batch, -1, 1),
		idleTime: newSampler(m.Arrival.Shape), work: newSampler(m.Service.Shape), retrialTime: newSampler(m.Retrial.Shape),
		limit: never, places: int64(min(one(retrial.Buffer), 1e18)), nobodyCalls: slices.Max(m.Get(retrial.ArrivalRate)) == 0,
		mostRetrying: one(retrial.RetrialCap), mostRetrials: one(retrial.RetrialLimit), refill: one(retrial.BudgetRatio), mostTokens: one(retrial.BudgetTokens),
		patience: one(retrial.TimeoutAfter) * (1 + leeway)}
	w.timesOut, w.shared = w.patience < never, w.mostRetrying < never || m.Service.EqualSharing || m.Service.Sharing != nil
	if m.WaitLimit != nil {
		w.limit = *m.WaitLimit * (1 + 10*leeway)
	}
	for k := range w.stretch {
		w.stretch[k] = min(math.Pow(one(retrial.RetrialBackoff), float64(k)), math.MaxFloat64)
	}
	for _, p := range retrial.Params() {
		values := m.Get(p)
		for j := range w.states {
			w.states[j].param = append(w.states[j].param, values[min(j, len(values)-1)])
		}
	}
	for j := range w.states {
		w.states[j].resolve(m, j)
	}
	if w.empty = w.emptyContents(); m.Timetable != nil {
		if w.firstIdleTime = newResidual(m.Arrival.Shape); len(m.Arrival.MAP) > 0 {
			first := m.Arrival.MAP[0]
			w.firstPhase = newLottery(longRunPhases(len(first.D0), func(i, j int) float64 { return first.D0[i][j] + first.D1[i][j] }), -1, 1)
		}
		w.setMarks()
	}
	return w
}

// resolve fills in all that follows from the parameters.
func (c *conditions) resolve(m *retrial.Model, j int) {
	p := c.param
	c.index, c.servers = j, int64(min(p[retrial.Servers], 1e15))
	c.arrival, c.service, c.retrial, c.feedback = p[retrial.ArrivalRate], p[retrial.ServiceRate], p[retrial.RetrialRate], p[retrial.FeedbackJoin]
	c.failure, c.repair, c.hangUp = p[retrial.FailureRate], p[retrial.RepairRate], p[retrial.AbandonmentRate]
	c.breakOff, c.expiry = p[retrial.ImpatienceRate], p[retrial.RetrialExpiry]
	if c.hazardous = c.failure+c.repair+c.hangUp+c.breakOff+c.expiry > 0; len(m.Generator) > 0 {
		c.switches = newLottery(m.Generator[j], j, 1)
	}
	if n := len(m.Arrival.MAP); n > 0 {
		process := m.Arrival.MAP[min(j, n-1)]
		speed := c.arrival / process.Rate()
		for i := range process.D0 {
			c.phases = append(c.phases, newLottery(slices.Concat(process.D0[i], process.D1[i]), i, speed))
		}
	}
}

// arrivals is the rate at which customers come in a state; roughly so with sources.
func (w *world) arrivals(c *conditions) float64 {
	if w.Arrival.Sources > 0 {
		return min(c.arrival, cmp.Or(c.service, c.arrival)) * float64(w.Arrival.Sources)
	}
	size := 1.0
	for k, chance := range w.Arrival.Batch {
		size += float64(k) * chance
	}
	return c.arrival * size
}

// busyness is a rough rate of the arrivals, failures and switches in a state.
func (w *world) busyness(c *conditions) float64 {
	return w.arrivals(c) + c.failure*float64(c.servers) + c.switches.total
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
	const few = 12
	ticket := rng.Float64() * l.total
	if len(l.upTo) <= few { // counting takes no branch that is hard to predict
		index := 0
		for _, upTo := range l.upTo[:len(l.upTo)-1] {
			if upTo <= ticket {
				index++
			}
		}
		return index
	}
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
