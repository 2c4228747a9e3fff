package report

import (
	"bytes"
	"fmt"
	"image/color"
	"math"
	"unicode/utf8"

	"gonum.org/v1/plot"
	"gonum.org/v1/plot/font"
	"gonum.org/v1/plot/plotter"
	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"
	"gonum.org/v1/plot/vg/vgimg"
	"gonum.org/v1/plot/vg/vgpdf"
	_ "gonum.org/v1/plot/vg/vgsvg"
)

// A Chart is drawn only when it is rendered.
type Chart struct {
	// Name is safe as a file's name.
	Name    string
	Caption string
	x, y    string // the axes' labels
	height  vg.Length
	draw    func(c *canvas)
}

// Charts lists all the charts of a report.
func (r *Report) Charts() []Chart {
	var all []Chart
	for _, s := range r.Sections {
		all = append(all, s.Charts...)
	}
	return all
}

// The palette of Okabe and Ito, which colour-blind readers can tell apart. Lines
// also differ in their dashes, for print.
var (
	palette = []color.Color{rgb(0x0072b2), rgb(0xd55e00), rgb(0x009e73), rgb(0xcc79a7), rgb(0xe69f00), rgb(0x56b4e9), rgb(0x000000)}
	dashes  = [][]vg.Length{nil, {6, 2}, {2, 2}, {8, 2, 2, 2}, {4, 4}, {10, 3}, {1, 3}}
	pale    = rgb(0xdde2e7)
)

func rgb(hex uint32) color.Color {
	return color.NRGBA{uint8(hex >> 16), uint8(hex >> 8), uint8(hex), 255}
}

const chartWidth = 7 * vg.Inch

// A canvas is a plot with a legend beside it.
type canvas struct {
	*plot.Plot
	legend      plot.Legend
	legendWidth vg.Length
	lettering
}

func (c Chart) layOut(format string) *canvas {
	p := &canvas{Plot: plot.New(), legend: plot.NewLegend(), lettering: lettering{byViewer: format == "svg"}}
	for _, axis := range []*plot.Axis{&p.X, &p.Y} {
		axis.Label.TextStyle.Font, axis.Tick.Label.Font, axis.Label.Padding = sans, font.From(sans, 9), 4
		axis.Tick.Marker = plot.TickerFunc(evenTicks)
	}
	p.X.Label.Text, p.Y.Label.Text = shorten(c.x, 90), shorten(c.y, 42)
	p.legend.TextStyle.Font, p.legend.Top, p.legend.Left, p.legend.ThumbnailWidth, p.legend.Padding = font.From(sans, 9), true, true, 24, 3
	grid := plotter.NewGrid()
	grid.Vertical.Color, grid.Horizontal.Color = nil, rgb(0xeeeeee)
	p.Add(grid)
	c.draw(p)
	p.spellAxes()
	return p
}

// Render returns the chart as svg, png or pdf.
func (c Chart) Render(format string) ([]byte, error) {
	p, height := c.layOut(format), max(c.height, 2.9*vg.Inch)
	out, err := draw.NewFormattedCanvas(chartWidth, height, format)
	if err != nil {
		return nil, err
	}
	switch format {
	case "pdf":
		out = unicodePDF{out.(*vgpdf.Canvas)}
	case "png":
		out = vgimg.PngCanvas{Canvas: vgimg.NewWith(vgimg.UseWH(chartWidth, height), vgimg.UseDPI(200))}
	}
	area := draw.Crop(draw.New(out), 4, -10, 4, -6)
	p.Draw(draw.Crop(area, 0, -p.legendWidth, 0, 0))
	p.legend.Draw(draw.Crop(area, area.Size().X-p.legendWidth+10, 0, 0, 0))
	var image bytes.Buffer
	_, err = out.WriteTo(&image)
	return image.Bytes(), err
}

func shorten(s string, most int) string {
	if runes := []rune(s); len(runes) > most {
		s = string(runes[:most-1]) + "…"
	}
	return printable(s)
}

func (c *canvas) explain(name string, thumbnails ...plot.Thumbnailer) {
	if name = c.spell(shorten(name, 28)); name != "" {
		c.legend.Add(name, thumbnails...)
		c.legendWidth = max(c.legendWidth, c.legend.TextStyle.Width(name)+c.legend.ThumbnailWidth+16)
	}
}

func drawable(p plotter.XY) bool { return math.Abs(p.X) <= 1e300 && math.Abs(p.Y) <= 1e300 }

