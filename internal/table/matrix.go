package table

import (
	"errors"
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/optrates/optrates/internal/text"
)

// A Matrix is a block of numbers, with the labels of its rows or columns if it has any.
type Matrix struct {
	Rows   [][]text.Number
	Labels []string
}

// Matrix finds the table's one block of numbers. Labels that are themselves
// numbers are told apart only where that makes the block square.
func (t *Table) Matrix() (*Matrix, error) {
	header, body := t.block()
	if len(body) == 0 {
		return nil, errors.New("the table holds no numbers")
	}
	left, width := margin(body), 0
	for _, r := range body {
		width = max(width, len(r.cells))
	}
	first := body[0]
	side := cellsAt(body[1:], left)
	if len(body) > 1 && len(body) == width-left && !looksNumeric(first.cell(left)) && slices.Equal(first.cells[min(left+1, len(first.cells)):], side) ||
		len(body) == width-left+1 && counts(first.cells[left:]) {
		header, body = first.cells, body[1:]
	}
	m := new(Matrix)
	side = cellsAt(body, left)
	if !slices.ContainsFunc(side, looksNumeric) || len(body) == width-left-1 && (counts(side) || slices.Equal(side, last(header, len(side)))) {
		m.Labels, left = side, left+1
	}
	for _, r := range body {
		numbers := make([]text.Number, width-left)
		for j := range numbers {
			var err error
			if numbers[j], err = t.number(r, left+j); err != nil {
				if t.separator == ',' && width-left > len(body) {
					err = fmt.Errorf("%w; numbers with decimal commas need quotes, or another separator", err)
				}
				return nil, err
			}
		}
		m.Rows = append(m.Rows, numbers)
	}
	across := last(header, width-left)
	if len(across) != len(body) || slices.Contains(across, "") {
		return m, nil
	}
	if m.Labels == nil {
		m.Labels = across
	}
	if Reordered(across, m.Labels) {
		return nil, fmt.Errorf("the columns are in the order %s and the rows in the order %s; expected one order", strings.Join(across, ", "), strings.Join(m.Labels, ", "))
	}
	return m, nil
}

// block returns the rows with numbers, and the row of text before them.
func (t *Table) block() (header []string, body []row) {
	numbers, most := make([]int, len(t.rows)), 0
	for i, r := range t.rows {
		for _, cell := range r.cells {
			if looksNumeric(cell) && !r.isNote() {
				numbers[i]++
			}
		}
		most = max(most, numbers[i])
	}
	start, end := 0, len(t.rows)
	for end > 0 && numbers[end-1] == 0 && t.rows[end-1].isNote() {
		end--
	}
	// A title may hold a number, such as a year, but is not taken for one if the block needs its row.
	for ; start < end && (numbers[start] == 0 || 2*numbers[start] <= most && end-start > most+1); start++ {
		header = t.rows[start].cells
	}
	return header, t.rows[start:end]
}

func last(cells []string, n int) []string { return cells[max(len(cells)-n, 0):] }

// counts reports whether cells run 1, 2, 3, … or 0, 1, 2, ….
func counts(cells []string) bool {
	for i, cell := range cells {
		if cells[0] == "1" {
			i++
		}
		if cell != strconv.Itoa(i) {
			return false
		}
	}
	return true
}

// Reordered reports whether two lists hold the same names in different orders.
func Reordered(a, b []string) bool {
	folded := func(names []string) []string {
		names = slices.Clone(names)
		for i, name := range names {
			names[i] = text.Fold(name)
		}
		return names
	}
	a, b = folded(a), folded(b)
	return !slices.Equal(a, b) && slices.Equal(slices.Sorted(slices.Values(a)), slices.Sorted(slices.Values(b)))
}
