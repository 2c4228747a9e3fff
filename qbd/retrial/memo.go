package retrial

import (
	"reflect"

	"github.com/optrates/optrates/qbd/retrial/internal/timetable"
)

// A Memo lets [Solve] begin a timetable near the first state whose parameters differ
// from those of the call before. That changes no result, except under [Repeat], whose
// cycles then begin where the last whole solution's did. A change in anything but the
// parameters empties it. The zero value is ready for use, by one call at a time. A copy
// is independent of the original, so calls that run at once can each have their own.
type Memo struct {
	rest       Model // without its parameters
	tolerance  float64
	noAttempts bool
	pass       timetable.Memo
}

func (memo *Memo) of(m *Model, opts *Options) *timetable.Memo {
	if memo == nil {
		return nil
	}
	rest := *m
	for p := range numParams {
		rest.Set(p, nil)
	}
	rest.Timetable = &Timetable{append([]float64(nil), m.Timetable.Lengths...), m.Timetable.Start}
	if !reflect.DeepEqual(&rest, &memo.rest) || memo.tolerance != opts.Settings.Tolerance || memo.noAttempts != opts.NoAttempts {
		*memo = Memo{rest: rest, tolerance: opts.Settings.Tolerance, noAttempts: opts.NoAttempts}
	}
	return &memo.pass
}
