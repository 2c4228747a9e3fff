package retrial

import (
	"context"
	"errors"
	"fmt"
	"math"
	"strings"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/optrates/optrates/qbd"
)

func TestMM1ClosedForm(t *testing.T) {
	for _, c := range [][2]float64{{1e-6, 1}, {0.3, 2}, {0.7, 0.5}, {0.999, 1}, {0.9, 1e-3}, {0.9, 1e6}, {0.99999, 0.1}} {
		rho, theta := c[0], c[1]
		sol := mustSolve(t, mm1(rho, 1, theta), Options{})
		assertNear(t, MeanOrbitSize, sol.Measures[MeanOrbitSize], rho*rho*(1+1/theta)/(1-rho), 1e-9)
		assertNear(t, OrbitSizeVariance, sol.Measures[OrbitSizeVariance], rho*rho*(1/theta+1+rho-rho*rho)/(1-rho)/(1-rho), 1e-9)
		assertNear(t, MeanIdleServers, sol.Measures[MeanIdleServers], 1-rho, 1e-9)
		if rho/theta < 10 {
			assertNear(t, MeanBusyPeriod, sol.Measures[MeanBusyPeriod], math.Expm1(-(1+rho/theta)*math.Log1p(-rho))/rho, 1e-8)
		}
	}
	if period := mustSolve(t, mm1(0.9, 1, 1e-3), Options{}).Measures[MeanBusyPeriod]; !math.IsInf(period, 1) {
		t.Errorf("a busy period of about 1e900 is %g", period)
	}
}

func TestPublishedTables(t *testing.T) {
	// Cordeiro (2007), Table 4.6.
	thesis := mustSolve(t, &Model{Generator: [][]float64{{0, 0.05, 0.15}, {0.3, 0, 0.1}, {0.01, 0.7, 0}}, Arrival: Arrival{Rate: of(0.3, 0.1, 3)},
		Service: Service{Rate: of(0.5, 0.8, 10)}, Failure: Failure{Rate: of(0.3, 1.5, 2.1)}, Repair: Repair{of(2)}, Retrial: Retrial{Rate: of(1)}}, Options{})
	assertNear(t, MeanOrbitSize, thesis.Measures[MeanOrbitSize], 7.0645, 1e-5)
	assertNear(t, MeanOrbitTime, thesis.Measures[MeanOrbitTime], 10.8456, 1e-5)

	// Crawford (2007), Table 4.6, at q_a = 0.5 and 1: his approximation, and his simulation's midpoint.
	for _, row := range [][3]float64{{0.5, 7.58044, 9.49357}, {1, 15.11088, 25.47183}} {
		m := &Model{Arrival: Arrival{Rate: of(6), Join: of(row[0])}, Service: Service{Rate: of(6), Servers: of(2)},
			Failure: Failure{of(0.01), of(0.5)}, Repair: Repair{of(5)}, Retrial: Retrial{Rate: of(0.1)}}
		assertNear(t, "merged", mustSolve(t, m, Options{Method: PhaseMerging}).Measures[MeanOrbitSize], row[1], 1e-6)
		assertNear(t, "exact", mustSolve(t, m, Options{}).Measures[MeanOrbitSize], row[2], 1.2e-3)
	}
}

// slowPath solves a classic queue as any other.
func slowPath(t testing.TB, m *Model, opts Options) *Solution {
	opts.By = append(opts.By, ArrivalJoin)
	return mustSolve(t, m, opts)
}

func TestFastPathMatchesGeneralSolver(t *testing.T) {
	for seed, states := range []int{1, 2, 5, 8, 9, 13, 20} {
		m := classicAt(t, uint64(seed), states, 0.3+0.09*float64(seed))
		if states == 5 {
			m.Arrival.Rate[0], m.Service.Rate[1], m.Failure.Rate[2], m.Repair.Rate[3], m.Retrial.Rate[4] = 0, 0, 0, 0, 0
		}
		opts := Options{Distributions: true, Differentiate: Measures()[:MeanWait], By: []Param{ArrivalRate, ServiceRate, FailureRate, RepairRate, RetrialRate}}
		fast, slow := mustSolve(t, m, opts), slowPath(t, m, opts)
		assertAgree(t, fast.Measures, slow.Measures, 2e-9)
		if n := min(len(fast.Orbit), len(slow.Orbit)); !floats.EqualApprox(fast.Orbit[:n], slow.Orbit[:n], 1e-9) {
			t.Errorf("%d states: the orbit's distributions differ", states)
		}
		for i, measure := range opts.Differentiate {
			for _, p := range opts.By {
				got, want := fast.Gradients[i][p], slow.Gradients[i][p]
				if len(got) != states || floats.Distance(got, want, 2) > 1e-7*(floats.Norm(want, 2)+fast.Measures[measure]) {
					t.Errorf("%d states: d %v / d %v = %v, want %v", states, measure, p, got, want)
				}
			}
		}
	}
}

