// Package table finds a matrix or a column in a workbook, or in a spreadsheet's export.
//
// It allows for titles, labels, comments, totals, empty rows, any usual separator
// and decimal commas. Numbers keep their units. It knows nothing of files or of problems.
//
// Invariants:
//   - Where a table could be read in two ways, the result is an error. Where one
//     of them is likely, or a row that could be data is passed over, it has a note.
//   - Every number returned is finite, and the rows of a matrix have one length.
//   - An error about a cell names its line and column in the file, counted from 1.
package table

import (
	"encoding/csv"
	"errors"
	"io"
	"strings"

	"github.com/optrates/optrates/internal/text"
)

// A Table holds the rows of a file that are not empty.
type Table struct {
	rows      []row
	source    string
	separator rune
	sheet     string // if it is from a workbook
}

// A Format is what the user says of a table's cells. The zero value leaves all to the cells.
type Format struct {
	Decimal Mark
	// Scale is the unit of the cells that carry none.
	Scale text.Scale
}

// Parse splits decoded text into cells.
func Parse(source string) (*Table, error) {
	first, rest, _ := strings.Cut(source, "\n")
	if named, ok := NamedSeparator(first); ok {
		return split("\n"+rest, named)
	}
	return split(source, separatorOf(source))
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
			}
		}
		if line, _ := reader.FieldPos(0); end > 0 {
			t.rows = append(t.rows, row{line: line, cells: cells[:end]})
		}
	}
	if len(t.rows) == 0 {
		return nil, errors.New("the table is empty")
	}
	return t, nil
}
