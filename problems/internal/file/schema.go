package file

import (
	"encoding/json"
	"strings"

	"github.com/optrates/optrates/internal/text"
	"github.com/optrates/optrates/qbd/retrial"
)

// A schema is the part of JSON Schema, draft 7, that the problem file needs.
type schema struct {
	Dialect     string             `json:"$schema,omitempty"`
	Ref         string             `json:"$ref,omitempty"`
	Title       string             `json:"title,omitempty"`
	Description string             `json:"description,omitempty"`
	Type        string             `json:"type,omitempty"`
	Enum        []string           `json:"enum,omitempty"`
	Pattern     string             `json:"pattern,omitempty"`
	Minimum     *float64           `json:"minimum,omitempty"`
	Above       *float64           `json:"exclusiveMinimum,omitempty"`
	Maximum     *float64           `json:"maximum,omitempty"`
	Items       *schema            `json:"items,omitempty"`
	MinItems    int                `json:"minItems,omitempty"`
	MinKeys     int                `json:"minProperties,omitempty"`
	Properties  map[string]*schema `json:"properties,omitempty"`
	Named       map[string]*schema `json:"patternProperties,omitempty"`
	Others      *bool              `json:"additionalProperties,omitempty"`
	Required    []string           `json:"required,omitempty"`
	AllOf       []*schema          `json:"allOf,omitempty"`
	AnyOf       []*schema          `json:"anyOf,omitempty"`
	Not         *schema            `json:"not,omitempty"`
	Definitions map[string]*schema `json:"definitions,omitempty"`
}

func ref(name string) *schema          { return &schema{Ref: "#/definitions/" + name} }
func anyOf(choices ...*schema) *schema { return &schema{AnyOf: choices} }
func listOf(item *schema) *schema      { return &schema{Type: "array", Items: item, MinItems: 1} }
func having(keys ...string) *schema    { return &schema{Required: keys} }

func object(properties map[string]*schema, required ...string) *schema {
	return &schema{Type: "object", Properties: properties, Others: new(false), Required: required}
}

func nonEmpty(object *schema) *schema {
	object.MinKeys = 1
	return object
}

func described(description string, form *schema) *schema {
	return &schema{Description: description, AllOf: []*schema{form}}
}

func perStateForm(number *schema) *schema { return anyOf(number, listOf(number), ref("table")) }

var (
	numberForm    = ref("number")
	rateForm      = ref("rate")
	timeForm      = anyOf(rateForm, ref("time"))
	meanTimeForm  = anyOf(ref("positive"), ref("time"), &schema{Enum: []string{never}})
	limitForm     = anyOf(numberForm, ref("time"), ref("per_time"))
	naturalForm   = ref("natural")
	weightsForm   = ref("weights")
	flagForm      = &schema{Type: "boolean"}
	namesForm     = anyOf(listOf(anyOf(&schema{Type: "string"}, &schema{Type: "number"})), ref("table"))
	matrixForm    = anyOf(listOf(listOf(anyOf(numberForm, ref("per_time")))), ref("table"))
	ratesForm     = anyOf(listOf(&schema{Type: "array", Items: rateForm}), ref("table")) // a state without servers has an empty row
	byLoadForm    = anyOf(listOf(rateForm), ratesForm)
	sharingForm   = anyOf(&schema{Enum: []string{"equal"}}, byLoadForm)
	processForm   = object(map[string]*schema{"d0": matrixForm, "d1": anyOf(listOf(listOf(anyOf(rateForm, ref("per_time")))), ref("table"))}, "d0", "d1")
	processesForm = anyOf(processForm, listOf(processForm))
	scvForm       = object(map[string]*schema{"scv": ref("positive")}, "scv")
	phasesForm    = anyOf(
		&schema{Enum: []string{"exponential"}}, scvForm,
		object(map[string]*schema{"erlang": naturalForm}, "erlang"),
		object(map[string]*schema{"initial": anyOf(listOf(ref("chance")), ref("table")), "generator": matrixForm}, "initial", "generator"))
	serviceShapeForm = anyOf(
		phasesForm, &schema{Enum: []string{"deterministic"}},
		object(map[string]*schema{"gamma": scvForm}, "gamma"),
		object(map[string]*schema{"lognormal": scvForm}, "lognormal"))
)

func paramForm(p retrial.Param) *schema {
	return valuesForm(p, [...]*schema{retrial.Rate: anyOf(rateForm, ref("per_time")), retrial.Chance: ref("chance"), retrial.Count: ref("count")}[p.Range()])
}

// givenForm is for the key itself. A bound cannot be unlimited.
func givenForm(p retrial.Param) *schema {
	if p == retrial.Buffer {
		return anyOf(paramForm(p), &schema{Enum: []string{unlimited}})
	}
	return paramForm(p)
}

func valuesForm(p retrial.Param, number *schema) *schema {
	if p == retrial.Buffer {
		return number
	}
	return perStateForm(number)
}

func stepForm(p retrial.Param) *schema {
	if p.Range() == retrial.Count {
		return valuesForm(p, naturalForm)
	}
	return &schema{AllOf: []*schema{paramForm(p), perStateForm(anyOf(ref("positive"), ref("per_time")))}}
}

func expressionForm() *schema { return ref("expression") }

