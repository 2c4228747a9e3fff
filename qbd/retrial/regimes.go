package retrial

import (
	"context"
	"fmt"

	"github.com/optrates/optrates/qbd"
	"github.com/optrates/optrates/qbd/retrial/internal/longrun"
)

// Regimes describe a queue that thrashes: a small orbit drains, but a larger one
// grows, because a crowded system gets less done. The measures average the two,
// and it may take far longer than anyone watches to pass from one to the other.
type Regimes struct {
	// Tip is the size of orbit from which it drifts upward again, in the mean or in
	// some long-lasting state of the environment.
	Tip int `json:"tipping_orbit_size"`
	// Below and Above are the shares of time with a smaller orbit, and with the rest.
	Below float64 `json:"share_below"`
	Above float64 `json:"share_above"`
}

// String describes the regimes in words.
func (r *Regimes) String() string {
	share := func(x float64) string {
		if x < 1e-100 {
			return "next to none"
		} else if x < 1e-4 {
			return fmt.Sprintf("a share of %.2g", x)
		} else if x > 0.9999 {
			return "nearly all"
		}
		return fmt.Sprintf("%.4g%%", 100*x)
	}
	text := fmt.Sprintf("This queue has two regimes: a small orbit drains, but one of %d or more tips into growing, and can stay large for very long.", r.Tip)
	if r.Below+r.Above == 0 {
		return text
	}
	return text + fmt.Sprintf(" In the long run it spends %s of the time below that size, and %s at or above it. Long-run measures average the two.", share(r.Below), share(r.Above))
}

// Tipping returns the Tip of a queue's [Regimes], or 0 if it has only one. It costs
// far less than [Solve], and stands in a phase type for service without phases.
func Tipping(ctx context.Context, m *Model, settings qbd.Settings) (int, error) {
	phased := *m
	if s := m.Service.Shape; s.General() && m.Validate() == nil {
		phased.Service.Shape = Shape{Kind: TwoMoments, SCV: max(s.SCV, 0.2)}
	}
	q, _, err := prepare(&phased, Options{})
	if err != nil {
		return 0, err
	}
	tip, err := longrun.Tipping(ctx, q, settings.WithDefaults())
	return tip, m.explain(err)
}
