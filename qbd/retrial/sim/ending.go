package sim

// How a timetable ends: stuck in overload, or recovered.

import (
	"context"
	"errors"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat"

	"github.com/optrates/optrates/qbd"
	"github.com/optrates/optrates/qbd/retrial"
	"github.com/optrates/optrates/qbd/retrial/sim/internal/draw"
)

// An ending holds sums over the runs of a timetable, in its last state.
type ending struct {
	// course holds the integral of the number present between each two of the world's marks.
	course []float64
	// These cover the last quarter or so, and the three changes are over it.
	closing                 tally
	present, backlog, stale float64
}

// setMarks divides the last state, most finely at its start. Under Repeat it has no ending.
func (w *world) setMarks() {
	if w.Timetable.Start == retrial.Repeat {
		return
	}
	n := min(max(math.Floor(w.inOneRun(w.arrivals)/4), 16), 256)
	for k := 0.0; k <= n; k++ {
		w.marks = append(w.marks, w.Timetable.Lengths[len(w.states)-1]*(k/n)*(k/n))
	}
}

// stayToTheEnd goes through the last state.
func (s *system) stayToTheEnd(ctx context.Context) error {
	e := &s.ending
	mark := func(sign float64) {
		floats.AddScaled(e.closing[:], sign, s.sums[:])
		e.present += sign * float64(s.present())
		e.backlog += sign * s.backlog(&s.contents)
		e.stale += sign * float64(s.stale)
	}
	for k := range e.course {
		if k == len(e.course)*7/8 {
			mark(-1)
		}
		before := s.sums.present()
		if err := s.stay(ctx, s.marks[k+1]-s.marks[k]); err != nil {
			return err
		}
		e.course[k] += s.sums.present() - before
	}
	mark(1)
	return nil
}

// endsStuck judges the close of the last state: the backlog still grows by more than chance, and
// is not just on its way to a level; or service has collapsed, and the backlog does not shrink.
func (t *team) endsStuck(sums round) bool {
	whole := sums.whole()
	if t.marks == nil {
		return t.collapsed(whole)
	}
	var e ending
	for _, r := range sums {
		floats.Add(e.closing[:], r.closing[:])
		e.present, e.backlog, e.stale = e.present+r.ending.present, e.backlog+r.ending.backlog, e.stale+r.ending.stale
	}
	last := len(t.states) - 1
	_, memory := t.memory(t.states[last:])
	chance := math.Sqrt(max(e.closing[arrived], whole[runs]) * whole[runs] * float64(max(len(t.batch.UpTo), 1)))
	switch {
	case t.Service.Buffer == retrial.Unlimited && e.stale > 2*chance:
		return true
	case e.backlog > 2*chance && t.Timetable.Lengths[last] > 10*memory && 9*e.closing[idle] <= e.closing[inService]:
		return true
	}
	return t.collapsed(&e.closing) && e.present > -chance && t.Timetable.Lengths[last] > 4*t.patience
}

// findUsual simulates the long run of the last state, for the number that is usually present.
func (t *team) findUsual(ctx context.Context, arrivals float64) (*Result, error) {
	w, m := *t.world, *t.Model
	m.Timetable = nil
	w.Model, w.states, w.shares, w.marks, w.histograms = &m, w.states[len(w.states)-1:], draw.NewLottery([]float64{1}, -1, 1), nil, 0
	alone := newTeam(&w, Options{Seed: ^t.Seed, Replications: len(t.systems), Workers: t.Workers})
	defer func() { t.aside += alone.events() }()
	return alone.fixedRun(ctx, arrivals, 16*arrivals*float64(len(t.systems)))
}

