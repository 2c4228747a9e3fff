package retrial

import (
	"fmt"
	"math"
	"slices"
	"strings"

	"gonum.org/v1/gonum/stat/combin"

	"github.com/optrates/optrates/qbd"
)

// A size estimates what one level will cost, from counts alone, so that a model
// too large is refused before any memory is taken.
type size struct {
	phases  float64
	entries float64 // phases that can be entered from the level below
	band    float64
	moves   float64 // out of each phase
}

// bookkeeping is the memory for a phase or a move, in bytes.
const bookkeeping = 500

// ways is the number of ways to spread n members over the phases of a shape.
func ways(n float64, s *Shape) float64 {
	if s.order() == 1 {
		return 1
	}
	return math.Round(combin.GeneralizedBinomial(n+s.order()-1, n))
}

// size counts a level with so many orbit phases, and gives up beyond most phases.
// If tagged, it counts the chain that follows one customer.
func (q *queue) size(orbitPhases float64, tagged bool, most float64) size {
	arrivalOrder := q.Arrival.Shape.order()
	if len(q.Arrival.MAP) > 0 {
		arrivalOrder = float64(len(q.Arrival.MAP[0].D0))
	}
	s := size{moves: 4 + 2*min(arrivalOrder, 4) + 2*min(q.Service.Shape.order(), 4)}
	for _, row := range q.Generator {
		s.moves += float64(len(arcs(row, -1, 1))) / float64(q.states)
	}
	places := slices.Max(q.at[Servers]) + float64(q.Service.Buffer)
	if q.Arrival.Sources > 0 && !q.fails {
		places = min(places, float64(q.Arrival.Sources))
	}
	if places > most {
		return size{phases: places + 1, moves: s.moves}
	}
	interrupts, redials, usesOrbit := q.interrupts(), q.redials(), q.usesOrbit()
	for present := 0.0; present <= places && s.phases <= most; present++ {
		others, before := orbitPhases*arrivalOrder, s.phases
		if q.Arrival.Sources > 0 {
			if present > float64(q.Arrival.Sources) {
				break
			}
			others = orbitPhases * ways(float64(q.Arrival.Sources)-present, &q.Arrival.Shape)
		}
		q.eachStaffing(int32(present), func(p phase, busy int32) {
			n := others * ways(float64(busy), &q.Service.Shape)
			switch {
			case tagged && redials:
				n *= q.Retrial.Shape.order() + float64(p.waiting)
			case tagged:
				n *= q.Retrial.Shape.order() + min(float64(p.waiting), 1)/others
			}
			s.phases += n
			noneIdle := busy+p.failed == q.capacity(p.env)
			if usesOrbit && (interrupts || noneIdle && (redials || int(p.waiting) == q.Service.Buffer)) {
				s.entries += n
			}
		})
		s.band = max(s.band, s.phases-before)
	}
	return s
}

func (s size) bytes() float64 {
	inner := s.phases - s.entries
	return s.phases*(2*bookkeeping+bookkeeping*s.moves+24*s.entries) + 16*inner*min(s.band, inner) + 16*s.entries*s.entries
}

func (s size) work() float64 {
	band := min(s.band, s.phases-s.entries)
	return s.phases*(1e4+4*s.entries*(s.entries+2*band)) + 20*(s.phases-s.entries)*band*band
}

// checkSize refuses a chain whose levels are too large, if it needs about so
// many of them. With a counted orbit, the top one decides.
func (q *queue) checkSize(levels int, counted, tagged bool, settings qbd.Settings) error {
	orbitPhases, repeats := 1.0, float64(levels)
	if counted {
		orbitPhases = ways(float64(levels), &q.Retrial.Shape)
		repeats /= 3*q.Retrial.Shape.order() - 2 // work grows with this power of the level, less 1
	}
	s := q.size(orbitPhases, tagged, float64(settings.MaxMemory)/(2*bookkeeping))
	bytes := s.bytes()
	if tagged {
		bytes += 16 * min(repeats, 20) * s.phases * s.entries // all factors are kept
	}
	err := settings.Check(0, int64(min(bytes, 1e18)), s.work()*max(repeats, 1))
	if err != nil {
		return q.tooLarge(fmt.Errorf("with %.4g or more states for each size of the orbit, %w", s.phases, err), counted)
	}
	return nil
}

// checkOrders refuses shapes too long to be written out.
func (q *queue) checkOrders() error {
	for i, s := range []*Shape{&q.Arrival.Shape, &q.Service.Shape, &q.Retrial.Shape} {
		if s.order() > maxPhases {
			key := [...]string{"arrival", "service", "retrial"}[i]
			return fmt.Errorf("%s.shape is too large: %w; use fewer stages or a larger scv", key,
				&qbd.LimitError{Resource: "phases", Need: s.order(), Limit: maxPhases})
		}
	}
	return nil
}

// tooLarge adds to an error about size what can be done about it.
func (q *queue) tooLarge(err error, counted bool) error {
	var keys []string
	for _, part := range []struct {
		large bool
		key   string
	}{
		{slices.Max(q.at[Servers]) > 4, Servers.String()},
		{q.Service.Buffer > 4, Buffer.String()},
		{q.Arrival.Sources > 4, "arrival.sources"},
		{q.Arrival.Shape.order() > 1 || len(q.Arrival.MAP) > 0, "the phases of the arrivals"},
		{q.Service.Shape.order() > 1, "the phases of service.shape"},
		{counted, "the phases of retrial.shape"},
		{q.states > 4, "the number of states"},
	} {
		if part.large {
			keys = append(keys, part.key)
		}
	}
	advice := "simulate it"
	if counted {
		advice = "use the method pooled-retrials, or " + advice
	}
	if keys != nil {
		advice = "shrink " + strings.Join(keys, " or ") + ", or " + advice
	}
	return fmt.Errorf("the model is too large: %w; %s", err, advice)
}
