package objective

import (
	"context"
	"math"
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/optrates/optrates/qbd/retrial"
)

// A Start says what became of the model's own values as the first start.
type Start string

// The kinds of start. In all but the first, the search found its own.
const (
	StartGiven       Start = "given"
	StartMissing     Start = "missing"
	StartOutOfBounds Start = "out of bounds"
	StartInfeasible  Start = "infeasible"
	StartUnstable    Start = "unstable"
)

// DefaultStarts returns a number of starts that suits the size of the problem.
func (f *Function) DefaultStarts() int {
	n := min(max(200/len(f.set.Lower), 3), 16)
	if f.stability.in == nil {
		n = min(n, 6)
	}
	if f.model.Timetable != nil {
		n = min(n, 4)
	}
	corner := f.Model(f.far())
	if f.estimated() || f.model.States() > 100 || slices.Max(corner.Get(retrial.Servers))+float64(corner.Service.Buffer) > 100 ||
		f.model.Timetable != nil && (f.model.States() > 12 || floats.Max(f.set.Step) > 0) {
		n = 2
	}
	return n
}

// Starts returns n stable designs within the bounds and linear constraints. The
// first is the model's own, or near it. The rest are random, and the i-th does
// not depend on n. It must not run concurrently with other methods.
func (f *Function) Starts(ctx context.Context, n int, seed uint64) ([][]float64, Start, error) {
	given, kind := f.given()
	first, err := f.set.Project(given)
	if err != nil {
		return nil, kind, f.inOwnUnits(err)
	}
	if rho, _ := f.intensity(ctx, given); kind == StartGiven && !(rho < 1) {
		kind = StartUnstable
	}
	starts := [][]float64{first}
	for i := 1; i < n; i++ {
		x, ok := f.set.Nearest(f.randomDesign(rand.New(rand.NewPCG(seed, uint64(i))), i))
		if !ok {
			x = first
		}
		starts = append(starts, x)
	}
	for i, x := range starts {
		heavy := 0.9
		if i == 0 && kind == StartGiven {
			heavy = f.stability.ceiling
		}
		if starts[i], err = f.stabilize(ctx, x, heavy); err != nil {
			return nil, kind, err
		}
	}
	return starts, kind, nil
}

// given returns the model's own values, with a guess for any that it lacks.
func (f *Function) given() ([]float64, Start) {
	x, _ := f.guess()
	kind := StartGiven
	for _, b := range f.blocks {
		given := f.model.Given(b.param)
		if len(given) == 0 || floats.HasNaN(given) || math.IsInf(given[0], 1) && b.param.MayBeUnlimited() {
			kind = StartMissing
			continue
		}
		for j := range f.model.Len(b.param) {
			i, value := b.index(j), at(given, j)
			if b.same {
				value = floats.Sum(given) / float64(len(given))
				if slices.Min(given) == slices.Max(given) {
					value = given[0]
				}
			}
			if x[i] = f.set.Snap(i, value); x[i] != at(given, j) && kind == StartGiven {
				kind = StartOutOfBounds
			}
		}
	}
	own := f.set
	if own.Rows = own.Rows[:len(f.rows)]; kind == StartGiven && !own.Contains(x) {
		kind = StartInfeasible
	}
	return x, kind
}

// randomDesign draws a point of the box. Local optima tend to put traffic and
// capacity together in a few states, so most draws favour some states in all
// parameters at once: first each single state, then random ones.
func (f *Function) randomDesign(rng *rand.Rand, index int) []float64 {
	m := f.model.States()
	favour := make([]float64, m)
	for j := range favour {
		favour[j] = rng.Float64()
	}
	if m > 1 && m <= 8 && index <= m {
		clear(favour)
		favour[index-1] = 1
	}
	x := make([]float64, len(f.set.Lower))
	for _, b := range f.blocks {
		for j := range f.model.Len(b.param) {
			share := rng.Float64()
			if (index%3 != 0 || index <= m) && !b.same && m > 1 && b.param.Range() == retrial.Rate {
				share = 0.1*share + 0.9*favour[j]*favour[j]
			}
			i := b.index(j)
			x[i] = f.set.Lower[i] + share*f.set.Scale[i]
		}
	}
	return x
}

// stabilize moves a design toward the anchor until it is no longer heavily loaded.
func (f *Function) stabilize(ctx context.Context, x []float64, heavy float64) ([]float64, error) {
	rho, _ := f.intensity(ctx, x)
	if rho <= heavy {
		return x, ctx.Err()
	}
	if err := f.findAnchor(ctx, x); err != nil {
		return nil, err
	}
	s := &f.stability
	for _, share := range []float64{0, 0.1, 0.2, 0.35, 0.5, 0.7, 0.85} {
		y, ok := f.set.Nearest(floats.AddScaledTo(make([]float64, len(x)), scaled(1-share, x), share, s.anchor))
		if !ok {
			continue
		}
		if rho, _ := f.intensity(ctx, y); rho <= 1-(1-s.lowest)/4 {
			return y, nil
		}
	}
	return s.anchor, ctx.Err()
}
