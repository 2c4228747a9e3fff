package page

import (
	"io"
	"slices"
	"strings"

	"github.com/rivo/uniseg"

	"github.com/optrates/optrates/internal/text"
)

const lineWidth = 100

// WriteText writes the page for a terminal.
func (p *Page) WriteText(w io.Writer) error {
	var b strings.Builder
	wrap(&b, "", p.Answer)
	for _, s := range p.Sections {
		if s.Table == nil && s.Remarks == nil {
			continue
		}
		b.WriteString("\n" + text.Printable(s.Title) + "\n")
		if s.Table != nil {
			s.Table.write(&b)
		}
		for _, remark := range s.Remarks {
			wrap(&b, "  ", remark)
		}
	}
	_, err := io.WriteString(w, b.String())
	return err
}

func wrap(b *strings.Builder, indent, paragraph string) {
	line := indent
	for _, word := range strings.Fields(text.Printable(paragraph)) {
		if line != indent && uniseg.StringWidth(line+word) > lineWidth {
			b.WriteString(strings.TrimRight(line, " ") + "\n")
			line = indent
		}
		line += word + " "
	}
	b.WriteString(strings.TrimRight(line, " ") + "\n")
}

func (t *Table) write(b *strings.Builder) {
	rows := t.mapped(func(cell string, _ bool) string { return text.Printable(cell) })
	if t.Header != nil {
		rows = append(headerLines(rows[0]), rows[1:]...)
	}
	for _, row := range t.padded(rows, 0) {
		b.WriteString(strings.TrimRight("  "+strings.Join(row, "  "), " ") + "\n")
	}
}

// headerLines puts units in brackets on a line of their own, if the header is too long for one.
func headerLines(header []string) [][]string {
	names, units := slices.Clone(header), make([]string, len(header))
	for i, heading := range header {
		if name, unit, has := strings.Cut(heading, " ("); has {
			names[i], units[i] = name, "("+unit
		}
	}
	if slices.Equal(names, header) || uniseg.StringWidth(strings.Join(header, "  ")) < lineWidth*3/4 {
		return [][]string{header}
	}
	return [][]string{names, units}
}

// HasWords reports whether a column is aligned left.
func (t *Table) HasWords(column int) bool { return slices.Contains(t.Words, column) }
