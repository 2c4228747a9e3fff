package retrial

import (
	"fmt"
	"math"
	"slices"

	"github.com/optrates/optrates/qbd/retrial/internal/dynamics"
)

// A Param names a number of the Model that a design may choose.
type Param int

// The parameters. See [Param.PerState] for how many values each has.
const (
	ArrivalRate Param = iota
	ArrivalJoin
	ServiceRate
	Servers
	Buffer
	FailureRate
	FailureJoin
	RepairRate
	RetrialRate
	RetrialPersist
	RetrialExpiry
	AbandonmentRate
	AbandonmentJoin
	ImpatienceRate
	ImpatienceJoin
	EvictionJoin
	EvictionFinish
	FeedbackJoin
	RetrialCap
	RetrialLimit
	RetrialBackoff
	BudgetRatio
	BudgetTokens
	TimeoutAfter
	TimeoutJoin

	numParams
)

// A Range is the set of values that a parameter may take.
type Range int

// The ranges.
const (
	Rate   Range = iota // finite and at least 0
	Chance              // from 0 to 1
	Count               // a whole number, at least 0
	Amount              // finite and at least 0, without a unit
	Span                // a finite time above 0
)

// none is the default of a limit.
var none = math.Inf(1)

// params is the one declaration of each parameter. Files, reports and
// derivatives all work from it.
var params = [numParams]struct {
	rule         dynamics.Param
	key, meaning string
	kind         Range
	fallback     float64
	field        func(*Model) *[]float64
}{
	ArrivalRate:     {dynamics.ArrivalRate, "arrival.rate", "mean arrival rate; with sources, of each idle source", Rate, 0, func(m *Model) *[]float64 { return &m.Arrival.Rate }},
	ArrivalJoin:     {dynamics.ArrivalJoin, "arrival.join", "chance that a blocked arrival joins the orbit", Chance, 1, func(m *Model) *[]float64 { return &m.Arrival.Join }},
	ServiceRate:     {dynamics.ServiceRate, "service.rate", "1 / mean service time", Rate, 0, func(m *Model) *[]float64 { return &m.Service.Rate }},
	Servers:         {dynamics.Servers, "service.servers", "number of servers", Count, 1, func(m *Model) *[]float64 { return &m.Service.Servers }},
	Buffer:          {dynamics.Buffer, "service.buffer", "number of waiting places, or unlimited", Count, 0, nil},
	FailureRate:     {dynamics.FailureRate, "failure.rate", "rate at which each working server fails", Rate, 0, func(m *Model) *[]float64 { return &m.Failure.Rate }},
	FailureJoin:     {dynamics.FailureJoin, "failure.join", "chance that an interrupted customer joins the orbit", Chance, 1, func(m *Model) *[]float64 { return &m.Failure.Join }},
	RepairRate:      {dynamics.RepairRate, "repair.rate", "rate at which each failed server is repaired", Rate, 0, func(m *Model) *[]float64 { return &m.Repair.Rate }},
	RetrialRate:     {dynamics.RetrialRate, "retrial.rate", "1 / mean time between one customer's retrials", Rate, 0, func(m *Model) *[]float64 { return &m.Retrial.Rate }},
	RetrialPersist:  {dynamics.RetrialPersist, "retrial.persist", "chance that a blocked retrial stays in orbit", Chance, 1, func(m *Model) *[]float64 { return &m.Retrial.Persist }},
	RetrialExpiry:   {dynamics.RetrialExpiry, "retrial.expiry", "rate at which each customer in orbit gives up", Rate, 0, func(m *Model) *[]float64 { return &m.Retrial.Expiry }},
	AbandonmentRate: {dynamics.AbandonmentRate, "abandonment.rate", "rate at which each customer in the buffer hangs up", Rate, 0, func(m *Model) *[]float64 { return &m.Abandonment.Rate }},
	AbandonmentJoin: {dynamics.AbandonmentJoin, "abandonment.join", "chance that a customer who hangs up joins the orbit", Chance, 0, func(m *Model) *[]float64 { return &m.Abandonment.Join }},
	ImpatienceRate:  {dynamics.ImpatienceRate, "impatience.rate", "rate at which each customer in service breaks off", Rate, 0, func(m *Model) *[]float64 { return &m.Impatience.Rate }},
	ImpatienceJoin:  {dynamics.ImpatienceJoin, "impatience.join", "chance that a customer who breaks off joins the orbit", Chance, 0, func(m *Model) *[]float64 { return &m.Impatience.Join }},
	EvictionJoin:    {dynamics.EvictionJoin, "eviction.join", "chance that an evicted customer joins the orbit, by the state being left", Chance, 1, func(m *Model) *[]float64 { return &m.Eviction.Join }},
	EvictionFinish:  {dynamics.EvictionFinish, "eviction.finish", "chance that a departing server finishes its customer, by the state being left", Chance, 0, func(m *Model) *[]float64 { return &m.Eviction.Finish }},
	FeedbackJoin:    {dynamics.FeedbackJoin, "feedback.join", "chance that a served customer joins the orbit, to be served again", Chance, 0, func(m *Model) *[]float64 { return &m.Feedback.Join }},
	RetrialCap:      {dynamics.RetrialCap, "retrial.cap", "the most in orbit that are retrying at a time", Count, none, func(m *Model) *[]float64 { return &m.Retrial.Cap }},
	RetrialLimit:    {dynamics.RetrialLimit, "retrial.limit", "the most retrials that a customer makes", Count, none, func(m *Model) *[]float64 { return &m.Retrial.Limit }},
	RetrialBackoff:  {dynamics.RetrialBackoff, "retrial.backoff", "factor by which each of a customer's times in orbit is longer than the last", Amount, 1, func(m *Model) *[]float64 { return &m.Retrial.Backoff }},
	BudgetRatio:     {dynamics.BudgetRatio, "retrial.budget.ratio", "tokens for retrials that each arrival adds", Amount, none, func(m *Model) *[]float64 { return &m.Retrial.Budget.Ratio }},
	BudgetTokens:    {dynamics.BudgetTokens, "retrial.budget.tokens", "the most tokens for retrials that can be saved", Amount, none, func(m *Model) *[]float64 { return &m.Retrial.Budget.Tokens }},
	TimeoutAfter:    {dynamics.TimeoutAfter, "timeout.after", "time after which a client gives up an attempt whose service has not ended", Span, none, func(m *Model) *[]float64 { return &m.Timeout.After }},
	TimeoutJoin:     {dynamics.TimeoutJoin, "timeout.join", "chance that a client who times out joins the orbit", Chance, 1, func(m *Model) *[]float64 { return &m.Timeout.Join }},
}

