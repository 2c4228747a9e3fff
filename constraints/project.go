package constraints

import (
	"errors"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/optrates/optrates/internal/qp"
)

// Project returns the point of s nearest to x. With a grid it returns a near one,
// found by branching. If there is none, the error is an [*InfeasibleError].
func (s *Set) Project(x []float64) ([]float64, error) {
	if !finite(x...) {
		return nil, errors.New("constraints: the point is not finite")
	}
	if y, ok := s.Nearest(x); ok {
		return y, nil
	}
	return nil, s.diagnose(x)
}

// mostBranches ends a hopeless search for a point on the grid.
const mostBranches = 20_000

// Nearest is Project without the diagnosis, which takes longer than the search.
func (s *Set) Nearest(x []float64) (nearest []float64, ok bool) {
	y := slices.Clone(x)
	if s.Contains(y) {
		return y, true
	}
	for i := range x {
		y[i] = s.Snap(i, x[i])
	}
	if s.Contains(y) {
		return y, true
	}
	budget := mostBranches
	y = s.branch(s.Relaxed(len(x)), x, &budget)
	return y, y != nil
}

// Relaxed returns s for n variables without its grids, and with bounds of its
// own that the caller may change.
func (s *Set) Relaxed(n int) *Set {
	r := &Set{Lower: make([]float64, n), Upper: make([]float64, n), Scale: make([]float64, n), Rows: s.Rows}
	for i := range n {
		r.Lower[i], r.Upper[i] = s.Bounds(i)
		r.Scale[i] = s.ScaleOf(i)
	}
	return r
}

// branch searches a box depth first, splitting it where the projection is
// farthest from the grid.
func (s *Set) branch(box *Set, x []float64, budget *int) []float64 {
	if *budget--; *budget < 0 {
		return nil
	}
	y := box.projectRelaxed(x)
	if y == nil {
		return nil
	}
	split, farthest, snapped := -1, 0.0, slices.Clone(y)
	for i := range y {
		if step := s.StepOf(i); step > 0 {
			snapped[i] = s.Snap(i, y[i])
			if off := math.Abs(snapped[i]-y[i]) / step; off > farthest {
				split, farthest = i, off
			}
		}
	}
	if s.Contains(snapped) {
		return snapped
	}
	if split < 0 {
		return nil
	}
	low, high := box.Lower[split], box.Upper[split]
	defer func() { box.Lower[split], box.Upper[split] = low, high }()
	other := s.Snap(split, snapped[split]+math.Copysign(s.StepOf(split), y[split]-snapped[split]))
	for _, limit := range []float64{snapped[split], other} {
		if box.Lower[split], box.Upper[split] = low, limit; limit > y[split] {
			box.Lower[split], box.Upper[split] = limit, high
		}
		if box.Lower[split] > box.Upper[split] {
			continue
		}
		if found := s.branch(box, x, budget); found != nil {
			return found
		}
	}
	return nil
}

// projectRelaxed projects onto a relaxed set, or returns nil if that is empty.
func (s *Set) projectRelaxed(x []float64) []float64 {
	n := len(x)
	y, scale := slices.Clone(x), slices.Clone(s.Scale)
	for i := range y {
		if s.Lower[i] == s.Upper[i] {
			y[i], scale[i] = s.Lower[i], 0
		}
	}
	// Later rounds remove the rounding errors of a long step. They also widen the
	// rows by some of their slack, since rounding can empty a set with no interior.
	for _, widen := range []float64{0, 0.5, 0.5, 0.5} {
		p := qp.Problem{Lower: make([]float64, n), Upper: make([]float64, n)}
		for i := range y {
			p.Lower[i], p.Upper[i] = (s.Lower[i]-y[i])/s.Scale[i], (s.Upper[i]-y[i])/s.Scale[i]
		}
		for i := range s.Rows {
			row := &s.Rows[i]
			value, slack := s.value(row, y)
			p.Rows = append(p.Rows, qp.Row{Weights: floats.MulTo(make([]float64, n), row.Weights, scale),
				Min: row.Min - value - widen*slack, Max: row.Max - value + widen*slack, Slack: slack / 1000})
		}
		sol, err := qp.Solve(&p)
		if err != nil && widen == 0 {
			continue
		} else if err != nil {
			return nil
		}
		for i, d := range sol.X {
			switch d {
			case p.Lower[i]:
				y[i] = s.Lower[i]
			case p.Upper[i]:
				y[i] = s.Upper[i]
			default:
				y[i] = s.Snap(i, y[i]+d*s.Scale[i])
			}
		}
		if s.keepsRows(y) {
			return y
		}
	}
	return nil
}

// Maximize returns a point at which weights·x is greatest, ignoring the grids.
// The point from must be in s but for those. If there is no greatest, the result
// is merely far away.
//
// It projects long steps along the weights, which ends at a best vertex after
// finitely many, and is untroubled by degenerate rows.
func (s *Set) Maximize(weights, from []float64) []float64 {
	box, x := s.Relaxed(len(from)), slices.Clone(from)
	length := floats.Norm(floats.MulTo(make([]float64, len(x)), weights, box.Scale), 2)
	reach := 1e3
	for round := 0; round < 50 && length > 0; round++ {
		far := slices.Clone(x)
		for i, scale := range box.Scale {
			far[i] += reach * scale * (weights[i] * scale / length)
		}
		y := box.projectRelaxed(far)
		if y == nil || floats.Dot(weights, y)-floats.Dot(weights, x) <= 1e-11*length {
			break
		}
		for i, scale := range box.Scale { // the bounds may be far wider than the scale
			reach = max(reach, 10*math.Abs(y[i]-x[i])/scale)
		}
		x = y
	}
	return x
}
