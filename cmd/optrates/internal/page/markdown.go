package page

import (
	"io"
	"regexp"
	"strings"

	"github.com/optrates/optrates/internal/text"
)

// WriteMarkdown writes the page with pipe tables, as GitHub and pandoc read them.
func (p *Page) WriteMarkdown(w io.Writer) error {
	var b strings.Builder
	b.WriteString(markdownParagraph(p.Answer))
	for _, s := range p.Sections {
		if s.Table == nil && s.Remarks == nil {
			continue
		}
		b.WriteString("\n## " + markdownText(s.Title) + "\n")
		if s.Table != nil {
			b.WriteString("\n")
			s.Table.writeMarkdown(&b)
		}
		for _, remark := range s.Remarks {
			b.WriteString("\n" + markdownParagraph(remark))
		}
	}
	_, err := io.WriteString(w, b.String())
	return err
}

var (
	// The last three would start a link.
	inlineMarkup = regexp.MustCompile("[\\\\`*_{}\\[\\]<>&|~^$#]|@|://|(?i:www)\\.")
	blockMarkup  = regexp.MustCompile(`^([0-9]+[.)]( |$)|[-+=:])`)
)

func markdownText(s string) string {
	return inlineMarkup.ReplaceAllStringFunc(strings.TrimSpace(text.Printable(s)), escapeLast)
}

func markdownParagraph(s string) string {
	return blockMarkup.ReplaceAllStringFunc(markdownText(s), escapeLast) + "\n"
}

// escapeLast puts a backslash before the last sign of some markup.
func escapeLast(markup string) string {
	last := len(strings.TrimRight(markup, " ")) - 1
	return markup[:last] + `\` + markup[last:]
}

func (t *Table) writeMarkdown(b *strings.Builder) {
	rows := t.mapped(func(cell string, _ bool) string { return markdownText(cell) })
	if t.Header == nil && len(rows) > 0 { // a pipe table must have one
		rows = append([][]string{make([]string, len(rows[0]))}, rows...)
	}
	for k, row := range t.padded(rows, 3) {
		b.WriteString("| " + strings.Join(row, " | ") + " |\n")
		if k > 0 {
			continue
		}
		for i, heading := range row {
			if rule := strings.Repeat("-", width(heading)-1); t.HasWords(i) {
				b.WriteString("| :" + rule + " ")
			} else {
				b.WriteString("| " + rule + ": ")
			}
		}
		b.WriteString("|\n")
	}
}
