package dense

// A Weights holds the weights of one row of a stencil. With x the source, i the row,
// c the column and k its level, the row's new value is
//
//	(Keep − Drain·k) x[i][c] + Join x[i][c−1] + Shed·(k+1) x[i][c+1]
//	+ Up x[i−1][c] + Retry·(k+1) x[i−1][c+1] + Down x[i+1][c] + Away x[i+1][c−1].
type Weights struct{ Keep, Drain, Join, Shed, Up, Retry, Down, Away float64 }

// Stencil takes one step of a chain on a grid. It sets the block of dst that starts at
// (row, col), has a row for each of weights, and cols columns, the first of which is
// at a level. Both col and cols are multiples of Lanes, and the block has a neighbour
// on every side. For each new row, sums gets its sum, and then its sum times k.
func Stencil(dst, src *Matrix, row, col, cols int, level float64, weights []Weights, sums []float64) {
	stencilGo(dst, src, row, col, cols, level, weights, sums)
}

// AddScaled sets dst += by·x, for slices of any one length.
func AddScaled(dst []float64, by float64, x []float64) {
	for i, v := range x[:len(dst)] {
		dst[i] += by * v
	}
}

func stencilGo(dst, src *Matrix, row, col, cols int, level float64, weights []Weights, sums []float64) {
	for i := range weights {
		w, at := &weights[i], (row+i)*src.Stride+col
		out := dst.Data[at:][:cols]
		before, here, after := src.Data[at-src.Stride:][:cols+1], src.Data[at-1:][:cols+2], src.Data[at+src.Stride-1:][:cols+1]
		var mass, moment float64
		for c := range out {
			k := level + float64(c)
			y := (w.Keep-w.Drain*k)*here[c+1] + w.Join*here[c] + w.Up*before[c] + w.Down*after[c+1] + w.Away*after[c] +
				(k+1)*(w.Shed*here[c+2]+w.Retry*before[c+1])
			out[c], mass, moment = y, mass+y, moment+k*y
		}
		sums[2*i], sums[2*i+1] = mass, moment
	}
}
