package report

import (
	"slices"

	"github.com/optrates/optrates/cmd/optrates/internal/page"
	"github.com/optrates/optrates/cmd/optrates/internal/spell"
	"github.com/optrates/optrates/problems"
	"github.com/optrates/optrates/qbd/retrial"
)

// What a report on a design has in its own way if the method was simulation.

func interval(s spell.Scale, x float64, halfWidth *float64) string {
	if halfWidth == nil || *halfWidth == 0 {
		return s.Show(x, 5)
	}
	return s.Show(x, 5) + " ± " + s.Show(*halfWidth, 2)
}

// chosenValues continues a sentence with the keys that have one value, if all do.
func chosenValues(p *problems.Problem, design problems.Design) string {
	var parts []string
	for _, c := range p.Goal.Choose {
		if values := design[c.Param]; slices.Min(values) != slices.Max(values) {
			return ""
		} else if c.Param != retrial.Servers {
			parts = append(parts, c.Param.String()+" at "+setting(p, c.Param, values[0]))
		}
	}
	if parts == nil {
		return ""
	}
	return ", with " + spell.Listed(parts)
}

func estimatesSection(p *problems.Problem, sol *problems.Solution) page.Section {
	t := &page.Table{Header: []string{"", "estimate", "± (95%)", ""}, Words: []int{0, 3}}
	for _, m := range inOrder(p) {
		if x := sol.Measures[m]; worthShowing(m, x) {
			unit := spell.ScaleOf(p, m.Dimension(), x)
			t.Rows = append(t.Rows, []string{meaning(p, m), unit.Show(x, 5), unit.Show(sol.HalfWidth[m], 2), m.String()})
		}
	}
	return page.Section{Title: "All estimates", Table: t}
}

func simulatedSearchSection(p *problems.Problem, sol *problems.Solution) page.Section {
	s := searchSection(p, sol)
	s.Remarks[1] = "The figures come from longer runs on numbers that the search did not see. A design that is better by less than the search's own noise may have been passed over; --effort narrows that."
	if len(p.Goal.Constraints) > 0 && sol.Status == problems.Converged {
		s.Remarks = append(s.Remarks, "Those runs show the constraints to hold with 95% confidence, so the design keeps a little inside their limits.")
	}
	for i := range s.Charts {
		s.Charts[i].Caption = "The best feasible design so far on short runs, with the starts laid end to end, and the final estimate."
	}
	return s
}
