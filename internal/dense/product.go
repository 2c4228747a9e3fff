package dense

import "sync"

// A product is taken in blocks that keep its left factor in the second-level cache.
const (
	blockDepth = 256
	blockRows  = 240
)

// sharedWork is the number of multiplications from which a second core repays
// waking it. BenchmarkMul shows both sides of it.
const sharedWork = 1 << 21

// An Engine runs the operations that can take long. Its results do not depend
// on Workers. The zero value uses one core and never stops early.
type Engine struct {
	Workers int
	// Once Stop is closed, large operations return at once and leave garbage.
	Stop <-chan struct{}

	scratch []*inverseScratch // by depth of recursion
}

// Mul sets dst = a·b. No factor may share storage with dst.
func (e *Engine) Mul(dst, a, b *Matrix) { e.Affine(dst, 1, a, b, 0, nil) }

// MulAdd sets dst += a·b.
func (e *Engine) MulAdd(dst, a, b *Matrix) { e.Affine(dst, 1, a, b, 1, dst) }

// Affine sets dst = alpha·a·b + beta·c. The term c may be dst, or nil.
func (e *Engine) Affine(dst *Matrix, alpha float64, a, b *Matrix, beta float64, c *Matrix) {
	work := dst.Rows * a.Cols * dst.Cols
	switch {
	case work == 0:
		multiplyGo(dst, alpha, a, b, beta, c)
	case work < sharedWork:
		multiply(dst, alpha, a, b, beta, c)
	default:
		var term Matrix // copies keep the callers' matrices off the heap
		if c != nil {
			term = *c
		}
		e.share(*dst, alpha, *a, *b, beta, term)
	}
}

// share gives each worker a band of rows.
func (e *Engine) share(dst Matrix, alpha float64, a, b Matrix, beta float64, c Matrix) {
	workers := max(e.Workers, 1)
	band := Pad((dst.Rows + workers - 1) / workers)
	if band >= dst.Rows {
		blocked(e.Stop, 0, dst.Rows, dst, alpha, a, b, beta, c)
		return
	}
	var helpers sync.WaitGroup
	stop := e.Stop
	for first := band; first < dst.Rows; first += band {
		helpers.Go(func() { blocked(stop, first, min(first+band, dst.Rows), dst, alpha, a, b, beta, c) })
	}
	blocked(stop, 0, band, dst, alpha, a, b, beta, c)
	helpers.Wait()
}

// blocked computes the rows from first up to end. An empty c stands for none.
func blocked(stop <-chan struct{}, first, end int, dst Matrix, alpha float64, a, b Matrix, beta float64, c Matrix) {
	for k := 0; k < a.Cols; k += blockDepth {
		depth := min(blockDepth, a.Cols-k)
		right := b.View(k, 0, depth, b.Cols)
		for i := first; i < end; i += blockRows {
			select {
			case <-stop:
				return
			default:
			}
			rows := min(blockRows, end-i)
			out, left := dst.View(i, 0, rows, dst.Cols), a.View(i, k, rows, depth)
			switch {
			case k > 0:
				multiply(&out, alpha, &left, &right, 1, &out)
			case c.Data == nil:
				multiply(&out, alpha, &left, &right, 0, nil)
			default:
				term := c.View(i, 0, rows, c.Cols)
				multiply(&out, alpha, &left, &right, beta, &term)
			}
		}
	}
}

// AddMulVec sets y += a·x. The vector x is padded like a row of a.
func AddMulVec(y []float64, a *Matrix, x []float64) {
	if a.Rows > 0 && a.Cols > 0 {
		addMulVec(y[:a.Rows], a, x[:Pad(a.Cols)])
	}
}

// Blend sets dst = a·diag(u) + b·diag(v) + c. The term c may be nil, a and b
// have one stride, and the vectors are padded like a row.
func Blend(dst, a *Matrix, u []float64, b *Matrix, v []float64, c *Matrix) {
	if a.Stride != b.Stride {
		panic("dense: strides differ")
	}
	blend(dst, a, u[:Pad(dst.Cols)], b, v[:Pad(dst.Cols)], c)
}
