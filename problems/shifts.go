package problems

import (
	"context"
	"encoding/json"
	"fmt"
	"io"

	"github.com/optrates/optrates/objective"
	"github.com/optrates/optrates/objective/shifts"
	"github.com/optrates/optrates/problems/internal/file"
	"github.com/optrates/optrates/qbd/retrial"
)

// WithShifts returns a copy of p with these people on its shifts, and the servers that they
// make. The copy can be evaluated and simulated, and solving it finds a plan that is no
// worse. [Problem.With] and [Problem.MarshalJSON] leave the plan out.
func (p *Problem) WithShifts(crews []shifts.Crew) (*Problem, error) {
	if err := p.Validate(); err != nil {
		return nil, err
	}
	servers, _, err := p.Goal.Under(&p.Queue, crews)
	if err != nil {
		return nil, p.locate(err)
	}
	changed := *p
	changed.crews = append([]shifts.Crew{}, crews...)
	changed.Queue.Set(retrial.Servers, servers)
	return &changed, changed.Validate()
}

// ReadShifts reads the shifts from a [Solution] saved as JSON, which messages call by name.
// They are nil if it has none.
func ReadShifts(r io.Reader, name string) ([]shifts.Crew, error) {
	source, err := file.Text(r, name)
	if err != nil {
		return nil, public(err)
	}
	var saved struct {
		Shifts []struct {
			Shift string
			Start int
			Count *int
		}
	}
	if err = json.Unmarshal([]byte(source), &saved); err != nil {
		return nil, &Error{File: name, Message: fmt.Sprintf("expected a result of solve in JSON, but %v", err)}
	} else if saved.Shifts == nil {
		return nil, nil
	}
	crews := make([]shifts.Crew, len(saved.Shifts))
	for i, c := range saved.Shifts {
		if c.Count == nil {
			return nil, &Error{File: name, Key: "shifts", Message: fmt.Sprintf("entry %d has no count", i+1)}
		}
		crews[i] = shifts.Crew{Shift: c.Shift, Start: c.Start, Count: *c.Count}
	}
	return crews, nil
}

// costed returns the goal with the shift_cost of p's plan, if it has one.
func (p *Problem) costed() *objective.Goal {
	if p.crews == nil {
		return &p.Goal
	}
	_, goal, _ := p.Goal.Under(&p.Queue, p.crews) // which is the goal itself, if the plan no longer fits
	return &goal
}

// checkStaffed refuses to fall back on one server where shifts should set them.
func (p *Problem) checkStaffed() error {
	if len(p.Goal.Shifts) == 0 || p.Queue.Given(retrial.Servers) != nil {
		return nil
	}
	return p.locate(&retrial.InvalidError{Key: "shifts", Message: "have nobody on them yet; solve the problem, and give its result with --design"})
}

// rosterShifts is the search of a goal with shifts.
func (s *search) rosterShifts(ctx context.Context, given []shifts.Crew, opts SolveOptions) (err error) {
	if s.roster, err = s.Roster(ctx, s.settings(opts, 0), given); err != nil {
		return err
	}
	if s.Result, s.start = s.roster.Result, objective.StartGiven; given == nil {
		s.start = objective.StartMissing
	}
	return nil
}
