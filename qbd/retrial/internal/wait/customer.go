// Package wait follows one customer until its service first starts, or it is lost.
//
// The wait is the time until an absorbing chain ends. That chain runs on the
// queue's own rules, and starts where an arrival finds the solved queue. It is cut
// where that solution was, and a move beyond the cut ends the wait.
package wait

import (
	"context"
	"errors"
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/optrates/optrates/qbd"
	"github.com/optrates/optrates/qbd/retrial/internal/dynamics"
)

// ErrEndless says that the wait has no mean.
var ErrEndless = errors.New("leaves some customers waiting for ever, so the wait has no mean")

// Margin tightens the cut of the queue's own chain, since the tails of waits weigh
// more than the orbit's.
const Margin = 10

// Percents lists the percentiles of a [Distribution].
var Percents = [...]float64{50, 75, 90, 95, 99}

// A Distribution describes the wait, and the retrials during it.
type Distribution struct {
	// Longer[i] is the chance of waiting longer than Times[i].
	Times, Longer, Percentiles []float64
	// Retrials holds the probabilities of 0, 1, 2, ….
	Retrials []float64
}

// A waiting is the absorbing chain of a tagged customer. Its vectors are flat, with the
// levels one after another.
type waiting struct {
	ctx      context.Context
	settings qbd.Settings
	tables   []*dynamics.Level
	offsets  []int
	start    []float64 // the chance that an arrival starts to wait in each state
	factors  *qbd.Absorbing
}

func newWaiting(ctx context.Context, d *dynamics.Distribution, arrivals float64, settings qbd.Settings) (*waiting, error) {
	t, p := d.Rules.Tagged(), d.Probability
	c := dynamics.NewChain(ctx, t)
	w, links := &waiting{ctx: ctx, settings: settings, offsets: []int{0}}, 0
	for k := 0; k < len(p) && len(c.Layout(k).Phases) > 0; k++ {
		table, err := c.Level(k)
		if err != nil {
			return nil, err
		}
		if k < 2 || !t.Uniform() {
			links += len(table.Links)
		}
		if err := settings.Check(0, int64(dynamics.Bookkeeping*(len(w.start)+links/4)), 0); err != nil {
			return nil, err
		}
		start := make([]float64, len(table.Phases))
		for i, from := range d.Chain.Layout(k).Phases {
			for _, m := range t.Entrances(k, from) {
				to, _ := table.Index(m.To)
				start[to] += p[k][i] * m.Rate / arrivals
			}
		}
		w.tables, w.start = append(w.tables, table), append(w.start, start...)
		w.offsets = append(w.offsets, len(w.start))
	}
	return w, nil
}

// eachLink visits every move. One that ends the wait, or leaves the cut, leads to −1.
func (w *waiting) eachLink(visit func(from, to int, rate float64, own bool)) {
	for k, t := range w.tables {
		for i := range t.Links {
			l, to := &t.Links[i], -1
			if l.To >= 0 && k+int(l.Jump) < len(w.tables) {
				to = w.offsets[k+int(l.Jump)] + int(l.To)
			}
			visit(w.offsets[k]+int(l.From), to, l.Rate*l.Multiplicity(k), l.Event == dynamics.OwnRetrial)
		}
	}
}

// factorize eliminates the chain, made to end also at an extra rate, or at the
// customer's next retrial.
func (w *waiting) factorize(extra float64, atRetrial bool) (*qbd.Absorbing, error) {
	return qbd.Factorize(w.ctx, func(k int, l *qbd.Level) error {
		t := w.tables[k]
		l.Reset(len(t.Phases), 0)
		for i := range t.Links {
			link := &t.Links[i]
			if rate := link.Rate * link.Multiplicity(k); link.To < 0 || atRetrial && link.Event == dynamics.OwnRetrial {
				l.Absorb(int(link.From), rate)
			} else {
				l.Add(int(link.From), int(link.Jump), int(link.To), rate)
			}
		}
		for i := range t.Phases {
			l.Absorb(i, extra)
		}
		return nil
	}, len(w.tables), w.settings)
}

