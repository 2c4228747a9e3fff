package attempt

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/optrates/optrates/internal/poisson"
	"github.com/optrates/optrates/qbd/retrial/internal/dynamics"
)

// A walk is the attempt's chain, seen at the events of a Poisson process.
type walk struct {
	rate           float64
	stays, answers []float64 // chances, by place
	hops           []hop     // in the order of the places that they leave
	// The chance of first+i events within the limit is weights[i].
	first   int
	weights []float64
}

type hop struct {
	from, to int32
	chance   float64
}

func (p *Prospects) walk() *walk {
	n := len(p.level.Phases)
	w := &walk{stays: make([]float64, n), answers: make([]float64, n), first: math.MaxInt32}
	for _, l := range p.level.Links {
		if l.To != l.From {
			w.stays[l.From] += l.Rate
		}
	}
	w.rate = max(floats.Max(w.stays), math.SmallestNonzeroFloat64)
	for i, leaving := range w.stays {
		w.stays[i] = (w.rate - leaving) / w.rate
	}
	for _, l := range p.level.Links {
		if l.To >= 0 && l.To != l.From {
			w.hops = append(w.hops, hop{l.From, l.To, l.Rate / w.rate})
		} else if l.To < 0 && l.Event != dynamics.OwnHangUp {
			w.answers[l.From] += l.Rate / w.rate
		}
	}
	if events := w.rate * p.limit; events < dynamics.MaxCount { // or the walk ends long before
		w.first, w.weights = poisson.Weights(events)
	}
	return w
}

func (w *walk) weight(events int) float64 {
	if i := events - w.first; i >= 0 && i < len(w.weights) {
		return w.weights[i]
	}
	return 0
}

// back sets the values one event earlier, given that of an answer, in the places of dst.
func (w *walk) back(dst, later []float64, answer float64) {
	for i := range dst {
		dst[i] = w.stays[i]*later[i] + w.answers[i]*answer
	}
	for _, h := range w.hops {
		if int(h.from) >= len(dst) {
			break
		}
		dst[h.from] += h.chance * later[h.to]
	}
}

// answerInTime sums, over the number of events, the chance of an answer by then.
func (p *Prospects) answerInTime() error {
	w, n, sum := p.walk(), len(p.level.Phases), p.fates[inTime]
	// Only the first places can have been answered so far. If those are the first i,
	// then after one more event they are the first reach[i].
	reach := make([]int32, n+1)
	for i, chance := range w.answers {
		if chance > 0 {
			reach[0] = int32(i + 1)
		}
	}
	for _, h := range w.hops {
		reach[h.to+1] = max(reach[h.to+1], h.from+1)
	}
	for i := 1; i <= n; i++ {
		reach[i] = max(reach[i], reach[i-1], int32(i))
	}

	now, next, live := make([]float64, n), make([]float64, n), int32(0)
	for events := 1; events < w.first+len(w.weights); events++ {
		live = reach[live]
		w.back(next[:live], now, 1)
		if now, next = next, now; events >= w.first {
			floats.AddScaled(sum[:live], w.weight(events), now[:live])
		}
		if events%64 != 0 {
			continue
		}
		if slices.Equal(now, next) || floats.EqualFunc(now, p.fates[answered], func(soFar, ever float64) bool { return soFar >= ever*(1-1e-12) }) {
			later := 1.0
			if events >= w.first {
				later = floats.Sum(w.weights[events+1-w.first:])
			}
			floats.AddScaled(sum, later, p.fates[answered])
			break
		}
		if err := p.settings.Check(0, 0, stepWork*float64(events)*float64(n+len(w.hops))); err != nil {
			return err
		}
		if err := p.ctx.Err(); err != nil {
			return err
		}
	}
	return nil
}

// stepWork is what a sparse update costs, in the floating-point operations of a dense product.
const stepWork = 100
