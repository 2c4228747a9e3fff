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
	factors  *qbd.Absorbing
	fates    [numFates][]float64
}

// New returns nil if no attempt can wait.
func New(ctx context.Context, r *dynamics.Rules, settings qbd.Settings) (*Prospects, error) {
	p := &Prospects{ctx: ctx, settings: settings, process: r.Attempt()}
	var err error
	if p.level, err = dynamics.NewChain(ctx, p.process).Level(0); err != nil || len(p.level.Phases) == 0 {
		return nil, err
	}
	n := len(p.level.Phases)
	answers, hangUps := make([]float64, n), make([]float64, n)
	p.factors, err = qbd.Factorize(ctx, func(_ int, l *qbd.Level) error {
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
	}, 1, settings)
	if err != nil {
		return nil, err
	}
	p.fates[answered], p.fates[hungUp], p.fates[inTime] = p.earned(answers), p.earned(hangUps), make([]float64, n)
	if p.fates[answerTime] = p.earned(p.fates[answered]); r.WaitLimit != nil {
		p.limit = *r.WaitLimit
		err = p.answerInTime()
	}
	return p, err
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
