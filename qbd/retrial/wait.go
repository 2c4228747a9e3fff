package retrial

import (
	"context"
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/optrates/optrates/qbd"
)

// A WaitDistribution describes the time from arrival until service first starts,
// or the customer is lost.
type WaitDistribution struct {
	// Longer[i] is the chance of waiting longer than Times[i]. The times run
	// evenly from 0 to the 99th percentile of those who wait at all.
	Times, Longer []float64
	// Percentiles holds the wait at each of [Percents].
	Percentiles []float64
}

// Percents returns the percentiles that reports show.
func Percents() []float64 { return []float64{50, 75, 90, 95, 99} }

// A waiting is the absorbing chain of tagged.go. Its vectors are flat, with the
// levels one after another.
type waiting struct {
	ctx      context.Context
	settings qbd.Settings
	tables   []*table
	offsets  []int
	start    []float64 // the chance that an arrival starts to wait in each state
	factors  *qbd.Absorbing
}

func (s *solved) newWaiting(ctx context.Context, p [][]float64, settings qbd.Settings) (*waiting, error) {
	r := s.chain.rules
	r.wanted = [numParams]bool{}
	t := tagged{r, !r.redials()}
	c := &chain{ctx: ctx, rules: r, phases: t.phases, moves: t.movesFrom, layouts: map[int]*layout{}}
	w, links := &waiting{ctx: ctx, settings: settings, offsets: []int{0}}, 0
	for k := 0; k < len(p) && len(c.layout(k).phases) > 0; k++ {
		table, err := c.table(k)
		if err != nil {
			return nil, err
		}
		if k < 2 || !r.uniform() {
			links += len(table.links)
		}
		if err := settings.Check(0, int64(bookkeeping*(len(w.start)+links/4)), 0); err != nil {
			return nil, err
		}
		start := make([]float64, len(table.phases))
		for i, from := range s.chain.layout(k).phases {
			for _, m := range t.entrances(k, from) {
				start[table.index[m.to]] += p[k][i] * m.rate / s.totals[arrivals]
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
		for i := range t.links {
			l, to := &t.links[i], -1
			if l.to >= 0 && k+int(l.jump) < len(w.tables) {
				to = w.offsets[k+int(l.jump)] + int(l.to)
			}
			visit(w.offsets[k]+int(l.from), to, l.rate*l.multiplicity(k), l.event == ownRetrial)
		}
	}
}

// factorize eliminates the chain, made to end also at an extra rate, or at the
// customer's next retrial.
func (w *waiting) factorize(extra float64, atRetrial bool) (*qbd.Absorbing, error) {
	return qbd.Factorize(w.ctx, func(k int, l *qbd.Level) error {
		t := w.tables[k]
		l.Reset(len(t.phases), 0)
		t.addMoves(k, l, atRetrial)
		for i := range t.phases {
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

// followCustomer adds the measures on waiting to sol, given the probability of each state.
func (s *solved) followCustomer(ctx context.Context, p [][]float64, opts Options, sol *Solution) error {
	v, limit := sol.Measures, s.chain.rules.WaitLimit
	if v[MeanWait], v[WaitVariance], v[MeanRetrials] = 0, 0, 0; limit != nil {
		v[LateProbability] = 0
	}
	w, err := s.newWaiting(ctx, p, opts.Settings)
	if err != nil {
		return err
	}
	waits := floats.Sum(w.start)
	if !(waits > residue) {
		if opts.Distributions {
			sol.Retrials, sol.Wait = []float64{1}, &WaitDistribution{[]float64{0}, []float64{0}, make([]float64, len(Percents()))}
		}
		return nil
	}
	if w.factors, err = w.factorize(0, false); err != nil {
		return err
	}
	times := w.solve(w.factors.Times, w.start)
	first, second := floats.Sum(times), 2*floats.Dot(times, w.solve(w.factors.Earned, w.ones()))
	v[MeanWait], v[WaitVariance], v[MeanRetrials] = first, second-first*first, floats.Dot(times, w.retrialRates())
	if !(first < 1e-100/residue) {
		return &InvalidError{ServiceRate.String(), "leaves some customers waiting for ever, so the wait has no mean"}
	}
	if limit != nil {
		longer, err := w.survival(*limit, times, []float64{1})
		if err != nil {
			return err
		}
		v[LateProbability] = longer(*limit)
	}
	if !opts.Distributions {
		return nil
	}
	// By Cantelli's inequality, under 1% of those who wait do so for this long.
	horizon := first/waits + 10*math.Sqrt(second/waits-first*first/(waits*waits))
	longer, err := w.survival(horizon, times, []float64{0.01, 0.03, 0.1, 0.3})
	if err != nil {
		return err
	}
	sol.Wait = tabulate(longer, waits, horizon)
	sol.Retrials, err = w.retrialCounts()
	return err
}

func tabulate(longer func(float64) float64, waits, horizon float64) *WaitDistribution {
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
	d := &WaitDistribution{Times: floats.Span(make([]float64, 41), 0, timeOf(waits/100))}
	for _, t := range d.Times {
		d.Longer = append(d.Longer, longer(t))
	}
	for _, percent := range Percents() {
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
