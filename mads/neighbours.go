package mads

import (
	"cmp"
	"slices"

	"github.com/optrates/optrates/mads/internal/lattice"
)

// Limits on the number of neighbours: fewer if each needs a search of its own.
const (
	mostNeighbours      = 400
	mostTunedNeighbours = 30
)

// pollNeighbours tries changes of several grid variables at once, since a better
// point often needs one to rise as another falls. It reports whether it found one.
func (r *Run) pollNeighbours() bool {
	before := r.best
	if len(r.job.stepped) == 0 || before == nil {
		return false
	}
	mixed, most := len(r.job.continuous) > 0, mostNeighbours
	if mixed {
		most = mostTunedNeighbours
	}
	var candidates [][]float64
	for _, shifts := range lattice.Neighbourhood(r.job.stepped, most) {
		x := r.shifted(before.X, shifts)
		if x != nil && (mixed || r.job.Floor == nil || before.Violation > 0 || r.job.Floor(x) < before.F) {
			candidates = append(candidates, x)
		}
	}
	if r.job.Floor != nil && !mixed { // the smallest gains are the likeliest to be feasible
		slices.SortStableFunc(candidates, func(a, b []float64) int { return cmp.Compare(r.job.Floor(b), r.job.Floor(a)) })
	}
	for batch := range slices.Chunk(candidates, pollBatch) {
		points := r.Evaluate(false, batch...)
		if mixed {
			r.tune(points, before)
		}
		if r.gained(before, 1e-9) {
			return true
		}
	}
	return false
}

// tune searches the continuous variables from each point, the best first.
func (r *Run) tune(points []*Point, before *Point) {
	slices.SortStableFunc(points, func(a, b *Point) int { return cmp.Or(cmp.Compare(a.Violation, b.Violation), cmp.Compare(a.F, b.F)) })
	for _, p := range points {
		search, key := r.job.NewSearch(), r.gridKey(p.X)
		if search == nil || p.Failed() || r.Done() || r.gained(before, 1e-9) {
			return
		}
		if !r.memory.tuned[key] {
			r.memory.tuned[key] = true
			search.Step(r, p)
		}
	}
}

func (r *Run) gridKey(x []float64) string {
	var values []float64
	for _, i := range r.job.stepped {
		values = append(values, x[i])
	}
	return key(values)
}

// shifted applies shifts to x, and lets the other variables restore the linear
// rows: the continuous ones, or after a single shift any. It returns nil if they cannot.
func (r *Run) shifted(x []float64, shifts []lattice.Shift) []float64 {
	set := &r.job.Set
	y := slices.Clone(x)
	for _, s := range shifts {
		if y[s.Variable] = set.Snap(s.Variable, x[s.Variable]+float64(s.Steps)*set.StepOf(s.Variable)); y[s.Variable] == x[s.Variable] {
			return nil
		}
	}
	if set.Contains(y) {
		return y
	}
	held := set.Relaxed(len(x))
	for _, i := range r.job.stepped {
		held.Lower[i], held.Upper[i] = y[i], y[i]
	}
	if z, ok := held.Nearest(y); ok || len(shifts) > 1 {
		return z
	}
	held, i := set.Relaxed(len(x)), shifts[0].Variable
	held.Step, held.Lower[i], held.Upper[i] = set.Step, y[i], y[i]
	z, _ := held.Nearest(y)
	return z
}