// solve applies Earned or Times to a flat vector.
func (w *waiting) solve(by func([][]float64) [][]float64, v []float64) []float64 {
	levels := make([][]float64, len(w.tables))
	for k := range levels {
		levels[k] = v[w.offsets[k]:w.offsets[k+1]]
	}
	flat := make([]float64, 0, len(v))
	for _, level := range by(levels) {
		flat = append(flat, level...)
	}
	return flat
}

func (w *waiting) ones() []float64 {
	v := make([]float64, len(w.start))
	floats.AddConst(1, v)
	return v
}

func (w *waiting) retrialRates() []float64 {
	rates := make([]float64, len(w.start))
	w.eachLink(func(from, _ int, rate float64, own bool) {
		if own {
			rates[from] += rate
		}
	})
	return rates
}

// Follow adds the sums over waits to the totals of a result that has its States.
// If the request asks for the orbit's distribution, it returns that of the wait.
func Follow(ctx context.Context, result *dynamics.Result, req dynamics.Request) (*Distribution, error) {
	t, limit := &result.Totals, result.States.Rules.WaitLimit
	arrivals := t[dynamics.Arrived]
	w, err := newWaiting(ctx, result.States, arrivals, req.Settings)
	if err != nil {
		return nil, err
	}
	waits := floats.Sum(w.start)
	if !(waits > dynamics.Residue) {
		return &Distribution{[]float64{0}, []float64{0}, make([]float64, len(Percents)), []float64{1}}, nil
	}
	if w.factors, err = w.factorize(0, false); err != nil {
		return nil, err
	}
	times := w.solve(w.factors.Times, w.start)
	first, second := floats.Sum(times), 2*floats.Dot(times, w.solve(w.factors.Earned, w.ones()))
	if !(first < 1e-100/dynamics.Residue) {
		return nil, ErrEndless
	}
	t[dynamics.Waited], t[dynamics.WaitedSquared], t[dynamics.Retried] = arrivals*first, arrivals*second, arrivals*floats.Dot(times, w.retrialRates())
	if limit != nil {
		longer, err := w.survival(*limit, times, []float64{1})
		if err != nil {
			return nil, err
		}
		t[dynamics.Late] = arrivals * longer(*limit)
	}
	if !req.Orbit {
		return nil, nil
	}
	// By Cantelli's inequality, under 1% of those who wait do so for this long.
	horizon := first/waits + 10*math.Sqrt(second/waits-first*first/(waits*waits))
	longer, err := w.survival(horizon, times, []float64{0.01, 0.03, 0.1, 0.3})
	if err != nil {
		return nil, err
	}
	d := tabulate(longer, waits, horizon)
	d.Retrials, err = w.retrialCounts()
	return d, err
}

func tabulate(longer func(float64) float64, waits, horizon float64) *Distribution {
	timeOf := func(chance float64) float64 {
		if chance >= waits {
			return 0
		}
		low, high := 0.0, horizon
		for i := 0; i < 100 && high-low > 1e-9*high; i++ {
			if middle := (low + high) / 2; longer(middle) > chance {
				low = middle
			} else {
				high = middle
			}
		}
		return high
	}
	d := &Distribution{Times: floats.Span(make([]float64, 41), 0, timeOf(waits/100))}
	for _, t := range d.Times {
		d.Longer = append(d.Longer, longer(t))
	}
	for _, percent := range Percents {
		d.Percentiles = append(d.Percentiles, timeOf(1-percent/100))
	}
	return d
}

// retrialCounts steps the chain from one retrial to the next. It stops when
// little probability is left, or after a fixed amount of work.
func (w *waiting) retrialCounts() ([]float64, error) {
	const enough, mostStates = 1e-9, 2e7
	between, err := w.factorize(0, true)
	if err != nil {
		return nil, err
	}
	counts, going, rates := []float64{}, w.start, w.retrialRates()
	for left := 1.0; left > enough && float64(len(counts)*len(going)) < mostStates; {
		if err := w.ctx.Err(); err != nil {
			return nil, err
		}
		times := w.solve(between.Times, going)
		more := floats.Dot(times, rates)
		counts, left, going = append(counts, max(left-more, 0)), more, make([]float64, len(times))
		w.eachLink(func(from, to int, rate float64, own bool) {
			if own && to >= 0 {
				going[to] += times[from] * rate
			}
		})
	}
	return counts, nil
}
