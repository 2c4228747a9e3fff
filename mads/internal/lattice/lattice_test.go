package lattice

import (
	"fmt"
	"testing"
)

func TestNeighbourhood(t *testing.T) {
	for _, c := range []struct{ variables, most, want int }{
		{2, 4, 4 + 2},        // exchanges, whatever the limit
		{2, 24, 4 + 8 + 12},  // ring k has 4k points
		{10, 100, 20 + 10*9}, // no room for the second ring
	} {
		variables, seen := make([]int, c.variables), map[string]bool{}
		for i := range variables {
			variables[i] = i
		}
		all := Neighbourhood(variables, c.most)
		for _, shifts := range all {
			seen[fmt.Sprint(shifts)] = true
		}
		if len(all) != c.want || len(seen) != c.want {
			t.Errorf("%+v: %d neighbours, %d of them distinct", c, len(all), len(seen))
		}
	}
}
