package sim

import (
	"math/rand/v2"
	"slices"
	"testing"
)

func TestALineKeepsItsOrderAndFewGaps(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 2))
	var l line
	var plain []id
	places, draws := 0.0, 0.0
	for n := range 20_000 {
		switch ticket := rng.IntN(4 + len(plain)/100); {
		case ticket > 2 && len(plain) > 0:
			i := slices.Index(plain, l.takeAny(rng))
			places, draws = places+(float64(i)+0.5)/float64(len(plain)), draws+1
			plain = slices.Delete(plain, i, i+1)
		case ticket == 2 && len(plain) > 0 && n%2 == 0:
			if first := l.takeFirst(); first != plain[0] {
				t.Fatalf("%v was served before %v", first, plain[0])
			}
			plain = plain[1:]
		default:
			l.join(id(n + 1))
			plain = append(plain, id(n+1))
		}
		if l.length != len(plain) || len(l.places) > 2*l.length+fewGaps {
			t.Fatalf("%d wait, but the line has %d in %d places", len(plain), l.length, len(l.places))
		}
	}
	if mean := places / draws; !(mean > 0.485 && mean < 0.515) {
		t.Errorf("hang-ups come from %.3f of the way along the line", mean)
	}
}
