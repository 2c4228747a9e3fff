package retrial

import (
	"encoding/json"
	"fmt"
	"math"
	"slices"
)

// A Measure names a long-run value. Arrivals are all first attempts, lost ones too.
type Measure int

// The measures. The last four need [Options.Wait].
const (
	TrafficIntensity Measure = iota
	MeanArrivalRate
	Throughput
	MeanOrbitSize
	OrbitSizeVariance
	MeanInService
	MeanInBuffer
	MeanInSystem
	MeanIdleServers
	MeanFailedServers
	MeanOrbitTime
	MeanSojournTime
	BlockingProbability
	LossProbability
	LossOnArrival
	LossOnRetrial
	LossOnAbandonment
	LossOnFailure
	LossOnImpatience
	LossOnEviction
	MeanBusyPeriod
	MeanWait
	WaitVariance
	MeanRetrials
	LateProbability

	numMeasures
)

// A total is the long-run mean of a count, or the rate of an event: one of the
// rewards that ride along with the elimination.
type total int

const (
	orbit total = iota
	orbitSquared
	inService
	inBuffer
	idleServers
	failedServers
	occupied // the system is not empty
	wakeUps  // it stops being empty
	arrivals
	completions
	blockings
	lostOnArrival
	lostOnRetrial
	lostOnAbandonment
	lostOnFailure
	lostOnImpatience
	lostOnEviction

	numTotals
	unity total = -1
)

type totals [numTotals]float64

// A ratio is a sum of totals over another total.
type ratio struct {
	sum []total
	per total
}

func mean(sum ...total) ratio       { return ratio{sum, unity} }
func perArrival(sum ...total) ratio { return ratio{sum, arrivals} }

// measures is the one declaration of each measure. Those without a ratio come
// from the stability test or from the tagged customer.
var measures = [numMeasures]struct {
	name, meaning string
	ratio
}{
	TrafficIntensity:    {"traffic_intensity", "traffic intensity ρ", ratio{}},
	MeanArrivalRate:     {"arrival_rate", "arrivals per unit of time", mean(arrivals)},
	Throughput:          {"throughput", "completed services per unit of time", mean(completions)},
	MeanOrbitSize:       {"mean_orbit_size", "mean number in orbit", mean(orbit)},
	OrbitSizeVariance:   {"orbit_size_variance", "variance of the number in orbit", mean(orbitSquared)},
	MeanInService:       {"mean_in_service", "mean number in service", mean(inService)},
	MeanInBuffer:        {"mean_in_buffer", "mean number in the buffer", mean(inBuffer)},
	MeanInSystem:        {"mean_in_system", "mean number in the system", mean(orbit, inBuffer, inService)},
	MeanIdleServers:     {"mean_idle_servers", "mean number of idle servers", mean(idleServers)},
	MeanFailedServers:   {"mean_failed_servers", "mean number of failed servers", mean(failedServers)},
	MeanOrbitTime:       {"mean_orbit_time", "mean time in orbit", perArrival(orbit)},
	MeanSojournTime:     {"mean_sojourn_time", "mean time in the system", perArrival(orbit, inBuffer, inService)},
	BlockingProbability: {"blocking_probability", "share of arrivals blocked", perArrival(blockings)},
	LossProbability: {"loss_probability", "share of arrivals lost",
		perArrival(lostOnArrival, lostOnRetrial, lostOnAbandonment, lostOnFailure, lostOnImpatience, lostOnEviction)},
	LossOnArrival:     {"loss_on_arrival", "share lost when blocked on arrival", perArrival(lostOnArrival)},
	LossOnRetrial:     {"loss_on_retrial", "share lost from the orbit", perArrival(lostOnRetrial)},
	LossOnAbandonment: {"loss_on_abandonment", "share lost by hanging up", perArrival(lostOnAbandonment)},
	LossOnFailure:     {"loss_on_failure", "share lost to a failure", perArrival(lostOnFailure)},
	LossOnImpatience:  {"loss_on_impatience", "share lost by breaking off service", perArrival(lostOnImpatience)},
	LossOnEviction:    {"loss_on_eviction", "share lost to an eviction", perArrival(lostOnEviction)},
	MeanBusyPeriod:    {"mean_busy_period", "mean length of a busy period", ratio{[]total{occupied}, wakeUps}},
	MeanWait:          {"mean_wait", "mean wait before service first starts", ratio{}},
	WaitVariance:      {"wait_variance", "variance of the wait", ratio{}},
	MeanRetrials:      {"mean_retrials", "mean number of retrials during the wait", ratio{}},
	LateProbability:   {"late_probability", "chance of waiting past the limit", ratio{}},
}

