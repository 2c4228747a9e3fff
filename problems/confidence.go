package problems

// The objective and the constraints at a simulated design, with their errors.

import (
	"context"
	"errors"
	"fmt"
	"math"
	"slices"
	"strings"

	"gonum.org/v1/gonum/stat"
	"gonum.org/v1/gonum/stat/distuv"

	"github.com/optrates/optrates/objective"
	"github.com/optrates/optrates/qbd/retrial"
	"github.com/optrates/optrates/qbd/retrial/sim"
)

type estimate struct {
	*sim.Result
	problem     *Problem
	objective   uncertain
	constraints []uncertainConstraint
}

// An uncertain value has an infinite standard error if some replications leave it without a value.
type uncertain struct{ value, standardError float64 }

type uncertainConstraint struct {
	objective.Constraint
	status objective.Status
	parts  []uncertain // one, or one for each state
}

func (r run) estimate(ctx context.Context, p *Problem, workers int) (*estimate, error) {
	result, err := r.simulate(ctx, &p.Queue, workers)
	if err != nil {
		return nil, err
	}
	e, goal := &estimate{Result: result, problem: p}, p.costed()
	expression, _ := goal.Objective()
	e.objective = e.jackknife(func(sol *retrial.Solution) []float64 { return []float64{expression.Value(&p.Queue, sol.Measures)} })[0]
	for _, c := range goal.Constraints {
		status, _ := c.CheckSolution(&p.Queue, &retrial.Solution{Measures: e.Measures, ByState: e.ByState})
		parts := e.jackknife(func(sol *retrial.Solution) []float64 {
			status, _ := c.CheckSolution(&p.Queue, sol)
			if status.ByState != nil {
				return *status.ByState
			}
			return []float64{status.Value}
		})
		// A recovery is timed on a grid, whose error the jackknife does not see.
		if known := math.Abs(c.Of.Measures[retrial.RecoveryTime]) * e.HalfWidth[retrial.RecoveryTime]; known > e.halfWidth(parts[0]) {
			parts[0].standardError = known / e.halfWidth(uncertain{standardError: 1})
		}
		e.constraints = append(e.constraints, uncertainConstraint{c, status, parts})
	}
	return e, nil
}

func (e *estimate) jackknife(of func(*retrial.Solution) []float64) (all []uncertain) {
	whole, n := of(&retrial.Solution{Measures: e.Measures, ByState: e.ByState}), float64(len(e.Jackknife))
	without := make([][]float64, len(whole))
	for _, part := range e.Jackknife {
		for i, x := range of(&retrial.Solution{Measures: part.Measures, ByState: part.ByState}) {
			without[i] = append(without[i], x-whole[i])
		}
	}
	for i, x := range whole {
		deviation := stat.StdDev(without[i], nil) * (n - 1) / math.Sqrt(n)
		if finite(deviation) == nil {
			deviation = math.Inf(1)
		}
		all = append(all, uncertain{x, deviation})
	}
	return all
}

// reach is the distance by which the truth exceeds an estimate with some chance.
func (e *estimate) reach(u uncertain, chance float64) float64 {
	return u.standardError * distuv.StudentsT{Sigma: 1, Nu: float64(len(e.Jackknife) - 1)}.Quantile(1-chance)
}

func (e *estimate) halfWidth(u uncertain) float64 { return e.reach(u, 0.025) }

// margins are for a search whose runs saw this design differently. On common numbers, they err
// alike at the designs near it. Between two limits, a third of the room is left.
func (e *estimate) margins(seen *estimate, caution float64) [][]float64 {
	all := make([][]float64, len(e.constraints))
	for i, c := range e.constraints {
		for j, part := range c.parts {
			margin, excess := caution*e.halfWidth(part), seen.constraints[i].parts[j].value-part.value
			switch {
			case finite(margin+excess) == nil:
				margin = 0
			case c.Min == nil:
				margin -= excess
			case c.Max == nil:
				margin += excess
			default:
				margin = min(margin+math.Abs(excess), (*c.Max-*c.Min)/3)
			}
			all[i] = append(all[i], margin)
		}
	}
	return all
}

// room is how far a value is inside the nearer limit, with what rounding explains. One that
// does not apply, or has nothing to divide by, is inside all.
func (c *uncertainConstraint) room(value float64) float64 {
	room := math.Inf(1)
	if math.IsNaN(value) || math.IsInf(value, -1) {
		return room
	} else if math.IsInf(value, 1) {
		return -room
	}
	if c.Min != nil {
		room = value - *c.Min
	}
	if c.Max != nil {
		room = min(room, *c.Max-value)
	}
	return room + 2e-8*math.Abs(value)
}

// doubts names the constraints that are missed with more than some chance, or is nil.
func (e *estimate) doubts(chance float64) error {
	var doubts []string
	for _, c := range e.constraints {
		if _, met := c.CheckSolution(&e.problem.Queue, &retrial.Solution{Measures: e.Measures, ByState: e.ByState}); met && !slices.ContainsFunc(c.parts, func(u uncertain) bool { return u.standardError > 0 }) {
			continue
		}
		worst, least := -1, 0.0
		for j, part := range c.parts {
			if room := c.room(part.value); !math.IsInf(room, 1) && room-e.reach(part, chance) < least {
				worst, least = j, room-e.reach(part, chance)
			}
		}
		if worst < 0 {
			continue
		}
		name, part := c.Name, c.parts[worst]
		if len(c.parts) > 1 {
			name += " in " + e.problem.StateNames()[worst]
		}
		switch doubt := fmt.Sprintf("%s is %.5g ± %.2g", name, part.value, e.halfWidth(part)); {
		case finite(part.value) == nil:
			doubts = append(doubts, name+" has no value, as when the queue does not recover or nobody is served")
		case c.room(part.value) < -e.halfWidth(part):
			doubts = append(doubts, doubt+", which is beyond its limit")
		default:
			doubts = append(doubts, doubt+", too near its limit to tell without more --effort")
		}
	}
	if doubts == nil {
		return nil
	}
	return errors.New(strings.Join(doubts, "; "))
}

// fill puts the estimates in a solution. A constraint binds if it is within the margins of a search.
func (e *estimate) fill(sol *Solution) {
	const near = 6 // half-widths of the final runs
	sol.Measures, sol.HalfWidth, sol.ByState, sol.HalfWidthByState = e.Measures, e.HalfWidth, e.ByState, e.HalfWidthByState
	sol.Objective, sol.ObjectiveHalfWidth, sol.Proved = e.objective.value, finite(e.halfWidth(e.objective)), false
	for _, c := range e.constraints {
		for _, part := range c.parts {
			width := finite(e.halfWidth(part))
			if part.value == c.status.Value {
				c.status.HalfWidth = width
			}
			c.status.Binding = c.status.Binding || width != nil && c.room(part.value) < near**width
		}
		if !c.status.Binding {
			c.status.ShadowPrice = new(0.0)
		}
		sol.Constraints[c.Name] = c.status
	}
	if e.Stuck {
		remedy := "recovery_time, or the throughput in the last state"
		if t := e.problem.Queue.Timetable; t == nil || t.Start == retrial.Repeat {
			remedy = "throughput or loss_probability"
		}
		sol.Notes = append(sol.Notes, "At this design the system does not recover. Constrain "+remedy+".")
	} else {
		sol.Notes = append(sol.Notes, e.problem.heavyTailNotes(e.Measures)...)
	}
}
