package retrial_test

import (
	"context"
	"fmt"
	"log"

	"github.com/optrates/optrates/qbd/retrial"
)

func Example() {
	hotline := &retrial.Model{
		Generator: [][]float64{{0, 0.5}, {1.5, 0}}, // calm and busy
		Arrival:   retrial.Arrival{Rate: []float64{1, 2}},
		Service:   retrial.Service{Rate: []float64{1}, Servers: []float64{2, 3}},
		Retrial:   retrial.Retrial{Rate: []float64{0.5}},
	}
	sol, err := retrial.Solve(context.Background(), hotline, retrial.Options{})
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("traffic intensity %.4f\n", sol.Measures[retrial.TrafficIntensity])
	fmt.Printf("servers at work %.4f\n", sol.Measures[retrial.MeanInService])
	// Output:
	// traffic intensity 0.5556
	// servers at work 1.2500
}
