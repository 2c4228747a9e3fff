package retrial

import (
	"context"
	"errors"
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/optrates/optrates/qbd"
)

// A Method is a way to solve the queue.
type Method int

// The methods.
const (
	Exact Method = iota
	// PhaseMerging is the approximation of Crawford (2007), section 3.3. It takes
	// the servers to be independent of the orbit, and so understates a large orbit.
	PhaseMerging
	// PooledRetrials approximates phase-type retrial times by one clock for the
	// whole orbit, which restarts whenever a place comes free. It is poor where
	// retrials are slow or their times vary much.
	PooledRetrials
)

var methodNames = []string{"exact", "phase-merging", "pooled-retrials"}

// Methods lists all methods.
func Methods() []Method { return upTo(Method(len(methodNames))) }

// String returns the name on the command line.
func (m Method) String() string { return methodNames[m] }

// Options say what to compute. The zero value gives the exact measures but for
// those on waiting.
type Options struct {
	Method Method
	// Wait adds the measures that follow one customer's wait.
	Wait bool
	// Distributions adds that of the orbit and, with Wait, those of the wait and
	// of the retrials.
	Distributions bool
	// Differentiate asks for the exact gradients of these measures with respect to
	// the parameters By. [Sensitivity] also covers the cases that have none.
	Differentiate []Measure
	By            []Param
	// Settings holds the tolerance and the limits.
	Settings qbd.Settings
}

// A Gradient holds, for each parameter, the derivative with respect to its value
// in each state alone.
type Gradient map[Param][]float64

// A Solution holds the results that the Options asked for.
type Solution struct {
	Measures Values
	// Levels is the number of orbit sizes used. ErrorEstimate is the largest
	// relative change that the rest would make; it ignores an approximation's own error.
	Levels        int
	ErrorEstimate float64
	// Gradients follows Options.Differentiate. A parameter is absent where the
	// adjoint method does not apply.
	Gradients []Gradient
	// Orbit and Retrials hold the probabilities of 0, 1, 2, …, which sum to less
	// than 1 if they are cut short.
	Orbit, Retrials []float64
	Wait            *WaitDistribution
}

// Solve returns the long-run behaviour of a queue. Its errors match [ErrInvalid],
// [ErrUnstable], [qbd.ErrLimit] or that of the context.
func Solve(ctx context.Context, m *Model, opts Options) (*Solution, error) {
	opts.Wait = opts.Wait || slices.ContainsFunc(opts.Differentiate, Measure.NeedsWait)
	q, err := prepare(m, opts.Method, opts.Wait)
	if err != nil {
		return nil, err
	}
	opts.Settings = opts.Settings.WithDefaults()
	opts.Settings.Retain = opts.Distributions || opts.Wait || len(opts.Differentiate) > 0
	sol, err := q.solve(ctx, opts)
	if err != nil {
		return nil, q.explain(err)
	}
	for len(sol.Gradients) < len(opts.Differentiate) {
		sol.Gradients = append(sol.Gradients, Gradient{})
	}
	if i := slices.Index(opts.Differentiate, TrafficIntensity); i >= 0 && !q.Service.Shape.General() {
		if sol.Gradients[i], err = q.intensityGradient(ctx, opts.Settings, opts.By); err != nil {
			return nil, err
		}
	}
	return sol, nil
}

// CheckMethod says, without solving anything, whether Solve accepts m with these
// options. Its errors match [ErrInvalid] or [qbd.ErrLimit].
func CheckMethod(m *Model, opts Options) error {
	_, err := prepare(m, opts.Method, opts.Wait)
	return err
}

func prepare(m *Model, method Method, wait bool) (*queue, error) {
	if err := m.Validate(); err != nil {
		return nil, err
	}
	q := newQueue(m)
	if err := q.checkOrders(); err != nil {
		return nil, err
	}
	if q.Service.Shape.General() {
		if err := q.checkGeneral(wait); err != nil {
			return nil, err
		}
	}
	switch method {
	case Exact:
	case PhaseMerging:
		return q, q.checkMerging(wait)
	case PooledRetrials:
		if q.Retrial.Shape.order() == 1 {
			return nil, &InvalidError{"retrial.shape", "is exponential, and pooled-retrials is for phase-type retrial times; the exact method applies"}
		}
		if order := q.Retrial.Shape.order(); order > mostPooledPhases {
			return nil, fmt.Errorf("retrial.shape is too large to pool: %w; use fewer stages",
				&qbd.LimitError{Resource: "phases", Need: order, Limit: mostPooledPhases})
		}
	default:
		return nil, &InvalidError{"method", "is unknown"}
	}
	return q, nil
}

