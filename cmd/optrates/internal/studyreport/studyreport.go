// Package studyreport presents sweeps and comparisons, under the invariants of package report.
package studyreport

import (
	"fmt"
	"iter"
	"math"

	"github.com/optrates/optrates/cmd/optrates/internal/page"
	"github.com/optrates/optrates/cmd/optrates/internal/report"
)

func newReport(title, answer string, records iter.Seq[[]page.Cell]) *report.Report {
	return &report.Report{Page: page.Page{Title: title, Answer: answer}, Records: records}
}

func partial(done, all int) string {
	if done == all {
		return ""
	}
	return fmt.Sprintf(" This is part of the study: %d of its %d runs.", done, all)
}

func finite(x float64) bool { return !math.IsNaN(x) && !math.IsInf(x, 0) }

func orNaN[T int | float64](x *T) float64 {
	if x == nil {
		return math.NaN()
	}
	return float64(*x)
}

func either(condition bool, yes, no string) string {
	if condition {
		return yes
	}
	return no
}
