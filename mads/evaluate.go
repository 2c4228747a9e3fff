package mads

import (
	"context"
	"encoding/binary"
	"errors"
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
)

// A memory holds what need not be done twice.
type memory struct {
	points map[string]*Point
	tuned  map[string]bool // grid values whose continuous variables were searched
}

// mostRemembered bounds the cache, in numbers.
const mostRemembered = 4 << 20

func newMemory() *memory { return &memory{map[string]*Point{}, map[string]bool{}} }

func key(x []float64) string {
	bytes := make([]byte, 0, 8*len(x))
	for _, v := range x {
		bytes = binary.LittleEndian.AppendUint64(bytes, math.Float64bits(v+0)) // −0 + 0 is 0
	}
	return string(bytes)
}

// Evaluate returns the values at some points, from the cache or computed in
// parallel, and takes note of any improvement. Points outside the set fail
// without being evaluated, as do all once the run is over. It keeps the slices.
func (r *Run) Evaluate(gradient bool, xs ...[]float64) []*Point {
	gradient = gradient && !r.job.NoGradient
	if len(r.memory.points)*(len(r.frame)+32) > mostRemembered {
		clear(r.memory.points)
	}
	points := make([]*Point, len(xs))
	var fresh []*Point
	for i, x := range xs {
		k := key(x)
		if p := r.memory.points[k]; p != nil && (!gradient || p.askedGradient || p.Failed()) {
			points[i] = p
			continue
		}
		points[i] = &Point{X: x, Value: Value{F: math.NaN(), Rejected: true}, Violation: math.Inf(1), askedGradient: gradient}
		if !r.Done() && len(x) == len(r.frame) && r.job.Set.Contains(x) {
			r.memory.points[k], fresh = points[i], append(fresh, points[i])
		}
	}
	for len(fresh) > 0 && !r.Done() {
		n := min(len(fresh), r.allowed-r.evaluations)
		if n == 0 {
			r.stop = EvaluationLimit
			break
		}
		r.compute(fresh[:n])
		fresh = fresh[n:]
	}
	for _, p := range points {
		r.consider(p, r.evaluations)
	}
	return points
}

// compute evaluates a batch, and judges it in order. Here NaN is tamed.
func (r *Run) compute(batch []*Point) {
	query := Query{Best: r.best, Workers: max(r.team.Size()/len(batch), 1)}
	err := r.team.Each(len(batch), func(i int) error { return r.job.call(r.ctx, query, batch[i]) })
	before := r.evaluations
	for _, p := range batch {
		if p.Rejected {
			continue
		}
		switch r.evaluations++; {
		case !finite(p.F) || !finite(floats.Sum(p.C)):
		case r.best != nil && len(p.C) != len(r.best.C):
			err = errors.New("mads: the function changed its number of constraints")
		default:
			p.Violation = r.tolerance.judge(p)
		}
		r.consider(p, r.evaluations)
	}
	r.job.report(r.evaluations-before, r.best)
	if err != nil && r.ctx.Err() == nil {
		r.err = err
	}
}

// call is the one place where the caller's function runs.
func (j *job) call(ctx context.Context, q Query, p *Point) (err error) {
	defer func() {
		if cause := recover(); cause != nil {
			err = fmt.Errorf("mads: the function panicked at %v: %v", p.X, cause)
		}
	}()
	if err := ctx.Err(); err != nil {
		return err
	}
	var v Value
	if q.X, q.Gradient = slices.Clone(p.X), p.askedGradient; j.Func != nil {
		v.F = j.Func(q.X)
	} else if v, err = j.Evaluate(ctx, q); err != nil {
		return err
	}
	usable := len(v.Gradient) == len(p.X) && finite(floats.Sum(v.Gradient)) && len(v.Jacobian) == len(v.C)
	for _, row := range v.Jacobian {
		usable = usable && len(row) == len(p.X) && finite(floats.Sum(row))
	}
	if !usable || !q.Gradient {
		v.Gradient, v.Jacobian = nil, nil
	}
	if v.Slack != nil && len(v.Slack) != len(v.C) {
		return fmt.Errorf("mads: the function gave %d slacks for %d constraints", len(v.Slack), len(v.C))
	}
	p.Value = v
	return nil
}

func finite(x float64) bool { return math.Abs(x) <= math.MaxFloat64 }

func (r *Run) consider(p *Point, evaluation int) {
	if p.Failed() {
		return
	}
	r.barrier.add(p)
	if p.beats(r.inside) && !slices.ContainsFunc(p.C, func(c float64) bool { return c > 0 }) {
		r.inside = p
	}
	if !p.beats(r.best) {
		if p.Gradient != nil && slices.Equal(p.X, r.best.X) && p.Violation == r.best.Violation {
			r.best = p
		}
		return
	}
	if r.best = p; p.Violation > 0 {
		return
	}
	r.history = append(r.history, Improvement{evaluation, p})
	if r.job.Target != nil && p.F <= *r.job.Target {
		r.stop = TargetReached
	} else if floats.Norm(p.X, math.Inf(1)) > 1e100 {
		r.stop = Unbounded
	}
}