// Measures lists all measures.
func Measures() []Measure { return upTo(numMeasures) }

// String returns the name in files and results, such as "mean_orbit_time".
func (m Measure) String() string { return measures[m].name }

// Meaning describes m in plain words.
func (m Measure) Meaning() string { return measures[m].meaning }

// NeedsWait reports whether m is computed only with [Options.Wait].
func (m Measure) NeedsWait() bool { return m != TrafficIntensity && measures[m].sum == nil }

// MarshalText returns the name.
func (m Measure) MarshalText() ([]byte, error) { return []byte(m.String()), nil }

// UnmarshalText finds the measure with a name.
func (m *Measure) UnmarshalText(name []byte) error {
	i := slices.IndexFunc(Measures(), func(m Measure) bool { return m.String() == string(name) })
	if i < 0 {
		return fmt.Errorf("no measure is named %q", name)
	}
	*m = Measure(i)
	return nil
}

// Values is indexed by [Measure]. A measure that was not computed is NaN, and
// one that overflows is +Inf. In JSON the first is left out, and the second is null.
type Values []float64

// NewValues returns Values with nothing computed.
func NewValues() Values { return slices.Repeat(Values{math.NaN()}, int(numMeasures)) }

// MarshalJSON writes an object with the measures in order.
func (v Values) MarshalJSON() ([]byte, error) {
	object := []byte{'{'}
	for m, x := range v {
		if math.IsNaN(x) {
			continue
		}
		number, err := json.Marshal(x)
		if err != nil {
			number = []byte("null")
		}
		if len(object) > 1 {
			object = append(object, ',')
		}
		object = fmt.Appendf(object, "%q:%s", Measure(m), number)
	}
	return append(object, '}'), nil
}

// UnmarshalJSON reads what MarshalJSON writes.
func (v *Values) UnmarshalJSON(data []byte) error {
	var object map[Measure]*float64
	if err := json.Unmarshal(data, &object); err != nil || object == nil {
		return err
	}
	*v = NewValues()
	for m, x := range object {
		if (*v)[m] = math.Inf(1); x != nil {
			(*v)[m] = *x
		}
	}
	return nil
}

// residue bounds what the leaks that keep pivots positive can add to a total.
const residue = 1e-180

func (t *totals) values() Values {
	for i, x := range t {
		if x < residue {
			t[i] = 0
		}
	}
	v := NewValues()
	for m := range numMeasures {
		if r := measures[m].ratio; r.sum != nil {
			v[m] = t.of(r)
		}
	}
	v[OrbitSizeVariance] = max(v[OrbitSizeVariance]-t[orbit]*t[orbit], 0)
	return v
}

func (t *totals) of(r ratio) float64 {
	sum := 0.0
	for _, part := range r.sum {
		sum += t[part]
	}
	if r.per == unity || sum == 0 {
		return sum
	}
	return sum / t[r.per]
}

// slopes returns the derivatives of a measure with respect to the totals.
func (t *totals) slopes(m Measure) []float64 {
	slopes, r, scale := make([]float64, numTotals), measures[m].ratio, 1.0
	if r.per != unity {
		scale = 1 / t[r.per]
		slopes[r.per] = -t.of(r) * scale
	}
	for _, part := range r.sum {
		slopes[part] += scale
	}
	if m == OrbitSizeVariance {
		slopes[orbit] = -2 * t[orbit]
	}
	return slopes
}
