package sim

import (
	"math/rand/v2"
	"slices"
)

// An attempt is a customer's stay in the buffer.
type attempt struct {
	customer
	made float64
	// sums is the tally of the state in which it was made, and nil once it has hung up.
	sums *tally
}

// A line is the buffer. A hang-up leaves a gap, and the gaps of a long line are
// closed only when they are half of it, so that no step costs its length.
type line struct {
	places []attempt
	front  int // the places before it are gaps
	length int
}

const shortLine = 8

func (l *line) join(a attempt) {
	l.places = append(l.places, a)
	l.length++
}

func (l *line) takeFirst() attempt {
	for l.places[l.front].sums == nil {
		l.front++
	}
	return l.take(l.front)
}

// takeAny draws uniformly.
func (l *line) takeAny(rng *rand.Rand) attempt {
	for {
		if i := rng.IntN(len(l.places)); l.places[i].sums != nil {
			return l.take(i)
		}
	}
}

func (l *line) take(i int) attempt {
	a := l.places[i]
	l.places[i].sums = nil
	if l.length--; l.length < shortLine || 2*l.length < len(l.places) {
		l.places, l.front = slices.DeleteFunc(l.places, func(a attempt) bool { return a.sums == nil }), 0
	}
	return a
}
