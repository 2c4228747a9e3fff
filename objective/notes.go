package objective

import (
	"slices"

	"github.com/optrates/optrates/qbd/retrial"
)

// Notes is like [retrial.Model.Notes], for the keys that have no effect at any
// design within the bounds of a valid goal, nor at the model's own values. It also
// warns of late_probability where customers can be lost before their service.
func (g *Goal) Notes(m *retrial.Model) []retrial.Note {
	if len(g.Choose) == 0 {
		g = new(g.choosingServers(m))
	}
	corners := g.corners(m)
	if len(g.Choose) == 0 {
		corners = corners[:1]
	} else if m.Validate() == nil {
		corners = append(corners, m)
	}
	var notes []retrial.Note
	loses := false
	for i, corner := range corners {
		inert := corner.Notes()
		if loses = loses || losesWaiting(corner, inert); i == 0 {
			notes = inert
		} else {
			notes = slices.DeleteFunc(notes, func(n retrial.Note) bool { return !mentions(inert, n.Key) })
		}
	}
	warn := func(key string, e Expression) {
		if loses && e.uses(func(m retrial.Measure) bool { return m == retrial.LateProbability }) {
			notes = append(notes, retrial.Note{Key: key, Message: "late_probability counts a customer who is lost within wait_limit as on time, " +
				"and customers can be lost here; service_level counts such an attempt as a miss"})
		}
	}
	warn("minimize", g.Minimize)
	warn("maximize", g.Maximize)
	for _, c := range g.Constraints {
		warn("constraints."+c.Name+".of", c.Of)
	}
	return notes
}

func mentions(notes []retrial.Note, key string) bool {
	return slices.ContainsFunc(notes, func(n retrial.Note) bool { return n.Key == key })
}

// losesWaiting reports whether customers can leave before their service starts, given
// the notes on the keys that have no effect.
func losesWaiting(m *retrial.Model, inert []retrial.Note) bool {
	acts := func(p retrial.Param, harmless float64) bool {
		return !mentions(inert, p.String()) && slices.ContainsFunc(m.Given(p), func(x float64) bool { return x != harmless })
	}
	allRedial := len(m.Abandonment.Join) > 0 && slices.Min(m.Abandonment.Join) == 1
	return acts(retrial.ArrivalJoin, 1) || acts(retrial.RetrialPersist, 1) || acts(retrial.RetrialExpiry, 0) || acts(retrial.AbandonmentRate, 0) && !allRedial
}
