package tail

// Heavy traffic, at a cost that does not grow as the load nears 1.
//
// A chain forgets its ends. Confine it to the levels within some reach of k, and at k
// it has the same mix of phases as the whole chain, and the same ratio of weights
// c(k)/c(k+1): both carry no net flow from level to level, and whatever else the ends
// disturb dies away geometrically. So any level, however high, can be sampled at the
// cost of a short stretch. The first few hundred levels, the head, are one more
// stretch, and a series sums all the rest from a few samples.
//
// Forgetting is checked, not assumed: a shorter stretch with scrambled ends, and a longer one,
// must give the same sample. If they do not, as in a slow environment, or if the sums do not
// settle as samples are added, there is no result, and the solver takes every level.

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
)

// Stretches is about the number that a sum takes, for dividing a limit on work among them.
const Stretches = 30

const (
	// The head is this long, or else four times as long as at the last try.
	shortestHead = 512
	// farthest stands in for an infinite level. The samples end at so many times the
	// chain's length, since higher ones would add only rounding errors.
	farthest, lengths = 1 << 30, 128
	// folds is the fall in log weight over the levels that matter, at least.
	folds = 15
	// worthwhile is the length of a chain from which sampling saves time.
	worthwhile = 4000
	// decayNoise is the rounding error of a sampled rate of decay.
	decayNoise = 5e-16
	// forgotten is the relative difference at which an end no longer shows.
	forgotten = 1e-12
	// refinements is the number of times that a curve may be sampled.
	refinements = 4
)

// A Stretch is a chain confined to the levels from Bottom to Top. A move beyond them stays
// on the last level, and keeps its change of phase. If the ends are Scrambled, it leads to
// any phase instead. Only the levels from First to Last are counted.
type Stretch struct {
	Bottom, First, Last, Top int
	Scrambled                bool
}

// A Sample describes the counted levels of a stretch.
type Sample struct {
	// Means holds those of the level and of its square, and then any others. They must
	// tell the states of the environment apart.
	Means []float64
	// Weight is the share of time on level Last, and Decay the log of its ratio to the next.
	Weight, Decay float64
}

// A Heavy chain has levels that are alike, with rates that are smooth in the level.
type Heavy struct {
	// Look solves a stretch, if it can.
	Look      func(Stretch) (Sample, bool)
	Load      float64
	Tolerance float64
	// Smooth is the level from which the rates are smooth, and MaxLevels bounds the head.
	Smooth, MaxLevels int
	// Jump is the most levels that one move can climb.
	Jump int
	// Rough lists the means whose error is judged against 1, and not against themselves.
	Rough []int
}

// Length is roughly the least number of levels that matter at a load.
func Length(load float64) float64 { return folds / (1 - load) }

// Share is roughly the cost of a sum, over that of taking every level.
func Share(load float64) float64 { return worthwhile / Length(load) }

// Worthwhile reports whether sampling may save time at a load, and can reach a tolerance.
func Worthwhile(load, tolerance float64) bool {
	return Share(load) < 1 && 2*decayNoise/(1-load) < tolerance
}

// A Sum holds the long-run means of a heavy chain.
type Sum struct {
	Means []float64
	// Levels is the number that matter, and Estimate that of the largest relative error.
	Levels   int
	Estimate float64

	chain        Heavy
	seen         map[Stretch]Sample
	length       float64 // the least that the chain is known to have
	noise        float64 // the error of a sampled rate of decay
	reach, spent int     // in levels
	above        int     // the last level of the head
	head         float64 // its share of time
	span, means  curve   // span has no samples, and is copied for each curve
	series       *series // whose weights are shares of time
}

// Sum returns nil if the chain has to be solved level by level.
func (h Heavy) Sum() *Sum {
	s := &Sum{chain: h, seen: map[Stretch]Sample{}, length: Length(h.Load), noise: decayNoise, reach: max(24, 4*h.Jump)}
	far, ok := s.settle(farthest)
	if !ok || !(far.Decay > 0) {
		return nil
	}
	reach := s.reach
	for s.above = max(shortestHead, h.Smooth+2*reach); s.above+reach < min(h.MaxLevels, farthest/lengths); s.above *= 4 {
		s.reach = reach
		near, ok := s.look(s.around(s.above - margin))
		if !ok || min(near.Decay, far.Decay)*float64(s.above) > 8 || float64(s.spent) > s.length+4*float64(s.above) {
			break // little is left, or too much has been tried
		}
		// Were the decay linear in 1/k, the weights would peak about here.
		typical := max(1/far.Decay, float64(s.above)*max(1-near.Decay/far.Decay, 1))
		s.span = curve{lowest: s.above - margin, highest: int(min(lengths*max(s.length, typical), farthest)), typical: typical}
		if math.Abs(near.Decay) <= gentle && s.sum() {
			return s
		}
	}
	return nil
}

