package file

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/optrates/optrates/internal/text"
	"github.com/optrates/optrates/problems/internal/syntax"
)

// Readers of numbers, lists and matrices. After a fault they return nil or 0.

func (r *reader) figure(at place, where string) (text.Number, bool) {
	n, err := r.scalar(at)
	if err == nil {
		return n, true
	}
	r.fail(at, fmt.Sprintf("found %s%s, %v", at.Describe(), where, err))
	return text.Number{}, false
}

func (r *reader) number(at place) float64 {
	n, _ := r.figure(at, "")
	return n.Value
}

func (r *reader) optionalNumber(at place) *float64 {
	if at.node == nil {
		return nil
	}
	return new(r.number(at))
}

func (r *reader) count(at place, least float64) int {
	n, ok := r.figure(at, "")
	if ok && (n.Value < least || n.Value != math.Trunc(n.Value)) {
		r.unexpected(at, fmt.Sprintf("a whole number of at least %g", least))
		return 0
	}
	return int(min(n.Value, 1e9))
}

func (r *reader) flag(at place) bool {
	if at.node == nil {
		return false
	}
	word := text.Fold(at.Text)
	if !slices.Contains([]string{"true", "yes", "on", "false", "no", "off"}, word) {
		r.unexpected(at, "true or false")
	}
	return word == "true" || word == "yes" || word == "on"
}

// figures reads the numbers of a list. In messages, of follows the entry's number.
func (r *reader) figures(at place, of string) []text.Number {
	if at.Kind != syntax.List {
		r.fail(at, fmt.Sprintf("found %s%s, expected a list of numbers in [brackets]", at.Describe(), strings.Replace(of, " of ", " as ", 1)))
		return nil
	}
	if pair := syntax.DecimalCommas(at.Items); pair != "" {
		r.fail(at, fmt.Sprintf("found %s among the entries%s, which looks like a decimal comma; use decimal points, and a space after each comma", pair, of))
		return nil
	}
	numbers := make([]text.Number, len(at.Items))
	for i, item := range at.Items {
		var err error
		if numbers[i], err = r.scalar(at.of(item)); err != nil {
			r.figure(at.of(item), fmt.Sprintf(" as entry %d%s", i+1, of))
			return nil
		}
	}
	return numbers
}

func values(numbers []text.Number) []float64 {
	if numbers == nil {
		return nil
	}
	xs := make([]float64, len(numbers))
	for i, n := range numbers {
		xs[i] = n.Value
	}
	return xs
}

// vector reads a list, or a table's column. The labels are those of its rows.
func (r *reader) vector(at place) (numbers []text.Number, labels [][]string) {
	if at.Kind != syntax.Mapping {
		return r.figures(at, ""), nil
	}
	if at.Get("column") == nil && at.Get("file") == nil {
		r.unexpected(at, "a number, a list in the order of the states, or {file: NAME, column: HEADING}")
		return nil, nil
	}
	if at.Get("column") == nil {
		rows, labels := r.matrix(at)
		if len(rows) > 1 && len(rows[0]) > 1 {
			r.fail(at, "the table has several columns of numbers; name one with column")
			return nil, nil
		}
		return slices.Concat(rows...), [][]string{labels}
	}
	column, source := r.column(at)
	if column == nil {
		return nil, nil
	}
	numbers, notes, err := column.Numbers(source.format)
	r.report(source, notes, err)
	if !r.convertCells(at, numbers, "") {
		return nil, nil
	}
	return numbers, column.Labels()
}

// convertCells puts a table's numbers in the problem's unit. In messages, of follows the entry's number.
func (r *reader) convertCells(at place, numbers []text.Number, of string) bool {
	for i, n := range numbers {
		var err error
		if numbers[i], err = r.convert(at, n); err != nil {
			r.fail(at, fmt.Sprintf("%s: found %g as entry %d%s, %v", at.Get("file").Text, n.Value, i+1, of, err))
			return false
		}
	}
	return true
}

