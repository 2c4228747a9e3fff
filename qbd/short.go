package qbd

import "gonum.org/v1/gonum/floats"

// Most slices here are too short to repay a call to assembly.
const short = 8

func sum(x []float64) (total float64) {
	if len(x) > short {
		return floats.Sum(x)
	}
	for _, v := range x {
		total += v
	}
	return total
}

// addScaled adds s·x to the start of dst.
func addScaled(dst []float64, s float64, x []float64) {
	dst = dst[:len(x)]
	if len(x) > short {
		floats.AddScaled(dst, s, x)
		return
	}
	for i, v := range x {
		dst[i] += s * v
	}
}

func dot(x, y []float64) (total float64) {
	if len(x) > short {
		return floats.Dot(x, y)
	}
	for i, v := range x {
		total += v * y[i]
	}
	return total
}
