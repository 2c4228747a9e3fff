package file

import (
	"strings"

	"github.com/optrates/optrates/internal/text"
	"github.com/optrates/optrates/objective"
	"github.com/optrates/optrates/qbd/retrial"
)

// A key is an entry of the problem file. The table below is the one place that
// lists them: the reader, the writer, overrides and the schema all work from it.
type key struct {
	path, meaning string
	form          *schema
	read          func(r *reader, at place)
	write         func(d *Document) *node // nil if the key is left to its default
}

const (
	generatorKey = "environment.generator"
	statesKey    = "environment.states"
	unitKey      = "time_unit"
)

// keys is in the order of reading, so the unit and the environment come first.
func keys() []key {
	all := []key{
		{unitKey, "the unit of bare rates and times, and of results", anyOf(&schema{Enum: text.Names(text.Units())}, &schema{Type: "string", Pattern: `^[A-Za-z]+$`}),
			(*reader).timeUnit,
			func(d *Document) *node { return unitNode(d.Unit) }},
		{generatorKey, "rates of switching between states; the diagonal is 0, or makes each row sum to 0", matrixForm,
			(*reader).generator,
			func(d *Document) *node { return matrixNode(d.Queue.Generator) }},
		{statesKey, "names of the states, for reports", namesForm,
			(*reader).stateNames,
			func(d *Document) *node { return listNode(d.States, wordNode) }},
	}
	for _, param := range retrial.Params() {
		all = append(all, key{param.String(), param.Meaning(), givenForm(param),
			func(r *reader, at place) { r.param(at, param) },
			func(d *Document) *node { return paramNode(&d.Queue, param) }})
		if path := meanTimeKey(param); path != "" {
			all = append(all, key{path, "1 / " + param.String() + ", in its place", perStateForm(meanTimeForm),
				func(r *reader, at place) { r.meanTime(at, param) },
				func(*Document) *node { return nil }})
		}
	}
	return append(all,
		shapeKey("arrival", "shape of the time between arrivals; with sources, of each source's idle time", phasesForm,
			func(m *retrial.Model) *retrial.Shape { return &m.Arrival.Shape }),
		shapeKey("service", "shape of the service time", serviceShapeForm, func(m *retrial.Model) *retrial.Shape { return &m.Service.Shape }),
		shapeKey("retrial", "shape of the time between retrials", phasesForm, func(m *retrial.Model) *retrial.Shape { return &m.Retrial.Shape }),
		key{"arrival.map", "Markovian arrival process {d0, d1}, or one for each state", processesForm,
			(*reader).processes,
			func(d *Document) *node { return processesNode(d.Queue.Arrival.MAP) }},
		key{"arrival.sources", "size of a finite population", naturalForm,
			func(r *reader, at place) { r.Queue.Arrival.Sources = r.count(at, 1) },
			func(d *Document) *node { return countNode(d.Queue.Arrival.Sources) }},
		key{"service.sharing", "processor sharing: equal, or the total speeds s(1), s(2), … with that many in service", sharingForm,
			(*reader).sharing,
			func(d *Document) *node { return sharingNode(&d.Queue.Service) }},
		key{"impatience.crowding", "factors on impatience.rate with 1, 2, … in service", byLoadForm,
			func(r *reader, at place) { r.Queue.Impatience.Crowding = r.byLoad(at) },
			func(d *Document) *node { return byLoadNode(d.Queue.Impatience.Crowding) }},
		key{"wait_limit", "the time in service_level and late_probability", timeForm,
			func(r *reader, at place) { r.Queue.WaitLimit = r.optionalNumber(at.as(aTime)) },
			func(d *Document) *node { return optionalNode(d.Queue.WaitLimit) }},
		expressionKey("minimize", func(g *objective.Goal) *objective.Expression { return &g.Minimize }),
		expressionKey("maximize", func(g *objective.Goal) *objective.Expression { return &g.Maximize }),
		key{"choose", "the decision variables, each with min and max", chooseForm(),
			(*reader).choose,
			func(d *Document) *node { return chooseNode(d.Goal.Choose) }},
		key{"constraints", "named limits on expressions", constraintsForm(),
			(*reader).constraints,
			func(d *Document) *node { return constraintsNode(d.Goal.Constraints, d.StateNames()) }},
		key{"$schema", "where an editor finds this schema", &schema{Type: "string"},
			func(*reader, place) {},
			func(*Document) *node { return nil }},
	)
}

func shapeKey(section, meaning string, form *schema, field func(*retrial.Model) *retrial.Shape) key {
	return key{section + ".shape", meaning, form,
		func(r *reader, at place) { *field(&r.Queue) = r.shape(at) },
		func(d *Document) *node { return shapeNode(field(&d.Queue)) }}
}

func expressionKey(path string, field func(*objective.Goal) *objective.Expression) key {
	return key{path, "what to " + path + ": a measure, a formula, or a map of weighted measures and keys", expressionForm(),
		func(r *reader, at place) { *field(&r.Goal) = r.expression(at) },
		func(d *Document) *node { return expressionNode(*field(&d.Goal)) }}
}

// keyTable is built once, and only read.
var keyTable []key

func init() { keyTable = keys() }

// under lists what may follow a prefix such as "" or "arrival.", up to the next dot.
func under(prefix string) []string {
	var names []string
	seen := map[string]bool{}
	for _, k := range keyTable {
		if rest, ok := strings.CutPrefix(k.path, prefix); ok {
			if name, _, _ := strings.Cut(rest, "."); !seen[name] && name[0] != '$' {
				names, seen[name] = append(names, name), true
			}
		}
	}
	return names
}
