package objective

import (
	"strings"
	"testing"

	"github.com/optrates/optrates/qbd"
	"github.com/optrates/optrates/qbd/retrial"
)

func TestEveryDesignMustBeAValidModel(t *testing.T) {
	one := func(x float64) []float64 { return []float64{x} }
	servers := Choice{Param: retrial.Servers, Min: one(1), Max: one(5)}
	for want, change := range map[string]func(*retrial.Model, *Choice){
		"eviction.join": func(*retrial.Model, *Choice) {},
		"":              func(_ *retrial.Model, c *Choice) { c.Same = true },
		"arrival.join":  func(m *retrial.Model, c *Choice) { m.Arrival.Sources, m.Arrival.Join, c.Same = 4, nil, true },
		"service.shape": func(m *retrial.Model, c *Choice) {
			m.Service.Shape.Kind, m.Retrial.Rate = retrial.Deterministic, one(1)
			*c = Choice{Param: retrial.ArrivalJoin, Min: one(0.9), Max: one(1)}
		},
	} {
		m := &retrial.Model{Generator: [][]float64{{0, 1}, {1, 0}}, Arrival: retrial.Arrival{Rate: one(0.5), Join: one(0)}, Service: retrial.Service{Rate: one(1)}}
		goal := Goal{Minimize: Of(retrial.LossProbability), Choose: []Choice{servers}}
		change(m, &goal.Choose[0])
		if _, err := New(t.Context(), m, goal, qbd.Settings{}); (err == nil) != (want == "") || err != nil && !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want an error with %q", err, want)
		}
	}
}

func TestNotesAllowForTheChoices(t *testing.T) {
	one := []float64{1}
	m := &retrial.Model{Arrival: retrial.Arrival{Rate: one}, Service: retrial.Service{Rate: one}, Retrial: retrial.Retrial{Rate: one},
		Abandonment: retrial.Abandonment{Rate: one}, Repair: retrial.Repair{Rate: one}}
	goal := Goal{Choose: []Choice{{Param: retrial.Buffer, Min: []float64{0}, Max: one}}}
	if notes := goal.Notes(m); len(m.Notes()) != 2 || len(notes) != 1 || notes[0].Key != "repair.rate" {
		t.Errorf("got %v with the choice, and %v without", notes, m.Notes())
	}
}
