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
	"strconv"
	"strings"
	"unicode"

	"github.com/optrates/optrates/cmd/optrates/internal/page"
)

// A Report is a page for people, and records for spreadsheets.
type Report struct {
	page.Page
	// records yields the CSV rows, the header first.
	records func(yield func([]cell) bool)
}

func newReport(title, answer string, records func(yield func([]cell) bool)) *Report {
	return &Report{page.Page{Title: title, Answer: answer}, records}
}

const dash = "–"

func finite(x float64) bool { return !math.IsNaN(x) && !math.IsInf(x, 0) }

// figure shows so many significant digits, and uses an exponent only where it helps.
func figure(x float64, digits int) string {
	switch size := math.Abs(x); {
	case math.IsNaN(x):
		return dash
	case math.IsInf(x, 0):
		return "∞"
	case size >= math.Pow10(digits)-0.5 && size < 1e12:
		return strconv.FormatFloat(x, 'f', 0, 64)
	}
	return strconv.FormatFloat(x+0, 'g', digits, 64)
}

func value(x float64) string { return figure(x, 7) }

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

func duration(seconds float64) string {
	if seconds < 1 {
		return figure(seconds*1e3, 2) + " ms"
	}
	return figure(seconds, 2) + " s"
}

func counted(n int, noun string) string {
	if n != 1 {
		noun += "s"
	}
	return strconv.Itoa(n) + " " + noun
}

// listed joins a few items, and counts the rest.
func listed(items []string) string {
	if n := len(items); n > 5 {
		items = append(items[:4:4], strconv.Itoa(n-4)+" more")
	}
	if n := len(items) - 1; n > 0 {
		return strings.Join(items[:n], ", ") + " and " + items[n]
	}
	return strings.Join(items, "")
}

func capital(s string) string {
	runes := []rune(s)
	runes[0] = unicode.ToUpper(runes[0])
	return string(runes)
}
