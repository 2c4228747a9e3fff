package main

import (
	"github.com/urfave/cli/v2"

	"github.com/optrates/optrates/cmd/optrates/internal/report"
	"github.com/optrates/optrates/qbd/retrial"
)

func evalCommand() *cli.Command {
	return &cli.Command{Name: "eval", Usage: "compute the measures at the file's rates", ArgsUsage: "FILE", Action: withSession(eval),
		Flags: withCommonFlags(methodFlags(), []cli.Flag{
			toggle("distribution", "add the distribution of the orbit and, with --wait, of the wait and the retrials"),
			option("sensitivity", "add the derivatives of this `MEASURE` by every rate"),
			option("design", "use the design in `RESULT.json`, from solve"),
		})}
}

func eval(s *session) error {
	opts := s.evalOptions()
	opts.Distribution, opts.Sensitivity, opts.Resources = s.Bool("distribution"), lookup(&s.flagReader, "sensitivity", "measure", retrial.Measures()), s.limits
	p, err := s.loadOne()
	if err != nil {
		return err
	}
	bar := startProgress(s.App.ErrWriter, "solving the queue")
	e, err := p.Evaluate(s.ctx, opts)
	if bar.stop(); err != nil {
		return err
	}
	if e.Solver.Approximate && s.format != "text" {
		s.note("these figures are an approximation, by " + e.Solver.Method)
	}
	if e.Regimes != nil && s.format != "text" {
		s.note(e.Regimes.String())
	}
	return write(s, e, func() *report.Report {
		if e.Distribution != nil {
			return report.Evaluation(p, e, e.Distribution)
		}
		return report.Evaluation(p, e, s.distribution(p, opts))
	})
}
