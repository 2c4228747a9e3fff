package dense

// Span is the number of columns that [Equation.Balance] reads before it writes any.
const Span = 2 * Lanes

// A Term is a weight on the entries of a vector from an offset on.
type Term struct {
	Offset int
	Weight float64
}

// An Equation gives a row of values from other rows. In the column c, whose level is k,
//
//	value = (Σ Weight·x[Offset+c], the first Growing terms times k + Lead) / (FixedOut + k·GrowingOut).
type Equation struct {
	Terms                      []Term
	Growing                    int
	Lead, FixedOut, GrowingOut float64
}

// Balance sets dst, which may lie in x, to the values. Its length is a multiple of Span, and
// levels has one for each column. Terms below 1e-300 may be lost.
func (e *Equation) Balance(dst, x, levels []float64) {
	if len(dst)%Span != 0 || e.Growing < 0 || e.Growing > len(e.Terms) {
		panic("dense: the equation does not fit its row")
	}
	for _, t := range e.Terms {
		_ = x[t.Offset:][:len(dst)]
	}
	balance(e, dst, x, levels[:len(dst)])
}
