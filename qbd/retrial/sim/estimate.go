package sim

import (
	"math"

	"gonum.org/v1/gonum/stat"
	"gonum.org/v1/gonum/stat/distuv"

	"github.com/optrates/optrates/qbd/retrial"
)

var mainMeans = []retrial.Measure{
	retrial.MeanOrbitSize, retrial.MeanInSystem, retrial.MeanOrbitTime, retrial.MeanSojournTime, retrial.MeanWait, retrial.Throughput,
}

// A round holds the tallies of each replication over one stretch.
type round [replications]tallies

// estimate pools the rounds, and leaves out one replication at a time for the intervals.
func (w *world) estimate(rounds []*round) *Result {
	without := func(skipped int) []retrial.Values {
		sum := make(tallies, len(w.states))
		for _, round := range rounds {
			for i := range round {
				if i != skipped {
					sum.add(round[i])
				}
			}
		}
		return sum.measures(w.WaitLimit != nil)
	}
	var samples [replications][]retrial.Values
	for i := range samples {
		samples[i] = without(i)
	}
	values := without(-1)
	widths := halfWidths(values, &samples)
	r := &Result{Measures: values[0], HalfWidth: widths[0], ByState: values[1:], HalfWidthByState: widths[1:], Replications: replications}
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

// halfWidths is the jackknife. A value that some sample lacks gets an endless interval.
func halfWidths(values []retrial.Values, samples *[replications][]retrial.Values) []retrial.Values {
	scale := distuv.StudentsT{Sigma: 1, Nu: replications - 1}.Quantile(0.975) * math.Sqrt(replications-1)
	widths := make([]retrial.Values, len(values))
	var sample [replications]float64
	for j := range values {
		widths[j] = retrial.NewValues()
		for measure, value := range values[j] {
			for i := range sample {
				sample[i] = samples[i][j][measure]
			}
			width := scale * stat.PopStdDev(sample[:], nil)
			if math.IsNaN(width) && !math.IsNaN(value) {
				width = math.Inf(1)
			}
			widths[j][measure] = width
		}
	}
	return widths
}

// drift is the rise in the number present from one round to another, in standard errors.
func drift(early, late *round) float64 {
	present := func(ts tallies) float64 {
		t := ts.whole()
		return t.present() / t[elapsed]
	}
	rises := make([]float64, len(early))
	for i := range rises {
		rises[i] = present(late[i]) - present(early[i])
	}
	mean, deviation := stat.MeanStdDev(rises, nil)
	if mean <= 1e-9*present(late[0]) {
		return 0
	}
	return mean / stat.StdErr(deviation, float64(len(rises)))
}
