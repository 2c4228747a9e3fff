package sim

import "github.com/optrates/optrates/qbd/retrial/sim/internal/histogram"

// A Distribution holds the percentiles of a time.
type Distribution struct {
	// Percentiles holds the time at each of [Percents], and HalfWidth half of its 95% interval.
	// A percentile is NaN if no such time was seen, and its half-width +Inf if too few lay beyond it.
	Percentiles, HalfWidth []float64
	// Longer[i] is the chance of a time above Times[i]. The times run evenly
	// from 0 to the 99th percentile of those that are above 0.
	Times, Longer []float64
}

// Percents returns the percentiles of a [Distribution].
func Percents() []float64 { return []float64{50, 75, 90, 95, 99, 99.9} }

// addDistributions comes last, since no stopping rule needs them.
func (r *Result) addDistributions() {
	of := func(times func(*record) []histogram.Histogram) (whole *Distribution, byState []Distribution) {
		parts, states := make([]*histogram.Histogram, len(r.sums)), len(times(&r.sums[0]))
		for j := 0; j < states && states > 1; j++ {
			for i := range parts {
				parts[i] = &times(&r.sums[i])[j]
			}
			byState = append(byState, summarize(parts))
		}
		for i := range parts {
			parts[i] = new(histogram.Histogram)
			for j := range states {
				parts[i].Merge(&times(&r.sums[i])[j])
			}
		}
		return new(summarize(parts)), byState
	}
	r.Wait, r.WaitByState = of(func(r *record) []histogram.Histogram { return r.waits })
	r.Response, r.ResponseByState = of(func(r *record) []histogram.Histogram { return r.responses })
}

func summarize(parts []*histogram.Histogram) Distribution {
	return Distribution(histogram.Summarize(parts, Percents(), jackknifeScale(len(parts))))
}
