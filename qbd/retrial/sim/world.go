package sim

import (
	"cmp"
	"math"
	"slices"

	"github.com/optrates/optrates/qbd/retrial"
	"github.com/optrates/optrates/qbd/retrial/sim/internal/draw"
)

// A world is a model laid out for drawing from. Replications share it, and only read it.
type world struct {
	*retrial.Model
	states                      []conditions
	shares, batch               draw.Lottery
	idleTime, work, retrialTime draw.Sampler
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
	firstIdleTime draw.Sampler
	firstPhase    draw.Lottery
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

	switches draw.Lottery
	// For a MAP, by phase: the next phase, counted on from the order if with an arrival.
	phases []draw.Lottery
}

func newWorld(m *retrial.Model) *world {
	// A time that equals its limit is within it, whatever the rounding.
	const leeway = 1e-9
	one := func(p retrial.Param) float64 { return m.Get(p)[0] }
	w := &world{Model: m, states: make([]conditions, m.States()), shares: draw.NewLottery(m.Shares(), -1, 1), batch: draw.NewLottery(m.Arrival.Batch, -1, 1),
		idleTime: draw.NewSampler(m.Arrival.Shape), work: draw.NewSampler(m.Service.Shape), retrialTime: draw.NewSampler(m.Retrial.Shape),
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
		if w.firstIdleTime = draw.NewResidual(m.Arrival.Shape); len(m.Arrival.MAP) > 0 {
			first := m.Arrival.MAP[0]
			w.firstPhase = draw.NewLottery(draw.LongRunPhases(len(first.D0), func(i, j int) float64 { return first.D0[i][j] + first.D1[i][j] }), -1, 1)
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
		c.switches = draw.NewLottery(m.Generator[j], j, 1)
	}
	if n := len(m.Arrival.MAP); n > 0 {
		process := m.Arrival.MAP[min(j, n-1)]
		speed := c.arrival / process.Rate()
		for i := range process.D0 {
			c.phases = append(c.phases, draw.NewLottery(slices.Concat(process.D0[i], process.D1[i]), i, speed))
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
	return w.arrivals(c) + c.failure*float64(c.servers) + c.switches.Total
}
