package sim_test

import (
	"context"
	"errors"
	"fmt"
	"log"
	"math"
	"testing"
	"time"

	"github.com/optrates/optrates/problems"
	"github.com/optrates/optrates/qbd"
	"github.com/optrates/optrates/qbd/retrial"
	"github.com/optrates/optrates/qbd/retrial/sim"
)

func load(t testing.TB, name string, overrides ...string) *retrial.Model {
	e, err := problems.FindExample(name)
	if err != nil {
		t.Fatal(err)
	}
	p, err := e.Load(overrides...)
	if err != nil {
		t.Fatal(err)
	}
	return &p.Queue
}

func compare(t *testing.T, m *retrial.Model, seed uint64, precision float64) (misses []float64) {
	exact, err := retrial.Solve(t.Context(), m, retrial.Options{Wait: !m.Service.Shape.General()})
	if err != nil {
		t.Fatal(err)
	}
	r, err := sim.Run(t.Context(), m, sim.Options{Seed: seed, Precision: precision, Workers: 2, TimeLimit: 5 * time.Minute})
	if err != nil || !r.Reached {
		t.Fatal(r, err)
	}
	misses = retrial.NewValues() // in half-widths
	for measure, want := range exact.Measures {
		if width := r.HalfWidth[measure]; width > 0 && width < want/2 {
			misses[measure] = math.Abs(r.Measures[measure]-want) / (width + 1e-12)
		}
	}
	return misses
}

func TestSimulatorAgreesWithSolver(t *testing.T) {
	models := map[string]*retrial.Model{
		"lognormal": load(t, "fixed-service", "service.shape={lognormal: {scv: 1.5}}"),
		"gamma":     load(t, "fixed-service", "service.shape={gamma: {scv: 0.3}}"),
		"everything": load(t, "call-centre", "service.servers=[3, 6, 9]", "service.shape={scv: 0.6}", "service.buffer=2", "arrival.shape={scv: 3}",
			"failure={rate: 0.02, join: 0.5}", "repair.rate=0.3", "impatience={rate: 0.02, join: 0.5}", "eviction.join=0.5", "environment.generator*=20", "service.servers*=1/3", "arrival.rate*=0.2"),
	}
	// These keep the test short: the first two switch state rarely, and the last has no start.
	overrides := map[string][]string{
		"sharing-capacity": {"environment.generator*=200"}, "retry-storm": {"environment.generator*=30"}, "three-state-design": {"arrival.rate=1", "service.rate=4"},
	}
	for _, e := range problems.Examples() {
		models[e.Name] = load(t, e.Name, overrides[e.Name]...)
	}
	for name, m := range models {
		t.Run(name, func(t *testing.T) {
			compared := 0
			for measure, miss := range compare(t, m, 1, 0.03) {
				if miss > 2.2 {
					t.Errorf("%v is %.1f half-widths off", retrial.Measure(measure), miss)
				} else if miss >= 0 {
					compared++
				}
			}
			if compared < 10 {
				t.Errorf("only %d measures were compared", compared)
			}
		})
	}
}

func TestIntervalsCoverAtTheirRate(t *testing.T) {
	m, covered, all := load(t, "fixed-service"), 0, 0
	for seed := range uint64(80) {
		for _, miss := range compare(t, m, seed, 0.05) {
			if miss <= 1 {
				covered++
			}
			if miss >= 0 {
				all++
			}
		}
	}
	if share := float64(covered) / float64(all); share < 0.91 || share > 0.985 {
		t.Errorf("%d of %d intervals cover", covered, all)
	}
}

func TestHugeCountsOfServersFitOnEveryMachine(t *testing.T) {
	m := load(t, "two-servers", "service.servers=5e9", "failure.rate=0")
	r, err := sim.Run(t.Context(), m, sim.Options{Precision: 0.2, TimeLimit: 5 * time.Minute})
	if err != nil || math.Abs(r.Measures[retrial.MeanIdleServers]+r.Measures[retrial.MeanInService]-5e9) > 1 {
		t.Error(r, err)
	}
}

func TestNoEstimateBeforeAnyoneArrives(t *testing.T) {
	m := load(t, "two-servers", "arrival.rate=1e-15") // the servers fail and are repaired meanwhile
	if r, err := sim.Run(t.Context(), m, sim.Options{TimeLimit: 300 * time.Millisecond}); !errors.Is(err, qbd.ErrLimit) {
		t.Error(r, err)
	}
}

func TestWorkersChangeNothing(t *testing.T) {
	m := load(t, "local-network")
	one, _ := sim.Run(t.Context(), m, sim.Options{Precision: 0.05})
	three, _ := sim.Run(t.Context(), m, sim.Options{Precision: 0.05, Workers: 3})
	if fmt.Sprint(one) != fmt.Sprint(three) {
		t.Errorf("%v with one worker, %v with three", one, three)
	}
}

func TestNoEstimateOfAQueueThatNeverSettles(t *testing.T) {
	for _, m := range []*retrial.Model{load(t, "regular-retrials", "arrival.rate=1.5"), load(t, "local-network", "service.rate=0", "retrial.rate=0")} {
		if r, err := sim.Run(t.Context(), m, sim.Options{TimeLimit: 300 * time.Millisecond}); !errors.Is(err, qbd.ErrLimit) {
			t.Errorf("got %v, %v", r, err)
		}
	}
}

func BenchmarkEvents(b *testing.B) {
	m, events := load(b, "rate-design", "arrival.rate=[1, 1.75, 1, 1, 1]", "service.rate=[3.709, 0.388, 4, 4, 4]"), int64(0)
	for b.Loop() {
		r, err := sim.Run(b.Context(), m, sim.Options{})
		if err != nil {
			b.Fatal(err)
		}
		events += r.Events
	}
	b.ReportMetric(float64(events)/b.Elapsed().Seconds(), "events/s")
}

func Example() {
	queue := &retrial.Model{
		Arrival: retrial.Arrival{Rate: []float64{1.2}},
		Service: retrial.Service{Rate: []float64{1}, Servers: []float64{2}, Shape: retrial.Shape{Kind: retrial.Deterministic}},
		Retrial: retrial.Retrial{Rate: []float64{1}},
	}
	result, err := sim.Run(context.Background(), queue, sim.Options{Seed: 1})
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("%.1f in service\n", result.Measures[retrial.MeanInService])
	// Output: 1.2 in service
}
