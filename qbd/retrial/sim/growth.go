package sim

// Telling a backlog that grows without end from one that is still on its way to a level.

import (
	"fmt"
	"math"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat"

	"github.com/optrates/optrates/qbd/retrial"
)

// straight is the least factor by which a backlog grows while the time doubles. That of
// a queue on the edge of stability grows by √2, and that of an unstable one by 2.
const straight = 1.7

// growth watches the backlogs of an endless run, each time that its length has doubled.
type growth struct {
	time           float64
	backlog, stale []float64 // by replication
	doublings      int       // in a row, in which the backlogs grew in a straight line
}

// backlog counts those in the places that have no bound.
func (w *world) backlog(c *contents) float64 {
	if w.Service.Buffer == retrial.Unlimited {
		return float64(len(c.orbit.due)) + float64(c.queued())
	}
	return float64(len(c.orbit.due))
}

// observe returns an error if the backlog grows without end: in step in all replications, or,
// since time-outs may tip each at its own time, far beyond chance in one.
func (g *growth) observe(t *team) error {
	endless := func(s *system) *contents {
		if t.Timetable != nil && t.Timetable.Start == retrial.Steady {
			return &s.steady
		}
		return &s.contents
	}
	before, time := *g, endless(t.systems[0]).now
	if t.Stable || time < 1.99*before.time {
		return nil
	}
	*g = growth{time: time}
	for _, s := range t.systems {
		g.backlog, g.stale = append(g.backlog, t.backlog(endless(s))), append(g.stale, float64(endless(s).stale))
	}
	if before.backlog == nil {
		return nil
	}
	brief, long := t.memory(t.states)
	if rise(floats.ScaleTo(make([]float64, len(g.backlog)), straight, before.backlog), g.backlog) > sure(len(g.backlog)) {
		g.doublings = before.doublings + 1
	}
	if g.doublings >= 3 && time > 40*long {
		return fmt.Errorf("%w: in the simulation its backlog grows without end, and had reached %.0f", retrial.ErrUnstable, stat.Mean(g.backlog, nil))
	}
	rate := 0.0
	for j := range t.states {
		rate = max(rate, t.arrivals(&t.states[j]))
	}
	runsAway := func(from, to, memory float64) bool {
		return to > straight*from && from > 5*math.Sqrt(rate*before.time*(rate*memory+float64(4*len(t.batch.UpTo)+4)))
	}
	for i := 0; i < len(g.backlog) && t.timesOut; i++ {
		if t.Service.Buffer == retrial.Unlimited && runsAway(before.stale[i], g.stale[i], brief) || runsAway(before.backlog[i], g.backlog[i], long) {
			return stuckError(g.backlog[i])
		}
	}
	return nil
}

func stuckError(backlog float64) error {
	return fmt.Errorf("%w: in the simulation it gets stuck in overload and does not recover. Attempts time out, and the backlog grows without end; it had reached %.0f. "+
		"A shorter service.buffer, a lower retrial.limit or a retrial.budget may end that", retrial.ErrUnstable, backlog)
}

// checkCollapse returns an error if service has collapsed and most customers stay, in a round far
// longer than they would take to give up. A larger backlog cannot make busy servers any more useful.
func (s *system) checkCollapse(round *record) error {
	if t := round.whole(); s.surelyCollapsed(t) && 2*(t[served]+t.lost()) < t[arrived] {
		if _, long := s.memory(s.states); t[elapsed] > 20*long {
			return stuckError(s.backlog(&s.contents))
		}
	}
	return nil
}

// surelyCollapsed also asks for too many arrivals to be chance.
func (w *world) surelyCollapsed(t *tally) bool { return t[arrived] >= 1000 && w.collapsed(t) }

// memory is about the longest time for which chance can push a backlog one way in these states. The long
// one also covers the life of a customer, since a backlog levels off only once customers give up.
func (w *world) memory(states []conditions) (brief, long float64) {
	longest := func(most *float64, time float64) {
		if time < never {
			*most = max(*most, time)
		}
	}
	for j := range states {
		c := &states[j]
		p := c.param
		for _, time := range []float64{1 / c.switches.Total, 1 / c.repair, w.patience, (1 + w.Service.Shape.SCV) / c.service,
			w.Arrival.Shape.SCV / c.arrival, w.mostTokens / w.arrivals(c), float64(min(w.Arrival.Sources, 1)) / c.arrival} {
			longest(&brief, time)
		}
		for i, phase := range c.phases {
			order := len(c.phases)
			longest(&brief, 1/(phase.Total-phase.UpTo[order+i]+phase.UpTo[order+i-1]))
		}
		round := (1 + w.Retrial.Shape.SCV) / c.retrial
		longest(&long, round)
		for _, way := range [][2]float64{{0, p[retrial.RetrialPersist]}, {1 / c.expiry, 0}, {w.patience, p[retrial.TimeoutJoin]}, {1 / c.service, c.feedback},
			{1 / c.hangUp, p[retrial.AbandonmentJoin]}, {1 / c.breakOff, p[retrial.ImpatienceJoin]}} {
			longest(&long, way[0]/(1-way[1]))
			if way[0] < never {
				longest(&long, round/(1-way[1]))
			}
			longest(&long, way[0]*w.mostRetrials)
		}
		longest(&long, round*w.mostRetrials*math.Pow(max(w.stretch[1], 1), w.mostRetrials-1))
	}
	return brief, max(brief, long)
}

// rise compares two values of each replication, in standard errors.
func rise(early, late []float64) float64 {
	mean, deviation := stat.MeanStdDev(floats.SubTo(make([]float64, len(late)), late, early), nil)
	if mean <= 1e-9*late[0] {
		return 0
	}
	return mean / stat.StdErr(deviation, float64(len(late)))
}

// sure is the rise that chance gives once in a thousand times.
func sure(replications int) float64 { return studentQuantile(0.999, replications) }

// stillFilling reports whether the numbers present have risen too far for a mean over them to stand for the long run.
func stillFilling(early, late []float64) bool {
	return rise(floats.ScaleTo(make([]float64, len(early)), 1.25, early), late) > sure(len(late))
}

// collapsed reports whether time-outs keep the servers busy mostly in vain, while most customers go unserved.
func (w *world) collapsed(t *tally) bool {
	return w.timesOut && t[wasted] > t[served] && 2*t[served] < t[arrived] && 9*t[idle] < t[inService]
}