func assertMatchesDifferences(t *testing.T, m *Model, measure Measure, g Gradient) {
	t.Helper()
	size := mustSolve(t, m, Options{}).Measures[measure]
	for p, derivatives := range g {
		for j, got := range derivatives {
			want, err := difference(t.Context(), m, measure, Options{Settings: qbd.Settings{Tolerance: 1e-12}}, p, j)
			if err != nil || !(math.Abs(got-want) <= 2e-5*math.Abs(want)+2e-6*size) {
				t.Errorf("d %v / d %v in state %d = %g, want %g (%v)", measure, p, j+1, got, want, err)
			}
		}
	}
}

func TestGradientsMatchDifferences(t *testing.T) {
	for seed := range uint64(42) {
		m, measure := smallModel(seed), Measure(seed)%MeanWait
		var by []Param
		for _, p := range Params() {
			if m.has(p) && p.Range() != Count {
				by = append(by, p)
			}
		}
		g := mustSolve(t, m, Options{Differentiate: []Measure{measure}, By: by}).Gradients[0]
		if len(g) != len(by) {
			t.Errorf("seed %d: the adjoint covers %d of %d parameters", seed, len(g), len(by))
		}
		t.Run(fmt.Sprint(seed), func(t *testing.T) { assertMatchesDifferences(t, m, measure, g) })
	}
}

func TestSensitivityInHardCorners(t *testing.T) {
	for name, m := range map[string]*Model{
		"a buffer that is hardly ever full": {Arrival: Arrival{Rate: of(48), Join: of(0)}, Service: Service{Rate: of(1), Servers: of(50), Buffer: 200}, Abandonment: Abandonment{Rate: of(0.5)}, Retrial: Retrial{Rate: of(1)}},
		"probabilities beyond range":        {Arrival: Arrival{Rate: of(20)}, Service: Service{Rate: of(1), Servers: of(600)}, Retrial: Retrial{Rate: of(1)}},
		"an orbit not yet in use":           {Arrival: Arrival{Rate: of(1), Join: of(0)}, Service: Service{Rate: of(2)}, Retrial: Retrial{Rate: of(1)}},
		"servers that do not yet fail":      {Arrival: Arrival{Rate: of(1)}, Service: Service{Rate: of(1), Servers: of(2)}, Failure: Failure{Rate: of(0)}, Repair: Repair{of(1)}, Retrial: Retrial{Rate: of(1)}},
		"a server that is slow to mend":     {Arrival: Arrival{Rate: of(0.5)}, Service: Service{Rate: of(3)}, Failure: Failure{Rate: of(0)}, Repair: Repair{of(0.01)}, Retrial: Retrial{Rate: of(1)}},
		"an orbit that is never empty":      mm1(0.9, 1, 0.002),
	} {
		t.Run(name, func(t *testing.T) {
			g, err := Sensitivity(t.Context(), m, MeanInSystem, Options{})
			if err != nil || len(g) < 3 {
				t.Fatal(g, err)
			}
			assertMatchesDifferences(t, m, MeanInSystem, g)
		})
	}
}

func TestCheckpointsChangeNothing(t *testing.T) {
	m, opts := classicAt(t, 1, 6, 0.97), Options{Differentiate: []Measure{MeanOrbitTime}, By: []Param{ServiceRate}}
	for _, solve := range []func(testing.TB, *Model, Options) *Solution{mustSolve, slowPath} {
		opts.Settings.MaxMemory = 0
		roomy := solve(t, m, opts)
		opts.Settings.MaxMemory = 2 << 20
		if tight := solve(t, m, opts); !floats.Equal(tight.Gradients[0][ServiceRate], roomy.Gradients[0][ServiceRate]) {
			t.Errorf("with little memory the gradient is %v, want %v", tight.Gradients, roomy.Gradients)
		}
	}
}

