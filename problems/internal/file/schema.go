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
	Maximum     *float64           `json:"maximum,omitempty"`
	Items       *schema            `json:"items,omitempty"`
	Properties  map[string]*schema `json:"properties,omitempty"`
	Named       map[string]*schema `json:"patternProperties,omitempty"`
	Others      *bool              `json:"additionalProperties,omitempty"`
	Required    []string           `json:"required,omitempty"`
	AllOf       []*schema          `json:"allOf,omitempty"`
	AnyOf       []*schema          `json:"anyOf,omitempty"`
	Definitions map[string]*schema `json:"definitions,omitempty"`
}

func ref(name string) *schema          { return &schema{Ref: "#/definitions/" + name} }
func anyOf(choices ...*schema) *schema { return &schema{AnyOf: choices} }
func listOf(item *schema) *schema      { return &schema{Type: "array", Items: item} }

func object(properties map[string]*schema, required ...string) *schema {
	return &schema{Type: "object", Properties: properties, Others: new(false), Required: required}
}

func described(description string, form *schema) *schema {
	return &schema{Description: description, AllOf: []*schema{form}}
}

func perStateForm(number *schema) *schema { return anyOf(number, listOf(number), ref("table")) }

var (
	numberForm    = ref("number")
	weightsForm   = ref("weights")
	flagForm      = &schema{Type: "boolean"}
	namesForm     = anyOf(listOf(anyOf(&schema{Type: "string"}, &schema{Type: "number"})), ref("table"))
	matrixForm    = anyOf(listOf(listOf(numberForm)), ref("table"))
	byLoadForm    = anyOf(listOf(numberForm), matrixForm)
	sharingForm   = anyOf(&schema{Enum: []string{"equal"}}, byLoadForm)
	processForm   = object(map[string]*schema{"d0": matrixForm, "d1": matrixForm}, "d0", "d1")
	processesForm = anyOf(processForm, listOf(processForm))
	scvForm       = object(map[string]*schema{"scv": numberForm}, "scv")
	shapeForm     = anyOf(
		&schema{Enum: shapeNames[:2]}, scvForm,
		object(map[string]*schema{"erlang": ref("count")}, "erlang"),
		object(map[string]*schema{"gamma": scvForm}, "gamma"),
		object(map[string]*schema{"lognormal": scvForm}, "lognormal"),
		object(map[string]*schema{"initial": weightsForm, "generator": matrixForm}, "initial", "generator"))
)

func paramForm(p retrial.Param) *schema {
	number := ref([...]string{retrial.Rate: "rate", retrial.Chance: "chance", retrial.Count: "count"}[p.Range()])
	if p == retrial.Buffer {
		return number
	}
	return perStateForm(number)
}

func expressionForm() *schema { return ref("expression") }

func chooseForm() *schema {
	choices := map[string]*schema{}
	for _, p := range retrial.Params() {
		form := paramForm(p)
		choices[p.String()] = described(p.Meaning(), object(map[string]*schema{"min": form, "max": form, "step": form, "same": flagForm}, "min", "max"))
	}
	return object(choices)
}

func constraintsForm() *schema {
	return &schema{Type: "object", Named: map[string]*schema{".": object(map[string]*schema{
		"of": expressionForm(), "min": numberForm, "max": numberForm, "equal": numberForm, "time_weighted": flagForm}, "of")}}
}

func definitions() map[string]*schema {
	typed := &schema{Type: "string", Description: "a quoted number, a fraction or a percentage", Pattern: `^\s*[-+−]?[0-9.]+([eE][-+]?[0-9]+)?\s*(/\s*[0-9.]+|%)?\s*$`}
	terms := map[string]*schema{}
	for _, m := range retrial.Measures() {
		terms[m.String()] = described(m.Meaning(), numberForm)
	}
	for _, p := range retrial.Params() {
		terms[p.String()] = described(p.Meaning(), weightsForm)
	}
	return map[string]*schema{
		"number":     anyOf(&schema{Type: "number"}, typed),
		"rate":       anyOf(&schema{Type: "number", Minimum: new(0.0)}, typed),
		"chance":     anyOf(&schema{Type: "number", Minimum: new(0.0), Maximum: new(1.0)}, typed),
		"count":      anyOf(&schema{Type: "integer", Minimum: new(0.0)}, typed),
		"weights":    perStateForm(numberForm),
		"table":      object(map[string]*schema{"file": {Type: "string"}, "column": {Type: "string"}}, "file"),
		"expression": anyOf(&schema{Enum: append(text.Names(retrial.Measures()), text.Names(retrial.Params())...)}, object(terms)),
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
				root.Properties[section] = object(map[string]*schema{})
			}
			parent, name = root.Properties[section], rest
		}
		parent.Properties[name] = described(k.meaning, k.form)
	}
	data, _ := json.MarshalIndent(root, "", "  ") // a schema holds nothing that can fail
	return append(data, '\n')
}
