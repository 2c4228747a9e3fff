package single

// Heavy traffic on the fast path: the stretches of levels from which package tail sums the rest.

import (
	"context"
	"errors"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/optrates/optrates/internal/dense"
	"github.com/optrates/optrates/internal/tail"
	"github.com/optrates/optrates/qbd/retrial/internal/dynamics"
)

// solveHeavy returns nothing if every level has to be taken.
func solveHeavy(ctx context.Context, q *dynamics.Queue, req dynamics.Request) (*dynamics.Result, error) {
	s, err := prepare(ctx, q, req, true)
	defer s.release()
	if err != nil {
		return nil, err
	}
	sum := tail.Heavy{Look: s.look, Load: req.Load.Intensity, Tolerance: req.Settings.Tolerance, Smooth: 1, MaxLevels: s.mostLevels(), Jump: 1}.Sum()
	if sum == nil {
		return nil, ctx.Err()
	}
	s.means = [dense.Lanes]float64(sum.Means)
	result := s.result(sum.Levels, sum.Estimate)
	if req.Slopes != nil && !s.differentiate(sum, req, result) {
		return nil, ctx.Err()
	}
	for i := range s.moments.sums.Rows {
		copy(s.moments.sums.Row(i), sum.Means[dense.Lanes+i*s.m:])
	}
	if s.spreading {
		return result, s.spread(result)
	}
	return result, ctx.Err()
}

// look gives the means of the columns of H, and then the three moments of each idle phase.
func (s *single) look(at tail.Stretch) (tail.Sample, bool) {
	var h [dense.Lanes]float64
	s.carved = s.carved[:0]
	clear(s.moments.sums.Data)
	sample, time, ok := s.traverse(at, func(k int, _ *frame, p *flows) {
		if k <= at.Last {
			s.earn(&h, k, p)
			gather(&s.moments.sums, k, p.idle)
		}
	})
	sample.Means = slices.Concat(h[:], s.moments.sums.Row(0), s.moments.sums.Row(1), s.moments.sums.Row(2))
	floats.Scale(1/time, sample.Means)
	return sample, ok
}

// earn adds what a level earns to h.
func (s *single) earn(h *[dense.Lanes]float64, k int, p *flows) {
	whileFailed, whileBusy := p.others[:len(s.zero)], p.others[len(s.zero):]
	idle, failed, busy, level := floats.Sum(p.idle), floats.Sum(whileFailed), floats.Sum(whileBusy), float64(k)
	time := idle + failed + busy
	own := [dense.Lanes]float64{hOrbit: level * time, hSquare: level * level * time, hIdle: idle, hBusy: busy, hFailed: failed,
		hBlocked: floats.Dot(whileFailed, s.lambda) + floats.Dot(whileBusy, s.lambda), hOccupied: time}
	if k == 0 {
		own[hOccupied], own[hWakeUps] = busy, floats.Dot(p.idle, s.lambda)+floats.Dot(whileFailed, s.lambda)
	}
	floats.Add(h[:], own[:])
}

// differentiate adds the gradients to result, unless they are in doubt.
func (s *single) differentiate(sum *tail.Sum, req dynamics.Request, result *dynamics.Result) bool {
	slopes := req.Slopes(result)
	job := tail.Adjoint{Tolerance: dynamics.Trusted}
	job.Respond = func(at tail.Stretch, sizes []float64) []tail.Response { return s.respond(at, job.Rewards, sizes) }
	for _, w := range slopes {
		if w != nil {
			job.Rewards = append(job.Rewards, weightsOf(&w.Totals)[:])
		}
	}
	for _, p := range rates {
		job.AddParameter(max(slices.Max(s.queue.At[p]), slices.Max(s.lambda)), s.shares[:s.m])
	}
	sums := sum.Differentiate(job)
	if sums == nil {
		return false
	}
	result.Gradients = make([]dynamics.Gradient, len(slopes))
	for i, w := range slopes {
		if w != nil {
			result.Gradients[i], sums = s.gradient(slices.Collect(slices.Chunk(sums[0], s.m)), w, req.By), sums[1:]
		}
	}
	return true
}

