package single

// Heavy traffic on the fast path, at a cost that does not grow as ρ nears 1.
//
// The recursion of level.go forgets where it began. Started a few dozen levels
// below k, from any X, it reaches the X of level k. In the same way the product
// W(k+L)···W(k+1) soon has all its rows in proportion to the probabilities of
// level k+1, whatever lies above. So any level, however high, can be sampled at
// the cost of a short window, and tail.Series sums all levels from a few samples.
//
// Forgetting is checked, not assumed. If it is slow, as in a slow environment,
// or if the sums do not settle as samples are added, the climb just goes on.

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/optrates/optrates/internal/dense"
	"github.com/optrates/optrates/internal/tail"
)

const (
	// The shortcut is tried at this level, and at four times the last try.
	firstShortcut = 256
	// shortcutWorth is the length of orbit from which it saves time.
	shortcutWorth = 4000
	// decayNoise is the rounding error of a sampled rate of decay.
	decayNoise = 5e-16
)

// columnPowers holds the power of k with which each column of H grows, per unit of idle time.
var columnPowers = [dense.Lanes]int{hOrbit: 2, hSquare: 3, hBusy: 1, hFailed: 1, hBlocked: 1, hOccupied: 1}

// expectedLength is roughly the number of levels that a plain climb needs at least.
func expectedLength(rho float64) float64 { return 15 / (1 - rho) }

func (s *single) mayShortcut(rho float64) bool {
	return !s.settings.Retain && expectedLength(rho) > shortcutWorth && 2*decayNoise/(1-rho) < s.tolerance
}

// A sampler looks at single levels above the one that the climb has reached.
type sampler struct {
	*single
	level                float64
	restore              func()
	runUp, longest       int // in levels
	first, product, next dense.Matrix
}

// shortcut is called before level k is reduced. If it succeeds, it sets the means
// and the top. Otherwise it leaves the climb as it was.
func (s *single) shortcut(k int, rho float64) (estimate float64, ok bool) {
	restore, _ := s.Checkpoint()
	defer restore()
	p := &sampler{single: s, level: float64(k), restore: restore, runUp: 16, longest: int(min(float64(k)/2, expectedLength(rho)/60))}
	here, exponent, ok := p.look(p.level)
	if !ok || math.Abs(here.Decay) > tail.Gentle {
		return 0, false
	}
	// The series has c(k) = 1, and the levels up to k come at that scale, if they fit.
	below := here.Shares[:dense.Lanes]
	if floats.Scale(math.Ldexp(1, exponent), below); !(floats.Sum(below) < 1e250) {
		return 0, false
	}
	// After H come the three moments of each idle phase, and a sum that only keeps the scale.
	series, m := tail.Series{Above: p.level, Powers: columnPowers[:]}, s.m
	if s.spreading {
		series.Powers = slices.Concat(series.Powers, make([]int, m), slices.Repeat([]int{1}, m), slices.Repeat([]int{2}, m), []int{0})
	}
	before := make([]float64, len(series.Powers))
	for round := 0; round < 3 && series.Refine(p.sample); round++ {
		sums := append(make([]float64, 0, len(before)), below...)[:len(before)]
		if s.spreading {
			sums[len(sums)-1] = 1
		}
		last := series.Sum(sums)
		floats.Scale(1/duration((*[dense.Lanes]float64)(sums)), sums)
		watched := max(len(sums)-1, dense.Lanes)
		estimate = max(tail.Change(before, sums[:watched]), 2*decayNoise/(1-rho))
		if before = sums; last > 0 && estimate <= s.tolerance {
			if s.means, s.top = [dense.Lanes]float64(sums), int(last); s.spreading {
				for i := range s.moments.fresh.Rows {
					copy(s.moments.fresh.Row(i), sums[dense.Lanes+i*m:])
				}
				floats.ScaleTo(s.idle[:m], sums[len(sums)-1], here.Shares[dense.Lanes:])
				s.moments.finish(&s.engine, k, s.idle)
			}
			return estimate, true
		}
	}
	return 0, false
}

