package study

import (
	"errors"
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/optrates/optrates/internal/text"
	"github.com/optrates/optrates/problems"
)

// An Axis gives a key several values. The key is as for [problems.Problem.With],
// so it may name one state, as in arrival.rate[2], or end in * to be scaled.
type Axis struct {
	Key    string
	Values []float64
}

// ParseAxis reads KEY=FROM:TO:COUNT or KEY=A,B,C.
func ParseAxis(s string) (Axis, error) {
	key, spec, ok := strings.Cut(s, "=")
	a, parts := Axis{Key: strings.TrimSpace(key)}, strings.Split(spec, ":")
	if len(parts) == 1 {
		parts = strings.Split(spec, ",")
	} else if len(parts) != 3 {
		ok = false
	}
	if !ok || a.Key == "" {
		return a, invalid("vary", "found "+text.Quote(s)+", expected KEY=FROM:TO:COUNT or KEY=A,B,C")
	}
	for _, part := range parts {
		n, err := text.ParseNumber(part)
		if err != nil {
			return a, invalid(a.Key, fmt.Sprintf("found %s among its values, %v", text.Quote(part), err))
		}
		a.Values = append(a.Values, n.Value)
	}
	if !strings.Contains(spec, ":") {
		return a, nil
	}
	from, to, count := a.Values[0], a.Values[1], a.Values[2]
	if count != math.Trunc(count) || count < 1 || count == 1 && from != to {
		return a, invalid(a.Key, fmt.Sprintf("found the count %g, expected a whole number of points, at least 2", count))
	}
	if err := checkSize(count); err != nil {
		return a, err
	}
	a.Values = make([]float64, int(count))
	for i := range a.Values {
		share := float64(i) / max(count-1, 1)
		// Fewer digits give 0.3, not 0.30000000000000004.
		a.Values[i], _ = strconv.ParseFloat(strconv.FormatFloat(from*(1-share)+to*share, 'g', 14, 64), 64)
	}
	a.Values[0], a.Values[len(a.Values)-1] = from, to
	return a, nil
}

// target is the key, with any state by its number.
func (a Axis) target(p *problems.Problem) string {
	key := text.Fold(a.Key)
	for j, name := range p.States {
		if named := "[" + text.Fold(name) + "]"; strings.Contains(key, named) {
			return strings.Replace(key, named, fmt.Sprintf("[%d]", j+1), 1)
		}
	}
	return key
}

func (a Axis) override(value float64) string {
	return a.Key + "=" + strconv.FormatFloat(value, 'g', -1, 64)
}

// checkAxes refuses, before any work, a key that cannot be varied and a value
// that it can never take. It returns the number of points.
func checkAxes(p *problems.Problem, axes []Axis) (int, error) {
	if len(axes) == 0 {
		return 0, invalid("vary", "is missing, expected at least one KEY=FROM:TO:COUNT or KEY=A,B,C")
	}
	points := 1.0
	for _, a := range axes {
		points *= float64(len(a.Values))
	}
	if err := checkSize(points); err != nil {
		return 0, err
	}
	for i, a := range axes {
		if slices.ContainsFunc(axes[:i], func(b Axis) bool { return b.target(p) == a.target(p) }) {
			return 0, invalid(a.Key, "is varied twice")
		}
		for _, c := range p.Goal.Choose {
			if key, _, _ := strings.Cut(strings.TrimSuffix(text.Fold(a.Key), "*"), "["); key == c.Param.String() {
				return 0, invalid(a.Key, fmt.Sprintf("is chosen by the solver, so its value is only a start; vary choose.%s.min or .max, or remove it from choose", key))
			}
		}
		failure, works := invalid(a.Key, "has no values"), false
		for _, value := range a.Values {
			_, err := p.With(a.override(value))
			if e := new(problems.Error); errors.As(err, &e) && (strings.HasPrefix(e.Message, "found") || strings.HasPrefix(e.Message, "unknown")) {
				return 0, err
			}
			if works = works || err == nil; err != nil {
				failure = err
			}
		}
		if _, err := p.With(overrides(axes, int(points)-1)...); !works && (len(a.Values) == 0 || err != nil) {
			return 0, failure
		}
	}
	return int(points), nil
}

// valuesAt returns the i-th point of the grid. The last axis changes fastest.
func valuesAt(axes []Axis, i int) []float64 {
	values := make([]float64, len(axes))
	for k, a := range slices.Backward(axes) {
		if n := len(a.Values); n > 0 && i >= 0 {
			values[k], i = a.Values[i%n], i/n
		}
	}
	return values
}

// overrides sets whole keys first, then single states, and scales last, so that
// no axis undoes another.
func overrides(axes []Axis, i int) []string {
	var all []string
	for k, value := range valuesAt(axes, i) {
		all = append(all, axes[k].override(value))
	}
	rank := func(override string) int {
		key, _, _ := strings.Cut(override, "=")
		return slices.IndexFunc([]string{"]", "*"}, func(ending string) bool { return strings.HasSuffix(key, ending) })
	}
	slices.SortStableFunc(all, func(a, b string) int { return rank(a) - rank(b) })
	return all
}
