package retrial

import (
	"encoding/json"
	"fmt"
	"math"
	"slices"

	"github.com/optrates/optrates/qbd/retrial/internal/dynamics"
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

// measures is the one declaration of each measure. All but the intensity are ratios
// of totals, which is all that a solver returns.
var measures = [numMeasures]struct {
	name, meaning string
	ratio
}{
	TrafficIntensity:    {"traffic_intensity", "traffic intensity ρ", ratio{}},
	MeanArrivalRate:     {"arrival_rate", "arrivals per unit of time", mean(dynamics.Arrived)},
	Throughput:          {"throughput", "completed services per unit of time", mean(dynamics.Completed)},
	MeanOrbitSize:       {"mean_orbit_size", "mean number in orbit", mean(dynamics.Orbit)},
	OrbitSizeVariance:   {"orbit_size_variance", "variance of the number in orbit", mean(dynamics.OrbitSquared).about(dynamics.Orbit)},
	MeanInService:       {"mean_in_service", "mean number in service", mean(dynamics.InService)},
	MeanInBuffer:        {"mean_in_buffer", "mean number in the buffer", mean(dynamics.InBuffer)},
	MeanInSystem:        {"mean_in_system", "mean number in the system", mean(dynamics.Orbit, dynamics.InBuffer, dynamics.InService)},
	MeanIdleServers:     {"mean_idle_servers", "mean number of idle servers", mean(dynamics.IdleServers)},
	MeanFailedServers:   {"mean_failed_servers", "mean number of failed servers", mean(dynamics.FailedServers)},
	MeanOrbitTime:       {"mean_orbit_time", "mean time in orbit", perArrival(dynamics.Orbit)},
	MeanSojournTime:     {"mean_sojourn_time", "mean time in the system", perArrival(dynamics.Orbit, dynamics.InBuffer, dynamics.InService)},
	BlockingProbability: {"blocking_probability", "share of arrivals blocked", perArrival(dynamics.Blocked)},
	LossProbability:     {"loss_probability", "share of arrivals lost", perArrival(dynamics.Losses...)},
	LossOnArrival:       {"loss_on_arrival", "share lost when blocked on arrival", perArrival(dynamics.LostOnArrival)},
	LossOnRetrial:       {"loss_on_retrial", "share lost from the orbit", perArrival(dynamics.LostOnRetrial)},
	LossOnAbandonment:   {"loss_on_abandonment", "share lost by hanging up", perArrival(dynamics.LostOnAbandonment)},
	LossOnFailure:       {"loss_on_failure", "share lost to a failure", perArrival(dynamics.LostOnFailure)},
	LossOnImpatience:    {"loss_on_impatience", "share lost by breaking off service", perArrival(dynamics.LostOnImpatience)},
	LossOnEviction:      {"loss_on_eviction", "share lost to an eviction", perArrival(dynamics.LostOnEviction)},
	MeanBusyPeriod:      {"mean_busy_period", "mean length of a busy period", mean(dynamics.Occupied).over(dynamics.WakeUps)},
	MeanWait:            {"mean_wait", "mean wait before service first starts", perArrival(dynamics.Waited)},
	WaitVariance:        {"wait_variance", "variance of the wait", perArrival(dynamics.WaitedSquared).about(dynamics.Waited)},
	MeanRetrials:        {"mean_retrials", "mean number of retrials during the wait", perArrival(dynamics.Retried)},
	LateProbability:     {"late_probability", "chance of waiting past the limit", perArrival(dynamics.Late)},
}

// Measures lists all measures.
func Measures() []Measure { return upTo(numMeasures) }

// String returns the name in files and results, such as "mean_orbit_time".
func (m Measure) String() string { return measures[m].name }

// Meaning describes m in plain words.
func (m Measure) Meaning() string { return measures[m].meaning }

// NeedsWait reports whether m is computed only with [Options.Wait].
func (m Measure) NeedsWait() bool {
	return slices.ContainsFunc(measures[m].sum, dynamics.Total.OfWaits)
}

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
