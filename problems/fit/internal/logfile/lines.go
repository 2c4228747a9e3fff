package logfile

import (
	"bufio"
	"compress/flate"
	"compress/gzip"
	"encoding/csv"
	"errors"
	"fmt"
	"io"
	"slices"
	"strings"

	"github.com/optrates/optrates/internal/text"
	"github.com/optrates/optrates/problems/internal/syntax"
	"github.com/optrates/optrates/problems/internal/table"
	"github.com/optrates/optrates/problems/internal/workbook"
)

// A line is a row of a file that is not empty. Its cells are trimmed, and last only
// until the next is read.
type line struct {
	number int
	cells  []string
}

func (l line) cell(j int) string {
	if j < len(l.cells) {
		return l.cells[j]
	}
	return ""
}

func (l line) clone() line { return line{l.number, slices.Clone(l.cells)} }

// A sheet gives the lines of a file, and then io.EOF.
type sheet struct {
	next      func() (line, error)
	separator rune
	book      *workbook.Book // nil for text
}

// sampleLines is how many lines are looked at to tell the layout of a file.
const sampleLines = 200

// take returns copies of the next lines.
func (s sheet) take(n int) (lines []line, err error) {
	for len(lines) < n {
		l, err := s.next()
		if err == io.EOF {
			break
		} else if err != nil {
			return lines, err
		}
		lines = append(lines, l.clone())
	}
	return lines, nil
}

func (r *reader) open(source io.Reader) (sheet, error) {
	in := bufio.NewReaderSize(source, 1<<16)
	head, err := in.Peek(4)
	if strings.HasPrefix(string(head), "\x1f\x8b") {
		unzipped, bad := gzip.NewReader(in)
		if bad != nil {
			return sheet{}, readFault(bad)
		}
		in = bufio.NewReaderSize(unzipped, 1<<16)
		head, err = in.Peek(4)
	}
	switch {
	case err != nil && err != io.EOF:
		return sheet{}, readFault(err)
	case workbook.Is(head):
		return openBook(in, r.options.Sheet)
	}
	blocks, sample := text.NewScanner(in), ""
	for len(sample) < 1<<15 && blocks.Scan() {
		sample += blocks.Text()
	}
	first, rest, _ := strings.Cut(sample, "\n")
	if named, ok := table.NamedSeparator(first); ok {
		return dialect{separator: named}.split("\n"+rest, blocks), nil
	}
	return r.dialectOf(sample).split(sample, blocks), nil
}

// readFault tells a damaged file from a failure to read it.
func readFault(err error) error {
	var corrupt flate.CorruptInputError
	switch {
	case errors.Is(err, io.ErrUnexpectedEOF), errors.Is(err, gzip.ErrChecksum), errors.Is(err, gzip.ErrHeader), errors.As(err, &corrupt):
		return faultf(0, "the gzip file is cut short or damaged (%v)", err)
	case errors.Is(err, text.ErrBinary), errors.Is(err, text.ErrLongLine):
		return faultf(0, "%v", err)
	}
	return err
}

func openBook(in io.Reader, name string) (sheet, error) {
	data, err := io.ReadAll(io.LimitReader(in, syntax.MaxBytes+1))
	if err != nil {
		return sheet{}, readFault(err)
	} else if len(data) > syntax.MaxBytes {
		return sheet{}, syntax.PastLimit("MiB of a workbook", syntax.MaxBytes>>20+1, syntax.MaxBytes>>20)
	}
	book, err := workbook.Open(data)
	if err != nil {
		return sheet{}, contentFault(err)
	}
	var rows []workbook.Row
	var names []string
	for _, candidate := range book.Sheets() {
		if name == "" && book.Hidden(candidate) || name != "" && text.Fold(candidate) != text.Fold(name) {
			continue
		}
		if found, err := book.Rows(candidate); err != nil {
			return sheet{}, contentFault(err)
		} else if len(found) > 0 || name != "" {
			rows, names = found, append(names, candidate)
		}
	}
	switch {
	case len(names) > 1:
		return sheet{}, faultf(0, "the workbook has several sheets; name one with --sheet: %s", strings.Join(names, ", "))
	case len(names) == 0 && name != "":
		return sheet{}, faultf(0, "--sheet: no sheet is named %s; %s", text.Quote(name), text.Suggest(name, book.Sheets()))
	}
	return sheet{book: book, next: func() (line, error) {
		if len(rows) == 0 {
			return line{}, io.EOF
		}
		row := rows[0]
		rows = rows[1:]
		return line{row.Line, row.Cells}, nil
	}}, nil
}

// A dialect is a way to part lines into cells.
type dialect struct {
	separator rune
	tabify    func(block string) string // turns the spaces that part cells into tabs
}

var (
	wideGap   = text.Pattern(`(?m)(\S)  +`)
	spacedOut = text.Pattern(`("[^"\n]*"|\[[^\]\n]*\]|\S+) +`)
	timeInTwo = text.Pattern(`(?i)(\d[-/.]\d+)\t(\d\d?:\d\d)|(:\d\d)\t([ap]m\b)`)

	atWideGaps = func(s string) string { return wideGap().ReplaceAllString(s, "$1\t") }
	atSpaces   = func(s string) string { return spacedOut().ReplaceAllString(s, "$1\t") }
	// A date and its time of day stay one cell.
	betweenTimes = func(s string) string { return timeInTwo().ReplaceAllString(atSpaces(s), "$1$3 $2$4") }
)

