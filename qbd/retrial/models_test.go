package retrial

import (
	"math"
	"math/rand/v2"
	"testing"
)

func of(values ...float64) []float64 { return values }

func mm1(lambda, mu, theta float64) *Model {
	return &Model{Arrival: Arrival{Rate: of(lambda)}, Service: Service{Rate: of(mu)}, Retrial: Retrial{Rate: of(theta)}}
}

// publishedDesign is run 3 of Table 3 in Cordeiro and Kharoufeh (2012).
func publishedDesign() *Model {
	return &Model{
		Generator: [][]float64{{-23, 6, 7, 9, 1}, {6, -19, 1, 4, 8}, {6, 2, -18, 9, 1}, {4, 1, 3, -11, 3}, {8, 1, 3, 1, -13}},
		Arrival:   Arrival{Rate: of(1.083, 1.409, 1.001, 1.123, 1.017)},
		Service:   Service{Rate: of(3.403, 1.962, 3.95, 3.139, 3.995)},
		Failure:   Failure{Rate: of(0.5, 1.1, 1.5, 4, 1)},
		Repair:    Repair{Rate: of(2, 0.5, 8.5, 4.5, 6)},
		Retrial:   Retrial{Rate: of(1, 4, 2, 8, 5)},
	}
}

type dice struct{ *rand.Rand }

func newDice(seed uint64) dice { return dice{rand.New(rand.NewPCG(seed, 7))} }

func (d dice) between(low, high float64, n int) []float64 {
	values := make([]float64, n)
	for i := range values {
		values[i] = low + (high-low)*d.Float64()
	}
	return values
}

func (d dice) oneIn(n int) bool { return d.IntN(n) == 0 }

func (d dice) environment(m int) [][]float64 {
	q := make([][]float64, m)
	for i := range q {
		q[i] = d.between(0.3/float64(m), 6/float64(m), m)
		q[i][i] = 0
	}
	return q
}

// classicAt returns a queue of the 2012 paper with m states, at an intensity.
func classicAt(t testing.TB, seed uint64, m int, rho float64) *Model {
	d := newDice(seed)
	model := &Model{Generator: d.environment(m), Arrival: Arrival{Rate: d.between(1, 5, m)}, Service: Service{Rate: d.between(2, 6, m)},
		Failure: Failure{Rate: d.between(0.1, 1, m)}, Repair: Repair{Rate: d.between(1, 5, m)}, Retrial: Retrial{Rate: d.between(1, 6, m)}}
	loadTo(t, model, rho)
	return model
}

// loadTo scales the arrivals to an intensity.
func loadTo(t testing.TB, m *Model, rho float64) {
	for range 30 { // in a state without retrials, arrivals also add to the output
		load, err := Stability(t.Context(), m, Options{}.Settings)
		if err != nil {
			t.Fatal(err)
		}
		if math.Abs(load.Intensity/rho-1) < 1e-12 {
			return
		}
		for j := range m.Arrival.Rate {
			m.Arrival.Rate[j] *= rho / load.Intensity
		}
	}
}

func (d dice) shape() Shape {
	return []Shape{{}, {Kind: Erlang, Stages: 2}, {Kind: TwoMoments, SCV: 2}, {Kind: TwoMoments, SCV: 0.7},
		{Kind: PhaseType, Initial: of(0.4, 0.6), Generator: [][]float64{{-3, 1}, {0.5, -1}}}}[d.IntN(5)]
}

// smallModel mixes features at random. Its orbit is short.
func smallModel(seed uint64) *Model {
	d := newDice(seed)
	n := 1 + d.IntN(2)
	chance := func() []float64 { return d.between(0.1, 0.9, n) }
	m := &Model{Generator: d.environment(n), WaitLimit: new(0.7),
		Arrival: Arrival{Rate: d.between(0.2, 0.7, n), Join: chance()},
		Service: Service{Rate: d.between(1.5, 3, n), Buffer: d.IntN(3), Shape: d.shape()},
		Retrial: Retrial{Rate: d.between(1, 3, n)}, Eviction: Eviction{chance()}}
	for j := range n {
		m.Service.Servers = append(m.Service.Servers, float64(max(d.IntN(4)-j, 1-j)))
	}
	switch d.IntN(4) {
	case 0:
		m.Arrival.Sources, m.Arrival.Shape, m.Retrial.Shape = 2+d.IntN(3), d.shape(), d.shape()
	case 1:
		m.Arrival.MAP = []MAP{{D0: [][]float64{{-2, 0.5}, {0.3, -1}}, D1: [][]float64{{1.2, 0.3}, {0, 0.7}}}}
	case 2:
		m.Arrival.Shape = d.shape()
	}
	if d.oneIn(2) {
		m.Failure, m.Repair.Rate = Failure{d.between(0.05, 0.3, n), chance()}, d.between(1, 3, n)
	} else if d.oneIn(2) {
		m.Service.Sharing = [][]float64{{1, 1.5, 1.2}}
	}
	if d.oneIn(2) {
		m.Abandonment = Abandonment{d.between(0.2, 1, n), chance()}
		if d.oneIn(2) {
			m.Abandonment.Join = nil
		}
	}
	if d.oneIn(2) {
		m.Impatience = Impatience{d.between(0.05, 0.3, n), chance(), [][]float64{{1, 2, 2.5}}}
	}
	if d.oneIn(2) {
		m.Retrial.Persist, m.Retrial.Expiry = chance(), d.between(0, 0.5, n)
	}
	return m
}

func mustSolve(t testing.TB, m *Model, opts Options) *Solution {
	t.Helper()
	sol, err := Solve(t.Context(), m, opts)
	if err != nil {
		t.Fatal(err)
	}
	return sol
}

func assertNear[S string | Measure](t *testing.T, what S, got, want, tolerance float64) {
	t.Helper()
	if !(math.Abs(got-want) <= tolerance*math.Abs(want)+1e-14) && got != want {
		t.Errorf("%v = %.12g, want %.12g within %g", what, got, want, tolerance)
	}
}

// assertAgree compares the measures that want has.
func assertAgree(t *testing.T, got, want Values, tolerance float64) {
	t.Helper()
	for _, m := range Measures() {
		if !math.IsNaN(want[m]) {
			assertNear(t, m, got[m], want[m], tolerance)
		}
	}
}
