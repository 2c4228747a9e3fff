package objective

import (
	"errors"
	"slices"
	"strings"
	"testing"

	"github.com/optrates/optrates/mads"
	"github.com/optrates/optrates/qbd"
	"github.com/optrates/optrates/qbd/retrial"
)

func TestFewestByClockHeedsOnlyTheStatesOwnTargets(t *testing.T) {
	queue := lossQueue(0, 1, 0)
	queue.Timetable, queue.Arrival.Rate, queue.Eviction.Finish = &retrial.Timetable{Lengths: []float64{500, 500, 500}}, []float64{2, 10, 0}, []float64{1}
	for most, want := range map[float64][]float64{40: {7, 18, 0}, 12: nil} { // by Erlang's B formula
		goal := fewestServers(Constraint{Of: Of(retrial.BlockingProbability), Max: new(0.01), Each: true})
		goal.Choose[0].Min, goal.Choose[0].Max = []float64{0}, []float64{most}
		goal.Constraints = append(goal.Constraints, Constraint{Name: "whole", Of: Of(retrial.BlockingProbability), Max: new(1e-4)})
		f, err := New(t.Context(), queue, goal, qbd.Settings{})
		if err != nil {
			t.Fatal(err)
		}
		got, evaluations, err := f.fewestByClock(t.Context(), mads.Settings{})
		if !slices.Equal(got, want) || evaluations == 0 || want == nil && !(errors.Is(err, ErrInfeasible) && strings.Contains(err.Error(), "limit in state 2 ")) {
			t.Errorf("got %v after %d evaluations and %v, want %v", got, evaluations, err, want)
		}
	}
}
