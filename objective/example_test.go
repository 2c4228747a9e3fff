package objective_test

import (
	"context"
	"fmt"
	"log"

	"github.com/optrates/optrates/mads"
	"github.com/optrates/optrates/objective"
	"github.com/optrates/optrates/qbd"
	"github.com/optrates/optrates/qbd/retrial"
)

// Most programs call problems.Problem.Solve, which does this and more. A Function
// is for driving a search of one's own.
func Example() {
	ctx := context.Background()
	queue := &retrial.Model{Arrival: retrial.Arrival{Rate: []float64{1}}, Retrial: retrial.Retrial{Rate: []float64{1}}}
	slowest := objective.Goal{
		Minimize:    objective.Expression{Params: map[retrial.Param][]float64{retrial.ServiceRate: {1}}},
		Choose:      []objective.Choice{{Param: retrial.ServiceRate, Min: []float64{0}, Max: []float64{10}}},
		Constraints: []objective.Constraint{{Name: "delay", Of: objective.Of(retrial.MeanOrbitTime), Max: new(1.5)}},
	}
	f, err := objective.New(ctx, queue, slowest, qbd.Settings{})
	if err != nil {
		log.Fatal(err)
	}
	starts, _, err := f.Starts(ctx, 1, 0)
	if err != nil {
		log.Fatal(err)
	}
	result, err := mads.Minimize(ctx, f.Problem(), starts[0], mads.Settings{})
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("service rate %.4f\n", f.Objective(result.Best))
	// Output: service rate 2.0000
}
