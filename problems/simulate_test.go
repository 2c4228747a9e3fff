package problems

import (
	"errors"
	"math"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/optrates/optrates/qbd/retrial"
)

// The clock is synctest's, and moves only while Progress sleeps.
func TestTheTimeoutCoversTheWholeSimulation(t *testing.T) {
	for _, c := range []struct {
		spent  time.Duration
		status Status
		exact  bool
	}{{79 * time.Second, Converged, true}, {81 * time.Second, Limit, true}, {101 * time.Second, Limit, false}} {
		synctest.Test(t, func(t *testing.T) {
			end := time.Now().Add(c.spent)
			s, err := example(t, "two-servers").Simulate(t.Context(), SimOptions{Timeout: 100 * time.Second, Resources: Resources{Workers: 1},
				Precision: 0.005, Progress: func(int64, float64) { time.Sleep(time.Until(end)) }})
			if err != nil {
				t.Fatal(err)
			}
			if s.Status != c.status || math.IsNaN(s.Exact[retrial.MeanWait]) == c.exact || !(s.Exact[retrial.TrafficIntensity] > 0) {
				t.Errorf("after %v: %s, with the exact values %v", c.spent, s.Status, s.Exact)
			}
		})
	}
}

func TestTooShortASimulationNamesTheWholeLimit(t *testing.T) {
	_, err := example(t, "two-servers").Simulate(t.Context(), SimOptions{Timeout: 10 * time.Nanosecond})
	if !errors.Is(err, ErrLimit) || !strings.Contains(err.Error(), "1e-08 seconds") {
		t.Errorf("got %v", err)
	}
}