// sample runs up to a level from far enough below it. Two run-ups from very
// different starts must agree, and the longer is kept.
func (p *sampler) sample(level float64) (tail.Sample, bool) {
	for ; ; p.runUp += p.runUp / 2 {
		if p.runUp > p.longest || p.ctx.Err() != nil {
			return tail.Sample{}, false
		}
		p.approach(level, p.runUp, true)
		p.next.Clone(&p.x.fb)
		if p.approach(level, p.runUp+p.runUp/4, false); entriesAgree(&p.next, &p.x.fb) {
			break
		}
	}
	for i := range p.m { // this leaves the level's own terms in H
		clear(p.x.h.Row(i))
	}
	p.exponent = 0
	sample, _, ok := p.look(level)
	if !ok {
		return sample, false
	}
	for i := range columnPowers {
		sample.Shares[i] /= math.Pow(level, float64(columnPowers[i]))
	}
	if idle := sample.Shares[dense.Lanes:]; p.spreading {
		sample.Shares = slices.Concat(sample.Shares, idle, floats.ScaleTo(make([]float64, p.m), 1-1/level, idle), []float64{0})
	}
	return sample, true
}

// approach sets X for a level, starting some steps below it from the climb's X,
// or from one that is as wrong as it can be.
func (p *sampler) approach(level float64, steps int, wrong bool) {
	p.restore()
	from := level - float64(steps)
	for i := range p.m {
		row := p.x.fb.Row(i)
		for j := 0; wrong && j < len(row); j++ {
			if row[j] > 0 {
				row[j] = 1 / float64(1+(i+j)%len(row))
			}
		}
		if sum := floats.Sum(row); sum > 0 {
			floats.Scale(from*p.theta[i]/sum, row)
		}
	}
	for i := range steps {
		p.reduce(from+float64(i), p.frame(0))
		p.pass(from+float64(i), p.frame(0))
	}
}

// forgotten is the relative difference at which a start no longer shows. A
// quarter as many levels again take it down to rounding.
const forgotten = 1e-13

func entriesAgree(a, b *dense.Matrix) bool {
	for i := range a.Rows {
		if !floats.EqualFunc(a.Row(i), b.Row(i), func(x, y float64) bool { return math.Abs(x-y) <= forgotten*x }) {
			return false
		}
	}
	return true
}

// look returns the decay at the level that is next to be reduced, and its H per
// unit of idle time, with H's exponent. With spreading, the idle phases' shares follow H.
func (p *sampler) look(level float64) (sample tail.Sample, exponent int, ok bool) {
	f, h := p.frame(0), new(dense.Matrix)
	p.reduce(level, f)
	h.Clone(&p.z.h)
	exponent = p.exponent
	p.pass(level, f)
	p.first.Clone(&p.w)
	p.next.Reset(p.m, p.m)

	for steps, enough := 1, math.MaxInt; steps <= enough; steps++ {
		if steps > p.longest || p.ctx.Err() != nil {
			return sample, 0, false
		}
		p.reduce(level+float64(steps), f)
		if p.pass(level+float64(steps), f); steps == 1 {
			p.product.Clone(&p.w)
		} else {
			p.engine.Mul(&p.next, &p.w, &p.product)
			p.product, p.next = p.next, p.product
		}
		if enough == math.MaxInt && rowsAgree(&p.product) {
			enough = steps + steps/4 + 1
		}
	}

	above, here := make([]float64, len(p.zero)), make([]float64, len(p.zero))
	for i := range p.m {
		floats.Add(above, p.product.PaddedRow(i))
	}
	sample.Shares = make([]float64, dense.Lanes)
	aboveRow, hereRow, shares := p.row(above), p.row(here), dense.RowVector(sample.Shares)
	p.engine.Mul(&hereRow, &aboveRow, &p.first)
	p.engine.Mul(&shares, &hereRow, h)
	if p.spreading {
		sample.Shares = append(sample.Shares, here[:p.m]...)
	}
	floats.Scale(1/floats.Sum(here), sample.Shares)
	sample.Decay = math.Log(floats.Sum(here) / floats.Sum(above))
	return sample, exponent, !math.IsNaN(sample.Decay)
}

// rowsAgree reports whether all rows are in proportion, in even their smallest entries.
func rowsAgree(m *dense.Matrix) bool {
	var first []float64
	var firstSum float64
	for i := range m.Rows {
		row := m.Row(i)
		sum := floats.Sum(row)
		if firstSum == 0 { // a state without retrials has a row of zeros
			first, firstSum = row, sum
		}
		for j, x := range row {
			if !(math.Abs(x*firstSum-first[j]*sum) <= forgotten*x*firstSum) {
				return false
			}
		}
	}
	return firstSum > 0
}
