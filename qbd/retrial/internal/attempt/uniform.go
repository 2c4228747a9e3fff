package attempt

import (
	"cmp"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/optrates/optrates/internal/poisson"
	"github.com/optrates/optrates/qbd/retrial/internal/dynamics"
)

// A walk is the attempt's chain, seen at the events of a Poisson process.
type walk struct {
	rate                    float64
	stays, answers, hangUps []float64 // chances, by place
	answered                int       // no later place has an answer
	hops                    []hop     // in the order of the places that they leave
	// For speed, the hops are also split into those into a place from the next, and the rest.
	advances []float64
	leaps    []hop
	spare    []float64
}

type hop struct {
	from, to int32
	chance   float64
}

// walk has events at a rate, or as fast as the chain needs.
func (p *Prospects) walk(rate float64) *walk {
	if p.own != nil && p.own.rate >= rate {
		return p.own
	}
	w := &walk{hops: make([]hop, 0, len(p.level.Links))}
	for _, v := range []*[]float64{&w.stays, &w.advances, &w.answers, &w.hangUps, &w.spare} {
		*v = p.vector()
	}
	for _, l := range p.level.Links {
		if l.To != l.From {
			w.stays[l.From] += l.Rate
		}
	}
	w.rate = max(floats.Max(w.stays), rate, 1e-300)
	for i, leaving := range w.stays {
		w.stays[i] = (w.rate - leaving) / w.rate
	}
	for _, l := range p.level.Links {
		if l.To >= 0 && l.To != l.From {
			h := hop{l.From, l.To, l.Rate / w.rate}
			if w.hops = append(w.hops, h); h.to == h.from-1 {
				w.advances[h.to] += h.chance
			} else {
				w.leaps = append(w.leaps, h)
			}
		} else if l.Event == dynamics.OwnHangUp {
			w.hangUps[l.From] += l.Rate / w.rate
		} else if l.To < 0 {
			w.answers[l.From] += l.Rate / w.rate
			w.answered = max(w.answered, int(l.From)+1)
		}
	}
	if rate == 0 {
		p.own = w
	}
	return w
}

// back sets the values one event earlier, given that of an answer, in the places of dst.
func (w *walk) back(dst, later []float64, answer float64) {
	advance := 0.0
	for i := range dst {
		dst[i], advance = w.stays[i]*later[i]+w.answers[i]*answer+advance, w.advances[i]*later[i]
	}
	for _, h := range w.leaps {
		if int(h.from) >= len(dst) {
			break
		}
		dst[h.from] += h.chance * later[h.to]
	}
}

// answerInTime sums, over the number of events, the chance of an answer by then.
func (p *Prospects) answerInTime() error {
	w, n, sum := p.walk(0), len(p.level.Phases), p.fates[inTime]
	count := p.withinLimit(w)
	// Only the first places can have been answered so far. If those are the first i,
	// then after one more event they are the first reach[i].
	reach := make([]int32, n+1)
	reach[0] = int32(w.answered)
	for _, h := range w.hops {
		reach[h.to+1] = max(reach[h.to+1], h.from+1)
	}
	for i := 1; i <= n; i++ {
		reach[i] = max(reach[i], reach[i-1], int32(i))
	}

	now, next, live := make([]float64, n), make([]float64, n), int32(0)
	for events := 1; events < count.End(); events++ {
		live = reach[live]
		w.back(next[:live], now, 1)
		if now, next = next, now; events >= count.First {
			floats.AddScaled(sum[:live], count.At(events), now[:live])
		}
		if events%64 != 0 {
			continue
		}
		if slices.Equal(now, next) || floats.EqualFunc(now, p.fates[answered], func(soFar, ever float64) bool { return soFar >= ever*(1-1e-12) }) {
			floats.AddScaled(sum, count.Beyond(events), p.fates[answered])
			break
		}
		if err := p.within(events); err != nil {
			return err
		}
	}
	return nil
}

// withinLimit returns the number of events within the limit on waiting.
func (p *Prospects) withinLimit(w *walk) poisson.Count {
	return poisson.New(w.rate**p.limit, p.settings.Tolerance*p.settings.Tolerance)
}

// within returns an error if a walk of so many events is to go no further.
func (p *Prospects) within(events int) error {
	return cmp.Or(p.ctx.Err(), p.settings.Check(0, 0, stepWork*float64(events)*float64(len(p.level.Links)+p.Places())))
}

// stepWork is what a sparse update costs, in the floating-point operations of a dense product.
const stepWork = 100
