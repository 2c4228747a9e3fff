package problems_test

import (
	"context"
	"errors"
	"fmt"
	"log"
	"strings"

	"github.com/optrates/optrates/objective"
	"github.com/optrates/optrates/problems"
	"github.com/optrates/optrates/qbd/retrial"
)

func Example() {
	p, err := problems.Load("examples/rate-design.yaml")
	if err != nil {
		log.Fatal(err)
	}
	best, err := p.Solve(context.Background(), problems.SolveOptions{})
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("%.6f at service rates %.2f\n", best.Objective, best.Design[retrial.ServiceRate])
	// Output: 1.365643 at service rates [3.71 0.39 4.00 4.00 4.00]
}

// The fewest servers that keep the mean time in orbit under 0.1.
func ExampleProblem() {
	p := &problems.Problem{
		Queue: retrial.Model{
			Arrival: retrial.Arrival{Rate: []float64{8}},
			Service: retrial.Service{Rate: []float64{1}},
			Retrial: retrial.Retrial{Rate: []float64{2}},
		},
		Goal: objective.Goal{
			Minimize:    objective.Expression{Params: map[retrial.Param][]float64{retrial.Servers: {1}}},
			Choose:      []objective.Choice{{Param: retrial.Servers, Min: []float64{1}, Max: []float64{30}}},
			Constraints: []objective.Constraint{{Name: "delay", Of: objective.Of(retrial.MeanOrbitTime), Max: new(0.1)}},
		},
	}
	best, err := p.Solve(context.Background(), problems.SolveOptions{})
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println(best.Design[retrial.Servers])
	// Output: [12]
}

func ExampleError() {
	_, err := problems.Read(strings.NewReader("arrival: {rate: 1}\nservice: {rate: 2}\nretrail: {rate: 1}"), "hotline.yaml", nil)
	if fault := new(problems.Error); errors.As(err, &fault) {
		fmt.Println(fault.Line, fault.Key, errors.Is(err, problems.ErrInvalid))
	}
	fmt.Println(err)
	// Output:
	// 3 retrail true
	// hotline.yaml:3: retrail: unknown key; did you mean "retrial"?
}
