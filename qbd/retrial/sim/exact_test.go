package sim_test

import (
	"fmt"
	"testing"

	"github.com/optrates/optrates/qbd/retrial"
	"github.com/optrates/optrates/qbd/retrial/internal/modeltest"
)

// The random models mix batches, caps, limits and back-off with every other key.
func TestExactPoliciesAgreeWithTheSimulator(t *testing.T) {
	for seed := range uint64(14) {
		t.Run(fmt.Sprint(seed), func(t *testing.T) {
			m := modeltest.WithPolicies(seed)
			if seed%7 == 5 {
				m.Retrial.Limit = modeltest.Of(0)
			}
			if seed%3 == 2 {
				m.Generator, m.Timetable = nil, &retrial.Timetable{Lengths: modeltest.Of(30, 5)[:m.States()]}
			}
			agree(t, compare(t, m, m.Timetable == nil, seed, 0.04), 10)
		})
	}
}
