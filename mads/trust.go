package mads

// A trust-region method on quadratic models that interpolate the nearest values. After a step
// that fails, it looks where the model knows least before it blames the region's size.

import (
	"gonum.org/v1/gonum/floats"

	"github.com/optrates/optrates/mads/internal/quadratic"
)

// Doubts, as of [quadratic.Design.Doubt], above which a point is worth a look, and a failed
// step says nothing of the region's size.
const doubtful, blind = 0.7, 8

// interpolate descends until the region is tiny, or the models stop helping.
// A look gives up once it has come much closer without a gain.
func (g *region) interpolate(look bool) quadratic.Texture {
	n, first, widest := len(g.job.continuous), g.center, g.Radius
	xs := g.stencil()
	g.try(xs[:min(len(xs), n)]...)
	var z quadratic.Zoom
	mark, failed, ending := g.center, false, quadratic.Smooth
	for iteration := 1; g.Radius > g.shortest() && !g.Done(); iteration++ {
		for _, p := range g.points {
			if p.beats(g.center) {
				g.moveTo(p)
			}
		}
		if look && g.Radius < widest/64 && g.center.F >= first.F-1e-9*g.magnitude(first) {
			break
		}
		if iteration%(5*n+10) == 0 {
			if g.center.F > mark.F-1e-3*g.magnitude(mark) {
				return quadratic.Kinked
			}
			mark = g.center
		}
		places, values := g.nearest(min(3*(n+1)*(n+2)/4+2*n, mostFitted))
		design, m := quadratic.NewDesign(places, 0), &g.Models[0]
		if design == nil {
			return quadratic.Kinked
		}
		m.Value = g.center.F
		design.Update(m, values[0])
		if t := z.Texture(g.Radius, m.Bend()); t != quadratic.Smooth {
			return t
		}
		u, _ := g.step(*m)
		if u == nil {
			return quadratic.Kinked
		}
		length, gain := floats.Norm(u, 2), -m.Change(u)
		if idle := gain < 1e-13*g.magnitude(g.center); failed || idle {
			failed = false
			if x, doubt := g.leastKnown(design); doubt > doubtful {
				if g.try(x)[0].Failed() {
					g.Resize(0.5)
				}
				continue
			} else if idle {
				g.Resize(0.1)
				continue
			}
		}
		p := g.try(g.at(u))[0]
		switch ratio := (g.center.F - p.F) / gain; {
		case p.Failed():
			ending = quadratic.Kinked // the edge of the function's domain is one
			g.Resize(max(length/2, 0.01))
		case ratio > 0.5:
			g.Resize(max(2.2*length, 0.5))
		case ratio > 0.03:
			g.Resize(max(length, 0.5))
		default:
			failed = true
			if _, doubt := g.leastKnown(design); doubt <= blind {
				g.Resize(0.5)
			}
		}
		g.Reshape(*m)
	}
	return ending
}
