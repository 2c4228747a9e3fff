package dense

import "github.com/optrates/optrates/internal/team"

// A large product is taken in blocks that keep its factors in cache. Each band of
// rows is a piece of work for one core.
const (
	blockDepth = 256
	blockRows  = 96
)

type product struct {
	dst, a, b, c Matrix // c is empty for none
	alpha, beta  float64
	stop         <-chan struct{}
}

// share computes p, with whatever help arrives in time.
func (e *Engine) share(p *product) {
	workers := max(min(e.Workers, team.Cores()), 1)
	if e.team == nil || e.team.Size() != workers {
		e.team = team.New(workers)
	}
	rows := p.dst.Rows
	bands := workers * ceilDiv(rows, workers*2*blockRows)
	if workers == 1 {
		bands = ceilDiv(rows, blockRows)
	}
	band := Pad(ceilDiv(rows, bands))
	_ = e.team.Each(ceilDiv(rows, band), func(i int) error {
		p.compute(i*band, min(band, rows-i*band))
		return nil
	})
}

func ceilDiv(a, b int) int { return (a + b - 1) / b }

func (p *product) compute(first, rows int) {
	out := p.dst.View(first, 0, rows, p.dst.Cols)
	for k := 0; k < p.a.Cols; k += blockDepth {
		select {
		case <-p.stop:
			return
		default:
		}
		depth := min(blockDepth, p.a.Cols-k)
		left, right := p.a.View(first, k, rows, depth), p.b.View(k, 0, depth, p.b.Cols)
		switch {
		case k > 0:
			multiply(&out, p.alpha, &left, &right, 1, &out)
		case p.c.Data == nil:
			multiply(&out, p.alpha, &left, &right, 0, nil)
		default:
			term := p.c.View(first, 0, rows, p.c.Cols)
			multiply(&out, p.alpha, &left, &right, p.beta, &term)
		}
	}
}
