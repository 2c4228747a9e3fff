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
