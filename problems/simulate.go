package problems

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"
	"slices"
	"time"

	"github.com/optrates/optrates/qbd"
	"github.com/optrates/optrates/qbd/retrial"
	"github.com/optrates/optrates/qbd/retrial/sim"
)

// SimOptions control [Problem.Simulate]. The zero value of a field stands for its default.
type SimOptions struct {
	Seed uint64
	// Precision is the relative half-width to reach on the main means, and on a
	// timetable in every state. Default 0.01.
	Precision float64
	// Timeout ends the simulation short of that. It covers the test of stability and
	// the exact values too, and the simulation gets most of it. Default 30 seconds.
	Timeout time.Duration
	// Distribution asks for the percentiles of the wait and the response.
	Distribution bool
	// Progress is called now and then, with the precision so far.
	Progress func(events int64, precision float64)
	Resources
}

// A Simulation holds estimates of a queue's measures.
type Simulation struct {
	// Status is Converged if the precision was reached.
	Status   Status         `json:"status"`
	Measures retrial.Values `json:"measures"`
	// HalfWidth holds half of each 95% interval.
	HalfWidth retrial.Values `json:"half_width"`
	// Exact holds the solver's values, where it has them in the time that is left.
	Exact retrial.Values `json:"exact"`
	// These three are the same for each state.
	ByState          retrial.StateValues `json:"by_state"`
	HalfWidthByState retrial.StateValues `json:"half_width_by_state"`
	ExactByState     retrial.StateValues `json:"exact_by_state"`
	TimeUnit         TimeUnit            `json:"time_unit,omitempty"`
	// Regimes is nil unless the queue is found to have two, of which a simulation
	// may see only one. Its shares are exact, or both 0 if they are not known.
	Regimes *retrial.Regimes `json:"regimes,omitempty"`
	// Stuck says that the system does not recover, and Notes say so in words. The exact
	// solution decides if there is one, and otherwise see [sim.Result]. If it is not stuck,
	// Notes may warn of estimates that are worse than their intervals say.
	Stuck        bool             `json:"stuck,omitempty"`
	Notes        []string         `json:"notes,omitempty"`
	Distribution *SimDistribution `json:"distribution,omitempty"`
	// Precision is the largest relative half-width among the main means.
	Precision    float64 `json:"precision"`
	Replications int     `json:"replications"`
	Events       int64   `json:"events"`
	Run          Run     `json:"run"`
}

// A SimDistribution holds the percentiles of two times that begin when a customer first arrives.
type SimDistribution struct {
	// Percents says which percentiles are given.
	Percents []float64 `json:"percents"`
	// Wait ends when service first starts, or the customer is lost.
	Wait *SimTimes `json:"wait"`
	// Response ends with a service that counts in the throughput.
	Response *SimTimes `json:"response"`
}

// SimTimes is the estimated distribution of a time. A percentile is NaN if no such time was
// seen, and a half-width +Inf if too few lay beyond its percentile. Both are null in JSON.
type SimTimes struct {
	Waits
	HalfWidth Numbers `json:"half_width"`
	// These hold the percentiles for each state of arrival, if there are from 2 to 48.
	ByState          []Numbers `json:"by_state,omitempty"`
	HalfWidthByState []Numbers `json:"half_width_by_state,omitempty"`
}

func simTimes(whole *sim.Distribution, byState []sim.Distribution) *SimTimes {
	t := &SimTimes{Waits: Waits{append([]float64{}, whole.Times...), append([]float64{}, whole.Longer...), whole.Percentiles}, HalfWidth: whole.HalfWidth}
	for _, d := range byState {
		t.ByState, t.HalfWidthByState = append(t.ByState, d.Percentiles), append(t.HalfWidthByState, d.HalfWidth)
	}
	return t
}

// stuckNote says in what way a simulation did not recover.
func (p *Problem) stuckNote() string {
	const collapsed = "Requests time out before their service ends, so the servers work mostly in vain and most customers go unserved."
	switch t := p.Queue.Timetable; {
	case t == nil || t.Start == retrial.Repeat:
		return "The system is stuck in overload, and does not recover. " + collapsed
	case p.Queue.Has(retrial.LossOnTimeout):
		return "The system does not recover: the timetable ends stuck in overload, with a backlog that does not shrink while attempts time out."
	}
	return "The system does not recover: the timetable ends stuck in overload, with a backlog that still grows."
}

