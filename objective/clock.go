package objective

import (
	"context"
	"fmt"
	"slices"

	"github.com/optrates/optrates/mads"
	"github.com/optrates/optrates/objective/internal/staffing"
	"github.com/optrates/optrates/qbd/retrial"
)

// fewestByClock returns the fewest servers in each state of a timetable that meet those
// constraints by state which more servers ease. It passes over the objective and all other
// constraints. The servers must be chosen state by state, and nothing else be free.
//
// If a limit or the context ends the search, the servers are the fewest so far. Where
// there are none, the error matches [ErrInfeasible] and names the states in the way.
func (f *Function) fewestByClock(ctx context.Context, settings mads.Settings) (servers []float64, evaluations int, err error) {
	p := f.staffingProblem()
	f.setClock(&p)
	plan, met, result, err := staffing.Cover(ctx, p, settings)
	_, tooLarge := f.TooLarge()
	switch b, _ := f.blocks.find(retrial.Servers); {
	case err != nil:
	case met:
		servers = f.values(b, plan.X)
	case !result.Stop.Converged():
		err = fmt.Errorf("%w; the search stopped early, since %v", infeasibleError("no feasible design was found"), result.Stop)
	case plan.Extra != nil:
		err = f.Infeasibility(plan)
	case tooLarge != nil:
		err = tooLarge
	default:
		err = f.unstableAt(ctx, f.set.Upper)
	}
	return servers, result.Evaluations, err
}

// unstableAt explains why a design with all the servers allowed could not be solved.
func (f *Function) unstableAt(ctx context.Context, x []float64) error {
	rho, err := f.intensity(ctx, x)
	if err != nil {
		return err
	}
	return infeasibleError(fmt.Sprintf("no stable design: with the most servers allowed, the traffic intensity ρ is %.4f, and it must be below 1", rho))
}

// staffByClock searches for the servers of each state of a timetable, with all other
// choices held at their start. It returns nil if that is not what the goal asks.
func (f *Function) staffByClock(ctx context.Context, settings mads.Settings, thorough bool) (*Staffing, error) {
	b, chosen := f.blocks.find(retrial.Servers)
	if !chosen || b.same || f.model.Timetable == nil {
		return nil, nil
	}
	given, _ := f.given()
	start, ok := f.set.Nearest(given)
	p, held := f.staffingProblem(), false
	p.Set.Lower, p.Set.Upper = slices.Clone(f.set.Lower), slices.Clone(f.set.Upper)
	for i := 0; i < len(start) && ok; i++ {
		if i < b.first || i >= b.first+f.model.States() {
			held = held || p.Set.Lower[i] < p.Set.Upper[i]
			p.Set.Lower[i], p.Set.Upper[i], p.Guess[i] = start[i], start[i], start[i]
		}
	}
	if !ok || slices.Equal(p.Set.Lower, p.Set.Upper) {
		return nil, nil
	}
	f.setClock(&p)
	staffed, err := f.staff(ctx, p, settings, thorough && !held)
	if err == nil && held {
		staffed.Settled = false
	}
	return staffed, err
}

// setClock lets a search go state by state, and keeps what one trial can pass on to the next.
func (f *Function) setClock(p *staffing.Problem) {
	b, _ := f.blocks.find(retrial.Servers)
	clock := &staffing.Clock{First: b.first, End: b.first + f.model.States(), Repeats: f.model.Timetable.Start == retrial.Repeat, Monotone: !f.crowded()}
	p.Clock, p.Owner = clock, nil
	for _, l := range f.limits {
		owner := -1
		if eased, surely := l.easedByServers(); eased && l.state >= 0 {
			owner, clock.Monotone = b.index(l.state), clock.Monotone && surely
		}
		p.Owner = append(p.Owner, owner)
	}
	if cost, linear := f.objective.Linear(len(f.set.Lower)); linear {
		if costs := scaled(f.sign, cost.Weights); slices.Min(costs[clock.First:clock.End]) >= 0 {
			clock.Costs = costs
		}
	}

	opts := f.options
	opts.Differentiate, opts.DifferentiateIn, opts.By, opts.ByState, opts.Memo = nil, nil, nil, true, new(retrial.Memo)
	p.Evaluate = func(ctx context.Context, q mads.Query) (mads.Value, error) {
		if opts.Settings.Workers = q.Workers; clock.Repeats {
			*opts.Memo = retrial.Memo{} // or the result would differ a little from that of eval
		}
		return f.judge(f.solve(ctx, q.X, opts))
	}
	onlyWhole := f.goal.Uses(func(m retrial.Measure) bool { return !m.ByState() })
	clock.Through = func(ctx context.Context, x []float64, last int, like *mads.Point) (mads.Value, error) {
		part := opts
		if part.Through = last - b.first + 1; like != nil && onlyWhole {
			part.Through = 0
		}
		sol, err := retrial.Solve(ctx, f.Model(x), part)
		if err != nil {
			return f.judge(mads.Value{}, err)
		}
		if like != nil && !onlyWhole {
			splice(sol, Solution(like), part.Through, f.model.Timetable.Lengths)
		}
		return f.value(x, sol, false), nil
	}
}

// easedByServers reports whether more servers in its state help to meet a limit. That is
// sure only of a limit on one measure.
func (l *limit) easedByServers() (eased, surely bool) {
	weight := l.Single()
	if l.equality || weight == 0 {
		return !l.equality, false
	}
	rises := slices.Contains([]retrial.Measure{retrial.ServiceLevel, retrial.Throughput, retrial.MeanInService, retrial.MeanIdleServers, retrial.MeanFailedServers}, l.Measures()[0].Measure)
	return rises == (l.sign*weight < 0), true
}

// splice completes a solution of the first states with the rest of another, and moves the
// other's whole measures by what those states changed.
func splice(part, like *retrial.Solution, states int, lengths []float64) {
	copy(part.ByState[states:], like.ByState[states:])
	for _, m := range retrial.Measures() {
		if part.Measures[m] = like.Measures[m]; m.ByState() {
			if change := overall(m, part.ByState, lengths) - overall(m, like.ByState, lengths); finite(change) {
				part.Measures[m] = max(part.Measures[m]+change, 0)
			}
		}
	}
}

// overall is near a measure's whole value. It weighs each state by what the measure divides by.
func overall(m retrial.Measure, states retrial.StateValues, lengths []float64) float64 {
	sum, per := 0.0, 0.0
	for j, v := range states {
		weight := lengths[j]
		switch d := m.Dimension(); {
		case d == retrial.Number || d == retrial.PerTime:
		case m == retrial.Occupancy:
			weight *= v[retrial.MeanInService] + v[retrial.MeanIdleServers]
		case m == retrial.MeanAnswerTime:
			weight *= v[retrial.Throughput]
		case m.NeedsAttempts():
			weight *= v[retrial.AttemptRate]
		default:
			weight *= v[retrial.MeanArrivalRate]
		}
		if finite(v[m]) {
			sum, per = sum+weight*v[m], per+weight
		}
	}
	return sum / per
}
