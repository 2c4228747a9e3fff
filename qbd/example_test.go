package qbd_test

import (
	"context"
	"fmt"
	"log"

	"gonum.org/v1/gonum/mat"

	"github.com/optrates/optrates/qbd"
)

// In this retrial queue the orbit as a whole retries at a constant rate ν,
// however many it holds. The level is the orbit's size, and the phase says
// whether the server is busy.
func Example() {
	const lambda, mu, nu = 1.0, 3.0, 2.0
	const idle, busy = 0, 1
	chain := func(k int, l *qbd.Level) error {
		l.Reset(2, 1)
		l.AddBlock(0, mat.NewDense(2, 2, []float64{0, lambda, mu, 0}))
		l.Add(busy, +1, busy, lambda)
		if k > 0 {
			l.Add(idle, -1, busy, nu)
		}
		l.Rewards(busy)[0] = 1
		return nil
	}
	sol, err := qbd.Solve(context.Background(), chain, qbd.Settings{})
	if err != nil {
		log.Fatal(err)
	}
	closedForm := lambda * lambda * (lambda + mu + nu) / (mu * (mu*nu - lambda*(lambda+nu)))
	fmt.Printf("mean orbit %.8f, closed form %.8f\n", sol.MeanLevel, closedForm)
	fmt.Printf("busy %.8f of the time\n", sol.Rewards[0])
	// Output:
	// mean orbit 0.66666667, closed form 0.66666667
	// busy 0.33333333 of the time
}

// A server stops for 10 minutes while 2 jobs a minute keep coming, and then works
// off 3 a minute. The level is the number of jobs.
func ExampleEvolve() {
	queue := func(service float64) qbd.Chain {
		return func(k int, l *qbd.Level) error {
			l.Reset(1, 1)
			l.Add(0, +1, 0, 2)
			if k > 0 {
				l.Add(0, -1, 0, service)
			}
			l.Rewards(0)[0] = float64(k)
			return nil
		}
	}
	now := [][]float64{{1}} // empty
	for _, service := range []float64{0, 3, 3, 3} {
		e, err := qbd.Evolve(context.Background(), queue(service), now, 10, qbd.Settings{})
		if err != nil {
			log.Fatal(err)
		}
		now = e.Probability
		fmt.Printf("%5.2f jobs on average, then empty with chance %.3f\n", e.Rewards[0]/10, now[0][0])
	}
	// Output:
	// 10.00 jobs on average, then empty with chance 0.000
	// 15.12 jobs on average, then empty with chance 0.072
	//  7.47 jobs on average, then empty with chance 0.221
	//  3.90 jobs on average, then empty with chance 0.295
}
