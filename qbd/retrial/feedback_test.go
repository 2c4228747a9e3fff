package retrial_test

import (
	"errors"
	"math"
	"strings"
	"testing"

	"github.com/optrates/optrates/qbd"
	. "github.com/optrates/optrates/qbd/retrial"
	. "github.com/optrates/optrates/qbd/retrial/internal/modeltest"
)

func returning(back float64) *Model {
	return &Model{Arrival: Arrival{Rate: Of(3)}, Service: Service{Rate: Of(2), Servers: Of(3), Buffer: Unlimited},
		Retrial: Retrial{Rate: Of(0.5)}, Feedback: Feedback{Join: Of(back)}, WaitLimit: new(0.4)}
}

// With an unlimited buffer the servers and the orbit form a Jackson network: an M/M/c
// queue with λ/(1 − b) arrivals, beside a Poisson number in orbit.
func TestFeedbackMakesAJacksonNetwork(t *testing.T) {
	const flow, delay, drain, orbit = 4, 4.0 / 9, 2, 2 // Erlang's C for 2 on 3 servers is 4/9
	want := NewValues()
	want[MeanArrivalRate], want[Throughput], want[AttemptRate], want[LossProbability] = 3, flow, flow, 0
	want[MeanOrbitSize], want[MeanInBuffer], want[DelayProbability] = orbit, flow*delay/drain, delay
	want[ServiceLevel], want[MeanAnswerTime] = 1-delay*math.Exp(-drain*0.4), delay/drain

	day := returning(0.25)
	day.Timetable = &Timetable{Lengths: Of(5, 5), Start: Repeat}
	want[TrafficIntensity] = 2.0 / 3
	AssertAgree(t, MustSolve(t, day, Options{}).Measures, want, 1e-5)

	want[OrbitSizeVariance], want[MeanWait], want[MeanRetrials] = orbit, delay/drain, 0
	sol := MustSolve(t, returning(0.25), Options{Wait: true, Differentiate: []Measure{MeanOrbitSize, TrafficIntensity}, By: []Param{FeedbackJoin}})
	AssertAgree(t, sol.Measures, want, 1e-8)
	AssertNear(t, "slope of the orbit", sol.Gradients[0][FeedbackJoin][0], 3/0.5/(0.75*0.75), 1e-6)
	AssertNear(t, "slope of ρ", sol.Gradients[1][FeedbackJoin][0], 0.5/(0.75*0.75), 1e-9)
	averaged, _ := returning(0.25).Averaged()
	AssertNear(t, "averaged", averaged, 2.0/3, 1e-15)
}

func TestNobodyLeavesIfAllComeBack(t *testing.T) {
	m := returning(1)
	m.Service.Buffer, m.Arrival.Join = 1, Of(0)
	for _, m.Timetable = range []*Timetable{{Lengths: Of(1, 2), Start: Repeat}, nil} {
		if load, err := Stability(t.Context(), m, qbd.Settings{}); err != nil || !math.IsInf(load.Intensity, 1) {
			t.Errorf("ρ is %v (%v)", load.Intensity, err)
		}
	}
	m.Arrival.Sources = 3
	if _, err := Solve(t.Context(), m, Options{}); !errors.Is(err, ErrInvalid) || !strings.HasPrefix(err.Error(), "feedback.join") {
		t.Errorf("with sources, got %v", err)
	}
}

// Here only departing servers finish anyone.
func TestCustomersFinishedAtASwitchComeBack(t *testing.T) {
	m := returning(0.25)
	m.Generator, m.Service.Rate, m.Service.Servers, m.Eviction.Finish = [][]float64{{0, 8}, {8, 0}}, Of(0), Of(3, 0), Of(1)
	v := MustSolve(t, m, Options{}).Measures
	AssertNear(t, Throughput, v[Throughput], 4, 1e-8)
	AssertNear(t, MeanOrbitSize, v[MeanOrbitSize], 2, 1e-8)
	AssertNear(t, TrafficIntensity, v[TrafficIntensity], 3/(4*3*0.75), 1e-12)
}

func TestMethodsWithoutFeedbackSaySo(t *testing.T) {
	m := MM1(0.5, 1, 1)
	m.Feedback.Join = Of(0.2)
	AssertNear(t, Throughput, MustSolve(t, m, Options{}).Measures[Throughput], 0.625, 1e-8)
	fixed, noRetrials := *m, *m
	fixed.Service.Shape.Kind, noRetrials.Retrial.Rate, noRetrials.Arrival.Join = Deterministic, nil, Of(0)
	for want, err := range map[string]error{
		"use the exact method": CheckMethod(m, Options{Method: PhaseMerging}),
		"simulate it":          CheckMethod(&fixed, Options{}),
		"retrial.rate":         noRetrials.Validate(),
	} {
		if !errors.Is(err, ErrInvalid) || !strings.Contains(err.Error(), want) || !strings.Contains(err.Error(), "feedback.join") {
			t.Errorf("got %v, want feedback.join and %q", err, want)
		}
	}
}