// line draws the i-th series, with a gap at each point that is not finite.
func (c *canvas) line(i int, name string, points plotter.XYs, step plotter.StepKind, marked bool) {
	style := draw.LineStyle{Color: palette[i%len(palette)], Width: 1.5, Dashes: dashes[(i+i/len(dashes))%len(dashes)]}
	var stretch plotter.XYs
	for k, p := range points {
		if drawable(p) {
			stretch = append(stretch, p)
		}
		if (!drawable(p) || k == len(points)-1) && stretch != nil {
			if c.Add(&plotter.Line{XYs: stretch, StepStyle: step, LineStyle: style}); marked || len(stretch) == 1 {
				c.dots(style.Color, 2.5, stretch)
			}
			stretch = nil
		}
	}
	c.explain(name, &plotter.Line{LineStyle: style})
}

func (c *canvas) dots(ink color.Color, radius vg.Length, points plotter.XYs) *plotter.Scatter {
	s := &plotter.Scatter{XYs: points, GlyphStyle: draw.GlyphStyle{Color: ink, Radius: radius, Shape: draw.CircleGlyph{}}}
	c.Add(s)
	return s
}

func (c *canvas) box(ink color.Color, left, right, bottom, top float64) *plotter.Polygon {
	p := &plotter.Polygon{Color: ink, XYs: []plotter.XYs{{{X: left, Y: bottom}, {X: right, Y: bottom}, {X: right, Y: top}, {X: left, Y: top}}}}
	c.Add(p)
	return p
}

// bar stands at the j-th of n states.
func (c *canvas) bar(ink color.Color, j, n int, bottom, top float64) *plotter.Polygon {
	width := min(0.3, 0.06*float64(n))
	return c.box(ink, float64(j)-width, float64(j)+width, bottom, top)
}

// states names the positions along the bottom. A few states all get a label, cut to
// fit; of many, some go without.
func (c *canvas) states(names []string) {
	const few = 10
	const room, gap = 80, 2 // in letters
	width := 1
	for _, name := range names {
		width = max(width, min(utf8.RuneCountInString(name), 14))
	}
	if len(names) <= few {
		width = min(width, room/len(names)-gap)
	}
	named(&c.X, names, room/(width+gap), width)
}

// named labels the positions 0, 1, … of an axis, at most so many of them.
func named(axis *plot.Axis, names []string, most, width int) {
	var ticks plot.ConstantTicks
	for i := 0; i < len(names); i += (len(names) + most - 1) / most {
		ticks = append(ticks, plot.Tick{Value: float64(i), Label: shorten(names[i], width)})
	}
	axis.Tick.Marker, axis.Min, axis.Max = ticks, -0.6, float64(len(names))-0.4
}

func logarithmic(axis *plot.Axis) {
	axis.Scale = plot.LogScale{}
	axis.Min, axis.Max = math.Pow10(int(math.Floor(math.Log10(axis.Min)))), math.Pow10(int(math.Floor(math.Log10(axis.Max)))+1)
	var ticks plot.ConstantTicks
	every := math.Pow10(1 + int(math.Log10(axis.Max/axis.Min))/8)
	for x := axis.Min; x < 2*axis.Max; x *= every {
		ticks = append(ticks, plot.Tick{Value: min(x, axis.Max), Label: figure(x, 6)})
	}
	axis.Tick.Marker = ticks
}

// evenTicks are multiples of 1, 2 or 5 times a power of ten.
func evenTicks(low, high float64) []plot.Tick { return ticksEvery(low, high, (high-low)/7) }

func wholeTicks(low, high float64) []plot.Tick { return ticksEvery(low, high, max((high-low)/8, 1)) }

func ticksEvery(low, high, least float64) []plot.Tick {
	step := math.Pow10(int(math.Floor(math.Log10(least))))
	for _, factor := range []float64{2, 2.5, 2} {
		if step < least {
			step *= factor
		}
	}
	var ticks []plot.Tick
	for i, first := 0.0, math.Ceil(low/step); i < 12 && (first+i)*step <= high+step*1e-9; i++ {
		x := (first + i) * step
		ticks = append(ticks, plot.Tick{Value: min(max(x, low), high), Label: fmt.Sprintf("%.12g", x+0)})
	}
	return ticks
}

// roomy keeps the data off an axis's ends, and rounding errors from filling it.
func roomy(axis *plot.Axis) {
	if axis.Min <= axis.Max {
		margin := max(0.05*(axis.Max-axis.Min), 1e-5*math.Abs(axis.Max))
		axis.Min, axis.Max = axis.Min-margin, axis.Max+margin
	}
}
