package dense

// Inverses of M-matrices, without subtraction.
//
// A chain on n states with rates a_ij, which it leaves at the rates exit_i,
// spends the expected times M⁻¹ in them, where M has −a_ij off the diagonal and
// exit_i + Σ_j a_ij on it. Grassmann, Taksar and Heyman (1985) form each pivot
// as such a sum, so that every entry of M⁻¹ has a small relative error however
// ill-conditioned M is. In blocks, with the rates [A B; C D]:
//
//	A⁻¹  with the exits exit₁ + B·1       T = A⁻¹B,  V = C·A⁻¹
//	D⁻¹  for the rates D + C·T, with the exits exit₂ + V·exit₁
//	M⁻¹ = [A⁻¹ + T·D⁻¹V   T·D⁻¹;  D⁻¹V   D⁻¹]
//
// That is 2n³ flops, all but those of the 8 × 8 leaves in products.

// Leak times a typical rate is the exit rate given to states that have none.
// It changes no digit of a chain that can be left, and keeps the pivots of a
// closed one positive.
const Leak = 1e-200

type inverseScratch struct{ t, v, vectors Matrix }

// Invert replaces the rates a by M⁻¹. It ignores the diagonal of a, and
// overwrites exit, which is padded like a row.
func (e *Engine) Invert(a *Matrix, exit []float64) { e.invert(a, exit, 0) }

func (e *Engine) invert(m *Matrix, exit []float64, depth int) {
	if m.Rows <= Lanes {
		if m.Rows > 0 {
			invertLeaf(m, exit[:m.Rows])
		}
		return
	}
	if depth == len(e.scratch) {
		e.scratch = append(e.scratch, new(inverseScratch))
	}
	s := e.scratch[depth]
	p := Pad(m.Rows / 2)
	q := m.Rows - p
	a, b, c, d := m.View(0, 0, p, p), m.View(0, p, p, q), m.View(p, 0, q, p), m.View(p, p, q, q)
	s.t.Reshape(p, q)
	s.v.Reshape(q, p)
	s.vectors.Reshape(2, max(p, q))
	outward, ones := s.vectors.PaddedRow(0), s.vectors.PaddedRow(1)
	for i := range ones {
		ones[i] = 1
	}

	copy(outward, exit[:p])
	AddMulVec(outward, &b, ones)
	e.invert(&a, outward, depth+1)
	e.Mul(&s.t, &a, &b)
	e.Mul(&s.v, &c, &a)
	e.MulAdd(&d, &c, &s.t)
	AddMulVec(exit[p:], &s.v, exit)
	e.invert(&d, exit[p:], depth+1)
	e.Mul(&c, &d, &s.v)
	e.Mul(&b, &s.t, &d)
	e.MulAdd(&a, &s.t, &c)
}

// Stationary sets p, which is padded like a row, to the long-run distribution
// of the chain with the rates a, and destroys a. Transient states are allowed.
//
// A chain that leaks slowly enough spends its time in proportion to p.
func (e *Engine) Stationary(p []float64, a *Matrix) {
	p = p[:Pad(a.Cols)]
	clear(p)
	fastest := 0.0
	for i := range a.Rows {
		for _, rate := range a.Row(i) {
			if rate > fastest {
				fastest = rate
			}
		}
	}
	if fastest == 0 {
		fastest = 1
	}
	for i := range a.Rows {
		p[i] = Leak * fastest
	}
	e.Invert(a, p)
	copy(p, a.PaddedRow(0))
	total := 0.0
	for _, time := range p {
		total += time
	}
	for i := range p {
		p[i] /= total
	}
}
