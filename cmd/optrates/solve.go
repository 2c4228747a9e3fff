package main

import (
	"cmp"
	"fmt"
	"math"

	"github.com/urfave/cli/v2"

	"github.com/optrates/optrates/cmd/optrates/internal/report"
	"github.com/optrates/optrates/problems"
)

func solveCommand() *cli.Command {
	return &cli.Command{Name: "solve", Usage: "find the best design", ArgsUsage: "FILE", Action: withSession(solve),
		Flags: withCommonFlags(searchFlags(), []cli.Flag{option("design", "start from the design in `RESULT.json`")})}
}

func solve(s *session) error {
	opts := s.solveOptions()
	p, err := s.loadOne()
	if err != nil {
		return err
	}
	bar := startProgress(s.App.ErrWriter, "searching")
	opts.Resources, opts.Progress = s.limits, func(evaluations int, best float64) {
		bar.update(evaluations, opts.MaxEvaluations, func() string {
			if math.IsNaN(best) {
				return fmt.Sprintf("%d evaluations, none feasible yet", evaluations)
			}
			return fmt.Sprintf("%d evaluations, best %.7g", evaluations, best)
		})
	}
	sol, err := p.Solve(s.ctx, opts)
	if bar.stop(); err != nil {
		return err
	}
	if s.format != "text" { // the text report has them
		for _, note := range append([]string{report.StartNote(sol)}, sol.Notes...) {
			if note != "" {
				s.note(note)
			}
		}
	}
	if p, err = p.WithDesign(sol.Design); err != nil {
		return err
	}
	err = write(s, sol, func() *report.Report {
		return report.Solution(p, sol, s.complete(p, problems.EvalOptions{}, new(problems.Evaluation)))
	})
	return cmp.Or(err, s.ctx.Err())
}
