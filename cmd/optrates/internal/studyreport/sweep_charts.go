package studyreport

import (
	"cmp"
	"fmt"
	"math"
	"slices"
	"strings"

	"gonum.org/v1/plot/plotter"

	"github.com/optrates/optrates/cmd/optrates/internal/chart"
	"github.com/optrates/optrates/cmd/optrates/internal/spell"
	"github.com/optrates/optrates/problems"
	"github.com/optrates/optrates/problems/study"
)

// A plane is the part of a grid that charts show: its longest axis, and any next longest.
// Further axes are held at their first values.
type plane struct {
	p    *problems.Problem
	x, y study.Axis // with their values in order
	rows []*study.Row
	held string
}

func planeOf(s study.Sweep, rows []*study.Row) plane {
	axes := slices.Clone(s.Axes)
	slices.SortStableFunc(axes, func(a, b study.Axis) int { return cmp.Compare(len(b.Values), len(a.Values)) })
	inOrder := func(a study.Axis) study.Axis {
		a.Values = slices.Compact(slices.Sorted(slices.Values(a.Values)))
		return a
	}
	g := plane{p: s.Problem, x: inOrder(axes[0]), rows: slices.Clone(rows)}
	if axes = axes[1:]; len(axes) > 0 && len(axes[0].Values) > 1 {
		g.y, axes = inOrder(axes[0]), axes[1:]
	}
	for _, a := range axes {
		g.rows = slices.DeleteFunc(g.rows, func(r *study.Row) bool { return r.At[a.Key] != a.Values[0] })
		g.held += fmt.Sprintf(", with %s at %s", a.Key, axisValue(a, spell.ScaleOf(g.p, axisColumn(a).dimension, a.Values[0]), a.Values[0]))
	}
	slices.SortStableFunc(g.rows, func(a, b *study.Row) int { return cmp.Compare(a.At[g.x.Key], b.At[g.x.Key]) })
	return g
}

// sweepCharts draws a curve over one axis. A second makes that a family of curves or,
// if it has more values than there are styles of line, a heat map.
func sweepCharts(s study.Sweep, rows []*study.Row, shown []column) []chart.Chart {
	g := planeOf(s, rows)
	shaded := len(g.y.Values) > len(chart.Palette)
	var charts []chart.Chart
	for i, col := range shown {
		if !col.anywhere(g.rows, func(y float64) bool { return chart.Drawable(plotter.XY{Y: y}) }) {
			continue
		}
		name, _, inState := strings.Cut(col.name, "[")
		if inState { // a state's name may not suit a file
			name += fmt.Sprint("-", i+1)
		}
		drawing := g.curves(name, shortName(col), col)
		drawing.Caption = "The " + col.meaning + g.held + ". Points without a result are left blank."
		if shaded {
			_, drawing.Y = axisScale(g.p, g.y)
			drawing.Height, drawing.Draw = 280, g.heatMap(col)
		} else if s.Solve.Simulation {
			drawing.Caption += " Bars are 95% intervals."
		}
		charts = append(charts, drawing)
	}
	if charts == nil || shaded {
		return charts
	}
	best := func(name, label string, columns ...column) {
		drawing := g.curves(name, label, columns...)
		drawing.Caption = "The best " + label + g.held + "."
		charts = append(charts, drawing)
	}
	for _, param := range chosenKeys(g.p) {
		switch columns := designColumns(g.p, param); {
		case len(columns) > len(chart.Palette):
		case g.y.Values == nil || len(columns) == 1:
			best(param.String(), param.String(), columns...)
		default:
			for j, col := range columns {
				best(fmt.Sprint(param, "-", j+1), col.name, col)
			}
		}
	}
	return charts
}

// curves draws one for each column or, over two axes, one column for each value of the second.
func (g plane) curves(name, label string, columns ...column) chart.Chart {
	unit := columns[0].scale(g.p, g.rows)
	xUnit, xLabel := axisScale(g.p, g.x)
	return chart.Chart{Name: "sweep-" + name, X: xLabel, Y: unit.Label(label), Draw: func(c *chart.Canvas) {
		var xs []float64
		for _, x := range g.x.Values {
			xs = append(xs, xUnit.Factor*x)
		}
		apart := c.Span(xs, unlimited(g.x))
		draw := func(i int, name string, col column, rows []*study.Row) {
			var points plotter.XYs
			var halfWidths []float64
			for _, row := range rows {
				x, h := xUnit.Factor*row.At[g.x.Key], math.NaN()
				if math.IsInf(x, 1) { // no line leads there
					x, points, halfWidths = apart, append(points, plotter.XY{X: math.NaN()}), append(halfWidths, h)
				}
				if col.halfWidth != nil {
					h = unit.Factor * col.halfWidth(row)
				}
				points, halfWidths = append(points, plotter.XY{X: x, Y: unit.Factor * col.of(row)}), append(halfWidths, h)
			}
			c.Curve(i, name, points, halfWidths)
		}
		if g.y.Values == nil {
			for i, col := range columns {
				draw(i, either(len(columns) > 1, col.meaning, ""), col, g.rows)
			}
		} else {
			yUnit, _ := axisScale(g.p, g.y)
			c.Explain(axisColumn(g.y).meaning)
			for i, y := range g.y.Values {
				draw(i, axisValue(g.y, yUnit, y), columns[0], slices.DeleteFunc(slices.Clone(g.rows), func(r *study.Row) bool { return r.At[g.y.Key] != y }))
			}
		}
		chart.Roomy(&c.X)
		chart.Roomy(&c.Y)
	}}
}

func axisScale(p *problems.Problem, a study.Axis) (unit spell.Scale, label string) {
	c := axisColumn(a)
	unit = spell.ScaleOf(p, c.dimension, a.Values...)
	return unit, unit.Label(c.meaning)
}

// shortName leaves room on an axis for a unit.
func shortName(c column) string { return either(len(c.meaning) > 32, c.name, c.meaning) }

// heatMap gives each point a cell of the same size.
func (g plane) heatMap(col column) func(*chart.Canvas) {
	p, x, y := g.p, g.x, g.y
	return func(c *chart.Canvas) {
		rows := slices.DeleteFunc(slices.Clone(g.rows), func(r *study.Row) bool { return !chart.Drawable(plotter.XY{Y: col.of(r)}) })
		var cells plotter.XYZs
		for _, row := range rows {
			i, _ := slices.BinarySearch(x.Values, row.At[x.Key])
			j, _ := slices.BinarySearch(y.Values, row.At[y.Key])
			cells = append(cells, plotter.XYZ{X: float64(i), Y: float64(j), Z: col.of(row)})
		}
		unit := col.scale(p, rows)
		c.Explain(shortName(col))
		c.Shade(cells, func(z float64) string { return unit.Show(z, 4) })
		labels := func(a study.Axis) (names []string) {
			unit, _ := axisScale(p, a)
			for _, v := range a.Values {
				names = append(names, either(math.IsInf(v, 1), unlimited(a), spell.Figure(unit.Factor*v, 4)))
			}
			return names
		}
		chart.Named(&c.X, labels(x), c.Room(9), 10)
		chart.Named(&c.Y, labels(y), 12, 10)
	}
}
