package problems

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"
	"slices"
	"time"

	"github.com/optrates/optrates/mads"
	"github.com/optrates/optrates/objective"
	"github.com/optrates/optrates/objective/shifts"
	"github.com/optrates/optrates/qbd/retrial"
)

// SolveOptions control [Problem.Solve]. The zero value suits most problems.
type SolveOptions struct {
	// Starts is the number of starting designs. Default: 2 to 16, fewer for a larger problem,
	// and one where only servers and waiting places are chosen and that is enough.
	Starts int
	Seed   uint64
	// MaxEvaluations and Timeout are hard limits on the whole search.
	MaxEvaluations int
	Timeout        time.Duration
	// NoGradient searches with function values alone.
	NoGradient bool
	// Simulation searches on simulated values, and so takes any model that [Problem.Simulate] does.
	Simulation bool
	// Effort multiplies the simulated work, and so narrows the intervals by its square root. Default 1.
	Effort float64
	// Progress is called now and then, by one goroutine at a time. The objective is
	// NaN until a feasible design is found.
	Progress func(evaluations int, objective float64)
	Resources
}

// A Status says how a search ended.
type Status string

// The ways for a search to end with a design.
const (
	Converged   Status = "converged"
	Limit       Status = "limit"
	Interrupted Status = "interrupted"
)

// A Solution is the best design found. It is a local optimum if it has converged.
type Solution struct {
	Status Status `json:"status"`
	// Reason says in words why the search stopped.
	Reason string `json:"reason"`
	// Proved says that every design which could be better was tried.
	Proved      bool                        `json:"proved_best,omitempty"`
	Objective   float64                     `json:"objective"`
	Design      Design                      `json:"design"`
	Constraints map[string]objective.Status `json:"constraints"`
	TimeUnit    TimeUnit                    `json:"time_unit,omitempty"`
	Measures    retrial.Values              `json:"measures"`
	ByState     retrial.StateValues         `json:"by_state"`
	// These three hold half of each 95% interval. They are nil unless the design is by simulation.
	HalfWidth          retrial.Values      `json:"half_width,omitempty"`
	HalfWidthByState   retrial.StateValues `json:"half_width_by_state,omitempty"`
	ObjectiveHalfWidth *float64            `json:"objective_half_width,omitempty"`
	// Regimes is nil unless the queue has two.
	Regimes *retrial.Regimes `json:"regimes,omitempty"`
	// Shifts is nil unless the goal has some. The Design then has the servers that they make.
	Shifts []shifts.Crew `json:"shifts,omitzero"`
	// Cover is the first step to those shifts, with the gap of its integer program. It may be nil.
	Cover *shifts.Cover `json:"cover,omitempty"`
	// Comparison is nil unless the servers of a timetable are chosen, for a target that Erlang C knows.
	Comparison *Comparison `json:"comparison,omitempty"`
	// Evaluations counts the search's solutions of the queue, with or without a gradient.
	// A trial of a few states of a timetable counts as a whole one.
	Evaluations int    `json:"evaluations"`
	Start       Start  `json:"start"`
	Starts      Starts `json:"starts"`
	// OtherOptima lists worse designs to which other starts converged, the best first.
	OtherOptima []Optimum `json:"other_optima"`
	// History lists each improvement, as if the starts had run in turn.
	History []Step `json:"history"`
	// Notes are things that the reader should know.
	Notes []string `json:"notes"`
	Run   Run      `json:"run"`
}

// Start describes the first start. Unless its kind is given, the solver found it.
type Start struct {
	Kind objective.Start `json:"kind"`
	// Objective is that of the design which the search began from. Feasible says
	// whether that met the constraints on measures.
	Objective *float64 `json:"objective"`
	Feasible  bool     `json:"feasible"`
}

// Starts counts the starts that were tried, and those that reached the best objective.
type Starts struct {
	Tried       int `json:"tried"`
	ReachedBest int `json:"reached_best"`
}

