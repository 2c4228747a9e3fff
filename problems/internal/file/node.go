package file

import (
	"cmp"
	"strconv"

	"github.com/optrates/optrates/internal/text"
)

// A node is a value in a problem file, whatever its syntax. Scalars keep their
// text, since only their key says how to read it. Aliases share nodes, so a
// node is never changed.
type node struct {
	kind kind
	line int32
	// glued marks a number that follows a comma without a space, and spaced one
	// that follows on the same line with one.
	glued, spaced bool
	text          string
	items         []*node
	fields        []field
}

type kind uint8

const (
	null kind = iota
	scalar
	list
	mapping
)

type field struct {
	key   string
	line  int32
	value *node
}

// describe says what was found, for a message.
func (n *node) describe() string {
	switch n.kind {
	case scalar:
		return text.Quote(n.text)
	case list:
		return "a list of " + strconv.Itoa(len(n.items))
	case mapping:
		return "a map of keys"
	}
	return "nothing"
}

// get returns the value of a key, or nil.
func (n *node) get(key string) *node {
	for _, f := range n.fields {
		if text.Fold(f.key) == key {
			return f.value
		}
	}
	return nil
}

func wordNode(s string) *node { return &node{kind: scalar, text: s} }

func numberNode(x float64) *node { return wordNode(strconv.FormatFloat(x, 'g', -1, 64)) }

// listNode returns nil for no values.
func listNode[T string | float64 | []float64](values []T, item func(T) *node) *node {
	if len(values) == 0 {
		return nil
	}
	n := &node{kind: list}
	for _, v := range values {
		n.items = append(n.items, item(v))
	}
	return n
}

func vectorNode(values []float64) *node {
	return cmp.Or(listNode(values, numberNode), &node{kind: list})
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
	n := &node{kind: mapping}
	for _, f := range fields {
		if f.value != nil {
			n.fields = append(n.fields, f)
		}
	}
	if n.fields == nil {
		return nil
	}
	return n
}

func pair(key string, value *node) field { return field{key: key, value: value} }