// Params lists all parameters.
func Params() []Param { return upTo(numParams) }

func upTo[T ~int](n T) []T {
	all := make([]T, n)
	for i := range all {
		all[i] = T(i)
	}
	return all
}

// String returns the key in the problem file, such as "arrival.rate".
func (p Param) String() string { return params[p].key }

// Meaning describes p in plain words.
func (p Param) Meaning() string { return params[p].meaning }

// Range returns the values that p may take.
func (p Param) Range() Range { return params[p].kind }

// PerState reports whether p has a value for each state, and not one for all.
func (p Param) PerState() bool { return p != Buffer && (p < RetrialCap || p > TimeoutAfter) }

// MayBeUnlimited reports whether p may also be +Inf.
func (p Param) MayBeUnlimited() bool { return p == Buffer || params[p].fallback == none }

// Dimension says how p depends on the unit of time.
func (p Param) Dimension() Dimension {
	return [...]Dimension{Rate: PerTime, Chance: Share, Count: Number, Amount: Number, Span: Time}[p.Range()]
}

// MarshalText returns the key.
func (p Param) MarshalText() ([]byte, error) { return []byte(p.String()), nil }

// UnmarshalText finds the parameter with a key.
func (p *Param) UnmarshalText(key []byte) error {
	i := slices.IndexFunc(Params(), func(p Param) bool { return p.String() == string(key) })
	if i < 0 {
		return fmt.Errorf("no parameter is named %q", key)
	}
	*p = Param(i)
	return nil
}

// Len returns the number of values that p has in m.
func (m *Model) Len(p Param) int {
	if !p.PerState() {
		return 1
	}
	return m.States()
}

func (m *Model) has(p Param) bool { return len(m.Given(p)) > 0 }

// Given returns p's field as it stands, which is nil if it is left to a default.
func (m *Model) Given(p Param) []float64 {
	switch {
	case p != Buffer:
		return *params[p].field(m)
	case m.Service.Buffer == Unlimited:
		return []float64{math.Inf(1)}
	case m.Service.Buffer != 0:
		return []float64{float64(m.Service.Buffer)}
	}
	return nil
}

// Get returns a new slice of p's values, with defaults filled in. The model's
// lengths and shapes must be valid.
func (m *Model) Get(p Param) []float64 {
	values := make([]float64, m.Len(p))
	m.fill(values, p)
	return values
}

func (m *Model) fill(values []float64, p Param) {
	given := m.Given(p)
	if len(given) == 0 {
		given = m.ownRate(p)
	}
	for j := range values {
		if values[j] = params[p].fallback; len(given) > 0 {
			values[j] = inState(given, j)
		}
	}
}

// ownRate returns the rate that a MAP or an explicit phase type brings, if any.
func (m *Model) ownRate(p Param) []float64 {
	var shape *Shape
	switch p {
	case ArrivalRate:
		if len(m.Arrival.MAP) > 0 {
			rates := make([]float64, len(m.Arrival.MAP))
			for j, process := range m.Arrival.MAP {
				rates[j] = process.Rate()
			}
			return rates
		}
		shape = &m.Arrival.Shape
	case ServiceRate:
		shape = &m.Service.Shape
	case RetrialRate:
		shape = &m.Retrial.Shape
	}
	if shape == nil || shape.Kind != PhaseType {
		return nil
	}
	return []float64{1 / shape.asGiven().Mean()}
}

// Set makes m use these values for p, without copying them. Since it replaces
// the slice, a shallow copy of a Model can be changed without changing the original.
func (m *Model) Set(p Param, values []float64) {
	if p != Buffer {
		*params[p].field(m) = values
	} else if m.Service.Buffer = 0; len(values) > 0 {
		if m.Service.Buffer = int(min(values[0], dynamics.MaxCount)); math.IsInf(values[0], 1) {
			m.Service.Buffer = Unlimited
		}
	}
}
