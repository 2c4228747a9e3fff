// Package report presents results to people and to spreadsheets.
//
// Each result becomes one [Report], which is written as text, as CSV, as a page
// of HTML, or as plots. One file builds each command's report, and package page
// lays it out.
//
// Invariants:
//   - Users' names stay text: never markup, a formula or a terminal's control code.
//   - CSV keeps every digit, and its rows are all as long as its header. The other
//     formats round, and show units.
//   - A report only describes a result: it changes none, and runs no solver.
package report

import (
	"math"

	"github.com/optrates/optrates/cmd/optrates/internal/page"
	"github.com/optrates/optrates/cmd/optrates/internal/spell"
)

// A Report is a page for people, and records for spreadsheets.
type Report struct {
	page.Page
	// Records yields the CSV rows, the header first.
	Records func(yield func([]page.Cell) bool)
}

func newReport(title, answer string, records func(yield func([]page.Cell) bool)) *Report {
	return &Report{page.Page{Title: title, Answer: answer}, records}
}

func finite(x float64) bool { return !math.IsNaN(x) && !math.IsInf(x, 0) }

func value(x float64) string { return spell.Figure(x, 7) }

func orNaN[T int | float64](x *T) float64 {
	if x == nil {
		return math.NaN()
	}
	return float64(*x)
}

func either[T string | int | float64](condition bool, yes, no T) T {
	if condition {
		return yes
	}
	return no
}
