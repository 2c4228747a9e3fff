package file

import (
	"cmp"
	"encoding/json"
	"strings"

	"github.com/optrates/optrates/internal/text"
	"github.com/optrates/optrates/objective"
	"github.com/optrates/optrates/qbd/retrial"
)

// tree writes d as the nodes of a file that needs no tables.
func (d *Document) tree() *node {
	root := &node{kind: mapping}
	for _, k := range keyTable {
		if value := k.write(d); value != nil {
			root = root.with(strings.Split(k.path, "."), value)
		}
	}
	return root
}

// JSON writes d as a problem file that needs no tables.
func (d *Document) JSON() []byte { return d.tree().appendJSON(nil, false) }

// appendJSON writes scalars that are numbers or flags as such, unless they are names.
func (n *node) appendJSON(out []byte, names bool) []byte {
	if n.kind == scalar {
		if !names && json.Valid([]byte(n.text)) {
			return append(out, n.text...)
		}
		quoted, _ := json.Marshal(n.text) // a string always marshals
		return append(out, quoted...)
	}
	brackets := "[]"
	if n.kind == mapping {
		brackets = "{}"
	}
	out = append(out, brackets[0])
	for _, item := range n.items {
		out = append(item.appendJSON(out, names), ',')
	}
	for _, f := range n.fields {
		out = append(wordNode(f.key).appendJSON(out, true), ':')
		out = append(f.value.appendJSON(out, f.key == "states" && f.value.kind == list), ',')
	}
	if out[len(out)-1] == ',' {
		out = out[:len(out)-1]
	}
	return append(out, brackets[1])
}

func paramNode(m *retrial.Model, p retrial.Param) *node {
	if p == retrial.Buffer && m.Service.Buffer == retrial.Unlimited {
		return wordNode(unlimited)
	}
	return perStateNode(m.Given(p))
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

func countNode(n int) *node {
	if n == 0 {
		return nil
	}
	return numberNode(float64(n))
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
	all := &node{kind: list}
	for _, p := range processes {
		all.items = append(all.items, cmp.Or(mapNode(pair("d0", matrixNode(p.D0)), pair("d1", matrixNode(p.D1))), &node{kind: mapping}))
	}
	switch len(processes) {
	case 0:
		return nil
	case 1:
		return all.items[0]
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

func constraintsNode(constraints []objective.Constraint) *node {
	var fields []field
	for _, c := range constraints {
		low, high, equal := c.Min, c.Max, (*float64)(nil)
		if low != nil && high != nil && *low == *high {
			low, high, equal = nil, nil, low
		}
		fields = append(fields, pair(c.Name, mapNode(pair("of", expressionNode(c.Of)),
			pair("min", optionalNode(low)), pair("max", optionalNode(high)), pair("equal", optionalNode(equal)), pair("time_weighted", flagNode(c.TimeWeighted)))))
	}
	return mapNode(fields...)
}
