package wait

// OnlyArnoldi makes every chain seem too long to uniformize.
func OnlyArnoldi() (restore func()) {
	usual := uniformizationWork
	uniformizationWork = 0
	return func() { uniformizationWork = usual }
}

// AlwaysBlocks splits the chain by place, however small it is.
func AlwaysBlocks() (restore func()) {
	usual := wholePhases
	wholePhases = 0
	return func() { wholePhases = usual }
}
