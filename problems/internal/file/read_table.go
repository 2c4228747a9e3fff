package file

import (
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/optrates/optrates/internal/text"
	"github.com/optrates/optrates/problems/internal/table"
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
	form *schema
	read func(r *reader, at place, format *table.Format)
}{
	{"decimal", &schema{Description: "the decimal mark; the other one separates thousands", Enum: text.Names(decimalMarks)}, (*reader).decimal},
}

var decimalMarks = []table.Mark{table.Comma, table.Point}

func (r *reader) decimal(at place, format *table.Format) {
	var err error
	if format.Decimal, err = text.Lookup("mark", at.text, decimalMarks); err != nil {
		r.unexpected(at, "comma or point")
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
	if s.table, err = r.table(s.fields["file"]); s.table == nil {
		r.report(s, nil, err)
		return nil
	}
	return s
}

// table reads each file once. An error is a fault in the file; any other has been recorded.
func (r *reader) table(file place) (*table.Table, error) {
	if file.kind != scalar {
		r.unexpected(file, "the name of a file")
		return nil, nil
	}
	name := strings.ReplaceAll(file.text, `\`, "/")
	if t := r.tables[name]; t != nil {
		return t, nil
	}
	var content string
	f, path, err := r.open(name)
	if err == nil {
		defer f.Close()
		r.Origin.tables = appendNew(r.Origin.tables, path)
		content, err = readText(f)
	}
	if err != nil && !errors.Is(err, errNotOffered) && !errors.As(err, new(*Fault)) {
		r.fatal = fmt.Errorf("%s: %w", &Fault{File: r.Name, Line: int(file.line), Key: file.key}, err)
		return nil, nil
	}
	if err == nil {
		r.tables[name], err = table.Parse(content)
	}
	return r.tables[name], err
}

func (r *reader) column(at place) (*table.Column, *source) {
	s := r.source(at, "file", "column")
	if s == nil {
		return nil, nil
	}
	column, err := s.table.Column(s.fields["column"].text)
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
		r.fail(file, file.text+": "+err.Error())
	}
	for _, note := range notes {
		note = file.text + ": " + note
		if !slices.ContainsFunc(r.Origin.notes, func(n Fault) bool { return n.Message == note }) {
			r.Origin.notes = append(r.Origin.notes, Fault{File: r.Name, Line: int(file.line), Key: s.key, Message: note})
		}
	}
}

// notesOn adds to a wrong count of values the notes on their table, which may explain it.
func (r *reader) notesOn(at place) string {
	var hint string
	for _, note := range r.Origin.notes {
		if file := at.get("file"); file != nil && strings.HasPrefix(note.Message, file.text+": line") {
			hint += "; in " + note.Message
		}
	}
	return hint
}
