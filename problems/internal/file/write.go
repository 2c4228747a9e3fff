package file

import (
	"cmp"
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/optrates/optrates/internal/text"
	"github.com/optrates/optrates/objective"
	"github.com/optrates/optrates/problems/internal/schema"
	"github.com/optrates/optrates/problems/internal/syntax"
	"github.com/optrates/optrates/qbd/retrial"
)

// tree writes d as the nodes of a file that needs no tables.
func (d *Document) tree() *node {
	root := &node{Kind: syntax.Mapping}
	for _, k := range keyTable {
		if value := k.write(d); value != nil {
			root = with(root, strings.Split(k.path, "."), value)
		}
	}
	return root
}

// JSON writes d as a problem file that needs no tables.
func (d *Document) JSON() []byte { return d.tree().JSON() }

func (d *Document) paramNode(p retrial.Param) *node {
	if given := d.Queue.Given(p); p.MayBeUnlimited() && len(given) == 1 && math.IsInf(given[0], 1) {
		return syntax.WordOf(schema.Unlimited)
	}
	if p == retrial.Servers && len(d.Goal.Shifts) > 0 { // they are a plan's
		return nil
	}
	return perStateNode(d.given(p))
}

func unitNode(u text.Unit) *node {
	if u == "" {
		return nil
	}
	return syntax.WordOf(string(u))
}

func optionalNode(x *float64) *node {
	if x == nil {
		return nil
	}
	return syntax.NumberOf(*x)
}

func nonZeroNode(x float64) *node {
	if x == 0 {
		return nil
	}
	return syntax.NumberOf(x)
}

func flagNode(set bool) *node {
	if !set {
		return nil
	}
	return syntax.WordOf("true")
}

func shapeNode(s *retrial.Shape) *node {
	scv := syntax.MapOf(pair("scv", syntax.NumberOf(s.SCV)))
	switch s.Kind {
	case retrial.Erlang:
		return syntax.MapOf(pair("erlang", syntax.NumberOf(float64(s.Stages))))
	case retrial.PhaseType:
		return syntax.MapOf(pair("initial", syntax.VectorOf(s.Initial)), pair("generator", syntax.MatrixOf(s.Generator)))
	case retrial.TwoMoments:
		return scv
	case retrial.Deterministic:
		return syntax.WordOf("deterministic")
	case retrial.Uniform:
		return syntax.WordOf("uniform")
	case retrial.Gamma:
		return syntax.MapOf(pair("gamma", scv))
	case retrial.Lognormal:
		return syntax.MapOf(pair("lognormal", scv))
	}
	return nil
}

func processesNode(processes []retrial.MAP) *node {
	all := &node{Kind: syntax.List}
	for _, p := range processes {
		all.Items = append(all.Items, cmp.Or(syntax.MapOf(pair("d0", syntax.MatrixOf(p.D0)), pair("d1", syntax.MatrixOf(p.D1))), &node{Kind: syntax.Mapping}))
	}
	switch len(processes) {
	case 0:
		return nil
	case 1:
		return all.Items[0]
	}
	return all
}

func byLoadNode(lists [][]float64) *node {
	if len(lists) == 1 {
		return syntax.VectorOf(lists[0])
	}
	return syntax.MatrixOf(lists)
}

func sharingNode(s *retrial.Service) *node {
	if s.EqualSharing {
		return syntax.WordOf("equal")
	}
	return byLoadNode(s.Sharing)
}

func expressionNode(e objective.Expression) *node {
	var terms []field
	for _, m := range retrial.Measures() {
		if weight, used := e.Measures[m]; used {
			terms = append(terms, pair(m.String(), syntax.NumberOf(weight)))
		}
	}
	for _, p := range retrial.Params() {
		terms = append(terms, pair(p.String(), perStateNode(e.Params[p])))
	}
	terms = append(terms, pair(schema.ShiftCost, nonZeroNode(e.ShiftCost)))
	if e.Formula != nil {
		terms = append(terms, pair(schema.FormulaKey, syntax.WordOf(e.Formula.String())))
	}
	return syntax.MapOf(terms...)
}

func chooseNode(choices []objective.Choice) *node {
	var fields []field
	for _, c := range choices {
		fields = append(fields, pair(c.Param.String(), syntax.MapOf(
			pair("min", perStateNode(c.Min)), pair("max", perStateNode(c.Max)), pair("step", perStateNode(c.Step)), pair("same", flagNode(c.Same)))))
	}
	return syntax.MapOf(fields...)
}

// statesNode lists states as the constraint or shift with this key did: by name, or by number.
func (d *Document) statesNode(states []int, key string) *node {
	var names []string
	if len(states) > 0 && (d.Clock == nil || d.States != nil || !slices.Contains(d.Origin.numbered, key)) {
		names = d.StateNames()
	}
	return syntax.ListOf(states, func(j int) *node {
		if j < 0 || j >= len(names) {
			return syntax.WordOf(strconv.Itoa(j + 1))
		}
		return syntax.WordOf(names[j])
	})
}

func (d *Document) constraintsNode() *node {
	var fields []field
	for _, c := range d.Goal.Constraints {
		states := d.statesNode(c.States, "constraints."+c.Name)
		if c.Each {
			states = syntax.WordOf(schema.EachState)
		}
		low, high, equal := c.Min, c.Max, (*float64)(nil)
		if low != nil && high != nil && *low == *high {
			low, high, equal = nil, nil, low
		}
		fields = append(fields, pair(c.Name, syntax.MapOf(pair("of", expressionNode(c.Of)),
			pair("min", optionalNode(low)), pair("max", optionalNode(high)), pair("equal", optionalNode(equal)), pair("time_weighted", flagNode(c.TimeWeighted)),
			pair("states", states))))
	}
	return syntax.MapOf(fields...)
}

func pair(key string, value *node) field { return field{Key: key, Value: value} }

// perStateNode returns nil for no values.
func perStateNode(values []float64) *node {
	switch len(values) {
	case 0:
		return nil
	case 1:
		return syntax.NumberOf(values[0])
	}
	return syntax.VectorOf(values)
}
