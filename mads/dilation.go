package mads

// At kinks the search is Shor's r-algorithm (Shor, 1985). It marches downhill to just past the
// lowest point, and so keeps off the kinks, where differences mean nothing. Then it shrinks space
// along the change in the slope, which is across the kink, so that later marches follow it.

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/optrates/optrates/internal/qp"
	"github.com/optrates/optrates/mads/internal/quadratic"
)

const (
	dilation = 3.2
	// A stride is shortened if the first is too long, and lengthened from the second on.
	shorter, longer = 0.8, 1.45
	// A march ends where the value changes at the first of these shares of its starting rate. A
	// stride past the second is taken back.
	levelled, overshot = -0.48, 7
)

// dilate goes on until its strides are tiny, or its gains slight.
func (r *Run) dilate(from *Point, stride float64) {
	n := len(r.job.continuous)
	metric, mark := quadratic.Identity(n, 1), r.best
	for here, iteration := r.fit(from, nil), 1; here != nil && !r.Done(); iteration++ {
		if iteration%(10+4*n) == 0 {
			if !r.gained(mark, 1e-5) {
				return
			}
			mark = r.best
		}
		slope := here.slopes[0]
		d := r.downhill(here.X, slope, metric, stride)
		if d == nil || floats.Norm(d, 2)*stride < r.shortest() {
			return
		}
		var p *Point
		p, stride = r.march(here.Point, d, -floats.Dot(d, slope), stride)
		if here = r.fit(p, nil); here == nil {
			return
		}
		change := difference(here.slopes[0], slope)
		if size := quadratic.Weighed(metric, change); size > 0 {
			for i := range n {
				floats.AddScaled(metric[i*n:][:n], (dilation*dilation-1)*change[i]/size, change)
			}
		}
	}
}

// downhill returns the steepest direction in a metric, of length 1 in it unless a stride
// would leave the set.
func (r *Run) downhill(x, slope, metric []float64, stride float64) []float64 {
	size := math.Sqrt(quadratic.Weighed(metric, slope))
	if !(size > 0) {
		return nil
	}
	sol, err := qp.Solve(r.program(x, metric, floats.ScaleTo(make([]float64, len(slope)), stride/size, slope), 1e100))
	if err != nil {
		return nil
	}
	floats.Scale(1/stride, sol.X)
	return sol.X
}

// march strides on while the value falls at about half of its first rate or more. It returns
// where it ends, and the stride for the next march.
func (r *Run) march(p *Point, d []float64, fall, stride float64) (*Point, float64) {
	for k := 0; k < 100 && !r.Done(); k++ {
		q := r.Evaluate(false, r.moved(p.X, d, stride))[0]
		rise := (q.F - p.F) / (fall * stride)
		if q.Failed() || rise > overshot {
			stride /= 2
			continue
		}
		if p = q; rise >= levelled {
			if k == 0 {
				stride *= shorter
			}
			break
		}
		if k > 0 {
			stride *= longer
		}
	}
	return p, stride
}
