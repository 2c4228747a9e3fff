package retrial

import "slices"

// A queue is a valid model with every parameter spelled out for each state.
// Those slices are only read.
type queue struct {
	*Model
	states int
	at     [numParams][]float64
	fails  bool
}

func newQueue(m *Model) *queue {
	n := m.States()
	q, defaults := &queue{Model: m, states: n}, [2][]float64{make([]float64, n), slices.Repeat([]float64{1}, n)}
	for p := range numParams {
		if q.at[p] = m.Given(p); len(q.at[p]) == 0 && m.ownRate(p) == nil {
			q.at[p] = defaults[int(params[p].fallback)]
		} else if len(q.at[p]) != n {
			q.at[p] = make([]float64, n)
			m.fill(q.at[p], p)
		}
	}
	q.fails = q.both(FailureRate, Servers)
	return q
}

func (q *queue) capacity(state int32) int32 { return int32(min(q.at[Servers][state], maxCount)) }

func (q *queue) some(holds func(j int) bool) bool {
	for j := range q.states {
		if holds(j) {
			return true
		}
	}
	return false
}

// both reports whether two parameters are positive in the same state.
func (q *queue) both(a, b Param) bool {
	return q.some(func(j int) bool { return q.at[a][j] > 0 && q.at[b][j] > 0 })
}

func (q *queue) always(p Param, value float64) bool {
	return !q.some(func(j int) bool { return q.at[p][j] != value })
}

// redials reports whether a customer can go from the buffer to the orbit.
func (q *queue) redials() bool {
	return q.Service.Buffer > 0 && q.both(AbandonmentRate, AbandonmentJoin)
}

// interrupts reports whether a customer can go from service to the orbit
// without a change of state.
func (q *queue) interrupts() bool {
	return q.some(func(j int) bool {
		return q.at[Servers][j] > 0 && q.at[FailureRate][j]*q.at[FailureJoin][j]+q.at[ImpatienceRate][j]*q.at[ImpatienceJoin][j] > 0
	})
}

func (q *queue) usesOrbit() bool {
	servers, population := q.at[Servers], float64(q.Arrival.Sources)
	outnumber := func(places float64) bool { return population == 0 || population > places }
	return q.redials() || q.interrupts() || q.some(func(j int) bool {
		room := float64(q.Service.Buffer)
		if !q.fails {
			room += servers[j]
		}
		return q.at[ArrivalRate][j] > 0 && q.at[ArrivalJoin][j] > 0 && outnumber(room) ||
			q.at[EvictionJoin][j] > 0 && q.some(func(to int) bool {
				return servers[to] < servers[j] && q.Generator[j][to] > 0 && outnumber(servers[to])
			})
	})
}

// poisson reports whether arrivals and retrials have no phases and no sources.
func (q *queue) poisson() bool {
	return len(q.Arrival.MAP) == 0 && q.Arrival.Sources == 0 && q.Arrival.Shape.order() == 1 && q.Retrial.Shape.order() == 1
}

// persistent reports whether, once in the system, customers leave it only by
// being served or interrupted by a failure.
func (q *queue) persistent() bool {
	return q.always(RetrialPersist, 1) && q.always(RetrialExpiry, 0) && q.always(ImpatienceRate, 0)
}

// singleServer reports whether q is the queue of Cordeiro (2007), whatever the
// shape of its service: one server, no buffer and no losses.
func (q *queue) singleServer() bool {
	return q.poisson() && q.persistent() && q.always(Servers, 1) && q.Service.Buffer == 0 && !q.Service.shared() &&
		q.always(ArrivalJoin, 1) && (q.always(FailureJoin, 1) || !q.fails)
}

// classic reports whether q is the queue of Cordeiro and Kharoufeh (2012).
func (q *queue) classic() bool {
	return q.singleServer() && !q.Service.Shape.General() && q.Service.Shape.order() == 1 &&
		(!q.fails || anyPositive(q.at[RepairRate]))
}

func (q *queue) alwaysRetries() bool { return slices.Min(q.at[RetrialRate]) > 0 }
