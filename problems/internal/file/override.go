package file

import (
	"errors"
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/optrates/optrates/internal/text"
	"github.com/optrates/optrates/qbd/retrial"
)

// With returns a copy of d with overrides applied in order. The copy keeps d's
// origin, and the overrides can name no table.
func (d *Document) With(overrides []string) (*Document, error) {
	changed, err := build(d.Name, d.tree(), overrides, Within(nil, "."))
	if err != nil {
		return nil, err
	}
	changed.Origin = d.Origin
	return changed, nil
}

// build reads a problem from nodes. Plain overrides apply to the nodes, so they
// can supply what the file lacks. The others need the problem as read so far.
func build(name string, root *node, overrides []string, open Opener) (*Document, error) {
	var origin Origin // of the file as typed, once it is written out afresh
	for _, override := range overrides {
		key, source, ok := strings.Cut(override, "=")
		fault := func(err error) error {
			if e := new(Fault); errors.As(err, &e) {
				err = errors.New(e.Message)
			}
			return &Fault{File: name, Key: strings.TrimSpace(key), Message: fmt.Sprintf("%v (in the override %s)", err, text.Quote(override))}
		}
		if key = strings.TrimSpace(key); !ok || key == "" || root.kind != mapping && root.kind != null {
			return nil, fault(errors.New("expected KEY=VALUE, for a file of keys"))
		}
		value, err := parse(source)
		if err != nil {
			return nil, fault(err)
		}
		value = value.unplaced()
		if strings.HasSuffix(key, "*") || strings.HasSuffix(key, "]") {
			d, err := decode(name, root, open)
			if err != nil {
				return nil, err
			}
			root, origin = d.tree(), origin.and(d.Origin)
			if key, value, err = d.edit(root, key, value); err != nil {
				return nil, fault(err)
			}
		}
		path, err := root.pathTo(key)
		if err != nil {
			return nil, fault(err)
		}
		if value.kind == null && root.at(path) == nil {
			return nil, fault(errors.New("is not given, so it cannot be removed"))
		}
		root = root.with(path, value)
	}
	d, err := decode(name, root, open)
	if err == nil {
		d.Origin = origin.and(d.Origin)
	}
	return d, err
}

// unplaced returns n without line numbers, which would be taken for the file's.
func (n *node) unplaced() *node {
	c := &node{kind: n.kind, text: n.text, glued: n.glued, spaced: n.spaced}
	for _, item := range n.items {
		c.items = append(c.items, item.unplaced())
	}
	for _, f := range n.fields {
		c.fields = append(c.fields, pair(f.key, f.value.unplaced()))
	}
	return c
}

// edit turns an override of one state, or by a factor, into a plain one.
func (d *Document) edit(root *node, key string, value *node) (string, *node, error) {
	key, scaled := strings.CutSuffix(key, "*")
	key, state, indexed := strings.Cut(strings.TrimSuffix(strings.TrimSpace(key), "]"), "[")
	path, err := root.pathTo(key)
	if err != nil {
		return "", nil, err
	}
	current := root.at(path)
	var param retrial.Param
	if current == nil && param.UnmarshalText([]byte(text.Fold(key))) == nil && (param.Range() != retrial.Rate || d.Queue.Validate() == nil) {
		current = perStateNode(d.Queue.Get(param))
	}
	number, err := text.ParseNumber(value.text)
	switch {
	case current == nil:
		if _, err := decode("", root.with(path, numberNode(1)), Within(nil, ".")); err != nil && strings.Contains(err.Error(), "unknown key") {
			return "", nil, err
		}
		return "", nil, errors.New("has no value to change")
	case err != nil:
		return "", nil, fmt.Errorf("found %s, %w", value.describe(), err)
	case !indexed:
		return key, current.times(number.Value), nil
	}

	names := d.StateNames()
	j := slices.IndexFunc(names, func(name string) bool { return text.Fold(name) == text.Fold(state) })
	if n, err := strconv.Atoi(state); j < 0 && err == nil && n >= 1 && n <= len(names) {
		j = n - 1
	}
	items := slices.Clone(current.items)
	if current.kind == scalar {
		items = slices.Repeat([]*node{current}, len(names))
	}
	switch {
	case j < 0:
		return "", nil, fmt.Errorf("unknown state %s; %s", text.Quote(state), text.Suggest(state, names))
	case len(items) != len(names) || items[j].kind != scalar || strings.HasPrefix(text.Fold(key), "environment."):
		return "", nil, errors.New("has no number for each state")
	case scaled:
		value = items[j].times(number.Value)
	}
	items[j] = value
	return key, &node{kind: list, items: items}, nil
}

func (n *node) times(factor float64) *node {
	if x, err := text.ParseNumber(n.text); err == nil {
		return numberNode(x.Value * factor)
	}
	c := &node{kind: n.kind, text: n.text}
	for _, item := range n.items {
		c.items = append(c.items, item.times(factor))
	}
	for _, f := range n.fields {
		c.fields = append(c.fields, pair(f.key, f.value.times(factor)))
	}
	return c
}

// pathTo splits a key at its dots, but for those within a name.
func (n *node) pathTo(key string) ([]string, error) {
	var path []string
	for rest := strings.Split(key, "."); len(rest) > 0; {
		length := 1
		for end := 2; end <= len(rest); end++ {
			name := text.Fold(strings.Join(rest[:end], "."))
			if n != nil && n.get(name) != nil || len(path) > 0 && new(retrial.Param).UnmarshalText([]byte(name)) == nil {
				length = end
			}
		}
		name := strings.Join(rest[:length], ".")
		if len(path) == 1 && text.Fold(path[0]) == "constraints" && length < len(rest) && n != nil && n.get(text.Fold(name)) == nil {
			var known []string
			for _, f := range n.fields {
				known = append(known, f.key)
			}
			return nil, fmt.Errorf("unknown constraint %s; %s", text.Quote(name), text.Suggest(name, known))
		}
		if path, rest = append(path, name), rest[length:]; n != nil {
			n = n.get(text.Fold(name))
		}
		if len(path) > maxNesting {
			return nil, errors.New("has too many parts")
		}
	}
	return path, nil
}

func (n *node) at(path []string) *node {
	for i := 0; i < len(path) && n != nil; i++ {
		n = n.get(text.Fold(path[i]))
	}
	return n
}

// with returns n with a value at a path. A null value removes what is there, and
// any map that this leaves empty.
func (n *node) with(path []string, value *node) *node {
	if len(path) == 0 {
		return value
	}
	c := &node{kind: mapping, line: n.line, fields: slices.Clone(n.fields)}
	if n.kind == scalar && slices.Contains(termNames(), text.Fold(n.text)) { // an expression gains a term
		c.fields = []field{pair(n.text, numberNode(1))}
	}
	i := slices.IndexFunc(c.fields, func(f field) bool { return text.Fold(f.key) == text.Fold(path[0]) })
	if i < 0 {
		i, c.fields = len(c.fields), append(c.fields, pair(path[0], new(node)))
	}
	if c.fields[i].value = c.fields[i].value.with(path[1:], value); len(path) == 1 {
		c.fields[i].line = 0
	}
	if c.fields[i].value.kind == null {
		if c.fields = slices.Delete(c.fields, i, i+1); len(c.fields) == 0 {
			return new(node)
		}
	}
	return c
}
