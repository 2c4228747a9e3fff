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

// byClock reports whether all that is free is the servers of each state of a timetable.
func (f *Function) byClock() bool {
	b, chosen := f.blocks.find(retrial.Servers)
	if !chosen || b.same || f.model.Timetable == nil || f.crowded() {
		return false
	}
	for i, low := range f.set.Lower {
		if low < f.set.Upper[i] && (i < b.first || i >= b.first+f.model.States()) {
			return false
		}
	}
	return true
}

// setClock lets a search go state by state, and keeps what one trial can pass on to the next.
func (f *Function) setClock(p *staffing.Problem) {
	b, _ := f.blocks.find(retrial.Servers)
	clock := &staffing.Clock{First: b.first, End: b.first + f.model.States(), Repeats: f.model.Timetable.Start == retrial.Repeat, Monotone: true}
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
	clock.Through = func(ctx context.Context, x []float64, last int) (mads.Value, error) {
		part := opts
		part.Through = last - b.first + 1
		return f.judge(f.solve(ctx, x, part))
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
