package dense

import "github.com/optrates/optrates/internal/team"

// sharedWork is the number of multiplications from which a product is taken in
// blocks, and a second core repays its cost. BenchmarkMul shows both sides of it.
const sharedWork = 1 << 19

// An Engine runs the operations that can take long. Its results do not depend
// on Workers. The zero value uses one core and never stops early.
type Engine struct {
	Workers int
	// Once Stop is closed, large operations return at once and leave garbage.
	Stop <-chan struct{}

	scratch []*inverseScratch // by depth of recursion
	team    *team.Team
}

// Mul sets dst = a·b. No factor may share storage with dst.
func (e *Engine) Mul(dst, a, b *Matrix) { e.Affine(dst, 1, a, b, 0, nil) }

// MulAdd sets dst += a·b.
func (e *Engine) MulAdd(dst, a, b *Matrix) { e.Affine(dst, 1, a, b, 1, dst) }

// Affine sets dst = alpha·a·b + beta·c. The term c may be dst, or nil.
func (e *Engine) Affine(dst *Matrix, alpha float64, a, b *Matrix, beta float64, c *Matrix) {
	work := dst.Rows * a.Cols * dst.Cols
	switch {
	case work == 0 && c == dst && beta == 1:
	case work == 0:
		multiplyGo(dst, alpha, a, b, beta, c)
	case work < sharedWork:
		multiply(dst, alpha, a, b, beta, c)
	default:
		p := &product{dst: *dst, a: *a, b: *b, alpha: alpha, beta: beta, stop: e.Stop}
		if c != nil {
			p.c = *c
		}
		e.share(p)
	}
}

// AddRows sets row i of m to scale × (that row + weights · the rows from first on).
// It is a product of one row, without a product's overhead.
func (m *Matrix) AddRows(i int, scale float64, weights []float64, first int) {
	if len(weights) == 0 {
		weights, first = nothing[:], i
	}
	addRows(m.PaddedRow(i), scale, weights, m.Data[first*m.Stride:], m.Stride)
}

// AddRowsTo adds to y, which is padded like a row, weights · the rows from first on.
func (m *Matrix) AddRowsTo(y, weights []float64, first int) {
	if len(weights) > 0 {
		addRows(y[:Pad(m.Cols)], 1, weights, m.Data[first*m.Stride:], m.Stride)
	}
}

// Combine sets dst, which is padded like a row of m, to weights · m.
func Combine(dst, weights []float64, m *Matrix) {
	clear(dst[:Pad(m.Cols)])
	addRows(dst[:Pad(m.Cols)], 1, weights[:m.Rows], m.Data, m.Stride)
}

var nothing [1]float64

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

// BlendVectors sets dst = a·u + b·v, entry by entry. It has whole groups, at least one, and the
// others have as much capacity.
func BlendVectors(dst, a, u, b, v []float64) {
	n := len(dst)
	blendVectors(dst[:Pad(n):n], a[:n], u[:n], b[:n], v[:n])
}