func TestFastPathAllocatesNothingPerLevel(t *testing.T) {
	allocations := func(rho float64) float64 {
		m := classicAt(t, 1, 12, rho)
		return testing.AllocsPerRun(20, func() { mustSolve(t, m, Options{}) })
	}
	if short, long := allocations(0.2), allocations(0.95); long > short+40 { // the race detector empties pools at random
		t.Errorf("%g allocations for a long orbit, and %g for a short one", long, short)
	}
}

func TestStabilityIsExactWhereTheAverageErrs(t *testing.T) {
	m := &Model{Generator: [][]float64{{0, 5}, {5, 0}}, Arrival: Arrival{Rate: of(3)}, Service: Service{Rate: of(9, 1)},
		Failure: Failure{Rate: of(0.1, 4)}, Repair: Repair{of(1, 0.5)}, Retrial: Retrial{Rate: of(2)}}
	_, err := Solve(t.Context(), m, Options{})
	var unstable *UnstableError
	if averaged, _ := m.Averaged(); averaged >= 1 || !errors.As(err, &unstable) {
		t.Fatalf("averaged intensity %g, error %v", averaged, err)
	}
	assertNear(t, TrafficIntensity, unstable.Intensity, 1.7036, 1e-4)

	neverRepaired, neverRetried := mm1(0.1, 1, 1), mm1(0.1, 1, 0)
	neverRepaired.Failure.Rate, neverRepaired.Repair.Rate = of(0.01), of(0)
	neverServed := &Model{Generator: [][]float64{{0, 1}, {1, 0}}, Arrival: Arrival{Rate: of(1), Join: of(0)},
		Service: Service{Rate: of(0, 1), Servers: of(1, 0), Buffer: 2}, Retrial: Retrial{Rate: of(2)}}
	for _, m := range []*Model{mm1(1, 1, 1), mm1(1, 0, 1), neverServed, neverRepaired, neverRetried} {
		if _, err := Solve(t.Context(), m, Options{}); !errors.Is(err, ErrUnstable) {
			t.Errorf("%+v gave %v", m, err)
		}
	}
}

// Sharing that collapses under load leaves a valley of very unlikely levels
// before the orbit's true mode.
func TestThrashingIsNotMissed(t *testing.T) {
	speeds := make([]float64, 40)
	for n := range speeds {
		speeds[n] = min(float64(n+1), 20)
	}
	speeds[39] = 0.01
	m := &Model{Arrival: Arrival{Rate: of(1)}, Service: Service{Rate: of(1), Servers: of(40), Sharing: [][]float64{speeds}},
		Retrial: Retrial{Rate: of(5), Expiry: of(0.0002)}}
	want := mustSolve(t, m, Options{Settings: qbd.Settings{MinLevels: 8000}})
	assertAgree(t, mustSolve(t, m, Options{}).Measures, want.Measures, 1e-8)
	if want.Measures[MeanOrbitSize] < 1000 {
		t.Errorf("the model does not thrash: its mean orbit is %g", want.Measures[MeanOrbitSize])
	}
}

// So do services that keep being restarted by evictions, here with 0.035 of 0.2 served.
func TestRestartsCanThrashToo(t *testing.T) {
	m := &Model{Generator: [][]float64{{0, 40}, {40, 0}}, Arrival: Arrival{Rate: of(0.2)},
		Service: Service{Rate: of(1), Servers: of(4, 1), Shape: Shape{Kind: Erlang, Stages: 4}}, Retrial: Retrial{Rate: of(0.05), Expiry: of(1e-5)}}
	assertNear(t, MeanOrbitSize, mustSolve(t, m, Options{}).Measures[MeanOrbitSize], (0.2-0.035)/1e-5, 0.02)
}

func TestResultsDoNotDependOnUnits(t *testing.T) {
	want := mustSolve(t, mm1(0.7, 1, 0.5), Options{Wait: true}).Measures
	for _, unit := range []float64{1e-12, 1e12} {
		for _, wait := range []bool{false, true} {
			got := mustSolve(t, mm1(0.7*unit, unit, 0.5*unit), Options{Wait: wait}).Measures
			assertNear(t, MeanOrbitTime, got[MeanOrbitTime]*unit, want[MeanOrbitTime], 1e-9)
		}
	}
}

