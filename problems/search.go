package problems

import (
	"cmp"
	"context"
	"fmt"
	"math"
	"slices"

	"github.com/optrates/optrates/mads"
	"github.com/optrates/optrates/objective"
	"github.com/optrates/optrates/qbd/retrial"
)

// A search is what has been found for a goal. Its Result is nil until a run has ended.
type search struct {
	*objective.Function
	*mads.Result
	goal    objective.Goal
	start   objective.Start
	roster  *objective.Roster // nil without shifts
	proved  bool
	byClock bool // the servers of a timetable needed no search from several starts
	earlier int  // evaluations spent on the relaxed problem
}

// named gives a goal the names of the states, for its messages.
func (p *Problem) named(goal objective.Goal) objective.Goal {
	if goal.StateNames = p.States; p.Clock != nil {
		goal.StateNames = p.StateNames()
	}
	return goal
}

func (p *Problem) search(ctx context.Context, goal objective.Goal, opts SolveOptions) (*search, error) {
	goal = p.named(goal)
	f, err := objective.New(ctx, &p.Queue, goal, opts.settings())
	if err != nil {
		return nil, err
	}
	return p.searchOn(ctx, f, goal, opts)
}

func (p *Problem) searchOn(ctx context.Context, f *objective.Function, goal objective.Goal, opts SolveOptions) (*search, error) {
	s := &search{Function: f, goal: goal}
	if len(goal.Shifts) > 0 {
		return s, s.rosterShifts(ctx, p.crews, opts)
	}
	staffed, err := f.Staff(ctx, s.settings(opts, 0), opts.Starts != 1 && !opts.Simulation)
	if err != nil {
		return nil, err
	}
	if staffed != nil {
		s.Result, s.start, s.proved = staffed.Result, staffed.Start, staffed.Proved
		s.byClock = staffed.Settled && p.Queue.Timetable != nil && opts.Starts <= 1
	}
	if staffed == nil || s.Stop.Converged() && (opts.Starts > 1 || !staffed.Settled) {
		if err := s.descend(ctx, p, opts); err != nil && !s.feasible() { // or else the design in hand stands
			return nil, err
		}
	}
	if _, tooLarge := f.TooLarge(); s.Best == nil && tooLarge != nil {
		return s, tooLarge
	}
	if !s.feasible() {
		timed := func(m retrial.Measure) bool { return m.Dimension() != retrial.Number && m.Dimension() != retrial.Share }
		if err = f.Infeasibility(s.Best); s.Best != nil && p.TimeUnit != "" && (&objective.Goal{Constraints: goal.Constraints}).Uses(timed) {
			err = fmt.Errorf("%w; these figures are in the time unit, %s", err, p.TimeUnit)
		}
		if !s.Stop.Converged() {
			err = fmt.Errorf("%w; the search stopped early, since %v", err, s.Stop)
		}
	}
	return s, err
}

func (s *search) feasible() bool { return s.Result != nil && s.Best != nil && s.Best.Violation == 0 }

// settings are those of a run that follows some evaluations.
func (s *search) settings(opts SolveOptions, spent int) mads.Settings {
	// The solvers' values are smooth to rounding, so differences serve where a gradient is missing.
	run := mads.Settings{NewSearch: mads.NewSQP, Seed: opts.Seed, Workers: opts.settings().Workers, NoGradient: opts.NoGradient}
	if opts.Simulation {
		run.NewSearch, run.NoGradient, run.MinFrame = nil, true, 3e-4
	}
	if opts.MaxEvaluations > 0 {
		run.MaxEvaluations = opts.MaxEvaluations - spent
	}
	if opts.Progress == nil {
		return run
	}
	var held *mads.Point
	if s.feasible() {
		held = s.Best
	}
	run.Progress = func(evaluations int, best *mads.Point) {
		value := math.NaN()
		if held != nil && !beats(best, held) {
			best = held
		}
		if best != nil && best.Violation == 0 {
			value = s.Objective(best)
		}
		opts.Progress(spent+evaluations, value)
	}
	return run
}

// descend runs MADS from several starts, and adds what it finds to any result so far.
func (s *search) descend(ctx context.Context, p *Problem, opts SolveOptions) error {
	if s.Result != nil && s.Evaluations > 0 && s.Evaluations == opts.MaxEvaluations {
		s.Stop = mads.EvaluationLimit
		return nil
	}
	starts, kind, err := s.Function.Starts(ctx, cmp.Or(max(opts.Starts, 0), s.DefaultStarts()), opts.Seed)
	if err != nil {
		return err
	}
	// Stepped rates are best approached from the optimum without steps.
	if relaxed, differs := withoutSteps(s.goal); differs && s.Result == nil && !opts.Simulation && (opts.MaxEvaluations == 0 || opts.MaxEvaluations >= 100) {
		half := opts
		half.MaxEvaluations /= 2
		if first, err := p.search(ctx, relaxed, half); first != nil {
			if s.earlier = first.Evaluations; err == nil {
				starts[len(starts)-1] = s.Vector(first.Design(first.Best.X))
			}
		}
	}
	spent := s.earlier
	if s.Result != nil { // the staffing search was one of the starts
		spent, starts = s.Evaluations, starts[:max(len(starts)-1, 1)]
	}
	if p.Queue.Timetable != nil && s.feasible() {
		starts[0] = s.Best.X
	}
	run := s.settings(opts, spent)
	run.MoreStarts = starts[1:]
	found, err := mads.Minimize(ctx, s.Problem(), starts[0], run)
	switch {
	case found == nil:
		return err
	case s.Result == nil:
		s.Result, s.start = found, kind
	default:
		s.add(found)
	}
	return nil
}

// add takes in the result of a later run.
func (s *search) add(later *mads.Result) {
	for _, step := range later.History {
		if beats(step.Point, s.Best) {
			s.History = append(s.History, mads.Improvement{Evaluation: s.Evaluations + step.Evaluation, Point: step.Point})
		}
	}
	if beats(later.Best, s.Best) {
		s.Best = later.Best
	}
	s.Stop, s.Evaluations, s.Result.Starts = later.Stop, s.Evaluations+later.Evaluations, append(s.Result.Starts, later.Starts...)
}

func beats(p, other *mads.Point) bool {
	return p != nil && (other == nil || p.Violation < other.Violation || p.Violation == other.Violation && p.F < other.F)
}

func withoutSteps(goal objective.Goal) (relaxed objective.Goal, differs bool) {
	goal.Choose = slices.Clone(goal.Choose)
	for i, c := range goal.Choose {
		if c.Step != nil && c.Param.Range() != retrial.Count {
			goal.Choose[i].Step, differs = nil, true
		}
	}
	return goal, differs
}
