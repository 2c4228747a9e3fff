package sim

import (
	"math"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat"
	"gonum.org/v1/gonum/stat/distuv"

	"github.com/optrates/optrates/qbd/retrial"
)

// A tally holds the sums over one stretch of one replication.
type tally [counters]float64

type counter int

const (
	// Integrals over time.
	elapsed counter = iota
	inOrbit
	inOrbitSquared
	inService
	inBuffer
	idle
	down
	occupied
	// Events.
	spells
	arrived
	blocked
	served
	lostArriving
	lostRetrying
	lostWaiting
	lostToFailure
	lostImpatient
	lostEvicted
	// Sums over the waits that ended.
	waits
	waited
	waitedSquared
	retried
	late

	counters
)

func (t *tally) measures(hasLimit bool) retrial.Values {
	over := func(sum float64, by counter) float64 {
		if sum == 0 {
			return 0
		}
		return sum / t[by]
	}
	v := retrial.NewValues()
	present := t[inOrbit] + t[inBuffer] + t[inService]
	for measure, sum := range map[retrial.Measure]float64{
		retrial.MeanArrivalRate: t[arrived], retrial.Throughput: t[served], retrial.MeanOrbitSize: t[inOrbit],
		retrial.MeanInService: t[inService], retrial.MeanInBuffer: t[inBuffer], retrial.MeanInSystem: present,
		retrial.MeanIdleServers: t[idle], retrial.MeanFailedServers: t[down],
	} {
		v[measure] = over(sum, elapsed)
	}
	for measure, sum := range map[retrial.Measure]float64{
		retrial.MeanOrbitTime: t[inOrbit], retrial.MeanSojournTime: present, retrial.BlockingProbability: t[blocked],
		retrial.LossProbability: floats.Sum(t[lostArriving : lostEvicted+1]),
		retrial.LossOnArrival:   t[lostArriving], retrial.LossOnRetrial: t[lostRetrying], retrial.LossOnAbandonment: t[lostWaiting],
		retrial.LossOnFailure: t[lostToFailure], retrial.LossOnImpatience: t[lostImpatient], retrial.LossOnEviction: t[lostEvicted],
	} {
		v[measure] = over(sum, arrived)
	}
	v[retrial.OrbitSizeVariance] = over(t[inOrbitSquared], elapsed) - v[retrial.MeanOrbitSize]*v[retrial.MeanOrbitSize]
	v[retrial.MeanBusyPeriod] = over(t[occupied], spells)
	v[retrial.MeanWait], v[retrial.MeanRetrials] = over(t[waited], waits), over(t[retried], waits)
	v[retrial.WaitVariance] = over(t[waitedSquared], waits) - v[retrial.MeanWait]*v[retrial.MeanWait]
	if hasLimit {
		v[retrial.LateProbability] = over(t[late], waits)
	}
	return v
}

var mainMeans = []retrial.Measure{
	retrial.MeanOrbitSize, retrial.MeanInSystem, retrial.MeanOrbitTime, retrial.MeanSojournTime, retrial.MeanWait, retrial.Throughput,
}

// estimate pools the rounds, and leaves out one replication at a time for the intervals.
func estimate(rounds [][]tally, hasLimit bool) *Result {
	without := func(skipped int) retrial.Values {
		var sum tally
		for _, round := range rounds {
			for i := range round {
				if i != skipped {
					floats.Add(sum[:], round[i][:])
				}
			}
		}
		return sum.measures(hasLimit)
	}
	r := &Result{Measures: without(-1), HalfWidth: retrial.NewValues(), Replications: replications}
	samples := make([][replications]float64, len(r.Measures))
	for i := range replications {
		for measure, value := range without(i) {
			samples[measure][i] = value
		}
	}
	quantile := distuv.StudentsT{Sigma: 1, Nu: replications - 1}.Quantile(0.975)
	for measure, value := range r.Measures {
		width := quantile * stat.PopStdDev(samples[measure][:], nil) * math.Sqrt(replications-1)
		if math.IsNaN(width) && !math.IsNaN(value) {
			width = math.Inf(1)
		}
		r.HalfWidth[measure] = width
	}
	if r.Measures[retrial.MeanArrivalRate] == 0 { // other events have filled the run, so its zeros mean nothing
		r.Precision = math.Inf(1)
	}
	for _, measure := range mainMeans {
		if r.Measures[measure] > 0 {
			r.Precision = max(r.Precision, r.HalfWidth[measure]/r.Measures[measure])
		}
	}
	return r
}

// drift is the rise in the number present from one round to another, in standard errors.
func drift(early, late []tally) float64 {
	present := func(t *tally) float64 { return (t[inOrbit] + t[inBuffer] + t[inService]) / t[elapsed] }
	rises := make([]float64, len(early))
	for i := range rises {
		rises[i] = present(&late[i]) - present(&early[i])
	}
	mean, deviation := stat.MeanStdDev(rises, nil)
	if mean <= 1e-9*present(&late[0]) {
		return 0
	}
	return mean / stat.StdErr(deviation, float64(len(rises)))
}
