package study_test

import (
	"context"
	"fmt"
	"log"

	"github.com/optrates/optrates/problems"
	"github.com/optrates/optrates/problems/study"
)

// What more budget buys.
func ExampleSweep() {
	p, err := problems.Load("../examples/rate-design.yaml")
	if err != nil {
		log.Fatal(err)
	}
	const key = "constraints.budget.max"
	sweep := study.Sweep{Problem: p, Axes: []study.Axis{{Key: key, Values: []float64{3, 20}}}}
	result, err := sweep.Run(context.Background(), study.Options{})
	if err != nil {
		log.Fatal(err)
	}
	for _, row := range result.Rows {
		if row.Objective == nil {
			fmt.Println(row.At[key], row.Status)
		} else {
			fmt.Printf("%g %.4f\n", row.At[key], *row.Objective)
		}
	}
	// Output:
	// 3 infeasible
	// 20 1.3656
}
