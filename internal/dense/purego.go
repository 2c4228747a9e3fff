package dense

import "math"

// The Go twins of the assembly kernels.

func multiplyGo(dst *Matrix, alpha float64, a, b *Matrix, beta float64, c *Matrix) {
	for j := 0; j < Pad(dst.Cols); j += Lanes {
		for i := range dst.Rows {
			var s0, s1, s2, s3, s4, s5, s6, s7 float64
			for k := range a.Cols {
				x, y := a.Data[i*a.Stride+k], (*[Lanes]float64)(b.Data[k*b.Stride+j:])
				s0, s1, s2, s3 = s0+x*y[0], s1+x*y[1], s2+x*y[2], s3+x*y[3]
				s4, s5, s6, s7 = s4+x*y[4], s5+x*y[5], s6+x*y[6], s7+x*y[7]
			}
			out := (*[Lanes]float64)(dst.Data[i*dst.Stride+j:])
			for l, sum := range [Lanes]float64{s0, s1, s2, s3, s4, s5, s6, s7} {
				sum *= alpha
				if c != nil {
					sum += beta * c.Data[i*c.Stride+j+l]
				}
				out[l] = sum
			}
		}
	}
}

func addMulVecGo(y []float64, a *Matrix, x []float64) {
	for i := range y {
		sum := 0.0
		for j, entry := range a.Row(i) {
			sum += entry * x[j]
		}
		y[i] += sum
	}
}

func addRowsGo(dst []float64, scale float64, weights, rows []float64, stride int) {
	for k, weight := range weights {
		for j, entry := range rows[k*stride:][:len(dst)] {
			dst[j] += weight * entry
		}
	}
	for j := range dst {
		dst[j] *= scale
	}
}

func blendGo(dst, a *Matrix, u []float64, b *Matrix, v []float64, c *Matrix) {
	for i := range dst.Rows {
		out, left, right := dst.PaddedRow(i), a.PaddedRow(i), b.PaddedRow(i)
		for j := range out {
			sum := left[j]*u[j] + right[j]*v[j]
			if c != nil {
				sum += c.Data[i*c.Stride+j]
			}
			out[j] = sum
		}
	}
}

func blendVectorsGo(dst, a, u, b, v []float64) {
	for j := range dst {
		dst[j] = a[j]*u[j] + b[j]*v[j]
	}
}

// invertLeafGo is Gauss-Jordan elimination in place.
func invertLeafGo(a *Matrix, exit []float64) {
	for p := range exit {
		pivotRow := a.Row(p)
		pivot := exit[p]
		for _, rate := range pivotRow[p+1:] {
			pivot += rate
		}
		pivotRow[p] = 1
		scale := 1 / pivot
		for j := range pivotRow {
			pivotRow[j] *= scale
		}
		leaves := exit[p] * scale
		for i := range exit {
			if i == p {
				continue
			}
			row := a.Row(i)
			rate := row[p]
			row[p] = 0
			for j, x := range pivotRow {
				row[j] += rate * x
			}
			if i > p {
				exit[i] += rate * leaves
			}
		}
	}
}

// tiny is where stencilGo flushes to 0: early enough that no product with a weight
// is denormal. The assembly has the processor flush.
const tiny = 1e-250

func stencilGo(dst, src *Matrix, row, col, cols int, level float64, weights []Weights, sums []float64, r *Recurrence) {
	for i := range weights {
		w, at := &weights[i], (row+i)*src.Stride+col
		out := dst.Data[at:][:max(cols-Lanes*int(min(w.Spared, 1<<24)), min(cols, Lanes))]
		before, here, after := src.Data[at-src.Stride:][:cols+1], src.Data[at-1:][:cols+2], src.Data[at+src.Stride-1:][:cols+1]
		var total []float64
		if r != nil && r.Total != nil {
			total = r.Total.Data[at:][:cols]
		}
		var mass, moment float64
		for c := range out {
			k := level + float64(c)
			y := (w.Keep-w.Drain*k)*here[c+1] + w.Join*here[c] + w.Up*before[c] + w.Down*after[c+1] + w.Away*after[c] +
				(k+1)*(w.Shed*here[c+2]+w.Retry*before[c+1])
			if r != nil {
				y -= out[c]
			}
			if math.Abs(y) < tiny {
				y = 0
			}
			if total != nil {
				total[c] += r.Mix[0]*out[c] + r.Mix[1]*here[c+1] + r.Mix[2]*y
			}
			out[c], mass, moment = y, mass+y, moment+k*y
		}
		sums[2*i], sums[2*i+1] = mass, moment
	}
}

func addScaledGo(dst []float64, by float64, x []float64) {
	for i, v := range x[:len(dst)] {
		dst[i] += by * v
	}
}

func balanceGo(e *Equation, dst, x, levels []float64) {
	for c := 0; c < len(dst); c += Span {
		var sums [Span]float64
		add := func(terms []Term) {
			for _, t := range terms {
				for j, v := range (*[Span]float64)(x[t.Offset+c:]) {
					sums[j] += t.Weight * v
				}
			}
		}
		k, out := (*[Span]float64)(levels[c:]), (*[Span]float64)(dst[c:])
		add(e.Terms[:e.Growing])
		for j := range sums {
			sums[j] *= k[j] + e.Lead
		}
		add(e.Terms[e.Growing:])
		for j, sum := range sums {
			out[j] = sum / (e.FixedOut + k[j]*e.GrowingOut)
		}
	}
}