// addRecovery gives r its recovery time. Unless the work is fixed, that stays unknown
// if the long run of the last state does.
func (t *team) addRecovery(ctx context.Context, sums round, r *Result) error {
	last, fixed := len(t.states)-1, t.Arrivals > 0
	if t.usual == nil && t.noUsual == nil && t.marks != nil && !r.Stuck {
		least := 8192.0
		if fixed {
			least = max(1024, 16384/float64(len(sums)))
		}
		arrivals := sums[0].tallies[last][runs] * t.arrivals(&t.states[last]) * t.Timetable.Lengths[last]
		t.usual, t.noUsual = t.findUsual(ctx, max(arrivals/4, least))
	}
	switch ended := t.noUsual != nil && errors.Is(t.noUsual, ctx.Err()); {
	case ended && fixed:
		return t.noUsual
	case !fixed && !r.Stuck && (ended || errors.Is(t.noUsual, qbd.ErrLimit)):
		return nil
	}
	value, width, samples := never, never, slices.Repeat([]float64{never}, len(sums))
	if t.usual != nil && !r.Stuck {
		value, width = t.timeRecovery(sums, samples)
	}
	r.Measures[retrial.RecoveryTime], r.HalfWidth[retrial.RecoveryTime] = value, width
	for i, sample := range samples {
		r.Jackknife[i].Measures[retrial.RecoveryTime] = sample
	}
	return nil
}

// timeRecovery also fills in the samples of the jackknife. The interval is endless
// unless the mean surely ends within the band.
func (t *team) timeRecovery(sums round, samples []float64) (value, width float64) {
	n, stretches, passes := float64(len(sums)), len(t.marks)-1, sums[0].tallies[len(t.states)-1][runs]
	in := func(i, k int) float64 { return sums[i].course[k] / passes / (t.marks[k+1] - t.marks[k]) }
	mean, variance, noise := make([]float64, stretches), make([]float64, stretches), make([]float64, stretches)
	rest, column := make([]float64, stretches), make([]float64, len(sums))
	// No stretch of many may stand out by chance.
	z := studentQuantile(1-0.002/float64(stretches), max(len(sums), 16))
	for k := range mean {
		for i := range column {
			column[i] = in(i, k)
		}
		mean[k], variance[k] = stat.MeanVariance(column, nil)
	}
	// A few replications often agree by chance. If the queue has recovered by some stretch,
	// the later ones vary as that does, and say better by how much.
	for k, own := range variance {
		noise[k] = z * math.Sqrt(max(own, stat.Mean(variance[min(k, stretches*3/4):], nil))/n)
	}
	value, step, margin := t.recovery(mean, noise, t.usual.Measures[retrial.MeanInSystem])
	for i := range samples {
		for k := range rest {
			rest[k] = (n*mean[k] - in(i, k)) / (n - 1)
		}
		samples[i], _, column[i] = t.recovery(rest, noise, t.usual.Jackknife[i].Measures[retrial.MeanInSystem])
	}
	scale := jackknifeScale(len(sums))
	if width = scale*stat.PopStdDev(samples, nil) + step/2; !(value+width < never && margin >= scale*stat.PopStdDev(column, nil)) {
		width = never
	}
	return value, width
}

// recovery finds where the mean comes within 10% of the usual number, after it was last outside
// by more than its noise. It also returns the distance between the marks there, and how far
// the mean is within the band over the later half of what follows.
func (w *world) recovery(mean, noise []float64, usual float64) (time, step, margin float64) {
	outside := func(x float64) float64 { return math.Abs(x-usual) - usual/10 }
	k := len(mean) - 1
	for k > 0 && outside(mean[k]) <= noise[k] {
		k--
	}
	if step = w.marks[1]; outside(mean[k]) > 0 {
		side := math.Copysign(1, mean[k]-usual)
		beyond := func(k int) float64 { return side*(mean[k]-usual) - usual/10 }
		for k+1 < len(mean) && beyond(k+1) > 0 {
			k++
		}
		if k+1 == len(mean) || usual == 0 {
			return never, 0, 0
		}
		step = (w.marks[k+2] - w.marks[k]) / 2
		time = (w.marks[k]+w.marks[k+1])/2 + step*beyond(k)/(beyond(k)-beyond(k+1))
	}
	later, _ := slices.BinarySearch(w.marks, (time+w.marks[len(mean)])/2)
	if margin = -outside(stat.Mean(mean[min(later, len(mean)-1):], nil)); margin < 0 {
		return never, 0, 0
	}
	return time, step, margin
}