// An Optimum is a design at which some starts converged.
type Optimum struct {
	Objective float64 `json:"objective"`
	Starts    int     `json:"starts"`
	Design    Design  `json:"design"`
}

// A Step is the best objective as of an evaluation.
type Step struct {
	Evaluation int     `json:"evaluation"`
	Objective  float64 `json:"objective"`
}

const maxStarts = 10_000

// Solve searches for the best design. If the context ends or a limit is reached
// after a feasible design was found, it returns that design and no error.
func (p *Problem) Solve(ctx context.Context, opts SolveOptions) (*Solution, error) {
	start := time.Now()
	if err := p.Validate(); err != nil {
		return nil, err
	}
	if opts.Starts > maxStarts {
		return nil, fmt.Errorf("%d starts are %w of %d", opts.Starts, ErrLimit, maxStarts)
	}
	solve, outer := p.solveExactly, ctx
	if opts.Simulation {
		solve = p.solveBySimulation
	}
	if opts.Timeout > 0 {
		var cancel context.CancelFunc
		ctx, cancel = context.WithTimeout(ctx, opts.Timeout)
		defer cancel()
	}
	sol, err := solve(ctx, opts)
	if err != nil {
		if ctx.Err() != nil && !errors.Is(err, ErrInvalid) {
			err = cmp.Or(outer.Err(), fmt.Errorf("no feasible design was found in %v (%w); allow more time", opts.Timeout, ErrLimit))
		}
		return nil, p.locate(err)
	}
	sol.TimeUnit, sol.Run = p.TimeUnit, since(start)
	return sol, nil
}

func (p *Problem) solveExactly(ctx context.Context, opts SolveOptions) (*Solution, error) {
	s, err := p.search(ctx, p.Goal, opts)
	if err != nil {
		return nil, err
	}
	sol := s.solution()
	s.describe(ctx, sol, opts)
	lenient, cancel := withGrace(ctx)
	defer cancel()
	s.complete(lenient, sol, opts)
	if sol.Comparison, err = p.compare(lenient, sol, opts); err != nil {
		sol.Notes = append(sol.Notes, leftOut(lenient, "The plan by Erlang C is", err))
	}
	return sol, nil
}

// solution tells of the design and of the search for it.
func (s *search) solution() *Solution {
	best := s.Best
	sol := &Solution{
		Status: Converged, Reason: s.Stop.String(), Objective: s.Objective(best), Design: s.Design(best.X), Measures: objective.Measures(best),
		Constraints: map[string]objective.Status{}, Evaluations: s.earlier + s.Evaluations, Start: Start{Kind: s.start}, Notes: []string{},
	}
	if r := s.roster; r != nil {
		if sol.Shifts, sol.Cover = r.Crews, r.Cover; s.Stop.Converged() {
			sol.Reason = "no other plan that was tried did better"
		}
	}
	if s.Stop == mads.Cancelled {
		sol.Status = Interrupted
	} else if !s.Stop.Converged() {
		sol.Status = Limit
	}
	if sol.Proved = s.proved; s.Stop == mads.FrameConverged && s.byClock {
		sol.Reason = "no other plan that was tried did better"
	}
	if first := s.Result.Starts[0].First; first != nil && !first.Failed() {
		sol.Start.Objective, sol.Start.Feasible = finite(s.Objective(first)), first.Violation == 0
		if !sol.Start.Feasible && sol.Start.Kind == objective.StartGiven {
			sol.Start.Kind = objective.StartInfeasible
		}
	}
	for _, step := range s.History {
		sol.History = append(sol.History, Step{s.earlier + step.Evaluation, s.Objective(step.Point)})
	}
	s.tally(sol)
	return sol
}

