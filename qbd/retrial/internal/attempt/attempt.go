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
	limit    float64
	own      *walk         // at its own rate
	events   poisson.Count // of the latest run
	factors  *qbd.Absorbing
	fates    [numFates][]float64
}

// New returns nil if no attempt can wait.
func New(ctx context.Context, r *dynamics.Rules, settings qbd.Settings) (*Prospects, error) {
	p, err := Unsolved(ctx, r, settings)
	if p == nil {
		return nil, err
	}
	if err := p.Solve(); err != nil || r.WaitLimit == nil {
		return p, err
	}
	p.limit = *r.WaitLimit
	return p, p.answerInTime()
}

// Unsolved is like New, for prospects that may only be walked through.
func Unsolved(ctx context.Context, r *dynamics.Rules, settings qbd.Settings) (p *Prospects, err error) {
	p = &Prospects{ctx: ctx, settings: settings, process: r.Attempt()}
	if p.level, err = dynamics.NewChain(ctx, p.process).Level(0); err != nil || len(p.level.Phases) == 0 {
		return nil, err
	}
	return p, nil
}

// Line returns the last place.
func (p *Prospects) Line() (last int) {
	for _, phase := range p.level.Phases {
		last = max(last, phase.Place())
	}
	return last
}

// Solve finds the fates, but for an answer in time.
func (p *Prospects) Solve() (err error) {
	if p.factors != nil {
		return nil
	}
	n := len(p.level.Phases)
	answers, hangUps := make([]float64, n), make([]float64, n)
	p.factors, err = qbd.Factorize(p.ctx, func(_ int, l *qbd.Level) error {
		l.Reset(n, 0)
		for i := range p.level.Links {
			switch link := &p.level.Links[i]; {
			case link.To >= 0:
				l.Add(int(link.From), 0, int(link.To), link.Rate)
			case link.Event == dynamics.OwnHangUp:
				l.Absorb(int(link.From), link.Rate)
				hangUps[link.From] += link.Rate
			default:
				l.Absorb(int(link.From), link.Rate)
				answers[link.From] += link.Rate
			}
		}
		return nil
	}, 1, p.settings)
	if err != nil {
		return err
	}
	p.fates[answered], p.fates[hungUp], p.fates[inTime] = p.earned(answers), p.earned(hangUps), make([]float64, n)
	p.fates[answerTime] = p.earned(p.fates[answered])
	return nil
}

func (p *Prospects) earned(rates []float64) []float64 { return p.factors.Earned([][]float64{rates})[0] }
func (p *Prospects) times(start []float64) []float64  { return p.factors.Times([][]float64{start})[0] }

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
