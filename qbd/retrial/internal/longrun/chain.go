package longrun

import (
	"context"

	"github.com/optrates/optrates/qbd"
	"github.com/optrates/optrates/qbd/retrial/internal/dynamics"
)

// A chain is a queue's chain with its rewards and, once solved, their means.
type chain struct {
	*dynamics.Chain
	rules    *dynamics.Rules
	settings qbd.Settings
	uniform  bool
	// From tip on, if it is not 0, time counts in the last of two more columns.
	tip     int
	columns []dynamics.Total // those that can be other than 0, which alone are carried

	// The rewards of the latest level, by phase and column. They are fixed, but for
	// the orbit's own and those that grow with it.
	latest  *dynamics.Level
	fixed   []float64
	growing []growth

	solution *qbd.Solution
	totals   dynamics.Totals
}

// A growth is a reward for each customer in orbit.
type growth struct {
	phase, column int32
	rate          float64
}

// The columns that every chain starts with.
const (
	orbitColumn = iota
	squareColumn
)

func solveChain(ctx context.Context, r *dynamics.Rules, tip int, settings qbd.Settings) (c *chain, err error) {
	c = &chain{Chain: dynamics.NewChain(ctx, r), rules: r, settings: settings, uniform: r.Uniform(), tip: tip, columns: r.Earnable()}
	if c.solution, err = qbd.Solve(ctx, c.describe, settings); err != nil {
		return nil, err
	}
	c.totals[dynamics.Time] = 1
	for i, total := range c.columns {
		c.totals[total] = c.solution.Rewards[i]
	}
	return c, nil
}

// pack appends the entries of t that are carried.
func (c *chain) pack(packed []float64, t *dynamics.Totals) []float64 {
	for _, total := range c.columns {
		packed = append(packed, t[total])
	}
	if c.tip > 0 {
		return append(packed, 0, 0)
	}
	return packed
}

// describe is a [qbd.Chain].
func (c *chain) describe(k int, l *qbd.Level) error {
	level, err := c.Level(k)
	if err != nil {
		return err
	}
	if level != c.latest {
		c.tally(k, level)
	}
	l.Reset(len(level.Phases), len(c.fixed)/len(level.Phases))
	for i := range level.Links {
		link := &level.Links[i]
		l.Add(int(link.From), int(link.Jump), int(link.To), link.Rate*link.Multiplicity(k))
	}
	size := float64(k)
	for i := range level.Phases {
		rewards := l.Rewards(i)
		copy(rewards, c.fixed[i*len(rewards):])
		rewards[orbitColumn], rewards[squareColumn] = size, size*size
		if c.tip > 0 {
			rewards[len(c.columns)+min(k/c.tip, 1)] = 1
		}
	}
	for _, g := range c.growing {
		l.Rewards(int(g.phase))[g.column] += size * g.rate
	}
	return nil
}

// tally works out the rewards of a level.
func (c *chain) tally(k int, level *dynamics.Level) {
	c.latest, c.fixed, c.growing = level, c.fixed[:0], c.growing[:0]
	links := level.Links
	for i, p := range level.Phases {
		var fixed, growing dynamics.Totals
		c.rules.Occupy(&fixed, k, p, 1)
		for ; len(links) > 0 && int(links[0].From) == i; links = links[1:] {
			if link := &links[0]; link.PerLevel {
				link.Earn(&growing, link.Rate)
			} else {
				link.Earn(&fixed, link.Rate)
			}
		}
		c.fixed = c.pack(c.fixed, &fixed)
		for column, total := range c.columns {
			if growing[total] != 0 {
				c.growing = append(c.growing, growth{int32(i), int32(column), growing[total]})
			}
		}
	}
}