func (s *single) respond(at tail.Stretch, rewards [][]float64, sizes []float64) (responses []tail.Response) {
	s.carved = s.carved[:0]
	adjoints := make([]*adjoint, len(sizes))
	for i, size := range sizes {
		weights, atBottom := [dense.Lanes]float64{}, 1.0
		if i < len(rewards) {
			weights, atBottom = [dense.Lanes]float64(rewards[i]), 0
		}
		a := s.newAdjoint(&weights)
		if adjoints[i], a.size = a, size; at.Bottom > 0 { // the column of the wake-ups then marks the bottom
			a.weights[hWakeUps] = atBottom
		}
	}
	_, time, ok := s.traverse(at, func(k int, f *frame, p *flows) {
		for _, a := range adjoints {
			s.adjointDown(k, f, p, a)
			for i := 0; i < len(a.sums) && k == at.Last+1; i++ {
				clear(a.sums[i])
			}
		}
	})
	for i := 0; i < len(adjoints) && ok; i++ {
		a := adjoints[i]
		r := tail.Response{Flux: a.flux / time, Residual: a.residual(s.m)}
		for n := range rates {
			r.Terms = append(r.Terms, a.sums[n][:s.m]...)
		}
		floats.Scale(1/time, r.Terms)
		responses = append(responses, r)
	}
	return responses
}

// errCounted ends the way down at the first level that counts.
var errCounted = errors.New("all levels are counted")

// traverse climbs a stretch, and visits its levels from the top down. It returns the
// weight and the decay of its sample, and the time on the counted levels.
func (s *single) traverse(at tail.Stretch, visit func(k int, f *frame, p *flows)) (sample tail.Sample, time float64, ok bool) {
	if !s.climbStretch(at) {
		return sample, 0, false
	}
	p, above := s.newFlows(), 0.0
	err := s.tape.Backward(func(i, slot int) error {
		k, f := at.Bottom+i, s.frame(slot)
		mass := s.flowDown(k, f, &p)
		if visit(k, f, &p); k <= at.Last {
			time += mass
		}
		switch {
		case k > at.Last+1:
			floats.Scale(1/mass, p.idle)
		case k == at.Last+1:
			above = mass
		case k == at.Last:
			sample.Weight, sample.Decay = mass, math.Log1p((mass-above)/above)
		case mass < 1e-280:
			clear(p.idle)
		}
		if k == at.First {
			return errCounted
		}
		return s.ctx.Err()
	})
	sample.Weight /= time
	return sample, time, err == errCounted && s.ctx.Err() == nil
}

// climbStretch eliminates a stretch, and sets the idle phases of its top.
func (s *single) climbStretch(at tail.Stretch) bool {
	if at.Bottom > 0 && s.settings.Check(0, 0, tail.Stretches*float64(at.Top-at.Bottom)*s.levelWork()) != nil {
		return false
	}
	s.bottom, s.top, s.exponent = at.Bottom, at.Top, 0
	clear(s.x.all.Data)
	for i := 0; i < s.m && at.Bottom > 0; i++ {
		retrials := float64(at.Bottom) * s.theta[i]
		if lanes(&s.x.h, i)[hWakeUps] = 1; !at.Scrambled {
			s.x.b.Row(i)[i] = retrials
		} else if floats.AddConst(retrials/float64(s.m), s.x.b.Row(i)); s.fails {
			floats.AddConst(retrials/float64(s.m), s.x.f.Row(i))
		}
	}
	s.tape.Start(s, s.settings.MaxMemory)
	for i := 0; ; i++ {
		slot := s.tape.Slot(i)
		if s.Redo(i, slot) != nil || s.keep(s.frame(slot)) != nil {
			return false
		}
		if at.Bottom+i == at.Top {
			s.spare.Clone(&s.frame(slot).s)
			break
		}
	}
	s.engine.Stationary(s.idle, &s.spare)
	for j := 0; j < s.m && at.Scrambled; j++ {
		s.idle[j] = 1 / float64(j+1)
	}
	return true
}
