package timetable

// WithoutStencil makes every board take the general path.
func WithoutStencil() (restore func()) {
	useStencil = false
	return func() { useStencil = true }
}
