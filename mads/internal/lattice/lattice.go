// Package lattice lists the neighbours of a point on a grid.
package lattice

import "slices"

// A Shift moves a variable by whole steps.
type Shift struct{ Variable, Steps int }

// Neighbourhood lists shifts by their total number of steps: all single steps,
// all exchanges of one step for another, and then whole rings while there is room.
func Neighbourhood(variables []int, most int) [][]Shift {
	all := ring(variables, 1)
	for distance := 2; distance <= 6; distance++ {
		if len(all)*2*len(variables)/distance > 4*most && distance > 2 {
			break
		}
		next := ring(variables, distance)
		if len(all)+len(next) > most {
			if distance == 2 {
				all = append(all, slices.DeleteFunc(next, func(s []Shift) bool { return len(s) < 2 || s[0].Steps == s[1].Steps })...)
			}
			break
		}
		all = append(all, next...)
	}
	return all
}

// ring lists all shifts whose steps total exactly a distance.
func ring(variables []int, distance int) [][]Shift {
	if distance == 0 {
		return [][]Shift{nil}
	}
	var all [][]Shift
	for i, variable := range variables {
		for steps := 1; steps <= distance; steps++ {
			for _, rest := range ring(variables[i+1:], distance-steps) {
				all = append(all, append([]Shift{{variable, -steps}}, rest...), append([]Shift{{variable, steps}}, rest...))
			}
		}
	}
	return all
}
