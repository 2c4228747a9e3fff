package window

import (
	"testing"

	"gonum.org/v1/gonum/stat/distuv"

	"github.com/optrates/optrates/qbd/retrial/internal/dynamics"
	"github.com/optrates/optrates/qbd/retrial/internal/phasetype"
)

func unreliable(servers, failures, repairs float64) *dynamics.Queue {
	q := &dynamics.Queue{Idle: phasetype.Exponential, Service: phasetype.Exponential, Retrial: phasetype.Exponential}
	for p := range dynamics.NumParams {
		q.At[p] = []float64{map[dynamics.Param]float64{dynamics.ArrivalRate: 0.88 * servers, dynamics.ArrivalJoin: 1, dynamics.ServiceRate: 1,
			dynamics.Servers: servers, dynamics.FailureRate: failures, dynamics.RepairRate: repairs, dynamics.RetrialRate: 1}[p]}
	}
	return q
}

func TestFailuresAreCutInTheBinomialTail(t *testing.T) {
	for _, servers := range []float64{100, 200, 1000} {
		failed := float64(Guess(unreliable(servers, 0.02, 0.5), 1e-9).Failed)
		if chance := (distuv.Binomial{N: servers, P: 0.02 / 0.52}).Prob(failed); chance > 1e-12 || chance < 1e-30 {
			t.Errorf("%g of %g servers are down with the chance %g", failed, servers, chance)
		}
	}
	for _, q := range []*dynamics.Queue{unreliable(5, 0.02, 0.5), unreliable(100, 1, 1), unreliable(100, 0.02, 0), unreliable(100, 0, 0)} {
		if w := Guess(q, 1e-9); w != q.Whole() {
			t.Errorf("%v is cut to %+v", q.At, w)
		}
	}
}

func TestAnEdgeThatCountsIsMovedOut(t *testing.T) {
	q, w := unreliable(100, 0.02, 0.5), dynamics.Window{Failed: 20}
	totals := &dynamics.Totals{dynamics.Orbit: 10, dynamics.OrbitSquared: 300}
	for share, widens := range map[float64]bool{0: false, 1e-13: false, 1e-9: true, 0.5: true} {
		estimate, wider := Widen(q, w, totals, Edges{Failed: share}, 1e-9)
		if estimate < share || wider.Failed > w.Failed != widens || estimate > 1e-9 != widens {
			t.Errorf("a share of %g gives the estimate %g and %+v", share, estimate, wider)
		}
	}
}
