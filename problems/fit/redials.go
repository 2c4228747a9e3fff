package fit

import (
	"maps"
	"math"
	"slices"

	"gonum.org/v1/gonum/diff/fd"
	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/optimize"

	"github.com/optrates/optrates/problems/fit/internal/logfile"
)

// After a hang-up, or a service, a caller comes again with some chance p, after an exponential
// gap of rate θ. A gap g that was seen has the likelihood pθ·exp(−θg). An attempt that was watched
// in vain for a time c has 1 − p(1 − exp(−θc)), where c is the window, or less at the log's end.
// Times here are in windows.

// sequels holds what followed the identified attempts of one outcome.
type sequels struct {
	followed, lapsed float64 // within the window, and not
	gaps             float64 // summed
	cut              []float64
	chance           figure
}

type redials struct {
	after               [2]sequels // a hang-up, and a service
	gap                 figure
	identified, crossed int // attempts; and those begun before their caller's last had ended
}

func (s *sequels) attempts() float64 { return s.followed + s.lapsed + float64(len(s.cut)) }

func (s *sequels) logLikelihood(p, rate float64) (sum float64) {
	if s.followed == 0 {
		return 0
	}
	sum = s.followed*math.Log(p*rate) - rate*s.gaps
	if s.lapsed > 0 {
		sum += s.lapsed * math.Log(1-p+p*math.Exp(-rate))
	}
	for _, c := range s.cut {
		sum += math.Log(1 - p + p*math.Exp(-rate*c))
	}
	return sum
}

// bestChance solves for the likeliest p, in which the likelihood is concave.
func (s *sequels) bestChance(rate float64) float64 {
	if s.followed == 0 {
		return 0
	}
	low, high := 0.0, 1.0
	for range 50 {
		p := (low + high) / 2
		missed := func(c float64) float64 { return 1 / (1/-math.Expm1(-rate*c) - p) }
		slope := s.followed/p - s.lapsed*missed(1)
		for _, c := range s.cut {
			slope -= missed(c)
		}
		if slope > 0 {
			low = p
		} else {
			high = p
		}
	}
	return high
}

// followCallers marks the retrials. It looks at every row, since one on a day that is left
// out can precede a retrial on a day that is kept.
func (f *fitter) followCallers() *redials {
	type attempt struct {
		ended float64
		of    *sequels // nil on a day that is left out
	}
	r, open, room := new(redials), map[uint64]attempt{}, 1024
	f.retrial = make([]bool, f.log.Len())
	lapse := func(a attempt) {
		if a.of != nil {
			a.of.lapsed++
		}
	}
	var row logfile.Row
	expire := func() {
		maps.DeleteFunc(open, func(_ uint64, a attempt) bool {
			over := row.Time-a.ended > f.window
			if over {
				lapse(a)
			}
			return over
		})
	}
	for i := range f.log.Len() {
		if row = f.log.Row(i); row.Caller == 0 {
			continue
		}
		if last, ok := open[row.Caller]; ok {
			// Clocks that count in seconds can put a redial just before the end of its cause.
			gap := row.Time - last.ended
			switch f.retrial[i] = gap <= f.window && gap >= -f.window/1000; {
			case !f.retrial[i]:
				if lapse(last); gap < 0 {
					r.crossed++
				}
			case last.of != nil:
				last.of.followed, last.of.gaps = last.of.followed+1, last.of.gaps+max(gap, 0)/f.window
			}
		}
		a := attempt{ended: row.Time + row.Wait + row.Duration}
		if f.wanted(row.Clock) {
			if r.identified, a.of = r.identified+1, &r.after[0]; row.Served {
				a.of = &r.after[1]
			}
		}
		if open[row.Caller] = a; len(open) > room {
			expire()
			room = max(room, 2*len(open))
		}
	}
	expire()
	for _, a := range open {
		if a.of != nil {
			a.of.cut = append(a.of.cut, max(row.Time-a.ended, 0)/f.window)
		}
	}
	for k := range r.after {
		slices.Sort(r.after[k].cut) // a map's order would reach the last digits
	}
	return r
}

