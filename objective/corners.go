package objective

import (
	"errors"
	"slices"

	"github.com/optrates/optrates/qbd/retrial"
)

// corners returns designs that between them switch on all that any design within
// the bounds can: everything at its most; the counts at their least, which may
// block; the chances at their least, which may lose; and servers taken away.
func (g *Goal) corners(m *retrial.Model) []*retrial.Model {
	corner := func(least ...retrial.Range) *retrial.Model {
		at := *m
		for _, c := range g.Choose {
			if at.Set(c.Param, c.Max); slices.Contains(least, c.Param.Range()) {
				at.Set(c.Param, c.Min)
			}
			if values := at.Given(c.Param); c.Same && len(values) > 0 {
				at.Set(c.Param, []float64{min(max(values[0], slices.Max(c.Min)), slices.Min(c.Max))})
			}
		}
		return &at
	}
	most, fewest := corner(), corner(retrial.Count)
	all := []*retrial.Model{most, fewest, corner(retrial.Chance)}
	i := slices.IndexFunc(g.Choose, func(c Choice) bool { return c.Param == retrial.Servers && !c.Same })
	if i < 0 {
		return all
	}
	high, low, join := most.Get(retrial.Servers), fewest.Get(retrial.Servers), most.Get(retrial.EvictionJoin)
	from, left := -1, 0.0 // the fewest servers that an eviction into the orbit leaves
	for j := range m.States() {
		for _, to := range successors(m, j) {
			if join[j] > 0 && low[to] < high[j] && (from < 0 || low[to] < left) {
				from, left = j, low[to]
			}
		}
	}
	if from < 0 {
		return all
	}
	evicting := *most
	low[from] = high[from]
	evicting.Set(retrial.Servers, low)
	return append(all, &evicting)
}

// successors lists the states that can follow one.
func successors(m *retrial.Model, state int) (next []int) {
	if t := m.Timetable; t != nil {
		if to := (state + 1) % m.States(); to != state && (to > 0 || t.Start == retrial.Repeat) {
			next = append(next, to)
		}
		return next
	}
	for to := 0; state < len(m.Generator) && to < len(m.Generator[state]); to++ {
		if to != state && m.Generator[state][to] > 0 {
			next = append(next, to)
		}
	}
	return next
}

// checkRange makes sure that the search will rule out no design for being a model
// that is invalid, or that the solver does not take.
func (g *Goal) checkRange(m *retrial.Model, opts retrial.Options) error {
	// Nothing is switched on by a third server or place, and a bound may be past any size.
	modest := Goal{Choose: slices.Clone(g.Choose)}
	for i, c := range g.Choose {
		if c.Param.Range() == retrial.Count {
			modest.Choose[i].Max = slices.Clone(c.Max)
			for j, most := range c.Max {
				modest.Choose[i].Max[j] = min(most, slices.Max(c.Min)+2)
			}
		}
	}
	for i, corner := range modest.corners(m) {
		err := retrial.CheckMethod(corner, opts)
		if fault := new(retrial.InvalidError); i > 0 && errors.As(err, &fault) {
			return &retrial.InvalidError{Key: fault.Key, Message: fault.Message + " (at some designs within the bounds of choose)"}
		} else if err != nil {
			return err
		}
	}
	return nil
}
