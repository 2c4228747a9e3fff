package mads_test

import (
	"context"
	"fmt"
	"log"
	"math"

	"gonum.org/v1/gonum/optimize"

	"github.com/optrates/optrates/constraints"
	"github.com/optrates/optrates/mads"
)

func Example() {
	problem := mads.Problem{
		Func: func(x []float64) float64 { return math.Abs(x[0]-3) + (x[1]-2)*(x[1]-2) },
		Set: constraints.Set{
			Lower: []float64{0, 0},
			Upper: []float64{5, 5},
			Rows:  []constraints.Row{constraints.AtMost("budget", []float64{1, 1}, 4)},
		},
	}
	result, err := mads.Minimize(context.Background(), problem, []float64{0, 0}, mads.Settings{})
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("%.3f at %.3f\n", result.Best.F, result.Best.X)
	// Output: 0.750 at [2.500 1.500]
}

func ExampleMethod() {
	problem := optimize.Problem{Func: func(x []float64) float64 { return math.Hypot(x[0]-2, x[1]-0.5) }}
	bounded := &mads.Method{Set: constraints.Set{Lower: []float64{0, 0}, Upper: []float64{1, 1}}}
	result, err := optimize.Minimize(problem, []float64{0, 0}, nil, bounded)
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("%.3f\n", result.X)
	// Output: [1.000 0.500]
}
