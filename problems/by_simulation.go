package problems

// Design by simulation. A search on short runs finds the neighbourhood, and one on longer runs
// the design, with each limit moved by the error of those runs and inward by a margin. Within a search
// all designs see the same random numbers. The best of many estimates is biased, so the winner is
// estimated again on fresh ones, and only those are reported. If they do not confirm its
// constraints, the search goes on with wider margins.

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"
	"slices"
	"time"

	"github.com/optrates/optrates/objective"
	"github.com/optrates/optrates/qbd/retrial"
)

// cautions are the margins of the successive searches, in half-widths of the final runs.
var cautions = []float64{2.2, 3.5, 5.5, 9}

type simulatedSearch struct {
	*Problem
	opts     SolveOptions
	effort   effort
	first    *Solution // of the short runs
	promised bool      // those found a feasible design
	spent    int
}

func (p *Problem) solveBySimulation(ctx context.Context, opts SolveOptions) (*Solution, error) {
	if !(opts.Effort >= 0 && opts.Effort <= mostEffort) {
		return nil, &retrial.InvalidError{Key: "effort", Message: fmt.Sprintf("found %g, expected a factor above 0 and at most %g", opts.Effort, mostEffort)}
	}
	searching := ctx
	if opts.Timeout > 0 { // the rest is for the winner
		var cancel context.CancelFunc
		searching, cancel = context.WithTimeout(ctx, opts.Timeout-opts.Timeout/4)
		defer cancel()
	}
	s := &simulatedSearch{Problem: p, opts: opts}
	if err := s.prepare(ctx); err != nil {
		return nil, err
	}
	sol, missed, err := s.search(searching, p, s.effort.short, nil)
	if sol == nil {
		return nil, err
	}
	s.first, s.promised = new(*sol), missed == nil
	var final *estimate
	for round, caution := range cautions {
		var missed error
		if sol.Status == Converged {
			if sol, missed, err = s.refine(searching, sol, final, caution); err != nil {
				return nil, err
			}
		}
		if final, err = s.estimateAfresh(ctx, sol, round); errors.Is(err, ErrUnstable) {
			return nil, fmt.Errorf("longer runs show that the best design found does not settle (%w); limit a mean delay, or raise --effort", err)
		} else if err != nil {
			return nil, err
		}
		// The chances of passing wrongly, 2.5% at first and half as much each time, sum to under 5%.
		doubts := final.doubts(0.025 / math.Exp2(float64(round)))
		if doubts == nil {
			break
		} else if sol.Status != Converged {
			sol.Notes = append(sol.Notes, "The search ended early, and its design is not shown to be feasible: "+doubts.Error()+".")
			break
		} else if missed != nil && round > 0 || round == len(cautions)-1 {
			return nil, fmt.Errorf("%w with 95%% confidence; at the nearest design, %v", errNotShown, doubts)
		}
	}
	final.fill(sol)
	s.noteCaution(sol, final)
	sol.Evaluations, sol.Start, sol.Starts = s.spent, s.first.Start, s.first.Starts
	sol.OtherOptima, sol.History = []Optimum{}, s.first.History
	return sol, nil
}

// noteCaution tells of a design that is much worse than what the short runs, without margins, promised.
func (s *simulatedSearch) noteCaution(sol *Solution, final *estimate) {
	gap := sol.Objective - s.first.Objective
	if _, maximize := s.Goal.Objective(); maximize {
		gap = -gap
	}
	if len(s.Goal.Constraints) > 0 && s.promised && gap > 0.1*math.Abs(sol.Objective)+10*final.halfWidth(final.objective) {
		sol.Notes = append(sol.Notes, fmt.Sprintf("Short runs without a margin for error suggested an objective of about %.3g. With more --effort, a design nearer to that may be shown to be feasible.", s.first.Objective))
	}
}

type notShownError struct{}

func (notShownError) Error() string        { return "no design was found that meets the constraints" }
func (notShownError) Is(target error) bool { return target == ErrInfeasible }

var errNotShown notShownError

// prepare sizes the runs by the first start, and refuses what they could never settle.
func (s *simulatedSearch) prepare(ctx context.Context) error {
	f, err := objective.NewEstimated(ctx, &s.Queue, s.named(s.Goal), objective.Estimation{Estimate: s.estimator(run{})})
	if err != nil {
		return err
	}
	starts, _, err := f.Starts(ctx, 1, s.opts.Seed)
	if err != nil {
		return err
	}
	set, continuous := f.Problem().Set, 0
	for i := range starts[0] {
		if low, high := set.Bounds(i); low < high && set.StepOf(i) == 0 {
			continuous++
		}
	}
	s.effort = effortFor(f.Model(starts[0]), continuous, cmp.Or(s.opts.Effort, 1), s.opts.Seed)
	return checkConfirmable(s.Goal.Constraints, s.effort.final)
}

// estimator rejects a design that is known to be unstable, or whose runs do not settle.
func (s *simulatedSearch) estimator(r run) func(context.Context, *retrial.Model, int) (*retrial.Solution, error) {
	return func(ctx context.Context, m *retrial.Model, workers int) (*retrial.Solution, error) {
		result, err := r.simulate(ctx, m, workers)
		if err != nil {
			return nil, err
		}
		for _, measure := range retrial.Measures() {
			if math.IsNaN(result.Measures[measure]) && s.Goal.Uses(func(used retrial.Measure) bool { return used == measure }) {
				return nil, &unestimatedError{measure}
			}
		}
		return &retrial.Solution{Measures: result.Measures, ByState: result.ByState}, nil
	}
}

