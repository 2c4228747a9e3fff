package syntax

import "encoding/json"

// JSON writes n on one line.
func (n *Node) JSON() []byte { return n.appendJSON(nil, false) }

// appendJSON writes scalars that are numbers or flags as such, unless they are names.
func (n *Node) appendJSON(out []byte, names bool) []byte {
	if n.Kind == Scalar {
		if !names && json.Valid([]byte(n.Text)) {
			return append(out, n.Text...)
		}
		quoted, _ := json.Marshal(n.Text) // a string always marshals
		return append(out, quoted...)
	}
	brackets := "[]"
	if n.Kind == Mapping {
		brackets = "{}"
	}
	out = append(out, brackets[0])
	for _, item := range n.Items {
		out = append(item.appendJSON(out, names), ',')
	}
	for _, f := range n.Fields {
		out = append((&Node{Kind: Scalar, Text: f.Key}).appendJSON(out, true), ':')
		out = append(f.Value.appendJSON(out, f.Key == "states" && f.Value.Kind == List || f.Key == "formula" && f.Value.Kind == Scalar), ',')
	}
	if out[len(out)-1] == ',' {
		out = out[:len(out)-1]
	}
	return append(out, brackets[1])
}