// perState reads one number, or exactly n. For n = 0, any number of them will do.
func (r *reader) perState(at place, n int) []float64 {
	switch {
	case at.node == nil:
		return nil
	case at.Kind == syntax.Scalar:
		if x, ok := r.figure(at, ""); ok {
			return []float64{x.Value}
		}
		return nil
	}
	numbers, labels := r.vector(at)
	if n == 0 {
		r.see(at, len(numbers))
	}
	switch {
	case numbers == nil:
	case len(numbers) != n && n == 1 && r.states == 1 && r.Queue.Timetable == nil:
		r.fail(at, fmt.Sprintf("found %d values, expected one, since there is one state; more need %s or %s%s", len(numbers), generatorKey, timetableKey, syntax.CommaHint(at.Items)+r.notesOn(at)))
	case len(numbers) != n && n == 1 && (r.states > 1 || r.first.node == nil):
		r.fail(at, fmt.Sprintf("found %d values, expected one number for all states", len(numbers)))
	case len(numbers) != n && n > 0:
		r.fail(at, fmt.Sprintf("found a list of %d, expected one number, or a list of %d: one for each state%s", len(numbers), n, r.asIn()+syntax.CommaHint(at.Items)+r.notesOn(at)))
	case r.inOrder(at, labels...):
		return values(numbers)
	}
	return nil
}

// inOrder refuses labels that put a state in another row than the problem, or an
// earlier table, has it in.
func (r *reader) inOrder(at place, labels ...[]string) bool {
	if len(labels) == 0 {
		return true
	}
	r.keepTimes(at, labels...)
	rows := map[string]int{}
	for j := range r.states {
		rows[strconv.Itoa(j+1)] = j
	}
	for j, name := range r.order {
		rows[text.Fold(name)] = j
	}
	for _, column := range labels {
		if len(column) != r.states || slices.Contains(column, "0") && slices.IsSortedFunc(column, byLengthThenText) { // counted from 0
			continue
		}
		for j, label := range column {
			if want, known := rows[text.Fold(label)]; known && want != j {
				r.fail(at, fmt.Sprintf("the state %s is number %d here, and number %d in the rest of the problem; expected one order", text.Quote(label), j+1, want+1))
				return false
			}
		}
		if r.order == nil && nameFault(column) == "" {
			r.order = column
		}
	}
	return true
}

func byLengthThenText(a, b string) int { return cmp.Or(len(a)-len(b), strings.Compare(a, b)) }

// matrix reads a list of rows, or a table.
func (r *reader) matrix(at place) (rows [][]text.Number, labels []string) {
	switch {
	case at.Kind == syntax.Mapping:
		source := r.source(at, "file")
		if source == nil {
			return nil, nil
		}
		m, err := source.table.Matrix(source.format)
		if err != nil {
			r.report(source, nil, err)
			return nil, nil
		}
		r.report(source, m.Notes, nil)
		for i, row := range m.Rows {
			if !r.convertCells(at, row, fmt.Sprintf(" of row %d", i+1)) {
				return nil, nil
			}
		}
		return m.Rows, m.Labels
	case at.Kind != syntax.List || len(at.Items) == 0:
		r.unexpected(at, "a list of rows, or {file: NAME}")
		return nil, nil
	}
	before := len(r.found)
	for i, item := range at.Items {
		rows = append(rows, r.figures(at.of(item), fmt.Sprintf(" of row %d", i+1)))
	}
	if len(r.found) > before {
		return nil, nil
	}
	return rows, nil
}

// square is matrix for as many entries in each row as there are rows.
func (r *reader) square(at place) (rows [][]text.Number, labels []string) {
	rows, labels = r.matrix(at)
	for i, row := range rows {
		if len(row) == len(rows) {
			continue
		}
		message := fmt.Sprintf("row %d has %d entries, expected %d, as many as there are rows", i+1, len(row), len(rows))
		if at.Kind == syntax.List {
			at.node, message = at.Items[i], message+syntax.CommaHint(at.Items[i].Items)
		} else if len(row) > len(rows) {
			message += "; a row may be missing, or decimal commas may need quotes or another separator"
		}
		r.fail(at, message+r.notesOn(at))
		return nil, nil
	}
	if len(rows) > syntax.MaxStates {
		r.fatal = errors.Join(r.fatal, inFile(r.Name, syntax.PastLimit("rows in "+at.key, len(rows), syntax.MaxStates)))
		return nil, nil
	}
	return rows, labels
}

func matrixValues(rows [][]text.Number) [][]float64 {
	var m [][]float64
	for _, row := range rows {
		m = append(m, values(row))
	}
	return m
}
