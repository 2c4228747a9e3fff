package table

import (
	"errors"
	"fmt"
	"regexp"
	"strings"

	"github.com/optrates/optrates/internal/text"
)

// marks records what a table's cells show about its points (0) and commas (1).
type marks struct{ decimal, grouping [2]bool }

const markSigns = ".,"

var (
	// 1,234 could be a thousand or more, or little over one.
	eitherWay = regexp.MustCompile(`^[^0-9.,]*[1-9][0-9]{0,2}[.,][0-9]{3}$`)
	grouped   = [2]*regexp.Regexp{
		regexp.MustCompile(`^[^0-9.,]*[1-9][0-9]{0,2}(\.[0-9]{3})+(,[0-9]+)?$`),
		regexp.MustCompile(`^[^0-9.,]*[1-9][0-9]{0,2}(,[0-9]{3})+(\.[0-9]+)?$`),
	}
	spaced = regexp.MustCompile(`^[^0-9.,]*[1-9][0-9]{0,2}([ '’][0-9]{3})+([.,][0-9]+)?$`)
)

// classify returns a cell with a decimal point and no grouping, and the marks
// that it uses for each, or −1. If it is ambiguous, it is taken as a decimal.
func classify(cell string) (plain string, decimal, grouping int, ambiguous bool) {
	cell = strings.TrimPrefix(cell, "'") // a spreadsheet's mark for text
	decimal, grouping = -1, -1
	if strings.ContainsAny(cell, " '’") && spaced.MatchString(cell) {
		cell = strings.NewReplacer(" ", "", "'", "", "’", "").Replace(cell)
	}
	if last := strings.LastIndexAny(cell, markSigns); last >= 0 && strings.IndexAny(cell, markSigns) != last {
		for mark, pattern := range grouped {
			if pattern.MatchString(cell) {
				cell, grouping = strings.ReplaceAll(cell, markSigns[mark:mark+1], ""), mark
				break
			}
		}
	}
	if at := strings.IndexAny(cell, markSigns); at >= 0 {
		decimal = strings.IndexByte(markSigns, cell[at])
		ambiguous = grouping < 0 && at == len(cell)-4 && eitherWay.MatchString(cell)
		cell = strings.Replace(cell, ",", ".", 1)
	}
	return cell, decimal, grouping, ambiguous
}

func looksNumeric(cell string) bool {
	plain, _, _, _ := classify(cell)
	_, err := text.ParseNumber(plain)
	return err == nil
}

func (m *marks) observe(cell string) {
	_, decimal, grouping, ambiguous := classify(cell)
	isNews := grouping >= 0 && !m.grouping[grouping] || decimal >= 0 && !m.decimal[decimal]
	if ambiguous || !isNews || !looksNumeric(cell) {
		return
	}
	if grouping >= 0 {
		m.grouping[grouping] = true
	}
	if decimal >= 0 {
		m.decimal[decimal] = true
	}
}

func (t *Table) number(r row, column int) (text.Number, error) {
	cell := r.cell(column)
	if cell == "" {
		return text.Number{}, r.errorAt(column, errors.New("the cell is empty, expected a number; write 0 if that is meant"))
	}
	plain, mark, _, ambiguous := classify(cell)
	if ambiguous {
		m := &t.marks
		usual := mark == 0 && t.separator != ';' && !m.decimal[1] && !m.grouping[1]
		switch {
		case m.grouping[mark] && !m.decimal[mark]:
			plain = strings.Replace(plain, ".", "", 1)
		case m.grouping[mark] || !m.decimal[mark] && !usual:
			return text.Number{}, r.errorAt(column, fmt.Errorf(
				"%s could have a decimal mark or a thousands separator; write %s0 or %s", cell, cell, strings.Replace(plain, ".", "", 1)))
		}
	}
	n, err := text.ParseNumber(plain)
	if err != nil {
		return n, r.errorAt(column, fmt.Errorf("found %s, %w", text.Quote(cell), err))
	}
	return n, nil
}
