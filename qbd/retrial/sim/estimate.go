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

func (t *team) estimate(sums round) *Result {
	w := t.world
	r := &Result{Replications: len(sums), Events: t.events(), Jackknife: make([]Estimate, len(sums))}
	parts, scale := make([]*tally, len(sums)), jackknifeScale(len(sums))
	for j := range w.states {
		for i := range parts {
			parts[i] = &sums[i].tallies[j]
		}
		values, widths, samples := w.jackknife(parts, scale, retrial.Measure.ByState)
		r.ByState, r.HalfWidthByState = append(r.ByState, values), append(r.HalfWidthByState, widths)
		for i, sample := range samples {
			r.Jackknife[i].ByState = append(r.Jackknife[i].ByState, sample)
		}
	}
	for i := range parts {
		parts[i] = sums[i].whole()
	}
	var samples []retrial.Values
	r.Measures, r.HalfWidth, samples = w.jackknife(parts, scale, w.Has)
	for i, sample := range samples {
		r.Jackknife[i].Measures = sample
	}
	r.sums = sums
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

func studentQuantile(p float64, replications int) float64 {
	return distuv.StudentsT{Sigma: 1, Nu: float64(replications - 1)}.Quantile(p)
}

// jackknifeScale turns the deviation of the samples into half a 95% interval.
func jackknifeScale(replications int) float64 {
	return studentQuantile(0.975, replications) * math.Sqrt(float64(replications-1))
}

// jackknife leaves out one replication at a time. A value that some sample lacks gets
// an endless interval.
func (w *world) jackknife(parts []*tally, scale float64, wanted func(retrial.Measure) bool) (values, widths retrial.Values, samples []retrial.Values) {
	var total, rest tally
	for _, part := range parts {
		floats.Add(total[:], part[:])
	}
	for _, part := range parts {
		floats.SubTo(rest[:], total[:], part[:])
		samples = append(samples, rest.measures())
	}
	values, widths = total.measures(), retrial.NewValues()
	sample := make([]float64, len(parts))
	for _, m := range retrial.Measures() {
		if !wanted(m) || m.NeedsLimit() && w.WaitLimit == nil || math.IsNaN(values[m]) {
			values[m] = math.NaN()
			for i := range samples {
				samples[i][m] = math.NaN()
			}
			continue
		}
		for i := range sample {
			sample[i] = samples[i][m]
		}
		if widths[m] = scale * stat.PopStdDev(sample, nil); math.IsNaN(widths[m]) {
			widths[m] = math.Inf(1)
		}
	}
	return values, widths, samples
}

// precisionByState is that of the least precise main mean of any state. A mean that is
// next to nothing would never get a narrow relative interval, and needs none: the orbit
// is held to at least a third of all present, and the others to a hundredth of the whole.
func (r *Result) precisionByState() float64 {
	worst := 0.0
	for j, v := range r.ByState {
		present := max(v[retrial.MeanInSystem], r.Measures[retrial.MeanInSystem]/100)
		for measure, scale := range map[retrial.Measure]float64{
			retrial.MeanInSystem:  present,
			retrial.MeanOrbitSize: max(v[retrial.MeanOrbitSize], present/3),
			retrial.Throughput:    max(v[retrial.Throughput], r.Measures[retrial.Throughput]/100),
		} {
			if scale > 0 {
				worst = max(worst, r.HalfWidthByState[j][measure]/scale)
			}
		}
	}
	return worst
}