// heavyTailNotes warns of a back-off b without an end. If a share q of attempts leads to another, the
// k-th pause adds (qb)ᵏ to the mean time in orbit and (qb²)ᵏ to its variance, which no run can sum.
func (p *Problem) heavyTailNotes(v retrial.Values) []string {
	const longest = 1e4 // pause, in first pauses, that a run still sees often enough
	m := &p.Queue
	b, q := m.Get(retrial.RetrialBackoff)[0], 1-v[retrial.MeanArrivalRate]/v[retrial.AttemptRate]
	ends := m.Timetable != nil && m.Timetable.Start == retrial.Empty || slices.Max(m.Get(retrial.RetrialExpiry)) > 0
	if ends || !(q*b*b >= 1 && math.Pow(b, m.Get(retrial.RetrialLimit)[0]) > longest) {
		return nil
	}
	return []string{"With this back-off, a few customers stay far longer than a run can show. The true mean numbers and times in orbit " +
		"and in the system may lie far above their intervals; a low retrial.limit, or a retrial.expiry, ends that."}
}

// briefWork is what the solver may spend beside a simulation, in floating-point operations.
const briefWork = 4e11

// Simulate estimates the measures by simulation. It refuses a queue that is known
// to be unstable. If the context ends after the warm-up, it returns the estimates so far.
func (p *Problem) Simulate(ctx context.Context, opts SimOptions) (*Simulation, error) {
	start := time.Now()
	// Stability may take a fifth of the time, and the last fifth is kept for the exact values.
	timeout := cmp.Or(opts.Timeout, 30*time.Second)
	whole, cancel := context.WithDeadline(ctx, start.Add(timeout))
	defer cancel()
	simulating, stop := context.WithDeadline(ctx, start.Add(timeout-timeout/5))
	defer stop()

	rho, err := p.checkSimulated(whole, opts.Resources, timeout/5)
	if err != nil {
		return nil, err
	}
	settings, timetable := briefly(opts.Resources), p.Queue.Timetable
	result, err := sim.Run(simulating, &p.Queue, sim.Options{
		Seed: opts.Seed, Precision: opts.Precision, TimeLimit: timeout, Workers: settings.Workers, Progress: opts.Progress,
		Distributions: opts.Distribution, Stable: !math.IsNaN(rho) && !p.Queue.Has(retrial.LossOnTimeout)})
	if errors.Is(err, context.DeadlineExceeded) && ctx.Err() == nil {
		cause := "has not settled: %w; the queue may be unstable, or need longer"
		if timetable != nil && !math.IsNaN(rho) {
			cause = "has not been through the timetable often enough: %w; allow it more time with --timeout, or shorten the timetable"
		}
		err = fmt.Errorf("the simulation "+cause, &qbd.LimitError{Resource: "seconds", Limit: timeout.Seconds()})
	}
	if errors.Is(err, ErrUnstable) {
		return nil, p.locateUnsolved(err)
	} else if err != nil {
		return nil, p.locate(err)
	}
	s := &Simulation{Status: Converged, Measures: result.Measures, HalfWidth: result.HalfWidth, Exact: retrial.NewValues(),
		ByState: result.ByState, HalfWidthByState: result.HalfWidthByState, TimeUnit: p.TimeUnit,
		Precision: result.Precision, Replications: result.Replications, Events: result.Events}
	if s.Stuck = result.Stuck; s.Stuck {
		s.Notes = []string{p.stuckNote()}
	} else {
		s.Notes = p.heavyTailNotes(result.Measures)
	}
	if opts.Distribution {
		s.Distribution = &SimDistribution{sim.Percents(), simTimes(result.Wait, result.WaitByState), simTimes(result.Response, result.ResponseByState)}
	}
	if !result.Reached {
		if s.Status = Limit; errors.Is(ctx.Err(), context.Canceled) {
			s.Status = Interrupted
		}
	}
	if !math.IsNaN(rho) {
		s.Measures[retrial.TrafficIntensity], s.HalfWidth[retrial.TrafficIntensity], s.Exact[retrial.TrafficIntensity] = rho, 0, rho
	}
	if timetable == nil {
		if tip, _ := retrial.Tipping(whole, &p.Queue, settings); tip > 0 { // an error leaves it unknown
			s.Regimes = &retrial.Regimes{Tip: tip}
		}
	}
	// The waits come last, since they take far longer than the rest.
	for _, wait := range []bool{false, true} {
		if whole.Err() != nil || wait && timetable != nil {
			break
		}
		sol, err := retrial.Solve(whole, &p.Queue, retrial.Options{Wait: wait, ByState: true, Settings: settings})
		if err != nil {
			break
		}
		s.Exact, s.ExactByState, s.Regimes = sol.Measures, sol.ByState, sol.Regimes
		if sol.Stuck || !math.IsNaN(sol.Measures[retrial.RecoveryTime]) {
			s.Stuck, s.Notes = sol.Stuck, notesOn(sol)
		}
		if s.Stuck && timetable != nil { // a simulation of the last state from empty may miss that
			s.Measures[retrial.RecoveryTime], s.HalfWidth[retrial.RecoveryTime] = math.Inf(1), math.Inf(1)
		}
	}
	s.Run = since(start)
	return s, nil
}

func briefly(r Resources) qbd.Settings {
	settings := r.settings()
	settings.MaxWork = briefWork
	return settings
}
