package file

import (
	"bytes"
	"encoding/json"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/santhosh-tekuri/jsonschema/v6"
	"go.yaml.in/yaml/v3"
)

// validator returns what an editor would say of a file.
func validator(t *testing.T) func(source string) error {
	document, err := jsonschema.UnmarshalJSON(bytes.NewReader(Schema()))
	compiler := jsonschema.NewCompiler()
	if err != nil || compiler.AddResource("schema.json", document) != nil {
		t.Fatal("the schema is not JSON", err)
	}
	compiled := compiler.MustCompile("schema.json")
	return func(source string) error {
		var problem map[string]any
		if err := yaml.Unmarshal([]byte(source), &problem); err != nil {
			t.Fatal(err)
		}
		data, _ := json.Marshal(problem)
		value, _ := jsonschema.UnmarshalJSON(bytes.NewReader(data))
		return compiled.Validate(value)
	}
}

func TestSchemaAgreesWithTheReader(t *testing.T) {
	validate := validator(t)
	within := func(section, entry string) string {
		return strings.Replace(tiny, section+": {", section+": {"+entry+", ", 1)
	}
	const process = "map: {d0: [[-1]], d1: [[1]]}"
	for _, c := range []struct{ form, good, bad string }{
		{within("service", "shape: {erlang: ?}"), "1", "0"},
		{within("service", "shape: {erlang: ?}"), "'2'", "'0'"},
		{within("service", "shape: {scv: ?}"), "0.5", "0"},
		{within("service", "shape: {gamma: {scv: ?}}"), "1/2", "-1"},
		{within("service", "sharing: ?"), "[1]", "[-1]"},
		{within("service", "servers: ?"), "[1]", "[]"},
		{within("retrial", "shape: ?"), "uniform", "{gamma: {scv: 2}}"},
		{within("arrival", "sources: ?"), "2", "2.5"},
		{within("arrival", "sources: ?"), "1", "0"},
		{within("arrival", process+", ?"), "join: 1", "sources: 2"},
		{within("arrival", process+", shape: ?"), "exponential", "{erlang: 2}"},
		{tiny + "wait_limit: ?", "0", "-1"},
		{tiny + "wait_limit: ?", "'1'", "'-1'"},
		{tiny + "failure: ?", "{rate: 0}", "{}"},
		{tiny + "choose: {service.rate: {min: 1, max: 3, step: ?}}", "0.5", "0"},
		{tiny + "choose: {service.servers: {min: 1, max: 3, step: ?}}", "2", "0"},
		{tiny + "minimize: throughput\n?", "", "maximize: throughput"},
		{tiny + "minimize: ?", "{throughput: -1}", "{}"},
		{tiny + "constraints: {c: {of: throughput?}}", ", max: 1", ""},
		{tiny + "constraints: {c: {of: throughput, min: 1, ?: 1}}", "max", "equal"},
	} {
		for value, want := range map[string]bool{c.good: true, c.bad: false} {
			source := strings.Replace(c.form, "?", value, 1)
			_, byReader := parseText(source)
			if bySchema := validate(source); (byReader == nil) != want || (bySchema == nil) != want {
				t.Errorf("%q: the reader says %v, and the schema %v", source, byReader, bySchema)
			}
		}
	}
}

func TestSchemaAcceptsTheExamples(t *testing.T) {
	validate := validator(t)
	files, _ := filepath.Glob("../../examples/*.yaml")
	if len(files) == 0 {
		t.Fatal("the examples have moved")
	}
	for _, file := range append(files, "../../testdata/inputs/thousands-settled.yaml") {
		source, err := os.ReadFile(file)
		if err == nil {
			err = validate(string(source))
		}
		if err != nil {
			t.Errorf("%s: %v", file, err)
		}
	}
}
