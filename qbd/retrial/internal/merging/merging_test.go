package merging_test

import (
	"testing"

	. "github.com/optrates/optrates/qbd/retrial"
	. "github.com/optrates/optrates/qbd/retrial/internal/modeltest"
)

func TestPublishedTable(t *testing.T) {
	// Crawford (2007), Table 4.6, at q_a = 0.5 and 1: his approximation, and his simulation's midpoint.
	for _, row := range [][3]float64{{0.5, 7.58044, 9.49357}, {1, 15.11088, 25.47183}} {
		m := &Model{Arrival: Arrival{Rate: Of(6), Join: Of(row[0])}, Service: Service{Rate: Of(6), Servers: Of(2)},
			Failure: Failure{Rate: Of(0.01), Join: Of(0.5)}, Repair: Repair{Rate: Of(5)}, Retrial: Retrial{Rate: Of(0.1)}}
		AssertNear(t, "merged", MustSolve(t, m, Options{Method: PhaseMerging}).Measures[MeanOrbitSize], row[1], 1e-6)
		AssertNear(t, "exact", MustSolve(t, m, Options{}).Measures[MeanOrbitSize], row[2], 1.2e-3)
	}
}