func (q *queue) solve(ctx context.Context, opts Options) (*Solution, error) {
	var fast *single
	if opts.Method == Exact && !opts.Wait && q.classic() && !slices.ContainsFunc(opts.By, Param.beyondClassic) {
		fast = newSingle(ctx, q, opts.Settings)
		defer fast.release()
	} else if !q.Service.Shape.General() {
		if err := q.checkSize(1, false, false, opts.Settings); err != nil {
			return nil, err
		}
	}

	var rho float64
	var err error
	if fast != nil && q.alwaysRetries() {
		rho, err = fast.intensity(), ctx.Err()
	} else {
		var drifting int
		rho, drifting, err = q.intensity(ctx, opts.Settings)
		opts.Settings.MinLevels = max(opts.Settings.MinLevels, drifting)
	}
	if err != nil {
		return nil, err
	}
	if !(rho < 1) {
		return nil, &UnstableError{rho}
	}

	var sol *Solution
	switch {
	case opts.Method == PhaseMerging:
		sol, err = q.solveMerged(ctx, opts)
	case fast != nil:
		sol, err = fast.solve(rho, opts)
	case 1/(1-rho) > float64(opts.Settings.MaxLevels):
		err = &qbd.LimitError{Resource: "levels", Need: 1 / (1 - rho), Limit: float64(opts.Settings.MaxLevels)}
	case q.Service.Shape.General():
		sol, err = q.solveGeneral(ctx, opts)
	default:
		sol, err = q.solveMarkovian(ctx, opts)
	}
	if err != nil {
		if limit, bare := err.(*qbd.LimitError); bare && (limit.Resource == "levels" || rho > 0.99) {
			err = fmt.Errorf("at traffic intensity %.10g the orbit is too long: %w; lower the load or speed up the retrials", rho, err)
		}
		return nil, err
	}
	if sol.Measures[MeanArrivalRate] == 0 {
		return nil, &InvalidError{"service", "never finishes, so in the long run every source is stuck in the system and nobody arrives"}
	}
	sol.Measures[TrafficIntensity] = rho
	sol.ErrorEstimate = max(sol.ErrorEstimate, sol.rounding())
	return sol, nil
}

// rounding estimates the error that gathers over the levels. The orbit's variance
// is a difference, and magnifies it.
func (sol *Solution) rounding() float64 {
	mean, variance := sol.Measures[MeanOrbitSize], sol.Measures[OrbitSizeVariance]
	return 1e-15 * math.Sqrt(float64(sol.Levels)) * (1 + mean*mean/max(variance, 1))
}

// explain adds a remedy to the errors of package qbd that have none yet.
func (q *queue) explain(err error) error {
	if _, bare := err.(*qbd.LimitError); bare {
		return q.tooLarge(err, q.Retrial.Shape.order() > 1)
	}
	if errors.Is(err, qbd.ErrRange) {
		return fmt.Errorf("the rates span too many orders of magnitude for floating point (%w)", qbd.ErrLimit)
	}
	return err
}

// solved is a chain with its long-run totals.
type solved struct {
	chain  *chain
	result *qbd.Solution
	totals totals
}

func solveChain(ctx context.Context, r *rules, settings qbd.Settings, wanted []Param) (*solved, error) {
	for _, p := range wanted {
		r.wanted[p], settings.Retain = true, true
	}
	s := &solved{chain: newChain(ctx, r)}
	var err error
	if s.result, err = qbd.Solve(ctx, s.chain.describe, settings); err != nil {
		return nil, err
	}
	s.totals = s.chain.unpack(s.result.Rewards)
	return s, nil
}

// waitMargin tightens the cut for waits, whose tails weigh more than the orbit's.
const waitMargin = 10

func (q *queue) solveMarkovian(ctx context.Context, opts Options) (*Solution, error) {
	r, settings, margin := newRules(q), opts.Settings, 1.0
	if opts.Wait {
		margin = waitMargin
		settings.Tolerance /= margin
	}
	if opts.Method == PooledRetrials {
		r.pool = newPool(&q.Retrial.Shape)
	}
	levels, err := r.expectedLevels(ctx, settings)
	if err != nil {
		return nil, err
	}
	if err := q.checkSize(levels, r.counted() && levels > 1, opts.Wait, settings); err != nil {
		return nil, err
	}
	s, err := solveChain(ctx, r, settings, opts.By)
	if err != nil {
		return nil, err
	}
	sol := &Solution{Measures: s.totals.values(), Levels: s.result.Levels, ErrorEstimate: margin * s.result.ErrorEstimate}
	if !settings.Retain {
		return sol, nil
	}
	p, gradients, err := s.descend(ctx, opts.By, s.totals.slopesOf(opts.Differentiate))
	if err != nil {
		return nil, err
	}
	sol.Gradients = gradients
	if opts.Distributions {
		sol.Orbit = marginal(p)
	}
	if opts.Wait {
		err = s.followCustomer(ctx, p, opts, sol)
	}
	return sol, err
}

// expectedLevels is a guess at the number of levels. It matters most for a
// counted orbit, which is about as long as an exponential one.
func (r *rules) expectedLevels(ctx context.Context, settings qbd.Settings) (int, error) {
	const typical = 100
	switch {
	case !r.usesOrbit():
		return 1, nil
	case !r.counted() && r.sources != nil:
		return min(typical, r.Arrival.Sources), nil
	case !r.counted():
		return typical, nil
	}
	plain := *r.Model
	plain.Retrial.Rate, plain.Retrial.Shape = r.at[RetrialRate], Shape{}
	settings.Retain = false
	sol, err := newQueue(&plain).solve(ctx, Options{Settings: settings})
	if err != nil {
		return 0, err
	}
	return int(math.Ceil(0.8 * float64(sol.Levels))), nil
}

func marginal(p [][]float64) []float64 {
	levels := make([]float64, len(p))
	for k, level := range p {
		levels[k] = floats.Sum(level)
	}
	return levels
}
