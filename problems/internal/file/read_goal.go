package file

import (
	"fmt"
	"slices"
	"strings"

	"github.com/optrates/optrates/internal/text"
	"github.com/optrates/optrates/objective"
	"github.com/optrates/optrates/qbd/retrial"
)

func termNames() []string {
	return slices.Concat(text.Names(retrial.Measures()), text.Names(retrial.Params()))
}

func termAdvice(name string, known []string) string {
	switch {
	case name == "time_weighted":
		return "it stands beside a constraint's \"of\"; in an objective, multiply each weight by the state's share of time, which eval shows"
	case strings.ContainsAny(name, "+*"):
		return "write a sum as a map of weights, as in {mean_orbit_time: 10, service.rate: 1}"
	case len(under(name+".")) > 0:
		return fmt.Sprintf("join the parts of a key with a dot here, as in %s.%s", name, under(name + ".")[0])
	}
	return text.Suggest(name, known)
}

// expression takes a lone name for that term with the weight 1.
func (r *reader) expression(at place) objective.Expression {
	e := objective.Expression{Measures: map[retrial.Measure]float64{}, Params: map[retrial.Param][]float64{}}
	if at.kind == scalar {
		at.node = &node{kind: mapping, fields: []field{{at.text, at.line, numberNode(1)}}}
	}
	if at.kind != mapping || len(at.fields) == 0 {
		r.unexpected(at, "the name of a measure, or a map of measures and keys with their weights")
	}
	for name, weight := range r.entries(at) {
		var m retrial.Measure
		var p retrial.Param
		switch {
		case m.UnmarshalText([]byte(name)) == nil:
			e.Measures[m] = r.number(weight)
		case p.UnmarshalText([]byte(name)) == nil:
			e.Params[p] = r.perState(weight, r.length(p))
		default:
			r.unknown(weight, name, termAdvice(name, termNames()))
		}
	}
	return e
}

func (r *reader) choose(at place) {
	if at.kind != mapping || len(at.fields) == 0 {
		r.unexpected(at, "keys such as service.rate, each with {min, max}")
	}
	for name, value := range r.entries(at) {
		var c objective.Choice
		if c.Param.UnmarshalText([]byte(name)) != nil {
			r.unknown(value, name, termAdvice(name, text.Names(retrial.Params())))
			continue
		}
		fields, n := r.record(value, "min", "max", "step", "same"), r.length(c.Param)
		c.Min, c.Max, c.Step, c.Same = r.perState(fields["min"], n), r.perState(fields["max"], n), r.perState(fields["step"], n), r.flag(fields["same"])
		r.Goal.Choose = append(r.Goal.Choose, c)
	}
}

func (r *reader) constraints(at place) {
	if at.kind != mapping {
		r.unexpected(at, "named constraints, such as budget: {of: {service.rate: 1}, max: 20}")
	}
	for _, value := range r.entries(at) {
		fields := r.record(value, "of", "min", "max", "equal", "time_weighted")
		c := objective.Constraint{
			Name: strings.TrimPrefix(value.key, "constraints."), TimeWeighted: r.flag(fields["time_weighted"]),
			Min: r.optionalNumber(fields["min"]), Max: r.optionalNumber(fields["max"]),
		}
		if of := fields["of"]; of.node != nil {
			c.Of = r.expression(of)
		}
		if equal := r.optionalNumber(fields["equal"]); equal != nil {
			if c.Min != nil || c.Max != nil {
				r.fail(fields["equal"], "cannot stand beside min or max")
			}
			c.Min, c.Max = equal, equal
		}
		r.Goal.Constraints = append(r.Goal.Constraints, c)
	}
}
