package retrial_test

import (
	"context"
	"errors"
	"strings"
	"testing"

	"github.com/optrates/optrates/qbd"
	. "github.com/optrates/optrates/qbd/retrial"
	. "github.com/optrates/optrates/qbd/retrial/internal/modeltest"
)

func TestResultsDoNotDependOnUnits(t *testing.T) {
	want := MustSolve(t, MM1(0.7, 1, 0.5), Options{Wait: true}).Measures
	for _, unit := range []float64{1e-12, 1e12} {
		for _, wait := range []bool{false, true} {
			got := MustSolve(t, MM1(0.7*unit, unit, 0.5*unit), Options{Wait: wait}).Measures
			AssertNear(t, MeanOrbitTime, got[MeanOrbitTime]*unit, want[MeanOrbitTime], 1e-9)
		}
	}
}

func TestFaultsNameTheirCause(t *testing.T) {
	for want, spoil := range map[string]func(*Model){
		"arrival.rate: found -1":       func(m *Model) { m.Arrival.Rate = Of(-1) },
		"service.rate: found 2 values": func(m *Model) { m.Service.Rate = Of(1, 2) },
		"every source is stuck":        func(m *Model) { m.Arrival.Sources, m.Service.Servers = 3, Of(0) },
		"retrial.rate: is missing":     func(m *Model) { m.Retrial.Rate = nil },
		"repair.rate: is missing":      func(m *Model) { m.Failure.Rate = Of(1) },
		"state 2 can never be reached": func(m *Model) { m.Generator = [][]float64{{0, 0}, {1, 0}} },
		"row 2 sums to 1":              func(m *Model) { m.Generator = [][]float64{{-1, 1}, {2, -1}} },
		"row 1 of d0 + d1 sums to":     func(m *Model) { m.Arrival.MAP = []MAP{{D0: [][]float64{{-1}}, D1: [][]float64{{2}}}} },
		"row 2 of generator has": func(m *Model) {
			m.Service.Shape = Shape{Kind: PhaseType, Initial: Of(1, 0), Generator: [][]float64{{-1, 1}, {2, -1}}}
		},
		"the time never ends": func(m *Model) {
			m.Service.Shape = Shape{Kind: PhaseType, Initial: Of(1, 0), Generator: [][]float64{{-1, 1}, {1, -1}}}
		},
		"one for each server":              func(m *Model) { m.Service.Servers, m.Service.Sharing = Of(2), [][]float64{{1}} },
		"use the phase type {scv: 3}":      func(m *Model) { m.Service.Servers, m.Service.Shape = Of(2), Shape{Kind: Gamma, SCV: 3} },
		"shrink service.servers":           func(m *Model) { m.Service.Servers = Of(1e9) },
		"pooled-retrials":                  func(m *Model) { m.Retrial.Shape = Shape{Kind: Erlang, Stages: 6} },
		"service.shape is too large":       func(m *Model) { m.Service.Shape = Shape{Kind: TwoMoments, SCV: 1e-9} },
		"the orbit is too long":            func(m *Model) { m.Service.Servers, m.Arrival.Rate = Of(2), Of(2-1e-9) },
		"cannot be combined with failures": func(m *Model) { m.Service.EqualSharing, m.Failure.Rate = true, Of(1) },
		"excludes arrival.shape and arriva": func(m *Model) {
			m.Arrival.Sources, m.Arrival.MAP = 2, []MAP{{D0: [][]float64{{-1}}, D1: [][]float64{{1}}}}
		},
	} {
		m := MM1(0.5, 1, 1)
		spoil(m)
		_, err := Solve(t.Context(), m, Options{})
		if err == nil || !strings.Contains(err.Error(), want) || errors.Is(err, ErrInvalid) == errors.Is(err, qbd.ErrLimit) {
			t.Errorf("got %v, want an error with %q", err, want)
		}
	}
}

func TestCancellation(t *testing.T) {
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	for _, m := range []*Model{PublishedDesign(), Small(1)} {
		if _, err := Solve(ctx, m, Options{}); !errors.Is(err, context.Canceled) {
			t.Errorf("got %v", err)
		}
	}
}