func chooseForm() *schema {
	choices := map[string]*schema{}
	for _, p := range retrial.Params() {
		form := paramForm(p)
		choices[p.String()] = described(p.Meaning(), object(map[string]*schema{"min": form, "max": form, "step": stepForm(p), "same": flagForm}, "min", "max"))
		if key, bound := meanTimeKey(p), perStateForm(meanTimeForm); key != "" {
			choices[key] = described("1 / "+p.String(), object(map[string]*schema{"min": bound, "max": bound, "same": flagForm}, "min", "max"))
		}
	}
	return nonEmpty(object(choices))
}

func constraintsForm() *schema {
	constraint := object(map[string]*schema{
		"of": expressionForm(), "min": limitForm, "max": limitForm, "equal": limitForm, "time_weighted": flagForm,
		"states": anyOf(&schema{Enum: []string{eachState}}, listOf(anyOf(&schema{Type: "string"}, naturalForm)))}, "of")
	constraint.AnyOf = []*schema{having("min"), having("max"), having("equal")}
	constraint.Not = anyOf(having("equal", "min"), having("equal", "max"))
	return &schema{Type: "object", Named: map[string]*schema{".": constraint}}
}

func tableForm() *schema {
	fields := map[string]*schema{"file": {Type: "string"}, "column": {Type: "string"}}
	for _, k := range formatKeys {
		fields[k.name] = k.form
	}
	return object(fields, "file")
}

func definitions() map[string]*schema {
	typed := func(start string) *schema {
		return &schema{Type: "string", Description: "a quoted number, a fraction or a percentage", Pattern: `^\s*` + start + `([eE][-+]?[0-9]+)?\s*(/\s*[0-9.]+|%)?\s*$`}
	}
	unsigned := typed(`\+?[0-9.]+`)
	formula := &schema{Type: "string", Description: "a formula", Pattern: `[^A-Za-z_.]|\.mean_time`}
	terms := map[string]*schema{formulaKey: {Type: "string", Description: "a formula, added to the other terms"}}
	for _, m := range retrial.Measures() {
		terms[m.String()] = described(m.Meaning(), numberForm)
	}
	for _, p := range retrial.Params() {
		terms[p.String()] = described(p.Meaning(), weightsForm)
	}
	return map[string]*schema{
		"number":     anyOf(&schema{Type: "number"}, typed(`[-+−]?[0-9.]+`)),
		"rate":       anyOf(&schema{Type: "number", Minimum: new(0.0)}, unsigned),
		"positive":   anyOf(&schema{Type: "number", Above: new(0.0)}, typed(`\+?[0.]*[1-9][0-9.]*`)),
		"chance":     anyOf(&schema{Type: "number", Minimum: new(0.0), Maximum: new(1.0)}, unsigned),
		"count":      anyOf(&schema{Type: "integer", Minimum: new(0.0)}, typed(`\+?[0-9]+(\.0*)?`)),
		"natural":    anyOf(&schema{Type: "integer", Minimum: new(1.0)}, typed(`\+?0*[1-9][0-9]*(\.0*)?`)),
		"time":       {Type: "string", Description: "a time, such as 20 s, 4m30s or 00:04:00", Pattern: `^\s*((\+?[0-9.]+([eE][-+]?[0-9]+)?(\s*/\s*[0-9.]+)?\s*[A-Za-z]+\.?\s*)+|[0-9]+:[0-5][0-9]:[0-5][0-9](\.[0-9]+)?\s*)$`},
		"per_time":   {Type: "string", Description: "a rate, such as 2000/s or 400 per 30 min", Pattern: `^\s*[-+−]?[0-9.].*(/|\s[Pp][Ee][Rr]\s).*([A-Za-z]|:[0-9][0-9])`},
		"weights":    perStateForm(numberForm),
		"table":      tableForm(),
		"expression": anyOf(&schema{Enum: append(text.Names(retrial.Measures()), text.Names(retrial.Params())...)}, formula, nonEmpty(object(terms))),
	}
}

// Schema returns a JSON Schema of the problem file, in its usual spelling.
func Schema() []byte {
	root := object(map[string]*schema{})
	root.Dialect, root.Title, root.Definitions = "http://json-schema.org/draft-07/schema#", "optrates problem", definitions()
	for _, k := range keyTable {
		parent, name := root, k.path
		if section, rest, nested := strings.Cut(k.path, "."); nested {
			if root.Properties[section] == nil {
				root.Properties[section] = nonEmpty(object(map[string]*schema{}))
			}
			parent, name = root.Properties[section], rest
		}
		parent.Properties[name] = described(k.meaning, k.form)
	}
	root.Not = having("minimize", "maximize")
	shaped := having("map", "shape")
	shaped.Properties = map[string]*schema{"shape": {Type: "object"}} // exponential is no shape to speak of
	for _, section := range root.Properties {
		if section.Properties["mean_time"] != nil {
			section.Not = anyOf(having("rate", "mean_time"))
		}
	}
	arrival := root.Properties["arrival"].Not
	arrival.AnyOf = append(arrival.AnyOf, having("map", "sources"), shaped)
	data, _ := json.MarshalIndent(root, "", "  ") // a schema holds nothing that can fail
	return append(data, '\n')
}
