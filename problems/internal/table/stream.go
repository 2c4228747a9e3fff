package table

import "github.com/optrates/optrates/internal/text"

// Marks gathers what the cells of a column show of its decimal mark, for a reader that
// cannot hold them all.
type Marks struct{ seen evidence }

// Observe takes note of a cell.
func (s *Marks) Observe(cell string) { s.seen.observe(row{cells: []string{cell}}, 0) }

// Decimal returns the mark under which to read figures such as 1,234, which have the mark
// m. It is certain if the cells show it. If not, it is [Unknown], unless m is a point
// beside a separator that goes with points.
func (s *Marks) Decimal(m Mark, separator rune) (decimal Mark, certain bool) {
	switch e := &s.seen; {
	case e.decimal[m] || e.grouping[m]:
		return e.shows(m), true
	case m == Point && separator != ';' && !e.decimal[Comma] && !(e.whole && e.padded):
		return Point, false
	}
	return Unknown, false
}

// Plain returns a cell with a decimal point and no thousands separators. If its mark could
// be either, that is returned as doubtful, and read by the given decimal mark.
func Plain(cell string, decimal Mark) (plain string, doubtful Mark) {
	switch f := classify(cell); {
	case !f.ambiguous:
		return f.plain, Unknown
	case decimal == f.decimal:
		return f.plain, f.decimal
	default:
		return f.asThousands(), f.decimal
	}
}

// IsTotal reports whether a label marks its row as a sum of others.
func IsTotal(label string) bool { return total().MatchString(text.Fold(label)) }

// IsStatistic reports whether a label is such as "Average".
func IsStatistic(label string) bool { return statistic().MatchString(text.Fold(label)) }

// IsUnit reports whether a cell is such as stands in a row of units.
func IsUnit(cell string) bool { return unit().MatchString(text.Fold(cell)) }
