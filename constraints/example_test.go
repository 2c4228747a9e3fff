package constraints_test

import (
	"fmt"

	"github.com/optrates/optrates/constraints"
)

func Example() {
	set := constraints.Set{
		Lower: []float64{0, 0},
		Upper: []float64{4, 4},
		Rows:  []constraints.Row{constraints.AtMost("budget", []float64{1, 1}, 5)},
	}
	x, _ := set.Project([]float64{4, 3})
	fmt.Printf("%.1f\n", x)

	set.Rows = append(set.Rows, constraints.AtLeast("output", []float64{2, 1}, 10))
	_, err := set.Project(x)
	fmt.Println(err)
	// Output:
	// [3.0 2.0]
	// budget and output cannot hold together within the bounds: with budget met, output is at most 9, and must reach 10
}
