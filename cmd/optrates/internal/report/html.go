package report

import (
	"bytes"
	_ "embed"
	"html/template"
	"io"
)

//go:embed page.html
var page string

// WriteHTML writes one page that needs no other file, and no script.
func (r *Report) WriteHTML(w io.Writer) error {
	t, err := template.New("page").Funcs(template.FuncMap{"svg": func(c Chart) (template.HTML, error) {
		image, err := c.Render("svg")
		// The plotting library escapes all text. The XML prologue has no place in HTML.
		return template.HTML(image[max(bytes.Index(image, []byte("<svg")), 0):]), err
	}}).Parse(page)
	if err != nil {
		return err
	}
	return t.Execute(w, r)
}
