package retrial

import (
	"fmt"
	"math"
	"testing"

	"github.com/optrates/optrates/qbd"
)

func benchmark(b *testing.B, name string, m *Model, opts Options) {
	b.Run(name, func(b *testing.B) {
		b.ReportAllocs()
		var sol *Solution
		for b.Loop() {
			sol = mustSolve(b, m, opts)
		}
		perLevel := float64(b.Elapsed()) / float64(b.N*sol.Levels)
		b.ReportMetric(float64(sol.Levels), "levels")
		b.ReportMetric(perLevel, "ns/level")
		if newQueue(m).classic() && opts.By == nil && sol.Levels < 1000 {
			b.ReportMetric(12*math.Pow(float64(m.States()), 3)/perLevel, "GFLOP/s")
		}
	})
}

var withGradient = Options{Differentiate: []Measure{MeanOrbitTime}, By: []Param{ArrivalRate, ServiceRate, FailureRate, RepairRate, RetrialRate}}

func BenchmarkEvaluate(b *testing.B) {
	benchmark(b, "states=5/value", publishedDesign(), Options{})
	benchmark(b, "states=5/gradient", publishedDesign(), withGradient)
	for _, states := range []int{9, 20, 50, 60, 200} {
		m := classicAt(b, 1, states, 0.7)
		benchmark(b, fmt.Sprintf("states=%d/value", states), m, Options{})
		benchmark(b, fmt.Sprintf("states=%d/gradient", states), m, withGradient)
	}
	benchmark(b, "states=200/two-workers", classicAt(b, 1, 200, 0.7), Options{Settings: qbd.Settings{Workers: 2}})
}

func BenchmarkHeavyTraffic(b *testing.B) {
	for _, states := range []int{5, 20} {
		for _, rho := range []float64{0.9, 0.99, 0.999, 0.9999} {
			benchmark(b, fmt.Sprintf("states=%d/rho=%g", states, rho), classicAt(b, 1, states, rho), Options{})
		}
	}
}

func BenchmarkServers(b *testing.B) {
	var m *Model
	for _, servers := range []float64{10, 100, 1000} {
		m = mm1(servers-math.Sqrt(servers), 1, 1)
		m.Service.Servers = of(servers)
		benchmark(b, fmt.Sprintf("reliable=%g", servers), m, Options{})
	}
	benchmark(b, "reliable=1000/gradient", m, Options{Differentiate: withGradient.Differentiate, By: withGradient.By[:2]})
	m = mm1(15, 1, 1)
	m.Service.Servers, m.Failure.Rate, m.Repair.Rate = of(20), of(0.05), of(1)
	benchmark(b, "unreliable=20", m, Options{})
	benchmark(b, "unreliable=20/gradient", m, withGradient)
}
