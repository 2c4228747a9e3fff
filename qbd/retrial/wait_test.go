package retrial

import (
	"fmt"
	"math"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/optrates/optrates/qbd"
)

func TestErlangCWait(t *testing.T) {
	const lambda, servers, limit = 8.0, 10, 0.4
	m := &Model{Arrival: Arrival{Rate: of(lambda), Join: of(0)}, Service: Service{Rate: of(1), Servers: of(servers), Buffer: 200}, WaitLimit: new(limit)}
	blocking := 1.0
	for n := 1.0; n <= servers; n++ {
		blocking = lambda * blocking / (n + lambda*blocking)
	}
	waits, rate := blocking/(1-lambda/servers*(1-blocking)), servers-lambda
	sol := mustSolve(t, m, Options{Wait: true, Distributions: true})
	assertNear(t, MeanWait, sol.Measures[MeanWait], waits/rate, 1e-10)
	assertNear(t, WaitVariance, sol.Measures[WaitVariance], waits*(2-waits)/rate/rate, 1e-10)
	assertNear(t, LateProbability, sol.Measures[LateProbability], waits*math.Exp(-rate*limit), 1e-10)
	for i, percent := range Percents() {
		assertNear(t, "percentile", sol.Wait.Percentiles[i], max(math.Log(waits/(1-percent/100))/rate, 0), 1e-8)
	}
}

// Where no service is cut short, all the time outside service is waiting.
func TestWaitsObeyLittlesLaw(t *testing.T) {
	for seed := range uint64(40) {
		t.Run(fmt.Sprint(seed), func(t *testing.T) {
			m := smallModel(seed)
			m.Failure.Join, m.Impatience.Join, m.Eviction.Join = of(0), of(0), of(0)
			sol := mustSolve(t, m, Options{Wait: true, Distributions: true})
			v := sol.Measures
			assertNear(t, MeanWait, v[MeanWait], (v[MeanOrbitSize]+v[MeanInBuffer])/v[MeanArrivalRate], 1e-9)
			counts := 0.0
			for n, chance := range sol.Retrials {
				counts += float64(n) * chance
			}
			if math.Abs(counts-v[MeanRetrials]) > 1e-6 || math.Abs(floats.Sum(sol.Orbit)-1) > 1e-12 {
				t.Errorf("the retrials' distribution has mean %g, want %g; the orbit's sums to %g", counts, v[MeanRetrials], floats.Sum(sol.Orbit))
			}
		})
	}
}

// Here only an eviction leaves the stalled state, so the cut must not drop it.
func TestWaitsThroughAStall(t *testing.T) {
	at := func(mu float64) Values {
		return mustSolve(t, &Model{Generator: [][]float64{{0, 1}, {1, 0}}, Arrival: Arrival{Rate: of(0.3)},
			Service: Service{Rate: of(3, mu), Servers: of(1, 2)}, Retrial: Retrial{Rate: of(1)}, WaitLimit: new(1.0)}, Options{Wait: true}).Measures
	}
	assertAgree(t, at(0), at(1e-5), 1e-4)
}

func TestArnoldiMatchesUniformization(t *testing.T) {
	for _, m := range []*Model{mm1(0.9, 1, 0.5), publishedDesign(), smallModel(3), smallModel(8)} {
		settings := qbd.Settings{}.WithDefaults()
		s, err := solveChain(t.Context(), newRules(newQueue(m)), settings, nil)
		if err != nil {
			t.Fatal(err)
		}
		p, _, _ := s.descend(t.Context(), nil, nil)
		w, _ := s.newWaiting(t.Context(), p, settings)
		factors, _ := w.factorize(0, false)
		times := w.solve(factors.Times, w.start)
		mean := floats.Sum(times) / floats.Sum(w.start)
		for _, limit := range []float64{mean / 10, mean, 3 * mean} {
			want, _ := w.survival(limit, times, of(1))
			got, err := w.project(limit, times, of(1))
			if err != nil {
				t.Fatal(err)
			}
			assertNear(t, LateProbability, got(limit), want(limit), 1e-8)
		}
	}
}

func TestPooledRetrialsAreNearExact(t *testing.T) {
	for _, shape := range []Shape{{Kind: Erlang, Stages: 2}, {Kind: TwoMoments, SCV: 2.25}} {
		m := mm1(0.3, 1, 3.3)
		m.Retrial.Shape = shape
		exact, pooled := mustSolve(t, m, Options{Wait: true}).Measures, mustSolve(t, m, Options{Wait: true, Method: PooledRetrials}).Measures
		assertAgree(t, pooled, exact, 0.03)
		if math.Abs(pooled[MeanWait]/exact[MeanWait]-1) < 1e-5 {
			t.Errorf("pooling gives the exact mean wait, %g", pooled[MeanWait])
		}
	}
}

func TestGeneralServiceClosedForm(t *testing.T) {
	const rho, theta = 0.6, 0.8
	for _, c := range []struct {
		shape Shape
		third float64 // moment
	}{
		{Shape{Kind: Deterministic}, 1},
		{Shape{Kind: Gamma, SCV: 0.01}, 1.01 * 1.02}, {Shape{Kind: Gamma, SCV: 5}, 6 * 11},
		{Shape{Kind: Lognormal, SCV: 0.001}, math.Pow(1.001, 3)}, {Shape{Kind: Lognormal, SCV: 1.5}, math.Pow(2.5, 3)},
	} {
		m := mm1(rho, 1, theta)
		m.Service.Shape = c.shape
		sol, second := mustSolve(t, m, Options{Distributions: true}), 1+c.shape.SCV
		// The orbit is the queue of an M/G/1 system plus an independent term for the idle server.
		queue := rho * rho * second / (2 * (1 - rho))
		mean := queue + rho*rho/(theta*(1-rho))
		variance := queue*queue + queue + math.Pow(rho, 3)*c.third/(3*(1-rho)) + rho/theta*(rho/(1-rho)+queue/(1-rho))
		assertNear(t, MeanOrbitSize, sol.Measures[MeanOrbitSize], mean, 1e-9)
		assertNear(t, OrbitSizeVariance, sol.Measures[OrbitSizeVariance], variance, 1e-8)
		for k, chance := range sol.Orbit {
			mean -= float64(k) * chance
		}
		if math.Abs(mean) > 1e-8 {
			t.Errorf("%+v: the distribution's mean is off by %g", c.shape, mean)
		}
	}
}

func TestGammaMatchesErlang(t *testing.T) {
	m := publishedDesign()
	m.Service.Rate, m.Retrial.Rate[2], m.Service.Shape = of(4), 0, Shape{Kind: Erlang, Stages: 3}
	want := mustSolve(t, m, Options{}).Measures
	m.Service.Shape = Shape{Kind: Gamma, SCV: 1.0 / 3}
	assertAgree(t, mustSolve(t, m, Options{}).Measures, want, 2e-9)
}
