package report

import (
	"math"

	"github.com/optrates/optrates/cmd/optrates/internal/page"
	"github.com/optrates/optrates/cmd/optrates/internal/spell"
	"github.com/optrates/optrates/problems"
	"github.com/optrates/optrates/qbd/retrial"
)

// A part is one of a trajectory's mean numbers.
type part struct {
	heading
	values []float64
}

func partsOf(t *retrial.Trajectory) []part {
	return []part{
		{heading{retrial.MeanOrbitSize, "in orbit"}, t.InOrbit}, {heading{retrial.MeanInBuffer, "in the buffer"}, t.InBuffer},
		{heading{retrial.MeanInService, "in service"}, t.InService}, {heading{retrial.MeanInSystem, "in the system"}, t.InSystem},
	}
}

func trajectorySection(p *problems.Problem, t *retrial.Trajectory) page.Section {
	if t == nil {
		return page.Section{}
	}
	// The unit suits the step, so that round steps give round times.
	table, parts, unit := &page.Table{Header: []string{"time"}}, partsOf(t), spell.ScaleOf(p, retrial.Time, t.Time[1])
	for _, part := range parts {
		table.Header = append(table.Header, part.name)
	}
	for i, time := range t.Time {
		row := []string{unit.Show(time, 7)}
		for _, part := range parts {
			row = append(row, spell.Figure(part.values[i], 5))
		}
		table.Rows = append(table.Rows, row)
	}
	return page.Section{Title: "Mean numbers over time", Table: table}
}

// Times returns the length of the trajectory that a report on p can use: 0 unless its
// states are few. A peak tends to fall on a switch, so the times come close to those.
func Times(p *problems.Problem) (best int) {
	if t := p.Queue.Timetable; t == nil || len(t.Lengths) > fewStates {
		return 0
	}
	edges, least := newTimeline(p).edges, math.Inf(1)
	for n := 200; n <= 1000; n++ {
		distance := 0.0
		for _, edge := range edges {
			at := edge / edges[len(edges)-1] * float64(n)
			distance = max(distance, math.Abs(at-math.Round(at))/float64(n))
		}
		if distance < least-1e-12 {
			best, least = n, distance
		}
	}
	return best
}