// undivided is the separator of a log of one column.
const undivided = '\x1f'

// dialectOf tries each dialect on the start of a file. One that frees a value in half the rows
// wins, and among those the one that gives the most rows one width. Spaces are a last resort.
func (r *reader) dialectOf(sample string) dialect {
	best, most := dialect{separator: undivided}, []int{0, 0}
	whole, _ := best.split(sample, nil).take(sampleLines)
	try := func(d dialect) {
		lines, err := d.split(sample, nil).take(sampleLines)
		freed, widths := 0, map[int]int{}
		if err != nil && len(lines) > 0 && len(lines[len(lines)-1].cells) > 1 {
			freed++ // the row with an open quote, which is reported when it is read again
		}
		for _, l := range lines {
			if len(l.cells) > 1 {
				if widths[len(l.cells)]++; slices.ContainsFunc(l.cells, r.isValue) {
					freed++
				}
			}
		}
		if score := []int{min(100*freed/max(len(lines), 1), 50), widths[commonest(widths)]}; slices.Compare(score, most) > 0 {
			best, most = d, score
		}
	}
	for _, separator := range table.Separators {
		try(dialect{separator: separator})
	}
	// Whole lines may be times, even with a comma in them, unless a heading has one too.
	isTime := func(l line) bool { return r.isValue(l.cells[0]) }
	if first := slices.IndexFunc(whole, isTime); first >= 0 && 2*count(whole, isTime) >= len(whole) {
		lines, _ := best.split(sample, nil).take(first + 1)
		if len(lines) <= first || !r.isValue(lines[first].cells[0]) || first > 0 && len(lines[first-1].cells) == 1 || len(lines[first].cells) == 1 {
			return dialect{separator: undivided}
		}
		return best
	}
	if most[0] < 10 {
		for _, tabify := range []func(string) string{atWideGaps, betweenTimes, atSpaces} {
			try(dialect{'\t', tabify})
		}
	}
	return best
}

func count[T any](values []T, holds func(T) bool) (n int) {
	for _, v := range values {
		if holds(v) {
			n++
		}
	}
	return n
}

// commonest returns the least of the keys with the greatest count.
func commonest(counts map[int]int) (key int) {
	most := 0
	for k, n := range counts {
		if n > most || n == most && k < key {
			key, most = k, n
		}
	}
	return key
}

// A feed hands decoded text to package csv, and stops a quote from taking in the whole file.
type feed struct {
	pending strings.Reader
	blocks  *bufio.Scanner // may be nil
	tabify  func(string) string
	inRow   int // bytes since the last row
}

var errOpenQuote = errors.New("a quote is opened and not closed, so that it takes in the rows below")

func (f *feed) load(block string) {
	if f.tabify != nil {
		block = f.tabify(block)
	}
	f.pending.Reset(block)
}

func (f *feed) Read(p []byte) (int, error) {
	for f.pending.Len() == 0 {
		switch {
		case f.inRow > 1<<24:
			return 0, errOpenQuote
		case f.blocks == nil:
			return 0, io.EOF
		case f.blocks.Scan():
			f.load(f.blocks.Text())
		case f.blocks.Err() != nil:
			return 0, readFault(f.blocks.Err())
		default:
			return 0, io.EOF
		}
	}
	n, err := f.pending.Read(p)
	f.inRow += n
	return n, err
}

// split parts some text, and then the blocks that follow it.
func (d dialect) split(start string, blocks *bufio.Scanner) sheet {
	f := &feed{blocks: blocks, tabify: d.tabify}
	f.load(start)
	rows := csv.NewReader(f)
	rows.Comma, rows.FieldsPerRecord, rows.LazyQuotes, rows.ReuseRecord, rows.TrimLeadingSpace = d.separator, -1, true, true, d.separator != '\t'
	number := 0
	return sheet{separator: d.separator, next: func() (line, error) {
		for {
			cells, err := rows.Read()
			if f.inRow = 0; errors.Is(err, errOpenQuote) {
				return line{}, faultf(number+1, "%v", err)
			} else if err != nil {
				return line{}, err
			}
			number, _ = rows.FieldPos(0)
			empty := true
			for j, cell := range cells {
				if strings.IndexByte(cell, '\n') >= 0 && holdsRows(cell, d.separator, len(cells)) {
					return line{}, faultf(number, "%v", errOpenQuote)
				}
				cells[j] = strings.TrimSpace(cell)
				empty = empty && cells[j] == ""
			}
			if !empty {
				return line{number, cells}, nil
			}
		}
	}}
}

// holdsRows tells rows that a stray quote took in from a remark of several lines.
func holdsRows(cell string, separator rune, width int) bool {
	_, below, _ := strings.Cut(cell, "\n")
	for l := range strings.Lines(below) {
		if strings.Count(l, string(separator)) >= width-1 && count([]rune(l), isDigit) >= 4 {
			return true
		}
	}
	return false
}

func isDigit(r rune) bool { return '0' <= r && r <= '9' }

// faultf returns an [Error], to which [Read] adds the file.
func faultf(line int, format string, args ...any) error {
	return &Error{Line: line, Message: fmt.Sprintf(format, args...)}
}
