package objective

import (
	"context"
	"errors"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"strings"

	"gonum.org/v1/gonum/floats"

	"github.com/optrates/optrates/constraints"
	"github.com/optrates/optrates/mads"
	"github.com/optrates/optrates/objective/internal/formula"
	"github.com/optrates/optrates/qbd/retrial"
)

// ErrInfeasible matches every error that says that no feasible, stable design was found.
var ErrInfeasible = constraints.ErrInfeasible

type infeasibleError string

func (e infeasibleError) Error() string        { return string(e) }
func (e infeasibleError) Is(target error) bool { return target == ErrInfeasible }

// Ceilings on ρ. An objective that gains from load, with no measure of the orbit
// to hold it back, has no optimum short of ρ = 1, where solving is slowest.
const (
	ceiling          = 0.9999
	unopposedCeiling = 0.999
	timetableCeiling = 0.95 // if only flows count; a long backlog costs far more to follow over time
)

// stability is what is known about ρ over the set.
type stability struct {
	// Where ρ is in / out for two linear functions of the design, these are set.
	in, out *formula.Linear
	ceiling float64
	// anchor is a design of low intensity, found when it is first needed.
	anchor []float64
	lowest float64
}

// Ceiling returns the highest traffic intensity that the search goes to.
func (f *Function) Ceiling() float64 { return f.stability.ceiling }

// guardStability makes the ceiling on ρ a constraint, if that helps the search.
func (f *Function) guardStability(ctx context.Context) error {
	start, err := f.set.Project(f.middle())
	if err != nil {
		return f.inOwnUnits(err)
	}
	s := &f.stability
	s.ceiling = unopposedCeiling
	if f.goal.Uses(func(m retrial.Measure) bool {
		return m.NeedsWait() && m != retrial.LateProbability || slices.Contains([]retrial.Measure{
			retrial.MeanOrbitSize, retrial.OrbitSizeVariance, retrial.MeanInSystem, retrial.MeanOrbitTime, retrial.MeanSojournTime, retrial.MeanBusyPeriod, retrial.TrafficIntensity}, m)
	}) || len(f.options.By) == 0 {
		s.ceiling = ceiling
	}
	unopposed, t := s.ceiling == unopposedCeiling, f.model.Timetable
	if unopposed && t != nil && !f.goal.Uses(func(m retrial.Measure) bool { return m.Dimension() != retrial.PerTime }) {
		s.ceiling = timetableCeiling
	}
	if !f.linearizeIntensity(ctx) {
		if unopposed && (t == nil || t.Start == retrial.Repeat) {
			rho := part{f.compile(Of(retrial.TrafficIntensity)), &Constraint{Name: retrial.TrafficIntensity.String()}, formula.Whole, strict}
			f.limits = append(f.limits, limit{constraint: -1, part: rho, sign: 1, at: s.ceiling, size: s.ceiling})
		}
		return nil
	}

	// Dinkelbach's method: each round is a linear program.
	s.anchor, s.lowest = start, s.intensity(start)
	for range 20 {
		next := f.set.Maximize(floats.AddScaledTo(make([]float64, len(start)), scaled(min(s.lowest, 1e6), s.out.Weights), -1, s.in.Weights), s.anchor)
		rho := s.intensity(next)
		if s.in.At(next) == 0 { // a queue without arrivals is no design
			next = floats.AddScaledTo(next, scaled(0.9, next), 0.1, s.anchor)
			rho = s.intensity(next)
		}
		if !(rho < s.lowest*(1-1e-9)) {
			break
		}
		if s.anchor, s.lowest = next, rho; rho < 0.1 {
			break
		}
	}
	if !(s.lowest < 1) {
		return f.unstable("the lowest traffic intensity ρ")
	}
	s.ceiling = max(s.ceiling, (1+s.lowest)/2)
	weights := floats.AddScaledTo(make([]float64, len(start)), s.in.Weights, -s.ceiling, s.out.Weights)
	f.set.Rows = append(f.set.Rows, constraints.AtMost("stability", weights, s.ceiling*s.out.Constant-s.in.Constant))
	s.anchor, err = f.set.Project(s.anchor)
	return f.inOwnUnits(err)
}

func scaled(by float64, v []float64) []float64 { return floats.ScaleTo(make([]float64, len(v)), by, v) }

// inOwnUnits puts back the constant terms that a conflict's figures lack.
func (f *Function) inOwnUnits(err error) error {
	if conflict := new(constraints.InfeasibleError); errors.As(err, &conflict) {
		for _, r := range f.rows {
			if f.name(r.part) == conflict.Rows[len(conflict.Rows)-1] {
				conflict.Nearest += r.Constant
				conflict.Limit += r.Constant
			}
		}
	}
	return err
}

