package objective

import (
	"context"
	"errors"
	"slices"
	"sync/atomic"

	"gonum.org/v1/gonum/floats"

	"github.com/optrates/optrates/constraints"
	"github.com/optrates/optrates/mads"
	"github.com/optrates/optrates/objective/internal/formula"
	"github.com/optrates/optrates/qbd"
	"github.com/optrates/optrates/qbd/retrial"
)

// A Function is a goal on a queue. It is safe for concurrent use.
type Function struct {
	model      retrial.Model
	goal       Goal
	options    retrial.Options // with what to differentiate
	estimation Estimation
	blocks     blocks
	set        constraints.Set

	objective   *formula.Form
	sign        float64 // −1 to maximize
	constraints [][]part
	rows        []row // behind those of the set, but for stability's
	limits      []limit
	stability   stability

	tooLarge   atomic.Int64
	firstLimit atomic.Pointer[error]
}

// A block is the part of the design vector that holds one choice.
type block struct {
	param retrial.Param
	first int
	same  bool
}

func (b block) index(state int) int {
	if b.same {
		return b.first
	}
	return b.first + state
}

type blocks []block

func newBlocks(choices []Choice, m *retrial.Model) (all blocks) {
	next := 0
	for _, c := range choices {
		b := block{c.Param, next, c.Same}
		all, next = append(all, b), b.index(m.Len(c.Param)-1)+1
	}
	return all
}

func (all blocks) find(p retrial.Param) (block, bool) {
	if i := slices.IndexFunc(all, func(b block) bool { return b.param == p }); i >= 0 {
		return all[i], true
	}
	return block{}, false
}

// scope puts shift_cost after the servers, which are all that a goal with shifts chooses.
func (all blocks) scope(m *retrial.Model) formula.Scope {
	return formula.Scope{Model: m, Cost: m.States(), Variable: func(p retrial.Param, state int) int {
		if b, chosen := all.find(p); chosen {
			return b.index(state)
		}
		return -1
	}}
}

// New checks a goal on a model, and finds out whether its linear constraints can
// hold at a stable design. It keeps both arguments' slices, and does not change them.
func New(ctx context.Context, m *retrial.Model, goal Goal, settings qbd.Settings) (*Function, error) {
	return newFunction(ctx, m, goal, settings, Estimation{})
}

func newFunction(ctx context.Context, m *retrial.Model, goal Goal, settings qbd.Settings, e Estimation) (*Function, error) {
	if err := goal.Validate(m); err != nil {
		return nil, err
	}
	expression, maximize := goal.Objective()
	var missing faults
	if len(goal.Shifts) > 0 && len(goal.Choose) > 0 {
		missing.add("choose", "cannot stand beside shifts; give these keys values, or try several with sweep")
	}
	goal = goal.choosingServers(m)
	if len(goal.Choose) == 0 {
		missing.add("choose", "is missing, so there is nothing to solve; name the keys to choose, or evaluate the queue as it is")
	}
	if expression.IsZero() {
		missing.add("minimize", "is missing, expected it or maximize")
	}
	if missing != nil {
		return nil, errors.Join(missing...)
	}
	f := &Function{model: *m, goal: goal, estimation: e, sign: 1, blocks: newBlocks(goal.Choose, m)}
	if maximize {
		f.sign = -1
	}
	f.options = retrial.Options{Settings: settings.WithDefaults(), Wait: goal.Uses(retrial.Measure.NeedsWait), NoAttempts: true}
	if f.addVariables(); m.Timetable != nil && settings.Tolerance == 0 {
		if f.options.Settings.Tolerance = timetableTolerance; len(f.options.By) > 0 {
			f.options.Settings.Tolerance = fineTolerance
		}
	}
	f.scaleCounts()
	if s := &f.set; len(goal.Shifts) > 0 { // for shift_cost
		s.Lower, s.Upper, s.Step, s.Scale = append(s.Lower, 0), append(s.Upper, 0), append(s.Step, 0), append(s.Scale, 0)
	}
	if err := f.checkMethod(); err != nil && !f.estimated() {
		return nil, err
	}
	f.objective = f.compile(expression)
	for i := range goal.Constraints {
		f.addConstraint(i)
	}
	if err := f.loosenRows(); err != nil {
		return nil, err
	}
	if len(goal.Shifts) > 0 || f.estimated() {
		f.stability.ceiling = 1
	} else if err := f.guardStability(ctx); err != nil {
		return nil, err
	}
	f.need(f.objective)
	for _, l := range f.limits {
		f.need(l.Form)
	}
	return f, nil
}

