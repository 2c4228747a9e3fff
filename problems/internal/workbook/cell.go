package workbook

import (
	"fmt"
	"math"
	"regexp"
	"strconv"
	"strings"
	"time"

	"github.com/xuri/excelize/v2"
)

// Unsaved stands for a formula that was saved without its value, as programs write them.
const Unsaved = "#UNCALCULATED!"

// A format is what a cell's number stands for. Times and dates are stored in days.
type format int

const (
	plain format = iota
	duration
	date
)

// decoration matches the parts of a format that say nothing of the number: quoted and
// escaped text, colours, conditions and locales, but not [h], [mm] or [ss].
var decoration = regexp.MustCompile(`"[^"]*"|[\\_*].|\[[^\]]*[^\]hms][^\]]*\]|general|am/pm`)

func (b *Book) formatOf(style int) format {
	f, known := b.formats[style]
	if known {
		return f
	}
	switch s, err := b.file.GetStyle(style); {
	case err != nil:
	case s.CustomNumFmt != nil:
		code := decoration.ReplaceAllString(strings.ToLower(*s.CustomNumFmt), "")
		if clock := strings.ContainsAny(code, "hs") || strings.Contains(code, "[m"); strings.ContainsAny(code, "yd") || !clock && strings.Contains(code, "m") {
			f = date
		} else if clock {
			f = duration
		}
	// The built-in formats: ECMA-376, part 1, 18.8.30.
	case s.NumFmt >= 18 && s.NumFmt <= 21, s.NumFmt == 32, s.NumFmt == 33, s.NumFmt >= 45 && s.NumFmt <= 47:
		f = duration
	case s.NumFmt >= 14 && s.NumFmt <= 22, s.NumFmt >= 27 && s.NumFmt <= 36, s.NumFmt >= 50 && s.NumFmt <= 58:
		f = date
	}
	b.formats[style] = f
	return f
}

// spell turns a row's raw values into text, and drops the empty cells at its end.
func (b *Book) spell(row *Row, facts []fact) {
	row.Numeric = make([]bool, len(row.Cells))
	for _, f := range facts {
		j := f.column - 1
		if j >= len(row.Cells) {
			break
		}
		switch x, err := strconv.ParseFloat(row.Cells[j], 64); {
		case f.formula && !f.saved && f.kind != "str":
			row.Cells[j] = Unsaved
		case f.kind == "b":
			row.Cells[j] = strings.ToUpper(strconv.FormatBool(x != 0))
		case err == nil && (f.kind == "" || f.kind == "n"):
			row.Cells[j], row.Numeric[j] = b.number(x, b.formatOf(f.style)), true
		}
	}
	end := 0
	for j, cell := range row.Cells {
		if row.Cells[j] = strings.TrimSpace(cell); row.Cells[j] != "" {
			end = j + 1
		}
	}
	row.Cells = row.Cells[:end]
}

func (b *Book) number(x float64, f format) string {
	const lastDay = 2958465 // of the year 9999
	switch {
	case f == duration && math.Abs(x) <= lastDay:
		ms := int64(math.Round(math.Abs(x) * 86400e3))
		clock := strings.TrimSuffix(fmt.Sprintf("%02d:%02d:%02d.%03d", ms/3600e3, ms/60e3%60, ms/1e3%60, ms%1e3), ".000")
		if x < 0 {
			return "-" + clock
		}
		return clock
	case f == date && x >= 0 && x <= lastDay:
		return strings.TrimSuffix(Serial(x, b.From1904()).Format("2006-01-02 15:04:05.999"), " 00:00:00")
	case x == math.Trunc(x) && math.Abs(x) < 1e15:
		return strconv.FormatFloat(x, 'f', 0, 64)
	}
	return strconv.FormatFloat(x, 'g', -1, 64)
}

// From1904 reports whether the workbook counts its days from 1904.
func (b *Book) From1904() bool {
	properties := b.file.WorkBook.WorkbookPr
	return properties != nil && properties.Date1904
}

// Serial returns the time for a number of days that is not negative: to the millisecond,
// or to the second if the number has too few digits for that.
func Serial(days float64, from1904 bool) time.Time {
	whole, fraction := math.Modf(days)
	midnight, _ := excelize.ExcelDateToTime(whole, from1904) // it fails only below 0
	step := time.Millisecond
	if days == math.Round(days*1e8)/1e8 {
		step = time.Second
	}
	return midnight.Add(time.Duration(fraction * 86400e9).Round(step))
}
