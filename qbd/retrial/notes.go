package retrial

import "github.com/optrates/optrates/qbd/retrial/internal/dynamics"

// A Note remarks on a key of a valid model.
type Note struct {
	Key     string // as in the problem file
	Message string
}

// Notes lists the keys that m gives but that can have no effect, each with the
// reason. It returns nil for a model that is not valid.
func (m *Model) Notes() []Note {
	if m.Validate() != nil {
		return nil
	}
	var notes []Note
	q := m.rates()
	check := func(key string, given bool, through Param) {
		if obstacle, inert := q.Obstacle(params[through].rule); given && inert {
			notes = append(notes, Note{key, "has no effect, since " + describe(q, obstacle)})
		}
	}
	for p := range numParams {
		check(p.String(), q.Changed.Has(params[p].rule), p)
	}
	check("retrial.shape", m.Retrial.Shape.Kind != Exponential, RetrialRate)
	check("impatience.crowding", m.Impatience.Crowding != nil, ImpatienceJoin)
	return notes
}

func describe(q *dynamics.Queue, obstacle dynamics.Param) string {
	switch {
	case obstacle == dynamics.NoParam:
		return "nobody can enter the orbit"
	case !q.Ever(obstacle):
		return paramOf(obstacle).String() + " is 0"
	}
	return "that never happens with this " + paramOf(obstacle).String()
}
