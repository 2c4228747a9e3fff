package longrun_test

import (
	"errors"
	"fmt"
	"math"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/optrates/optrates/qbd"
	. "github.com/optrates/optrates/qbd/retrial"
	. "github.com/optrates/optrates/qbd/retrial/internal/modeltest"
)

func TestTheWindowKeepsWithinItsEstimate(t *testing.T) {
	for seed := range uint64(30) {
		m, d := Small(seed), NewDice(seed)
		m.Service.Buffer, m.Retrial.Shape = Unlimited, Shape{}
		floats.Scale(1+4*d.Float64(), m.Arrival.Rate)
		for _, row := range m.Generator {
			floats.Scale(math.Pow(0.03, d.Float64()), row)
		}
		if load, _ := Stability(t.Context(), m, qbd.Settings{}); load.Intensity > 0.8 {
			continue
		}
		got, err := Solve(t.Context(), m, Options{ByState: true, Settings: qbd.Settings{Tolerance: 1e-6, MaxWork: 3e9}})
		if errors.Is(err, qbd.ErrLimit) {
			continue
		}
		want := MustSolve(t, m, Options{ByState: true, Settings: qbd.Settings{Tolerance: 1e-11}})
		t.Run(fmt.Sprint(seed), func(t *testing.T) {
			AssertAgree(t, got.Measures, want.Measures, max(3*got.ErrorEstimate, 1e-6))
			for j := range want.ByState {
				AssertAgree(t, got.ByState[j], want.ByState[j], 1e-5)
			}
		})
	}
}

func TestAnUnlimitedBufferIsALongOne(t *testing.T) {
	m := &Model{Generator: [][]float64{{0, 0.2}, {0.5, 0}}, Arrival: Arrival{Rate: Of(1, 2), Join: Of(0)}, Service: Service{Rate: Of(1), Servers: Of(3, 1), Buffer: 300},
		Eviction: Eviction{Join: Of(0), Finish: Of(0.5)}, WaitLimit: new(0.5)}
	want := MustSolve(t, m, Options{}).Measures
	m.Service.Buffer, want[TrafficIntensity] = Unlimited, (5*1+2*2)/(5*(3+0.2*2)+2*1.0)
	AssertAgree(t, MustSolve(t, m, Options{}).Measures, want, 2e-9)
}

// Those who break off come back, unless they expire first.
func TestAnUnlimitedLineIsRelievedByExpiry(t *testing.T) {
	m := &Model{Arrival: Arrival{Rate: Of(1.2)}, Service: Service{Rate: Of(1), Buffer: Unlimited},
		Impatience: Impatience{Rate: Of(2), Join: Of(1)}, Retrial: Retrial{Rate: Of(3), Expiry: Of(1)}}
	v := MustSolve(t, m, Options{}).Measures
	AssertNear(t, TrafficIntensity, v[TrafficIntensity], 1.2/(1+2*0.25), 1e-9)
	AssertNear(t, Occupancy, v[Occupancy], v[TrafficIntensity], 1e-8)
	m.Retrial.Expiry, m.Abandonment = nil, Abandonment{Rate: Of(1), Join: Of(1)}
	if _, err := Solve(t.Context(), m, Options{}); !errors.Is(err, ErrUnstable) {
		t.Errorf("where all redial, got %v", err)
	}
}

// States that are alike change nothing, however their totals are gathered.
func TestManyStatesGiveWhatOneDoes(t *testing.T) {
	m := &Model{Arrival: Arrival{Rate: Of(2.5)}, Service: Service{Rate: Of(1), Servers: Of(3), Buffer: 3}, Retrial: Retrial{Rate: Of(1)},
		Abandonment: Abandonment{Rate: Of(1), Join: Of(0.5)}, WaitLimit: new(0.3)}
	want := MustSolve(t, m, Options{ByState: true}).ByState[0]
	for _, states := range []int{3, 8} {
		m.Generator = NewDice(1).Environment(states)
		for got := range slices.Values(MustSolve(t, m, Options{ByState: true}).ByState) {
			AssertAgree(t, got, want, 1e-8)
		}
	}
}