func TestFaultsNameTheirCause(t *testing.T) {
	for want, spoil := range map[string]func(*Model){
		"arrival.rate: found -1":            func(m *Model) { m.Arrival.Rate = of(-1) },
		"service.rate: found 2 values":      func(m *Model) { m.Service.Rate = of(1, 2) },
		"every source is stuck":             func(m *Model) { m.Arrival.Sources, m.Service.Servers = 3, of(0) },
		"nobody arrives":                    func(m *Model) { m.Arrival.Rate = of(0) },
		"retrial.rate: is missing":          func(m *Model) { m.Retrial.Rate = nil },
		"repair.rate: is missing":           func(m *Model) { m.Failure.Rate = of(1) },
		"state 2 can never be reached":      func(m *Model) { m.Generator = [][]float64{{0, 0}, {1, 0}} },
		"row 2 sums to 1":                   func(m *Model) { m.Generator = [][]float64{{-1, 1}, {2, -1}} },
		"row 1 of d0 + d1 sums to":          func(m *Model) { m.Arrival.MAP = []MAP{{[][]float64{{-1}}, [][]float64{{2}}}} },
		"row 2 of generator has":            func(m *Model) { m.Service.Shape = Shape{PhaseType, 0, 0, of(1, 0), [][]float64{{-1, 1}, {2, -1}}} },
		"the time never ends":               func(m *Model) { m.Service.Shape = Shape{PhaseType, 0, 0, of(1, 0), [][]float64{{-1, 1}, {1, -1}}} },
		"one for each server":               func(m *Model) { m.Service.Servers, m.Service.Sharing = of(2), [][]float64{{1}} },
		"use the phase type {scv: 3}":       func(m *Model) { m.Service.Servers, m.Service.Shape = of(2), Shape{Kind: Gamma, SCV: 3} },
		"shrink service.servers":            func(m *Model) { m.Service.Servers = of(1e9) },
		"pooled-retrials":                   func(m *Model) { m.Retrial.Shape = Shape{Kind: Erlang, Stages: 6} },
		"service.shape is too large":        func(m *Model) { m.Service.Shape = Shape{Kind: TwoMoments, SCV: 1e-9} },
		"the orbit is too long":             func(m *Model) { m.Service.Servers, m.Arrival.Rate = of(2), of(2-1e-9) },
		"cannot be combined with failures":  func(m *Model) { m.Service.EqualSharing, m.Failure.Rate = true, of(1) },
		"excludes arrival.shape and arriva": func(m *Model) { m.Arrival.Sources, m.Arrival.MAP = 2, []MAP{{[][]float64{{-1}}, [][]float64{{1}}}} },
	} {
		m := mm1(0.5, 1, 1)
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
	for _, m := range []*Model{publishedDesign(), smallModel(1)} {
		if _, err := Solve(ctx, m, Options{}); !errors.Is(err, context.Canceled) {
			t.Errorf("got %v", err)
		}
	}
}

func TestShortcutMatchesThePlainClimb(t *testing.T) {
	taken := 0
	for seed := range uint64(30) {
		m := classicAt(t, seed, 1+int(seed)%10, 0.998)
		switch seed {
		case 3:
			m.Retrial.Rate[0] = 0
			loadTo(t, m, 0.998)
		case 4:
			floats.Scale(0.02, m.Retrial.Rate)
		case 5: // this environment is too slow to be forgotten
			for _, row := range m.Generator {
				floats.Scale(1e-4, row)
			}
			m.Failure.Rate, m.Service.Rate = nil, floats.ScaleTo(make([]float64, 6), 1/0.998, m.Arrival.Rate)
		}
		want := mustSolve(t, m, Options{Distributions: true, Settings: qbd.Settings{Tolerance: 1e-11}})
		got := mustSolve(t, m, Options{})
		assertAgree(t, got.Measures, want.Measures, got.ErrorEstimate+2e-11)
		if _, err := Solve(t.Context(), m, Options{Settings: qbd.Settings{MaxLevels: 5000}}); err == nil {
			taken++
		}
	}
	if taken < 24 || taken == 30 {
		t.Errorf("%d of 30 models were solved within 5000 levels, want most but not the slow one", taken)
	}
}
