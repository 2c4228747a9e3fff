package syntax

import (
	"cmp"
	"strconv"
)

// Nodes for a writer. Nil stands for what is left out.

// WordOf returns a scalar.
func WordOf(s string) *Node { return &Node{Kind: Scalar, Text: s} }

// NumberOf returns a scalar that reads back as x.
func NumberOf(x float64) *Node {
	return &Node{Kind: Scalar, Settled: true, Text: strconv.FormatFloat(x, 'g', -1, 64)}
}

// ListOf returns nil for no values.
func ListOf[T string | int | float64 | []float64](values []T, item func(T) *Node) *Node {
	if len(values) == 0 {
		return nil
	}
	n := &Node{Kind: List}
	for _, v := range values {
		n.Items = append(n.Items, item(v))
	}
	return n
}

// VectorOf returns a list of numbers, even an empty one.
func VectorOf(values []float64) *Node {
	return cmp.Or(ListOf(values, NumberOf), &Node{Kind: List})
}

// MatrixOf returns a list of rows.
func MatrixOf(rows [][]float64) *Node { return ListOf(rows, VectorOf) }

// MapOf leaves out fields without a value, and returns nil if that is all of them.
func MapOf(fields ...Field) *Node {
	n := &Node{Kind: Mapping}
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
