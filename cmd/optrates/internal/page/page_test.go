package page

import (
	"slices"
	"strings"
	"testing"

	"github.com/optrates/optrates/cmd/optrates/internal/chart"
)

func TestTextAlignsByWidthOnScreen(t *testing.T) {
	r := &Page{Answer: strings.Repeat("ninechars ", 11), Sections: []Section{
		{Title: "Only for the page", Charts: []chart.Chart{{}}},
		{Title: "Design", Remarks: []string{"A remark."}, Table: &Table{
			Header: []string{"state", "rate", ""}, Words: []int{0, 2},
			Rows: [][]string{{"東京", "1.5", "at max"}, {"two\nlines", "120.25", ""}},
		}},
	}}
	want := strings.Repeat("ninechars ", 9) + `ninechars
ninechars

Design
  state        rate
  東京          1.5  at max
  two lines  120.25
  A remark.
`
	var got strings.Builder
	if err := r.WriteText(&got); err != nil || got.String() != want {
		t.Errorf("got\n%s\nwant\n%s", &got, want)
	}
}

func TestPageSuitsAPhone(t *testing.T) {
	dot := chart.Chart{Draw: func(c *chart.Canvas) { c.Bar(chart.Pale, 0, 1, 0, 1) }}
	for rows, folded := range map[int]bool{48: false, 336: true} {
		p := &Page{Sections: []Section{{Charts: []chart.Chart{dot}, Table: &Table{Rows: slices.Repeat([][]string{{"<a>mean_wait", "1.5"}}, rows)}}}}
		var b strings.Builder
		if err := p.WriteHTML(&b); err != nil {
			t.Fatal(err)
		}
		html := b.String()
		if strings.Count(html, "<svg") != 2 || strings.Contains(html, "<details") != folded || !strings.Contains(html, "<td>&lt;a&gt;mean_<wbr>wait</td><td>1.5</td>") {
			t.Errorf("with %d rows:\n%s", rows, html)
		}
	}
}

func TestOnlyWideTablesBecomeCards(t *testing.T) {
	for columns, want := range map[int]bool{5: false, 9: true} {
		table := Table{Header: slices.Repeat([]string{"mean_orbit_time (s)"}, columns), Rows: [][]string{slices.Repeat([]string{"123.45"}, columns)}}
		if table.TooWideForPhone() != want {
			t.Errorf("%d columns: want %v", columns, want)
		}
	}
}