// An unestimatedError ends the search, where an invalid design would only be passed over.
type unestimatedError struct{ retrial.Measure }

func (e *unestimatedError) Error() string {
	return "is not estimated by simulation for this model, so a goal that has it cannot be solved that way"
}

// search returns the nearest design, with what it misses, if none is feasible on these runs.
func (s *simulatedSearch) search(ctx context.Context, from *Problem, r run, margins [][]float64) (sol *Solution, missed, err error) {
	goal, opts, before := s.named(s.Goal), s.opts, s.spent
	f, err := objective.NewEstimated(ctx, &from.Queue, goal, objective.Estimation{Estimate: s.estimator(r), Margins: margins})
	if err != nil {
		return nil, nil, err
	}
	if opts.MaxEvaluations -= min(before, opts.MaxEvaluations); s.first != nil {
		opts.Starts = 1
	}
	if s.opts.Progress != nil {
		opts.Progress = func(evaluations int, best float64) { s.opts.Progress(before+evaluations, best) }
	}
	found, err := from.searchOn(ctx, f, goal, opts)
	if e := new(unestimatedError); errors.As(err, &e) {
		return nil, nil, &retrial.InvalidError{Key: e.String(), Message: e.Error()}
	} else if found == nil || found.Result == nil || found.Best == nil {
		return nil, nil, err
	}
	s.spent += found.Evaluations
	if sol = found.solution(); s.spent == s.opts.MaxEvaluations && sol.Status == Converged {
		sol.Status, sol.Reason = Limit, "it reached the limit on evaluations"
	}
	return sol, err, nil
}

// refine searches from a design on the longer runs. If they find nothing, that design stands.
// Known is its final estimate, or nil.
func (s *simulatedSearch) refine(ctx context.Context, sol *Solution, known *estimate, caution float64) (refined *Solution, missed, err error) {
	from, err := s.at(sol)
	if err != nil {
		return nil, nil, err
	}
	var margins [][]float64
	if workers := s.opts.settings().Workers; len(s.Goal.Constraints) > 0 {
		if known == nil {
			known, _ = s.effort.final.afresh(len(cautions)).estimate(ctx, from, workers)
		}
		if seen, _ := s.effort.long.estimate(ctx, from, workers); known != nil && seen != nil { // or the design does not settle
			margins = known.margins(seen, caution)
		}
	}
	refined, missed, err = s.search(ctx, from, s.effort.long, margins)
	switch {
	case refined != nil:
		return refined, missed, nil
	case ctx.Err() != nil:
		sol.Status, sol.Reason = Limit, "it ran out of time"
		return sol, nil, nil
	case errors.Is(err, ErrInfeasible):
		return sol, err, nil
	}
	return nil, nil, err
}

// at returns the problem with the design of a solution.
func (s *simulatedSearch) at(sol *Solution) (*Problem, error) {
	if sol.Shifts != nil {
		return s.WithShifts(sol.Shifts)
	}
	return s.WithDesign(sol.Design)
}

// lastWord is how long the winner's short runs may take once the context has ended.
const lastWord = 10 * time.Second

// estimateAfresh falls back on short runs if the context ends.
func (s *simulatedSearch) estimateAfresh(ctx context.Context, sol *Solution, round int) (*estimate, error) {
	winner, err := s.at(sol)
	if err != nil {
		return nil, err
	}
	workers := s.opts.settings().Workers
	e, err := s.effort.final.afresh(round).estimate(ctx, winner, workers)
	if err == nil || ctx.Err() == nil {
		return e, err
	}
	if sol.Status, sol.Reason = Limit, "it ran out of time"; errors.Is(ctx.Err(), context.Canceled) {
		sol.Status, sol.Reason = Interrupted, "it was interrupted"
	}
	lenient, cancel := context.WithTimeout(context.WithoutCancel(ctx), lastWord)
	defer cancel()
	return s.effort.short.afresh(round).estimate(lenient, winner, workers)
}

// checkConfirmable refuses limits that no simulation of this length can show to hold.
func checkConfirmable(constraints []objective.Constraint, r run) error {
	const fewestEvents = 10
	for _, c := range constraints {
		key, one := "constraints."+c.Name, objective.Goal{Minimize: c.Of}
		if c.Min != nil && c.Max != nil && *c.Min == *c.Max && one.Uses(func(retrial.Measure) bool { return true }) {
			return &retrial.InvalidError{Key: key, Message: "is an equality, which no estimate can be shown to meet; give it a min and a max"}
		}
		for m, weight := range c.Of.Measures {
			room := []float64{*cmp.Or(c.Max, new(0.0)) / weight, 1 - *cmp.Or(c.Min, &weight)/weight}
			lone := len(c.Of.Measures) == 1 && len(c.Of.Params) == 0 && c.Of.Formula == nil && m.Dimension() == retrial.Share
			if i := slices.IndexFunc(room, func(x float64) bool { return x > 0 && x*float64(r.arrivals) < fewestEvents }); lone && i >= 0 {
				return fmt.Errorf("%s limits a chance to %.3g, which is too rare to see among %d arrivals (%w); raise --effort, or use the exact method", key, room[i], r.arrivals, ErrLimit)
			}
		}
	}
	return nil
}
