package file

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/optrates/optrates/internal/text"
	"github.com/optrates/optrates/problems/internal/schema"
	"github.com/optrates/optrates/problems/internal/syntax"
	"github.com/optrates/optrates/problems/internal/table"
	"github.com/optrates/optrates/problems/internal/workbook"
	"github.com/optrates/optrates/qbd"
)

// A source is a table, as a map with the key file names it.
type source struct {
	key    string
	fields map[string]place
	table  *table.Table
	format table.Format
}

// formatKeys may stand beside file, to say how its cells are read.
var formatKeys = []struct {
	name string
	form *schema.Form
	read func(r *reader, at place, format *table.Format)
}{
	{"decimal", &schema.Form{Description: "the decimal mark; the other one separates thousands", Enum: text.Names(decimalMarks)}, (*reader).decimal},
	{"unit", &schema.Form{Description: "the unit of a table of times, such as s", Type: "string"}, scaleKey(1)},
	{"per", &schema.Form{Description: "the time that a table of rates counts over, such as h or 30 min", Type: "string"}, scaleKey(-1)},
	{"sheet", &schema.Form{Description: "the sheet of a workbook", AnyOf: []*schema.Form{{Type: "string"}, {Type: "number"}}}, (*reader).sheetName},
}

var decimalMarks = []table.Mark{table.Comma, table.Point}

func (r *reader) decimal(at place, format *table.Format) {
	var err error
	if format.Decimal, err = text.Lookup("mark", at.Text, decimalMarks); err != nil {
		r.unexpected(at, "comma or point")
	}
}

func scaleKey(power int) func(*reader, place, *table.Format) {
	return func(r *reader, at place, format *table.Format) {
		length, err := text.ParseLength(at.Text)
		if err != nil {
			r.fail(at, fmt.Sprintf("found %s, %v", at.Describe(), err))
		} else if format.Scale.Power != 0 {
			r.fail(at, "cannot stand beside unit; times take unit, and rates take per")
		}
		format.Scale = text.Scale{Power: power, Length: length}
	}
}

func (r *reader) sheetName(at place, _ *table.Format) {
	if strings.TrimSpace(at.Text) == "" {
		r.unexpected(at, "the name of a sheet")
	}
}

// source opens the table of a map that needs these fields. After a fault it returns nil.
func (r *reader) source(at place, required ...string) *source {
	names, before := slices.Clone(required), len(r.found)
	for _, k := range formatKeys {
		names = append(names, k.name)
	}
	s := &source{key: at.key, fields: r.record(at, names...)}
	for _, k := range formatKeys {
		if value, given := s.fields[k.name]; given {
			k.read(r, value, &s.format)
		}
	}
	if len(r.found) > before || !r.require(at, s.fields, required) {
		return nil
	}
	var err error
	if s.table, err = r.table(s.fields); s.table == nil {
		r.report(s, nil, err)
		return nil
	}
	return s
}

// A tableFile is one table, or a workbook of them.
type tableFile struct {
	table *table.Table
	book  *table.Book
}

// table reads each file once. An error is a fault in the file; any other has been recorded.
func (r *reader) table(fields map[string]place) (t *table.Table, err error) {
	file := fields["file"]
	if file.Kind != syntax.Scalar {
		r.unexpected(file, "the name of a file")
		return nil, nil
	}
	name := strings.ReplaceAll(file.Text, `\`, "/")
	if own := carriedMark + text.Fold(file.Text); r.files[own] != nil {
		if f, _, err := r.open(name); err == nil {
			f.Close()
			r.report(&source{key: file.key, fields: fields}, []string{"the table under tables is used, and not the file; to use the file, delete that table"}, nil)
		}
		name = own
	}
	if r.files[name] == nil {
		r.files[name], err = r.readTables(name)
	}
	typed := func(key string) string { return cmp.Or(fields[key].node, new(node)).Text }
	switch f := r.files[name]; {
	case err != nil:
	case f.book != nil:
		t, err = f.book.Sheet(typed("sheet"), typed("column"))
	case typed("sheet") != "":
		err = errors.New("is text, which has no sheets; drop sheet, or name the workbook")
	default:
		t = f.table
	}
	if errors.As(err, new(unreadable)) || errors.Is(err, qbd.ErrLimit) {
		r.fatal = fmt.Errorf("%s: %w", &Fault{File: r.Name, Line: int(file.Line), Key: file.key}, err)
		return nil, nil
	}
	return t, err
}

// carriedMark sets the names of carried tables apart, since no file's name has it.
const carriedMark = "\x00"

// carried reads the tables in the problem file itself. One that is wrong stays empty, so
// that no file is read in its place.
func (r *reader) carried(at place) {
	if at.Kind != syntax.Mapping {
		r.unexpected(at, "a map from each table's name to its text")
		return
	}
	for name, content := range r.entries(at) {
		parsed, err := table.Parse(content.Text)
		if content.Kind != syntax.Scalar {
			parsed = nil
			r.unexpected(content, "a table's text, on the lines after a |")
		} else if err != nil {
			r.fail(content, err.Error())
		}
		r.files[carriedMark+name] = &tableFile{table: parsed}
	}
}

// unreadable marks an error of the file system.
type unreadable struct{ error }

func (e unreadable) Unwrap() error { return e.error }

func (r *reader) readTables(name string) (*tableFile, error) {
	f, path, err := r.open(name)
	if errors.Is(err, syntax.ErrNotOffered) {
		return nil, err
	} else if err != nil {
		return nil, unreadable{err}
	}
	defer f.Close()
	r.Origin.tables = appendNew(r.Origin.tables, path)
	data, err := syntax.ReadBytes(f)
	if err != nil {
		return nil, unreadable{err}
	}
	var tables tableFile
	var content string
	if workbook.Is(data) {
		tables.book, err = table.OpenBook(data)
	} else if content, err = syntax.Decode(data); err == nil {
		tables.table, err = table.Parse(content)
	}
	if err != nil {
		return nil, err
	}
	return &tables, nil
}

func (r *reader) column(at place) (*table.Column, *source) {
	s := r.source(at, "file", "column")
	if s == nil {
		return nil, nil
	}
	column, err := s.table.Column(s.fields["column"].Text)
	if err != nil {
		r.report(s, nil, err)
		return nil, nil
	}
	r.report(s, column.Notes, nil)
	return column, s
}

// report records the notes on a table, and its fault if it has one. A note that
// another column of the table has earned already is not repeated.
func (r *reader) report(s *source, notes []string, err error) {
	file := s.fields["file"]
	if err != nil {
		r.fail(file, file.Text+": "+err.Error())
	}
	for _, note := range notes {
		note = file.Text + ": " + note
		if !slices.ContainsFunc(r.Origin.notes, func(n Fault) bool { return n.Message == note }) {
			r.Origin.notes = append(r.Origin.notes, Fault{File: r.Name, Line: int(file.Line), Key: s.key, Message: note})
		}
	}
}

// notesOn adds to a wrong count of values the notes on their table, which may explain it.
func (r *reader) notesOn(at place) string {
	var hint string
	for _, note := range r.Origin.notes {
		if file := at.Get("file"); file != nil && strings.HasPrefix(note.Message, file.Text+": line") {
			hint += "; in " + note.Message
		}
	}
	return hint
}
