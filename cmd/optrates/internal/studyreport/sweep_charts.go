package studyreport

import (
	"cmp"
	"fmt"
	"slices"

	"gonum.org/v1/plot/plotter"

	"github.com/optrates/optrates/cmd/optrates/internal/chart"
	"github.com/optrates/optrates/cmd/optrates/internal/spell"
	"github.com/optrates/optrates/problems"
	"github.com/optrates/optrates/problems/study"
	"github.com/optrates/optrates/qbd/retrial"
)

// sweepCharts draws curves over one axis, and heat maps over two. Further axes
// are held at their first values.
func sweepCharts(s study.Sweep, rows []*study.Row, shown []column) []chart.Chart {
	p, axes := s.Problem, slices.Clone(s.Axes)
	slices.SortStableFunc(axes, func(a, b study.Axis) int { return cmp.Compare(len(b.Values), len(a.Values)) })
	drawn, held := 1, ""
	if len(axes) > 1 && len(axes[1].Values) > 1 {
		drawn = 2
	}
	rows = slices.Clone(rows)
	for _, a := range axes[drawn:] {
		rows = slices.DeleteFunc(rows, func(r *study.Row) bool { return r.At[a.Key] != a.Values[0] })
		held += fmt.Sprintf(", with %s at %s", a.Key, spell.ScaleOf(p, axisColumn(a).dimension, a.Values[0]).Show(a.Values[0], 7))
	}
	x := axes[0]
	slices.SortStableFunc(rows, func(a, b *study.Row) int { return cmp.Compare(a.At[x.Key], b.At[x.Key]) })
	xUnit, xLabel := axisScale(p, x)
	curves := func(unit spell.Scale, columns ...column) func(*chart.Canvas) {
		return func(c *chart.Canvas) {
			for i, col := range columns {
				var points plotter.XYs
				for _, row := range rows {
					points = append(points, plotter.XY{X: xUnit.Factor * row.At[x.Key], Y: unit.Factor * col.of(row)})
				}
				c.Line(i, either(len(columns) > 1, col.meaning, ""), points, plotter.NoStep, len(rows) <= 30)
			}
			c.X.Min, c.X.Max = xUnit.Factor*slices.Min(x.Values), xUnit.Factor*slices.Max(x.Values)
			chart.Roomy(&c.X)
			chart.Roomy(&c.Y)
		}
	}

	var charts []chart.Chart
	for _, col := range shown {
		if col.name == retrial.TrafficIntensity.String() || !slices.ContainsFunc(rows, func(r *study.Row) bool { return chart.Drawable(plotter.XY{Y: col.of(r)}) }) {
			continue
		}
		unit := col.scale(p, rows)
		drawing := chart.Chart{Name: "sweep-" + col.name, Caption: "The " + col.meaning + held + ". Points without a result are left blank.", X: xLabel, Y: unit.Label(shortName(col)), Draw: curves(unit, col)}
		if drawn == 2 {
			_, drawing.Y = axisScale(p, axes[1])
			drawing.Height, drawing.Draw = 280, heatMap(p, x, axes[1], rows, col)
		}
		charts = append(charts, drawing)
	}
	for _, param := range chosenKeys(s.Problem) {
		if columns := designColumns(s.Problem, param); drawn == 1 && charts != nil && len(columns) <= len(chart.Palette) {
			unit := columns[0].scale(p, rows)
			charts = append(charts, chart.Chart{Name: "sweep-" + param.String(), Caption: "The best " + param.String() + held + ".",
				X: xLabel, Y: unit.Label(param.String()), Draw: curves(unit, columns...)})
		}
	}
	return charts
}

func axisScale(p *problems.Problem, a study.Axis) (unit spell.Scale, label string) {
	c := axisColumn(a)
	unit = spell.ScaleOf(p, c.dimension, a.Values...)
	return unit, unit.Label(c.meaning)
}

// shortName leaves room on an axis for a unit.
func shortName(c column) string { return either(len(c.meaning) > 32, c.name, c.meaning) }

// heatMap gives each point a cell of the same size.
func heatMap(p *problems.Problem, x, y study.Axis, rows []*study.Row, col column) func(*chart.Canvas) {
	return func(c *chart.Canvas) {
		rows := slices.DeleteFunc(slices.Clone(rows), func(r *study.Row) bool { return !chart.Drawable(plotter.XY{Y: col.of(r)}) })
		xs, ys := slices.Compact(slices.Sorted(slices.Values(x.Values))), slices.Compact(slices.Sorted(slices.Values(y.Values)))
		var cells plotter.XYZs
		for _, row := range rows {
			i, _ := slices.BinarySearch(xs, row.At[x.Key])
			j, _ := slices.BinarySearch(ys, row.At[y.Key])
			cells = append(cells, plotter.XYZ{X: float64(i), Y: float64(j), Z: col.of(row)})
		}
		unit := col.scale(p, rows)
		c.Explain(shortName(col))
		c.Shade(cells, func(z float64) string { return unit.Show(z, 4) })
		labels := func(a study.Axis, values []float64) (names []string) {
			unit, _ := axisScale(p, a)
			for _, v := range values {
				names = append(names, spell.Figure(unit.Factor*v, 4))
			}
			return names
		}
		chart.Named(&c.X, labels(x, xs), c.Room(9), 10)
		chart.Named(&c.Y, labels(y, ys), 12, 10)
	}
}
