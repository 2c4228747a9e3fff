package page

import (
	"strings"

	"github.com/rivo/uniseg"
)

// mapped rewrites each cell, those of any header first. It tells which of them hold numbers.
func (t *Table) mapped(rewrite func(cell string, numbers bool) string) (rows [][]string) {
	add := func(row []string, body bool) {
		cells := make([]string, len(row))
		for i, cell := range row {
			cells[i] = rewrite(cell, body && !t.HasWords(i))
		}
		rows = append(rows, cells)
	}
	if t.Header != nil {
		add(t.Header, false)
	}
	for _, row := range t.Rows {
		add(row, true)
	}
	return rows
}

func width(cell string) int { return uniseg.StringWidth(cell) }

// padded fills the cells of each column to one width, in place.
func (t *Table) padded(rows [][]string, least int) [][]string {
	widths := map[int]int{}
	for _, row := range rows {
		for i, cell := range row {
			widths[i] = max(widths[i], width(cell), least)
		}
	}
	for _, row := range rows {
		for i, cell := range row {
			if gap := strings.Repeat(" ", widths[i]-width(cell)); t.HasWords(i) {
				row[i] = cell + gap
			} else {
				row[i] = gap + cell
			}
		}
	}
	return rows
}