func (s *Sum) around(level int) Stretch {
	return Stretch{Bottom: level - s.reach, First: level, Last: level, Top: level + s.reach}
}

func (s *Sum) headStretch() Stretch { return Stretch{Last: s.above, Top: s.above + s.reach} }

func (s *Sum) look(at Stretch) (sample Sample, ok bool) {
	if sample, ok = s.seen[at]; ok {
		return sample, true
	}
	if sample, ok = s.chain.Look(at); ok {
		s.seen[at] = sample
	}
	s.spent += at.Top - at.Bottom
	return s.seen[at], ok
}

// settle samples a level, and lengthens the reach until the ends are forgotten there. It gives
// up where the samples would cost more than the levels that they stand for.
func (s *Sum) settle(level int) (Sample, bool) {
	longest := func() int {
		return int(min(s.length/Stretches/2, float64(min((level-s.chain.Smooth)*3/4, s.chain.MaxLevels/3, farthest/4))))
	}
	for s.reach <= longest() {
		plain := s.around(level)
		a, ok := s.look(plain)
		b, also := s.look(Stretch{plain.Bottom + s.reach/4, level, level, plain.Top - s.reach/4, true})
		if !ok || !also {
			break
		}
		if level == farthest && math.Abs(a.Decay-b.Decay) < a.Decay/4 {
			s.length = max(s.length, folds/a.Decay)
		}
		difference := max(math.Abs(a.Decay-b.Decay), s.difference(a.Means, b.Means))
		if difference <= forgotten {
			// That rules out a slow mode. But plain ends may stir the fast ones far more.
			longer := s.reach + s.reach/4
			if b, ok = s.look(Stretch{Bottom: level - longer, First: level, Last: level, Top: level + longer}); !ok {
				break
			}
			if left := math.Abs(a.Decay - b.Decay); left <= 8*decayNoise && s.difference(a.Means, b.Means) <= forgotten {
				s.noise = max(s.noise, left)
				return a, true
			}
			s.reach = longer
			continue
		}
		growth := 4.0
		if difference < 1 {
			growth = min(growth, 0.1+math.Log(forgotten)/math.Log(difference))
		}
		s.reach = max(min(int(growth*float64(s.reach)), longest()), s.reach+s.reach/8)
	}
	return Sample{}, false
}

// difference returns the largest relative one between two lists of means.
func (s *Sum) difference(a, b []float64) (largest float64) {
	for i, mean := range a {
		if slices.Contains(s.chain.Rough, i) {
			mean = 1
		}
		largest = max(largest, relative(a[i]-b[i], mean))
	}
	return largest
}

// sum tries the present head.
func (s *Sum) sum() bool {
	for _, level := range []int{s.span.lowest, s.span.node(1, 2)} {
		if _, ok := s.settle(level); !ok {
			return false
		}
	}
	head, ok := s.look(s.headStretch())
	if !ok || !(head.Weight > 1e-250) {
		return false
	}
	decay := s.span
	s.means, s.Means = s.span, nil
	for range refinements {
		if !s.means.refine(func(level int) []float64 { sample, _ := s.look(s.around(level)); return sample.Means }) {
			break
		}
		decay.refine(func(level int) []float64 { return []float64{s.seen[s.around(level)].Decay} })
		if s.series = newSeries(&decay, float64(s.above)); s.series == nil {
			break
		}
		before := s.Means
		if s.combine(head); before != nil {
			change := max(s.difference(s.Means, before), relative(variance(s.Means)-variance(before), variance(s.Means)))
			if change <= s.chain.Tolerance {
				s.Levels, s.Estimate = int(min(s.series.last(), math.MaxInt32)), max(change, s.rounding())
				return true
			}
		}
	}
	return false
}

// combine sets the means from the head and the series.
func (s *Sum) combine(head Sample) {
	s.head = s.series.start / head.Weight
	perTime := 1 / (s.head + floats.Sum(s.series.weights))
	s.head *= perTime
	floats.Scale(perTime, s.series.weights)
	s.Means = floats.ScaleTo(make([]float64, len(head.Means)), s.head, head.Means)
	s.series.add(s.Means, &s.means)
}

// rounding is what the error of the rates of decay does to the means. It tilts the weights
// over the length of the tail, and against the head over the whole way there.
func (s *Sum) rounding() float64 {
	span := 3 * variance(s.Means) / s.Means[0]
	if s.head > negligible {
		span = max(span, s.Means[0])
	}
	return s.noise * span
}
