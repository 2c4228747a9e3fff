package file

import (
	"cmp"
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
	if p == retrial.Buffer && d.Queue.Service.Buffer == retrial.Unlimited {
		return wordNode(schema.Unlimited)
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
	return wordNode(string(u))
}

func optionalNode(x *float64) *node {
	if x == nil {
		return nil
	}
	return numberNode(*x)
}

func nonZeroNode(x float64) *node {
	if x == 0 {
		return nil
	}
	return numberNode(x)
}

func flagNode(set bool) *node {
	if !set {
		return nil
	}
	return wordNode("true")
}

func shapeNode(s *retrial.Shape) *node {
	scv := mapNode(pair("scv", numberNode(s.SCV)))
	switch s.Kind {
	case retrial.Erlang:
		return mapNode(pair("erlang", numberNode(float64(s.Stages))))
	case retrial.PhaseType:
		return mapNode(pair("initial", vectorNode(s.Initial)), pair("generator", matrixNode(s.Generator)))
	case retrial.TwoMoments:
		return scv
	case retrial.Deterministic:
		return wordNode("deterministic")
	case retrial.Gamma:
		return mapNode(pair("gamma", scv))
	case retrial.Lognormal:
		return mapNode(pair("lognormal", scv))
	}
	return nil
}

func processesNode(processes []retrial.MAP) *node {
	all := &node{Kind: syntax.List}
	for _, p := range processes {
		all.Items = append(all.Items, cmp.Or(mapNode(pair("d0", matrixNode(p.D0)), pair("d1", matrixNode(p.D1))), &node{Kind: syntax.Mapping}))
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
		return vectorNode(lists[0])
	}
	return matrixNode(lists)
}

func sharingNode(s *retrial.Service) *node {
	if s.EqualSharing {
		return wordNode("equal")
	}
	return byLoadNode(s.Sharing)
}

func expressionNode(e objective.Expression) *node {
	var terms []field
	for _, m := range retrial.Measures() {
		if weight, used := e.Measures[m]; used {
			terms = append(terms, pair(m.String(), numberNode(weight)))
		}
	}
	for _, p := range retrial.Params() {
		terms = append(terms, pair(p.String(), perStateNode(e.Params[p])))
	}
	terms = append(terms, pair(schema.ShiftCost, nonZeroNode(e.ShiftCost)))
	if e.Formula != nil {
		terms = append(terms, pair(schema.FormulaKey, wordNode(e.Formula.String())))
	}
	return mapNode(terms...)
}

func chooseNode(choices []objective.Choice) *node {
	var fields []field
	for _, c := range choices {
		fields = append(fields, pair(c.Param.String(), mapNode(
			pair("min", perStateNode(c.Min)), pair("max", perStateNode(c.Max)), pair("step", perStateNode(c.Step)), pair("same", flagNode(c.Same)))))
	}
	return mapNode(fields...)
}

// statesNode lists states as the constraint or shift with this key did: by name, or by number.
func (d *Document) statesNode(states []int, key string) *node {
	var names []string
	if len(states) > 0 && (d.Clock == nil || d.States != nil || !slices.Contains(d.Origin.numbered, key)) {
		names = d.StateNames()
	}
	return listNode(states, func(j int) *node {
		if j < 0 || j >= len(names) {
			return wordNode(strconv.Itoa(j + 1))
		}
		return wordNode(names[j])
	})
}

func (d *Document) constraintsNode() *node {
	var fields []field
	for _, c := range d.Goal.Constraints {
		states := d.statesNode(c.States, "constraints."+c.Name)
		if c.Each {
			states = wordNode(schema.EachState)
		}
		low, high, equal := c.Min, c.Max, (*float64)(nil)
		if low != nil && high != nil && *low == *high {
			low, high, equal = nil, nil, low
		}
		fields = append(fields, pair(c.Name, mapNode(pair("of", expressionNode(c.Of)),
			pair("min", optionalNode(low)), pair("max", optionalNode(high)), pair("equal", optionalNode(equal)), pair("time_weighted", flagNode(c.TimeWeighted)),
			pair("states", states))))
	}
	return mapNode(fields...)
}

func wordNode(s string) *node { return &node{Kind: syntax.Scalar, Text: s} }

func numberNode(x float64) *node {
	return &node{Kind: syntax.Scalar, Settled: true, Text: strconv.FormatFloat(x, 'g', -1, 64)}
}

// listNode returns nil for no values.
func listNode[T string | int | float64 | []float64](values []T, item func(T) *node) *node {
	if len(values) == 0 {
		return nil
	}
	n := &node{Kind: syntax.List}
	for _, v := range values {
		n.Items = append(n.Items, item(v))
	}
	return n
}

func vectorNode(values []float64) *node {
	return cmp.Or(listNode(values, numberNode), &node{Kind: syntax.List})
}

func matrixNode(rows [][]float64) *node { return listNode(rows, vectorNode) }

// perStateNode returns nil for no values.
func perStateNode(values []float64) *node {
	switch len(values) {
	case 0:
		return nil
	case 1:
		return numberNode(values[0])
	}
	return vectorNode(values)
}

// mapNode leaves out fields without a value, and returns nil if that is all of them.
func mapNode(fields ...field) *node {
	n := &node{Kind: syntax.Mapping}
	for _, f := range fields {
		if f.Value != nil {
			n.Fields = append(n.Fields, f)
		}
	}
	if n.Fields == nil {
		return nil
	}
	return n
}

func pair(key string, value *node) field { return field{Key: key, Value: value} }