// describe adds the constraints, and what an exact solution says of the design.
func (s *search) describe(ctx context.Context, sol *Solution, opts SolveOptions) {
	best, spare := s.Best, math.MaxInt
	if opts.MaxEvaluations > 0 {
		spare = opts.MaxEvaluations - sol.Evaluations
	}
	statuses, spent := s.Statuses(ctx, best, spare)
	sol.Evaluations += spent
	for i, status := range statuses {
		sol.Constraints[s.goal.Constraints[i].Name] = status
	}
	known := objective.Solution(best)
	if sol.ByState, sol.Regimes = known.ByState, known.Regimes; sol.Regimes != nil {
		sol.Notes = append(sol.Notes, sol.Regimes.String())
	}
	rho := sol.Measures[retrial.TrafficIntensity]
	if m := s.Model(best.X); m.Timetable != nil && m.Timetable.Start == retrial.Steady { // it is the first state that can be unstable
		load, _ := retrial.Stability(ctx, m, opts.settings())
		rho = load.Intensity
	}
	if rho > s.Ceiling()-1e-6 {
		sol.Notes = append(sol.Notes, fmt.Sprintf("The design is at the edge of stability (ρ = %.6g), where the search stops. Add a limit on delay or on traffic_intensity.", rho))
	}
	if n, _ := s.TooLarge(); n > 0 {
		sol.Notes = append(sol.Notes, fmt.Sprintf("%d designs were too large to solve and were passed over, so a better one may be among them.", n))
	}
}

// grace is how long the winner's last solution may go on after an interrupt or a timeout.
const grace = 250 * time.Millisecond

func withGrace(ctx context.Context) (context.Context, context.CancelFunc) {
	lenient, cancel := context.WithCancel(context.WithoutCancel(ctx))
	stop := context.AfterFunc(ctx, func() { time.AfterFunc(grace, cancel) })
	return lenient, func() { stop(); cancel() }
}

func leftOut(ctx context.Context, what string, err error) string {
	if ctx.Err() != nil {
		err = errors.New("there was no time left")
	}
	return fmt.Sprintf("%s left out: %v.", what, err)
}

// complete adds the measures that the search had no use for. It keeps the others, so
// that they agree with the objective and the constraints to the last digit.
func (s *search) complete(ctx context.Context, sol *Solution, opts SolveOptions) {
	if sol.ByState != nil && !math.IsNaN(sol.Measures[retrial.AttemptRate]) {
		return
	}
	full, err := retrial.Solve(ctx, s.Model(s.Best.X), retrial.Options{ByState: true, Settings: opts.settings()})
	if err != nil {
		sol.Notes = append(sol.Notes, leftOut(ctx, "Some measures by attempt and by state are", err))
		return
	}
	keep := func(known, values retrial.Values) {
		for m, x := range known {
			if !math.IsNaN(x) {
				values[m] = x
			}
		}
	}
	keep(sol.Measures, full.Measures)
	for j, known := range sol.ByState {
		keep(known, full.ByState[j])
	}
	sol.Measures, sol.ByState = full.Measures, full.ByState
}

// tally groups the starts by the objective that they reached.
func (s *search) tally(sol *Solution) {
	outcomes := slices.DeleteFunc(slices.Clone(s.Result.Starts), func(o mads.Outcome) bool { return o.Best == nil || o.Best.Violation > 0 })
	slices.SortStableFunc(outcomes, func(a, b mads.Outcome) int { return cmp.Compare(a.Best.F, b.Best.F) })
	groups := []Optimum{{Objective: sol.Objective}}
	for _, o := range outcomes {
		value, last := s.Objective(o.Best), &groups[len(groups)-1]
		if math.Abs(value-last.Objective) <= 1e-6*math.Abs(last.Objective) {
			last.Starts++
		} else if o.Stop.Converged() {
			groups = append(groups, Optimum{value, 1, s.Design(o.Best.X)})
		}
	}
	sol.Starts, sol.OtherOptima = Starts{len(s.Result.Starts), groups[0].Starts}, groups[1:]
}
