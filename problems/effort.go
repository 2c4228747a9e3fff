package problems

// How long the runs of a design by simulation are. That depends on the problem alone, and never on the clock.

import (
	"context"
	"errors"
	"fmt"
	"math"
	"slices"
	"time"

	"gonum.org/v1/gonum/floats"

	"github.com/optrates/optrates/qbd/retrial"
	"github.com/optrates/optrates/qbd/retrial/sim"
)

// A run is a fixed amount of simulation, on fixed random numbers.
type run struct {
	arrivals     int64
	replications int
	seed         uint64
}

type effort struct{ short, long, final run }

const mostEffort = 1e4

func effortFor(m *retrial.Model, continuous int, factor float64, seed uint64) effort {
	// Models of noisy values average over many designs, so each can have less.
	long, least := max(400e3/float64(1+continuous), 100e3), leastArrivals(m)
	size := func(arrivals float64, fewest int) run {
		replications := int(min(max(factor*arrivals/least, math.Ceil(max(factor, 1)*float64(fewest))), 32))
		return run{int64(max(factor*arrivals, least*max(float64(replications), factor*float64(fewest)))), replications, seed}
	}
	return effort{size(long/8, 2), size(long, 4), size(4e6, 16)}
}

// leastArrivals is the length of one replication: a timetable, or enough to forget the empty start.
func leastArrivals(m *retrial.Model) float64 {
	rate := floats.Dot(m.Shares(), m.Get(retrial.ArrivalRate)) * float64(max(m.Arrival.Sources, 1))
	if m.Timetable != nil {
		return max(rate*floats.Sum(m.Timetable.Lengths), 1)
	}
	slowest := math.Inf(1)
	slow := func(rate float64) {
		if rate > 0 {
			slowest = min(slowest, rate)
		}
	}
	for _, p := range []retrial.Param{retrial.ServiceRate, retrial.RetrialRate, retrial.RepairRate} {
		slow(slices.Max(m.Get(p)))
	}
	for j, row := range m.Generator {
		slow(floats.Sum(row) - row[j])
	}
	return min(max(100*rate/slowest, 5e3), 1e6)
}

// afresh returns a run on numbers that no search, and no other round, has seen.
func (r run) afresh(round int) run {
	r.seed += uint64(round+1) * 0x9e3779b97f4a7c15
	return r
}

// simulate gives an error that matches ErrUnstable if the queue is, or does not settle.
func (r run) simulate(ctx context.Context, m *retrial.Model, workers int) (*sim.Result, error) {
	rho, err := (&Problem{Queue: *m}).checkSimulated(ctx, Resources{Workers: workers}, 10*time.Second)
	if err != nil {
		return nil, err
	}
	result, err := sim.Run(ctx, m, sim.Options{Seed: r.seed, Arrivals: r.arrivals, Replications: r.replications, Workers: workers})
	if errors.Is(err, ErrLimit) {
		return nil, fmt.Errorf("%w: %v", ErrUnstable, err)
	} else if err != nil {
		return nil, err
	}
	if !math.IsNaN(rho) {
		result.Measures[retrial.TrafficIntensity], result.HalfWidth[retrial.TrafficIntensity] = rho, 0
		for _, part := range result.Jackknife {
			part.Measures[retrial.TrafficIntensity] = rho
		}
	}
	return result, nil
}
