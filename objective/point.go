package objective

import (
	"slices"

	"github.com/optrates/optrates/mads"
	"github.com/optrates/optrates/qbd/retrial"
)

// A point of the search keeps its queue's solution as numbers: these, the measures,
// and those of each state if the goal needs them.
const (
	extraLevels = iota
	extraTip
	extraBelow
	extraAbove
	extraMeasures
)

func pack(sol *retrial.Solution) []float64 {
	extra := append(make([]float64, extraMeasures, extraMeasures+len(sol.Measures)), sol.Measures...)
	for _, values := range sol.ByState {
		extra = append(extra, values...)
	}
	if extra[extraLevels] = float64(sol.Levels); sol.Regimes != nil {
		extra[extraTip], extra[extraBelow], extra[extraAbove] = float64(sol.Regimes.Tip), sol.Regimes.Below, sol.Regimes.Above
	}
	return extra
}

// Measures returns the measures at a point that has not failed. Those that count
// attempts are NaN unless the goal has one.
func Measures(p *mads.Point) retrial.Values {
	return slices.Clip(p.Extra[extraMeasures:][:measureCount])
}

var measureCount = len(retrial.Measures())

// Solution returns what is known of the queue at a point that has not failed: its
// measures, levels and regimes, and its measures by state if the goal has one.
func Solution(p *mads.Point) *retrial.Solution {
	sol := &retrial.Solution{Measures: Measures(p), Levels: int(p.Extra[extraLevels])}
	for values := range slices.Chunk(p.Extra[extraMeasures+measureCount:], measureCount) {
		sol.ByState = append(sol.ByState, values)
	}
	if tip := int(p.Extra[extraTip]); tip > 0 {
		sol.Regimes = &retrial.Regimes{Tip: tip, Below: p.Extra[extraBelow], Above: p.Extra[extraAbove]}
	}
	return sol
}
