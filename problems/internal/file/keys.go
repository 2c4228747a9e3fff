package file

import (
	"strings"

	"github.com/optrates/optrates/internal/text"
	"github.com/optrates/optrates/objective"
	"github.com/optrates/optrates/problems/internal/schema"
	"github.com/optrates/optrates/problems/internal/syntax"
	"github.com/optrates/optrates/qbd/retrial"
)

// A key is an entry of the problem file. The table below is the one place that
// lists them: the reader, the writer, overrides and the schema all work from it.
type key struct {
	path, meaning string
	form          *schema.Form
	read          func(r *reader, at place)
	write         func(d *Document) *node // nil if the key is left to its default
}

const (
	generatorKey = "environment.generator"
	statesKey    = "environment.states"
	unitKey      = "time_unit"
)

// keys is in the order of reading, so the tables, the unit and the environment come first.
func keys() []key {
	all := []key{
		{"tables", "tables that this file carries itself, as text, under the names by which file finds them", &schema.Form{Type: "object", Named: map[string]*schema.Form{".": {Type: "string"}}},
			(*reader).carried,
			func(*Document) *node { return nil }},
		{unitKey, "the unit of bare rates and times, and of results", schema.AnyOf(&schema.Form{Enum: text.Names(text.Units())}, &schema.Form{Type: "string", Pattern: `^[A-Za-z]+$`}),
			(*reader).timeUnit,
			func(d *Document) *node { return unitNode(d.Unit) }},
		{generatorKey, "rates of switching between states; the diagonal is 0, or makes each row sum to 0", schema.Matrix,
			(*reader).generator,
			func(d *Document) *node { return syntax.MatrixOf(d.Queue.Generator) }},
		{lengthsKey, "the length of each state, where they follow one another by the clock", schema.PerState(schema.Length),
			(*reader).lengths, (*Document).lengthsNode},
		{timetableKey + ".start", "what came before the timetable", &schema.Form{Enum: text.Names(retrial.Starts())},
			(*reader).start, (*Document).startNode},
		{clockKey, "the time of day at which the timetable begins, which names the states", schema.Clock,
			(*reader).clock, (*Document).clockNode},
		{statesKey, "names of the states, for reports", schema.Names,
			(*reader).stateNames,
			func(d *Document) *node { return syntax.ListOf(d.States, syntax.WordOf) }},
	}
	for _, param := range retrial.Params() {
		all = append(all, key{param.String(), param.Meaning(), schema.Given(param),
			func(r *reader, at place) { r.param(at, param) },
			func(d *Document) *node { return d.paramNode(param) }})
		if path := schema.MeanTimeKey(param); path != "" {
			all = append(all, key{path, "1 / " + param.String() + ", in its place", schema.PerState(schema.MeanTime),
				func(r *reader, at place) { r.meanTime(at, param) },
				func(*Document) *node { return nil }})
		}
	}
	return append(all,
		key{countKey, "mean number of arrivals in each state of a timetable, in place of arrival.rate", schema.PerState(schema.Rate),
			(*reader).counts,
			func(d *Document) *node { return perStateNode(d.counts()) }},
		shapeKey("arrival", "shape of the time between arrivals; with sources, of each source's idle time", schema.Phases,
			func(m *retrial.Model) *retrial.Shape { return &m.Arrival.Shape }),
		shapeKey("service", "shape of the service time", schema.ServiceShape, func(m *retrial.Model) *retrial.Shape { return &m.Service.Shape }),
		shapeKey("retrial", "shape of the time between retrials", schema.RetrialShape, func(m *retrial.Model) *retrial.Shape { return &m.Retrial.Shape }),
		key{"arrival.map", "Markovian arrival process {d0, d1}, or one for each state", schema.Processes,
			(*reader).processes,
			func(d *Document) *node { return processesNode(d.Queue.Arrival.MAP) }},
		key{"arrival.sources", "size of a finite population", schema.Natural,
			func(r *reader, at place) { r.Queue.Arrival.Sources = r.count(at, 1) },
			func(d *Document) *node { return nonZeroNode(float64(d.Queue.Arrival.Sources)) }},
		key{"arrival.batch", "the chances that an arrival brings 1, 2, … customers", schema.Chances,
			(*reader).batch,
			func(d *Document) *node { return syntax.ListOf(d.Queue.Arrival.Batch, syntax.NumberOf) }},
		key{"timeout.cancel", "whether a request that has timed out is withdrawn, and not served in vain", schema.Flag,
			func(r *reader, at place) { r.Queue.Timeout.Cancel = r.flag(at) },
			func(d *Document) *node { return flagNode(d.Queue.Timeout.Cancel) }},
		key{"service.sharing", "processor sharing: equal, or the total speeds s(1), s(2), … with that many in service", schema.Sharing,
			(*reader).sharing,
			func(d *Document) *node { return sharingNode(&d.Queue.Service) }},
		key{"impatience.crowding", "factors on impatience.rate with 1, 2, … in service", schema.ByLoad,
			func(r *reader, at place) { r.Queue.Impatience.Crowding = r.byLoad(at) },
			func(d *Document) *node { return byLoadNode(d.Queue.Impatience.Crowding) }},
		key{"wait_limit", "the time in service_level and late_probability", schema.Time,
			func(r *reader, at place) { r.Queue.WaitLimit = r.optionalNumber(at.as(aTime)) },
			func(d *Document) *node { return optionalNode(d.Queue.WaitLimit) }},
		key{shiftsKey, "kinds of shift, by name; solve chooses how many people start each at each time", schema.Shifts,
			(*reader).shifts, (*Document).shiftsNode},
		key{"shrinkage", "share of the people on duty who are not serving", schema.Chance,
			func(r *reader, at place) { r.Goal.Shrinkage = r.number(at) },
			func(d *Document) *node { return nonZeroNode(d.Goal.Shrinkage) }},
		expressionKey("minimize", func(g *objective.Goal) *objective.Expression { return &g.Minimize }),
		expressionKey("maximize", func(g *objective.Goal) *objective.Expression { return &g.Maximize }),
		key{"choose", "the decision variables, each with min and max", schema.Choose(),
			(*reader).choose,
			func(d *Document) *node { return chooseNode(d.Goal.Choose) }},
		key{"constraints", "named limits on expressions", schema.Constraints(),
			(*reader).constraints,
			(*Document).constraintsNode},
		key{"$schema", "where an editor finds this schema", &schema.Form{Type: "string"},
			func(*reader, place) {},
			func(*Document) *node { return nil }},
	)
}

func shapeKey(section, meaning string, form *schema.Form, field func(*retrial.Model) *retrial.Shape) key {
	return key{section + ".shape", meaning, form,
		func(r *reader, at place) { *field(&r.Queue) = r.shape(at) },
		func(d *Document) *node { return shapeNode(field(&d.Queue)) }}
}

func expressionKey(path string, field func(*objective.Goal) *objective.Expression) key {
	return key{path, "what to " + path + ": a measure, a formula, or a map of weighted measures and keys", schema.Expression(),
		func(r *reader, at place) { *field(&r.Goal) = r.expression(at) },
		func(d *Document) *node { return expressionNode(*field(&d.Goal)) }}
}

// keyTable is built once, and only read.
var keyTable []key

func init() { keyTable = keys() }

// Schema returns a JSON Schema of the problem file, in its usual spelling.
func Schema() []byte {
	var described []schema.Key
	for _, k := range keyTable {
		described = append(described, schema.Key{Path: k.path, Meaning: k.meaning, Form: k.form})
	}
	table := map[string]*schema.Form{"file": {Type: "string"}, "column": {Type: "string"}}
	for _, k := range formatKeys {
		table[k.name] = k.form
	}
	return schema.JSON(described, table)
}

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
