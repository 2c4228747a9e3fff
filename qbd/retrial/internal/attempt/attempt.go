// Package attempt finds what becomes of an attempt that waits in the buffer.
//
// Its fate depends on the servers and on those ahead of it, and not on the orbit or
// those behind. So it has a small absorbing chain of its own, with generator T, which
// is solved before the queue is. With s and g the rates of being answered and of
// hanging up, and N = (−T)⁻¹,
//
//	answered = N s     hung up = N g     time, if answered = N N s
//
// and the chance of an answer in time comes from uniformization. Nothing is
// subtracted. The queue's solver earns these as rewards, on each move that puts an
// attempt in the buffer.
package attempt

import (
	"context"
	"slices"

	"github.com/optrates/optrates/internal/poisson"
	"github.com/optrates/optrates/qbd"
	"github.com/optrates/optrates/qbd/retrial/internal/dynamics"
)

// The fates, in the order of their totals.
const (
	answered = iota
	inTime
	answerTime
	hungUp
	numFates
)

var fateTotals = [numFates]dynamics.Total{dynamics.Answered, dynamics.AnsweredInTime, dynamics.AnswerTime, dynamics.HungUp}

// Prospects holds the fates of an attempt in each phase of the buffer.
type Prospects struct {
	ctx      context.Context
	settings qbd.Settings
	process  dynamics.Tagged
	level    *dynamics.Level
	limit    *float64
	own      *walk          // at its own rate
	events   *poisson.Count // of the latest run, in a [Course]
	moving   Cohort         // within it
	factors  *qbd.Absorbing // nil until they are needed
	fates    [numFates][]float64
}

// New returns nil if no attempt can wait.
func New(ctx context.Context, r *dynamics.Rules, settings qbd.Settings) (*Prospects, error) {
	p, err := unsolved(ctx, r, settings)
	if p == nil {
		return nil, err
	}
	return p, p.Solve()
}

// unsolved is like New, for prospects that may only be walked through until they are solved.
func unsolved(ctx context.Context, r *dynamics.Rules, settings qbd.Settings) (p *Prospects, err error) {
	p = &Prospects{ctx: ctx, settings: settings, process: r.Attempt(), limit: r.WaitLimit}
	if p.level, err = dynamics.NewChain(ctx, p.process).Level(0); err != nil || len(p.level.Phases) == 0 {
		return nil, err
	}
	return p, nil
}

// line returns the last place.
func (p *Prospects) line() (last int) {
	for _, phase := range p.level.Phases {
		last = max(last, phase.Place())
	}
	return last
}

// Solve finds the fates, once.
func (p *Prospects) Solve() error {
	if p.fates[answered] != nil {
		return nil
	}
	if !p.descends() {
		if err := p.factorize(); err != nil {
			return err
		}
	}
	n := len(p.level.Phases)
	answers, hangUps := make([]float64, n), make([]float64, n)
	for i := range p.level.Links {
		if l := &p.level.Links[i]; l.Event == dynamics.OwnHangUp {
			hangUps[l.From] += l.Rate
		} else if l.To < 0 {
			answers[l.From] += l.Rate
		}
	}
	p.fates[answered], p.fates[hungUp], p.fates[inTime] = p.earned(answers), p.earned(hangUps), make([]float64, n)
	if p.fates[answerTime] = p.earned(p.fates[answered]); p.limit == nil {
		return nil
	}
	return p.answerInTime()
}

// descends reports whether every phase is left, and only for earlier ones.
func (p *Prospects) descends() bool {
	for i := range p.level.Phases {
		links := p.level.From(i)
		if slices.ContainsFunc(links, func(l dynamics.Link) bool { return l.To > l.From }) ||
			!slices.ContainsFunc(links, func(l dynamics.Link) bool { return l.To < l.From && l.Rate > 1e-100 }) {
			return false
		}
	}
	return true
}

func (p *Prospects) factorize() (err error) {
	p.factors, err = qbd.Factorize(p.ctx, func(_ int, l *qbd.Level) error {
		l.Reset(len(p.level.Phases), 0)
		for i := range p.level.Links {
			if link := &p.level.Links[i]; link.To >= 0 {
				l.Add(int(link.From), 0, int(link.To), link.Rate)
			} else {
				l.Absorb(int(link.From), link.Rate)
			}
		}
		return nil
	}, 1, p.settings)
	return err
}

// earned returns N × rates.
func (p *Prospects) earned(rates []float64) []float64 {
	if p.factors != nil {
		return p.factors.Earned([][]float64{rates})[0]
	}
	sums := slices.Clone(rates)
	for i := range sums {
		leaving, links := 0.0, p.level.From(i)
		for n := range links {
			if l := &links[n]; l.To != l.From {
				if leaving += l.Rate; l.To >= 0 {
					sums[i] += l.Rate * sums[l.To]
				}
			}
		}
		sums[i] /= leaving
	}
	return sums
}

func (p *Prospects) times(start []float64) []float64 { return p.factors.Times([][]float64{start})[0] }

// Place numbers the attempt that is last in the buffer, in a phase of the queue.
func (p *Prospects) Place(queue dynamics.Phase) int32 {
	place, _ := p.level.Index(p.process.AtTheBack(queue))
	return place
}

// Earn adds to t the fates of so many attempts in a place.
func (p *Prospects) Earn(t *dynamics.Totals, place int32, attempts float64) {
	for fate, total := range fateTotals {
		t[total] += attempts * p.fates[fate][place]
	}
}
