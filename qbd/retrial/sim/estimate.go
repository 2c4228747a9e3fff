package sim

import (
	"math"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat"
	"gonum.org/v1/gonum/stat/distuv"

	"github.com/optrates/optrates/qbd/retrial"
)

var mainMeans = []retrial.Measure{
	retrial.MeanOrbitSize, retrial.MeanInSystem, retrial.MeanOrbitTime, retrial.MeanSojournTime, retrial.MeanWait, retrial.Throughput,
}

// A round holds the tallies of each replication over one stretch.
type round [replications]tallies

// pool adds up each replication's rounds.
func pool(rounds []*round) *round {
	sum := new(round)
	for i := range sum {
		sum[i] = make(tallies, len(rounds[0][i]))
		for _, round := range rounds {
			sum[i].add(round[i])
		}
	}
	return sum
}

// estimate takes one state at a time, so it needs no more memory than its result.
func (w *world) estimate(sums *round) *Result {
	r := &Result{Replications: replications}
	var parts [replications]*tally
	for j := range w.states {
		for i := range parts {
			parts[i] = &sums[i][j]
		}
		values, widths := w.jackknife(&parts, retrial.Measure.ByState)
		r.ByState, r.HalfWidthByState = append(r.ByState, values), append(r.HalfWidthByState, widths)
	}
	for i := range parts {
		parts[i] = sums[i].whole()
	}
	r.Measures, r.HalfWidth = w.jackknife(&parts, w.Has)
	if w.Timetable != nil {
		r.Precision = r.precisionByState()
	}
	if r.Measures[retrial.MeanArrivalRate] == 0 && !w.nobodyCalls { // other events have filled the run, so its zeros mean nothing
		r.Precision = math.Inf(1)
	}
	for _, measure := range mainMeans {
		if r.Measures[measure] > 0 {
			r.Precision = max(r.Precision, r.HalfWidth[measure]/r.Measures[measure])
		}
	}
	return r
}

// jackknifeScale turns the deviation of the samples into half a 95% interval.
var jackknifeScale = distuv.StudentsT{Sigma: 1, Nu: replications - 1}.Quantile(0.975) * math.Sqrt(replications-1)

// jackknife leaves out one replication at a time. A value that some sample lacks gets
// an endless interval.
func (w *world) jackknife(parts *[replications]*tally, wanted func(retrial.Measure) bool) (values, widths retrial.Values) {
	var total, rest tally
	for _, part := range parts {
		floats.Add(total[:], part[:])
	}
	var samples [replications]retrial.Values
	for i, part := range parts {
		floats.SubTo(rest[:], total[:], part[:])
		samples[i] = rest.measures()
	}
	values, widths = total.measures(), retrial.NewValues()
	var sample [replications]float64
	for _, m := range retrial.Measures() {
		if !wanted(m) || m.NeedsLimit() && w.WaitLimit == nil || math.IsNaN(values[m]) {
			values[m] = math.NaN()
			continue
		}
		for i := range sample {
			sample[i] = samples[i][m]
		}
		if widths[m] = jackknifeScale * stat.PopStdDev(sample[:], nil); math.IsNaN(widths[m]) {
			widths[m] = math.Inf(1)
		}
	}
	return values, widths
}

// drift is the rise in the number present from one round to another, in standard errors.
func drift(early, late *round) float64 {
	present := func(r *round) (means []float64) {
		for _, ts := range r {
			t := ts.whole()
			means = append(means, t.present()/t[elapsed])
		}
		return means
	}
	return rise(present(early), present(late))
}

// rise compares two values of each replication, in standard errors.
func rise(early, late []float64) float64 {
	mean, deviation := stat.MeanStdDev(floats.SubTo(make([]float64, len(late)), late, early), nil)
	if mean <= 1e-9*late[0] {
		return 0
	}
	return mean / stat.StdErr(deviation, float64(len(late)))
}
