// Package table finds a matrix or a column in a spreadsheet's export.
//
// It allows for titles, labels, empty rows, any usual separator and decimal
// commas. It takes decoded text, and knows nothing of files or of problems.
//
// Invariants:
//   - Where a table could be read in two ways, the result is an error.
//   - Every number returned is finite, and the rows of a matrix have one length.
//   - An error about a cell names its line and column in the file, counted from 1.
package table

import (
	"encoding/csv"
	"errors"
	"fmt"
	"io"
	"slices"
	"strings"
)

// A Table holds the rows of a file that are not empty.
type Table struct {
	rows      []row
	source    string
	separator rune
	marks     marks
}

// A row has no empty cells at its end.
type row struct {
	line  int
	cells []string
}

func (r row) cell(i int) string {
	if i < len(r.cells) {
		return r.cells[i]
	}
	return ""
}

// Parse splits decoded text into cells.
func Parse(source string) (*Table, error) {
	first, rest, _ := strings.Cut(source, "\n")
	if named, ok := strings.CutPrefix(strings.Trim(first, `" `), "sep="); ok && len(named) == 1 && strings.Contains(",;\t|", named) {
		return split("\n"+rest, rune(named[0]))
	}
	return split(source, separatorOf(source))
}

// separatorOf prefers a tab or a semicolon, since a comma may be a decimal mark.
func separatorOf(source string) rune {
	lines := map[rune]int{} // with a digit, and with this mark outside quotes
	for line := range strings.Lines(source) {
		if !strings.ContainsAny(line, "0123456789") || strings.HasPrefix(line, "#") {
			continue
		}
		var outside strings.Builder
		for i, part := range strings.Split(line, `"`) {
			if i%2 == 0 {
				outside.WriteString(part)
			}
		}
		for _, mark := range "\t;|," {
			if strings.ContainsRune(strings.TrimSpace(outside.String()), mark) {
				lines[mark]++
			}
		}
	}
	for _, mark := range ";\t|" {
		if lines[mark] > 0 && lines[mark]*3 >= lines[',']*2 {
			return mark
		}
	}
	return ','
}

func split(source string, separator rune) (*Table, error) {
	t := &Table{source: source, separator: separator}
	reader := csv.NewReader(strings.NewReader(source))
	reader.Comma, reader.FieldsPerRecord, reader.LazyQuotes, reader.TrimLeadingSpace = separator, -1, true, separator != '\t'
	for {
		cells, err := reader.Read()
		if errors.Is(err, io.EOF) {
			break
		} else if err != nil {
			return nil, err
		}
		end := 0
		for i, cell := range cells {
			if cells[i] = strings.TrimSpace(cell); cells[i] != "" {
				end = i + 1
				t.marks.observe(cells[i])
			}
		}
		if line, _ := reader.FieldPos(0); end > 0 {
			t.rows = append(t.rows, row{line, cells[:end]})
		}
	}
	if len(t.rows) == 0 {
		return nil, errors.New("the table is empty")
	}
	return t, nil
}

func (r row) errorAt(column int, cause error) error {
	return fmt.Errorf("line %d, column %d: %w", r.line, column+1, cause)
}

// isNote reports whether a row is a lone piece of text, such as a title, or a comment.
func (r row) isNote() bool {
	first := slices.IndexFunc(r.cells, func(cell string) bool { return cell != "" })
	return first == len(r.cells)-1 && !looksNumeric(r.cells[first]) || strings.HasPrefix(r.cells[0], "# ")
}