// linearizeIntensity reports whether ρ is a ratio of linear functions, and sets them.
func (f *Function) linearizeIntensity(ctx context.Context) bool {
	for _, c := range f.goal.Choose {
		if c.Param != retrial.ArrivalRate && c.Param != retrial.ServiceRate && (c.Param != retrial.RetrialRate || slices.Min(c.Min) == 0) {
			return false
		}
	}
	if finite(f.model.Get(retrial.RetrialCap)[0]) { // then it is linear only in pieces, if at all
		return false
	} else if f.model.Timetable != nil {
		return f.probeIntensity(ctx)
	}
	load, err := retrial.Stability(ctx, f.Model(f.set.Upper), f.options.Settings)
	if err != nil || load.Working == nil {
		return false
	}
	in, _ := f.compile(Expression{Params: map[retrial.Param][]float64{retrial.ArrivalRate: f.model.Shares()}}).Linear(len(f.set.Lower))
	out, _ := f.compile(Expression{Params: map[retrial.Param][]float64{retrial.ServiceRate: load.Working}}).Linear(len(f.set.Lower))
	f.stability.in, f.stability.out = &in, &out
	return true
}

// probeIntensity is linearizeIntensity for a timetable. It fits the flow out to the service
// rates one at a time, and keeps the fit if it is exact at two other designs.
func (f *Function) probeIntensity(ctx context.Context) bool {
	shares, n := f.model.Shares(), len(f.set.Lower)
	if f.model.Timetable.Start == retrial.Steady {
		clear(shares)
		shares[0] = 1
	}
	in, _ := f.compile(Expression{Params: map[retrial.Param][]float64{retrial.ArrivalRate: shares}}).Linear(n)
	flow := func(x []float64) float64 {
		rho, _ := f.intensity(ctx, x)
		return in.At(x) / rho
	}
	far := floats.AddTo(make([]float64, n), f.set.Lower, f.set.Scale)
	out := formula.Linear{Weights: make([]float64, n)}
	most := flow(far)
	if !finite(most) || most == 0 {
		return false
	}
	b, chosen := f.blocks.find(retrial.ServiceRate)
	for i := b.first; chosen && i <= b.index(len(shares)-1); i++ {
		if x := slices.Clone(far); x[i] > 0 {
			x[i] /= 2
			out.Weights[i] = (most - flow(x)) / x[i]
		}
	}
	out.Constant = most - out.At(far)
	for _, x := range [][]float64{f.middle(), f.randomDesign(rand.New(rand.NewPCG(0, 0)), 1)} {
		if !(math.Abs(out.At(x)-flow(x)) <= 1e-6*most) {
			return false
		}
	}
	f.stability.in, f.stability.out = &in, &out
	return true
}

func (s *stability) intensity(x []float64) float64 {
	if out := s.out.At(x); out > 0 {
		return s.in.At(x) / out
	}
	return math.Inf(1)
}

// intensity is +Inf for a design that cannot be judged, and then comes with the reason.
func (f *Function) intensity(ctx context.Context, x []float64) (float64, error) {
	if s := &f.stability; s.in != nil && s.in.At(x) > 0 {
		return s.intensity(x), nil
	}
	if f.turnsAllAway(x) {
		return math.Inf(1), nil
	}
	load, err := retrial.Stability(ctx, f.Model(x), f.options.Settings)
	if err != nil && f.estimated() { // the estimate will tell
		return 0, nil
	} else if err != nil {
		return math.Inf(1), err
	}
	return load.Intensity, nil
}

// findAnchor searches for a comfortably stable design. It solves no queue.
func (f *Function) findAnchor(ctx context.Context, from []float64) error {
	s := &f.stability
	if s.anchor != nil {
		return nil
	}
	comfortable := math.Log(0.5)
	result, err := mads.Minimize(ctx, mads.Problem{Set: f.set, Scale: 1, Func: func(x []float64) float64 {
		rho, _ := f.intensity(ctx, x)
		return math.Log(max(rho, 0.1))
	}}, from, mads.Settings{NewSearch: mads.NewSQP, Target: &comfortable, MinFrame: 1e-4, MaxEvaluations: 1000 + 500*len(from), MoreStarts: [][]float64{f.middle(), f.far(), f.set.Lower}})
	switch s.lowest = math.Inf(1); {
	case ctx.Err() != nil:
		return ctx.Err()
	case err == nil:
		s.anchor, s.lowest = result.Best.X, math.Exp(result.Best.F)
	case !errors.Is(err, mads.ErrNoFeasiblePoint):
		return err
	default:
		if _, err := f.intensity(ctx, from); err != nil {
			return err
		}
	}
	if !(s.lowest < 1) {
		return f.unstable("the lowest traffic intensity ρ found")
	}
	return nil
}

// unstable names the linear constraints that bind at the most stable design.
func (f *Function) unstable(lowest string) error {
	within := []string{"the bounds"}
	for _, r := range f.rows {
		if f.stability.anchor == nil || r.standing(f.stability.anchor, nil).binding {
			within = append(within, f.name(r.part))
		}
	}
	if n := len(within); n > 1 {
		within = append(within[:n-2], within[n-2]+" and "+within[n-1])
	}
	return infeasibleError(fmt.Sprintf("no stable design: within %s, %s is %.4f, and it must be below 1",
		strings.Join(within, ", "), lowest, f.stability.lowest))
}
