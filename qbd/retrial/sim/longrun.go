package sim

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/optrates/optrates/qbd"
	"github.com/optrates/optrates/qbd/retrial"
)

const (
	firstRound  = 16      // arrivals, switches and failures in each replication, about
	leastEvents = 1 << 14 // in each replication
	keptRounds  = 3
	leastRounds = 5
)

var (
	errStandstill = fmt.Errorf("the simulation came to a standstill: nobody arrives any more (%w)", qbd.ErrLimit)
	errFilling    = fmt.Errorf("the simulation has not settled: the number present still rises (%w); the queue may be unstable, or need longer", qbd.ErrLimit)
)

// A ladder advances the replications in rounds, each as long as all before it.
type ladder struct {
	*team
	length  float64
	rounds  int
	kept    []round
	backlog growth
}

func (l *ladder) climb(ctx context.Context) error {
	if l.length > 1e300 {
		return errStandstill
	}
	latest := make(round, len(l.systems))
	err := l.each(func(i int, s *system) error {
		err := s.stay(ctx, l.length)
		latest[i] = s.handOver()
		return cmp.Or(err, s.checkCollapse(&latest[i]))
	})
	if err != nil {
		return err
	}
	if l.kept, l.rounds = append(l.kept[max(len(l.kept)+1-keptRounds, 0):], latest), l.rounds+1; l.rounds > 1 {
		l.length *= 2
	}
	return l.backlog.observe(l.team)
}

// thin keeps a few replications of a large system that has collapsed in all of them. They
// hardly differ, and each must leave the time of its collapse behind.
func (l *ladder) thin() {
	const n = fewReplications
	works := func(r record) bool { return !l.surelyCollapsed(r.whole()) }
	if len(l.systems) <= n || l.events() < stuckEvents/4 || slices.ContainsFunc(l.kept[keptRounds-1], works) {
		return
	}
	for _, s := range l.systems[n:] {
		l.aside += s.events
	}
	for i := range l.kept {
		l.kept[i] = l.kept[i][:n]
	}
	l.systems, l.backlog = slices.Clone(l.systems[:n]), growth{}
}

func (l *ladder) result() *Result {
	sums := l.pool(l.kept)
	r := l.estimate(sums)
	r.Stuck = l.collapsed(sums.whole())
	return r
}

// longRun returns neither a result nor an error if the context ends before it has settled.
func (t *team) longRun(ctx context.Context) (result *Result, err error) {
	l := &ladder{team: t, length: t.timeFor(firstRound, t.world.busyness)}
	for {
		before := t.events()
		if err := l.climb(ctx); err != nil && errors.Is(err, ctx.Err()) {
			return result, nil
		} else if err != nil {
			return nil, err
		}
		if atRest := t.nobodyCalls && t.events() == before; l.rounds < leastRounds || t.events() < leastEvents*int64(len(t.systems)) && !atRest {
			continue
		}
		l.thin()
		drift := rise(l.kept[0].present(), l.kept[keptRounds-1].present())
		result = l.result()
		if t.progress(result); result.Precision <= t.Precision && drift < 3 && t.visitedAll() {
			result.Reached = true
			return result, nil
		}
		if drift > 5 || !(result.Precision <= math.MaxFloat64) {
			result = nil
		}
	}
}

// fixedRun simulates so many arrivals in each replication, unless the events of all exceed a budget first.
func (t *team) fixedRun(ctx context.Context, arrivals, budget float64) (*Result, error) {
	rounds := max(math.Ceil(math.Log2(arrivals/firstRound)), keptRounds+1)
	l := &ladder{team: t, length: t.timeFor(arrivals, t.world.arrivals) / math.Exp2(rounds-1)}
	for l.rounds < int(rounds) && (l.rounds <= keptRounds || float64(t.events()) < budget) {
		if err := l.climb(ctx); err != nil {
			return nil, err
		}
	}
	result := l.result()
	if result.Measures[retrial.MeanArrivalRate] == 0 && !t.nobodyCalls {
		return nil, errStandstill
	} else if stillFilling(l.kept[0].present(), l.kept[keptRounds-1].present()) {
		return nil, errFilling
	}
	result.Reached = true
	return result, nil
}

// timeFor is how long it takes until so many things have happened, at their rate in each state.
func (w *world) timeFor(count float64, rate func(*conditions) float64) float64 {
	mean, before := 0.0, 0.0
	for j, upTo := range w.shares.UpTo {
		mean, before = mean+(upTo-before)*rate(&w.states[j]), upTo
	}
	if mean == 0 {
		return count
	}
	return count / mean
}

// visitedAll guards against a rare state that no replication has met enough to
// show in the intervals.
func (t *team) visitedAll() bool {
	const enough = 10 * usualReplications
	for j := range t.states {
		visits := 0
		for _, s := range t.systems {
			visits += s.visits[j]
		}
		if visits < enough && len(t.states) > 1 {
			return false
		}
	}
	return true
}