// compile takes an expression that is valid.
func (f *Function) compile(e Expression) *formula.Form {
	form, _ := e.compile(f.blocks.scope(&f.model))
	return form
}

func (f *Function) addVariables() {
	// A bound of 1e9 means "no limit", and says nothing about the size of a rate.
	typical := 0.0
	for _, p := range retrial.Params() {
		if given := f.model.Given(p); p.Range() == retrial.Rate && len(given) > 0 {
			typical = max(typical, slices.Max(given))
		}
	}
	s := &f.set
	for _, c := range f.goal.Choose {
		varies := false
		for j := 0; j < f.model.Len(c.Param) && (j == 0 || !c.Same); j++ {
			low, high, step := at(c.Min, j), at(c.Max, j), 0.0
			if c.Same {
				low, high = slices.Max(c.Min), slices.Min(c.Max)
			}
			if len(c.Step) > 0 {
				step = at(c.Step, j)
			} else if c.Param.Range() == retrial.Count {
				step = 1
			}
			scale := high - low
			if c.Param.Range() == retrial.Rate && max(typical, low) > 0 {
				scale = min(scale, 20*max(typical, low))
			} else if alone := (constraints.Set{Lower: []float64{low}, Upper: []float64{high}}); alone.ScaleOf(0) < scale {
				scale = 20 * alone.ScaleOf(0)
			}
			s.Lower, s.Upper, s.Step, s.Scale = append(s.Lower, low), append(s.Upper, high), append(s.Step, step), append(s.Scale, scale)
			varies = varies || low < high && step == 0
		}
		if varies {
			f.options.By = append(f.options.By, c.Param)
		}
	}
}

func (f *Function) checkMethod() error {
	for _, c := range f.goal.Choose {
		if c.Param == retrial.ServiceRate && f.model.Service.Shape.General() && f.model.States() > 1 && !c.Same && slices.Min(c.Min) < slices.Max(c.Max) {
			return &retrial.InvalidError{Key: "choose.service.rate", Message: "needs same: true, since this service.shape is solved only with one rate for all states; or use a shape {scv: c}, or simulate it"}
		}
	}
	return f.goal.checkRange(&f.model, f.options)
}

// middle is the center of the box, as far as the scales reach.
func (f *Function) middle() []float64 {
	x := floats.AddScaledTo(make([]float64, len(f.set.Lower)), f.set.Lower, 0.5, f.set.Scale)
	for i := range x {
		x[i] = f.set.Snap(i, x[i])
	}
	return x
}

// Design spells a design vector out for each chosen parameter and state.
func (f *Function) Design(x []float64) map[retrial.Param][]float64 {
	design := make(map[retrial.Param][]float64, len(f.blocks))
	for _, b := range f.blocks {
		design[b.param] = f.values(b, x)
	}
	return design
}

// Vector is the inverse of Design.
func (f *Function) Vector(design map[retrial.Param][]float64) []float64 {
	x := make([]float64, len(f.set.Lower))
	for _, b := range f.blocks {
		for j, value := range design[b.param] {
			x[b.index(j)] = value
		}
	}
	return x
}

func (f *Function) values(b block, x []float64) []float64 {
	values := make([]float64, f.model.Len(b.param))
	for j := range values {
		values[j] = x[b.index(j)]
	}
	return values
}

// Model returns the queue at a design.
func (f *Function) Model(x []float64) *retrial.Model {
	m := f.model
	for _, b := range f.blocks {
		m.Set(b.param, f.values(b, x))
	}
	return &m
}

// Problem returns the function to minimize. Its value is a monotone transform of
// the objective: see [Function.Objective] and [Measures].
func (f *Function) Problem() mads.Problem {
	p := mads.Problem{Evaluate: f.evaluate, Set: f.set}
	if len(f.goal.Shifts) > 0 {
		p.Evaluate = func(context.Context, mads.Query) (mads.Value, error) {
			return mads.Value{}, &retrial.InvalidError{Key: "shifts", Message: "have a search of their own, which no general optimizer can stand in for"}
		}
	}
	if f.objective.Single() != 0 {
		p.Scale = 1
	}
	if f.objective.Measures() == nil {
		p.Floor = func(x []float64) float64 { return f.sign * f.objective.Value(x, nil) }
	}
	return p
}

// Objective returns the objective, in its own units, at a point that has not failed.
func (f *Function) Objective(p *mads.Point) float64 { return f.objective.Value(p.X, Solution(p)) }

// TooLarge returns the number of designs that were passed over because they were
// beyond a limit of size, and the error for one of them.
func (f *Function) TooLarge() (int, error) {
	if err := f.firstLimit.Load(); err != nil {
		return int(f.tooLarge.Load()), *err
	}
	return 0, nil
}
