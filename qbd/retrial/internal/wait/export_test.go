package wait

// OnlyArnoldi makes every chain seem too long to uniformize.
func OnlyArnoldi() (restore func()) {
	usual := uniformizationWork
	uniformizationWork = 0
	return func() { uniformizationWork = usual }
}
