package main

import (
	"cmp"
	"fmt"

	"github.com/urfave/cli/v2"

	"github.com/optrates/optrates/cmd/optrates/internal/report"
	"github.com/optrates/optrates/cmd/optrates/internal/studyreport"
	"github.com/optrates/optrates/problems/study"
)

func sweepCommand() *cli.Command {
	vary := &cli.StringSliceFlag{Name: "vary", Usage: "an axis: `KEY=FROM:TO:COUNT` or KEY=A,B,C, with KEY as for --set"}
	return &cli.Command{Name: "sweep", Usage: "solve, or evaluate, at each point of a grid", ArgsUsage: "FILE", Action: withSession(sweep),
		Flags: withCommonFlags([]cli.Flag{vary}, studyFlags(), searchFlags(), methodFlags())}
}

func sweep(s *session) error {
	plan, opts := study.Sweep{Solve: s.solveOptions(), Eval: s.evalOptions()}, s.studyOptions()
	for _, spec := range s.StringSlice("vary") {
		axis, err := study.ParseAxis(spec)
		plan.Axes, s.faults = append(plan.Axes, axis), append(s.faults, err)
		if err == nil && s.sets(axis.Key) {
			s.faults = append(s.faults, usageError("--vary would undo a --set of "+axis.Key+"; give that as another --vary, with one value"))
		}
	}
	var err error
	if plan.Problem, err = s.loadOne(); err != nil {
		return err
	}
	for i, axis := range plan.Axes {
		plan.Axes[i] = axis.In(plan.Problem.TimeUnit) // as the rows will have them
	}
	bar := s.watch(&opts)
	result, err := plan.Run(s.ctx, opts)
	if bar.stop(); result == nil {
		return err
	}
	s.noteProgress(opts, len(result.Rows), result.Points)
	return cmp.Or(write(s, result, func() *report.Report { return studyreport.Sweep(plan, result) }), err)
}

// watch completes a study's options.
func (s *session) watch(opts *study.Options) *progress {
	bar := startProgress(s.App.ErrWriter, "starting")
	opts.Resources, opts.Progress = s.limits, func(done, total int) {
		bar.update(done, total, func() string { return fmt.Sprintf("%d of %d runs", done, total) })
	}
	return bar
}

func (s *session) noteProgress(opts study.Options, done, all int) {
	if done < all && opts.Folder != "" {
		s.note(fmt.Sprintf("these are %d of %d runs; the same command without --shard finishes the study and collects it", done, all))
	}
}
