package timetable

// WithoutStencil makes every board take the general path.
func WithoutStencil() (restore func()) {
	useStencil = false
	return func() { useStencil = true }
}

// Integral returns that of f from 0 to 1, by the rule for n nodes.
func Integral(n int, f func(float64) float64) (sum float64) {
	for _, node := range (&storage{nodes: map[int][]node{}}).legendre(n) {
		sum += node.weight * f(node.at)
	}
	return sum
}

// WithoutChebyshev makes every stretch take plain uniformization.
func WithoutChebyshev() (restore func()) {
	useChebyshev = false
	return func() { useChebyshev = true }
}
