// Package problems reads, evaluates and solves design problems for retrial queues.
//
// A [Problem] comes from a YAML or JSON file, through [Load], [LoadFS] or [Read],
// or is written out in Go. Its methods do what the commands of optrates do, and
// their results marshal to the same JSON. They never change the problem, and may
// run concurrently.
//
// Every error matches one of [ErrInvalid], [ErrUnstable], [ErrInfeasible] and
// [ErrLimit], unless it comes from the file system or the context.
package problems

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/optrates/optrates/objective"
	"github.com/optrates/optrates/qbd"
	"github.com/optrates/optrates/qbd/retrial"
)

// A Problem is a queue and, if there is something to design, a goal.
type Problem struct {
	// Name stands for the problem in messages and reports.
	Name string
	// States names the states of the environment. Nil numbers them from 1.
	States []string
	Queue  retrial.Model
	Goal   objective.Goal

	lines map[string]int // by key, in lower case
}

// The kinds of error, for [errors.Is].
var (
	ErrInvalid    = retrial.ErrInvalid
	ErrUnstable   = retrial.ErrUnstable
	ErrInfeasible = objective.ErrInfeasible
	ErrLimit      = qbd.ErrLimit
)

// An Error is one fault of a problem. All that are found are joined with
// [errors.Join], in the order of their lines.
type Error struct {
	File    string
	Line    int // from 1, or 0 if the fault is on no line of the file
	Key     string
	Message string
}

func (e *Error) Error() string {
	place := e.File
	if e.Line > 0 {
		place = cmp.Or(place, "line") + ":" + strconv.Itoa(e.Line)
	}
	return strings.Join(slices.DeleteFunc([]string{place, e.Key, e.Message}, func(s string) bool { return s == "" }), ": ")
}

// Is matches [ErrInvalid].
func (e *Error) Is(target error) bool { return target == ErrInvalid }

// StateNames returns the names of the states, or else their numbers.
func (p *Problem) StateNames() []string {
	if len(p.States) == p.Queue.States() {
		return slices.Clone(p.States)
	}
	names := make([]string, p.Queue.States())
	for j := range names {
		names[j] = strconv.Itoa(j + 1)
	}
	return names
}

// Validate returns all the faults of p, or nil.
func (p *Problem) Validate() error { return join(p.faults()) }

func (p *Problem) faults() []*Error {
	var found []*Error
	if n := len(p.States); n > 0 && n != p.Queue.States() {
		found = append(found, p.fault(statesKey, fmt.Sprintf("found %d names, expected %d: one for each row of %s", n, p.Queue.States(), generatorKey)))
	}
	for _, e := range flatten(p.Goal.Validate(&p.Queue)) {
		found = append(found, p.fault(e.Key, e.Message))
	}
	return found
}

// fault places a message at the line of its key, or of the nearest one around it.
func (p *Problem) fault(key, message string) *Error {
	e := &Error{File: p.Name, Key: key, Message: message}
	for key = strings.ToLower(key); key != ""; key = key[:max(strings.LastIndex(key, "."), 0)] {
		if line, ok := p.lines[key]; ok {
			e.Line = line
			break
		}
	}
	return e
}

func flatten(err error) []*retrial.InvalidError {
	var all []*retrial.InvalidError
	switch err := err.(type) {
	case *retrial.InvalidError:
		all = append(all, err)
	case interface{ Unwrap() []error }:
		for _, part := range err.Unwrap() {
			all = append(all, flatten(part)...)
		}
	}
	return all
}

// locate adds the file and the line to an error from a solver.
func (p *Problem) locate(err error) error {
	var found []*Error
	for _, e := range flatten(err) {
		message := e.Message
		if slices.ContainsFunc(p.Goal.Choose, func(c objective.Choice) bool { return c.Param.String() == e.Key }) && message == "is missing" {
			message += "; it is left to be chosen, so solve the problem, or give a value or a design"
		}
		found = append(found, p.fault(e.Key, message))
	}
	switch {
	case found != nil:
		return join(found)
	case err == nil || p.Name == "":
		return err
	}
	return fmt.Errorf("%s: %w", p.Name, err)
}

// mostFaults keeps a file that is wrong throughout from flooding the screen.
const mostFaults = 50

func join(found []*Error) error {
	slices.SortStableFunc(found, func(a, b *Error) int { return cmp.Compare(uint(a.Line-1), uint(b.Line-1)) })
	found = slices.CompactFunc(found, func(a, b *Error) bool { return *a == *b })
	var errs []error
	for _, e := range found[:min(len(found), mostFaults)] {
		errs = append(errs, e)
	}
	if more := len(found) - mostFaults; more > 0 {
		errs = append(errs, &Error{File: found[0].File, Message: fmt.Sprintf("and %d more faults", more)})
	}
	return errors.Join(errs...)
}
