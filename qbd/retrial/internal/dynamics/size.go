package dynamics

import (
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/stat/combin"

	"github.com/optrates/optrates/qbd"
	"github.com/optrates/optrates/qbd/retrial/internal/phasetype"
)

// A size estimates what one level will cost, from counts alone, so that a model
// too large is refused before any memory is taken.
type size struct {
	phases  float64
	entries float64 // phases that can be entered from the level below
	band    float64
	moves   float64 // out of each phase
}

// Bookkeeping is the memory for a phase or a move, in bytes.
const Bookkeeping = 500

// ways is the number of ways to spread n members over the phases of a time.
func ways(n float64, t phasetype.Type) float64 {
	if t.Order() == 1 {
		return 1
	}
	return math.Round(combin.GeneralizedBinomial(n+float64(t.Order()-1), n))
}

// size counts a level with so many orbit phases, and gives up beyond most phases.
// If tagged, it counts the chain that follows one customer.
func (q *Queue) size(orbitPhases float64, tagged bool, most float64) size {
	arrivalOrder := float64(q.Idle.Order())
	if len(q.Arrivals) > 0 {
		arrivalOrder = float64(len(q.Arrivals[0].D0))
	}
	s := size{moves: 4 + 2*min(arrivalOrder, 4) + 2*min(float64(q.Service.Order()), 4)}
	for _, row := range q.Generator {
		s.moves += float64(len(arcs(row, -1, 1))) / float64(q.States())
	}
	places := slices.Max(q.At[Servers]) + float64(q.places())
	if q.Sources > 0 && !q.Fails() {
		places = min(places, float64(q.Sources))
	}
	if places > most {
		return size{phases: places + 1, moves: s.moves}
	}
	interrupts, redials, usesOrbit, fails := q.joinsFrom(inService), q.joinsFrom(inBuffer), q.UsesOrbit(), q.Fails()
	for present := 0.0; present <= places && s.phases <= most; present++ {
		others, before := orbitPhases*arrivalOrder, s.phases
		if q.Sources > 0 {
			if present > float64(q.Sources) {
				break
			}
			others = orbitPhases * ways(float64(q.Sources)-present, q.Idle)
		}
		q.eachStaffing(int32(present), fails, func(p Phase, busy int32) {
			n := others * ways(float64(busy), q.Service)
			switch {
			case tagged && redials:
				n *= float64(q.Retrial.Order()) + float64(p.waiting)
			case tagged:
				n *= float64(q.Retrial.Order()) + min(float64(p.waiting), 1)/others
			}
			s.phases += n
			noneIdle := busy+p.failed == q.capacity(p.env)
			if usesOrbit && (interrupts || noneIdle && (redials || p.waiting == q.places())) {
				s.entries += n
			}
		})
		s.band = max(s.band, s.phases-before)
	}
	return s
}

func (s size) bytes() float64 {
	inner := s.phases - s.entries
	return s.phases*(2*Bookkeeping+Bookkeeping*s.moves+24*s.entries) + 16*inner*min(s.band, inner) + 16*s.entries*s.entries
}

func (s size) work() float64 {
	band := min(s.band, s.phases-s.entries)
	return s.phases*(1e4+4*s.entries*(s.entries+2*band)) + 20*(s.phases-s.entries)*band*band
}

// An Extent describes a chain before it is built.
type Extent struct {
	// Levels is a guess. With a Counted orbit, the top one decides.
	Levels          int
	Counted, Tagged bool
}

// A SizeError says that the levels of a chain are too large.
type SizeError struct {
	Extent
	phases float64
	limit  error
}

func (e *SizeError) Error() string {
	return fmt.Sprintf("with %.4g or more states for each size of the orbit, %v", e.phases, e.limit)
}

func (e *SizeError) Unwrap() error { return e.limit }

// CheckSize returns a [SizeError] if a chain would pass the limits.
func (q *Queue) CheckSize(e Extent, settings qbd.Settings) error {
	orbitPhases, repeats := 1.0, float64(e.Levels)
	if e.Counted {
		orbitPhases = ways(float64(e.Levels), q.Retrial)
		repeats /= 3*float64(q.Retrial.Order()) - 2 // work grows with this power of the level, less 1
	}
	s := q.size(orbitPhases, e.Tagged, float64(settings.MaxMemory)/(2*Bookkeeping))
	bytes := s.bytes()
	if e.Tagged {
		bytes += 16 * min(repeats, 20) * s.phases * s.entries // all factors are kept
	}
	err := settings.Check(0, int64(min(bytes, 1e18)), s.work()*max(repeats, 1))
	if err != nil {
		return &SizeError{e, s.phases, err}
	}
	return nil
}
