package attempt

import (
	"context"
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/optrates/optrates/internal/dense"
	"github.com/optrates/optrates/internal/poisson"
	"github.com/optrates/optrates/qbd"
	"github.com/optrates/optrates/qbd/retrial/internal/dynamics"
)

// A Course leads cohorts from one state of a timetable through those that follow.
type Course struct {
	ctx        context.Context
	rules      *dynamics.Rules
	settings   qbd.Settings
	negligible float64
	legs       []leg
	events     poisson.Count // storage for all legs
}

// A leg is a state that attempts wait in, and the switch that leads into it.
type leg struct {
	state, most int        // present
	prospects   *Prospects // nil if nobody can wait
	bridge      *Bridge
}

// NewCourse ignores a negligible share of each cohort.
func NewCourse(ctx context.Context, r *dynamics.Rules, settings qbd.Settings, negligible float64) *Course {
	return &Course{ctx: ctx, rules: r, settings: settings, negligible: negligible}
}

// Start sets the first state, in which so many at most are present, and returns the
// prospects there, or nil.
func (c *Course) Start(state, most int) (*Prospects, error) {
	first, err := c.newLeg(state, most-c.servers(state))
	if c.legs = append(c.legs[:0], first); first.prospects == nil {
		return nil, err
	}
	return first.prospects, first.prospects.Solve()
}

// Reach returns how many states past the first any cohort has been followed.
func (c *Course) Reach() int { return max(len(c.legs)-1, 0) }

func (c *Course) servers(state int) int {
	return int(min(c.rules.At[dynamics.Servers][state], dynamics.MaxCount))
}

// newLeg rounds the line up, so that a chain that one state's attempts were followed
// through mostly serves for the next state's own.
func (c *Course) newLeg(state, line int) (l leg, err error) {
	if line > 0 {
		line = dense.Pad(line)
	}
	l = leg{state: state, most: c.servers(state) + line}
	for _, known := range c.legs[:min(len(c.legs), 2)] {
		if known.state == l.state && known.most == l.most {
			l.prospects = known.prospects
			return l, nil
		}
	}
	if l.prospects, err = unsolved(c.ctx, c.rules.In(state, 0, l.most), c.settings); l.prospects != nil {
		l.prospects.events = &c.events
	}
	return l, err
}

func (c *Course) extend(state int) error {
	last := c.legs[len(c.legs)-1]
	l, err := c.newLeg(state, last.prospects.line())
	var through *dynamics.Switch
	if c.servers(state) != c.servers(last.state) {
		through = new(c.rules.AttemptSwitch(last.state, state))
	}
	l.bridge = last.prospects.Bridge(l.prospects, through)
	c.legs = append(c.legs, l)
	return err
}

// Fastest returns the highest rate in the states that cohorts have been followed through.
func (c *Course) Fastest() (rate float64) {
	for _, l := range c.legs {
		if l.prospects != nil {
			rate = max(rate, l.prospects.walk(0).rate)
		}
	}
	return rate
}

// Follow takes a cohort through what is left of the first state and on, for a time at
// most, which uses it up. It adds their fates to t.
func (c *Course) Follow(cohort Cohort, left, time float64, t *dynamics.Totals) (err error) {
	enough, lapStart := c.negligible*floats.Sum(cohort.Count), math.Inf(1)
	for i, states := 0, c.rules.States(); ; i++ {
		here := c.legs[i]
		next, switches := c.rules.Next(here.state)
		if !switches && math.IsInf(time, 1) {
			if err = here.prospects.Solve(); err == nil {
				here.prospects.settle(cohort, t)
			}
			return err
		} else if !switches { // the last state goes on
			left = time
		}
		if left > 0 {
			if err = here.prospects.Run(cohort, min(left, time), c.negligible, t); err != nil {
				return err
			}
		}
		waiting := floats.Sum(cohort.Count)
		if time -= left; time <= 0 || waiting <= enough || i%states == 0 && waiting > lapStart*(1-1e-9) {
			return c.ctx.Err()
		}
		if i%states == 0 {
			lapStart = waiting
		}
		if i+1 == len(c.legs) {
			if err := c.extend(next); err != nil {
				return err
			}
		}
		if cohort, left = c.legs[i+1].bridge.Cross(cohort, t), c.rules.Lengths[next]; cohort.Count == nil {
			return nil
		}
	}
}