// estimate maximizes the likelihood over the rate, with the best chances for each.
func (r *redials) estimate() {
	const slowest, fastest = 1e-3, 1e5
	a, b := &r.after[0], &r.after[1]
	rateOf := func(x float64) float64 { return min(max(math.Exp(x), slowest), fastest) }
	profile := func(x []float64) float64 {
		rate := rateOf(x[0])
		return -a.logLikelihood(a.bestChance(rate), rate) - b.logLikelihood(b.bestChance(rate), rate)
	}
	x := []float64{math.Log(rateOf(math.Log((a.followed + b.followed) / (a.gaps + b.gaps))))}
	settings := &optimize.Settings{FuncEvaluations: 200, Converger: &optimize.FunctionConverge{Absolute: 1e-10, Iterations: 12}}
	if best, _ := optimize.Minimize(optimize.Problem{Func: profile}, x, settings, nil); best != nil { // a limit leaves the best so far
		x = best.X
	}
	rate := rateOf(x[0])

	// The errors are from the information in the logarithms of what is not at a bound.
	r.gap = figure{1 / rate, math.NaN()}
	free := []*figure{&r.gap}
	for _, s := range []*sequels{a, b} {
		if s.chance = (figure{s.bestChance(rate), math.NaN()}); s.chance.value > 0 && s.chance.value < 0.999 {
			free = append(free, &s.chance)
		}
	}
	information := mat.NewSymDense(len(free), nil)
	fd.Hessian(information, func(shift []float64) float64 {
		moved := func(x *figure) float64 {
			for k, other := range free {
				if other == x {
					return x.value * math.Exp(shift[k])
				}
			}
			return x.value
		}
		return -a.logLikelihood(moved(&a.chance), 1/moved(&r.gap)) - b.logLikelihood(moved(&b.chance), 1/moved(&r.gap))
	}, make([]float64, len(free)), &fd.Settings{Formula: fd.Central, Step: 1e-4})
	var covariance mat.Dense
	if covariance.Inverse(information) == nil {
		for k, x := range free {
			x.err = x.value * math.Sqrt(covariance.At(k, k))
		}
	}
}

func (f *fitter) fitRedials() {
	attempts := f.result.Rows.Used
	if !f.log.Has("caller") {
		f.note("The log names no callers, so redials count as arrivals. With more servers fewer would redial, so a plan errs on the safe side; with fewer, on the other. --column caller=HEADING tells them apart.")
		return
	}
	r := f.followCallers()
	if r.identified == 0 {
		f.note("No caller is identified, so redials count as arrivals.")
		return
	}
	f.calls.redials = r
	hangUps, services := &r.after[0], &r.after[1]
	if hangUps.followed+services.followed > 0 {
		r.estimate()
		f.record(gapKey, r.gap, f.window/f.scale)
		if late := math.Exp(-1 / r.gap.value); late > 0.1 {
			f.note("By the fitted gap, %s of redials come after the window of %s. They count as arrivals too, and the shares who call again rest on extrapolation. Try a longer --redial-window.", percent(late), f.time(f.window))
		}
	} else {
		hangUps.chance.err, services.chance.err = math.NaN(), math.NaN()
	}
	for k, key := range []string{redialKey, returnKey} {
		if r.after[k].attempts() > 0 {
			f.record(key, r.after[k].chance, 1)
		}
	}
	// The model has everyone call again alike, but the log hides who of the unidentified did.
	hidden := hangUps.chance.value*(float64(f.calls.hungUp)-hangUps.attempts()) + services.chance.value*(float64(f.calls.served)-services.attempts())
	if share := hidden / float64(attempts); share > 0.01 {
		f.note("Only %s of the attempts name their caller. The redials of the others stay among the arrivals, and the model adds them again: up to %s too many attempts.", percent(float64(r.identified)/float64(attempts)), percent(share))
	}
	if share := float64(r.crossed) / float64(r.identified); share > 0.02 {
		f.note("Of the identified attempts, %s begin before their caller's last one has ended. A shared number, such as a switchboard's, makes redials of strangers' calls; blank it in the log.", percent(share))
	}
}
