package file

import (
	"strings"
	"testing"
	"testing/fstest"

	"github.com/optrates/optrates/problems/internal/syntax"
)

func TestCarriedTables(t *testing.T) {
	const queue = "arrival: {rate: {file: Rates.csv, column: calls}}\nservice: {rate: 9, buffer: unlimited}\n"
	read := func(tables string, files fstest.MapFS) (*Document, error) {
		return Read(strings.NewReader(queue+"tables: "+tables), "p", syntax.Within(files, "."), nil)
	}
	const good = "\n  rates.csv: |\n    calls, agents\n    3, 1\n"
	for notes, files := range []fstest.MapFS{{}, {"Rates.csv": {Data: []byte("calls\n5\n")}}} {
		if d, err := read(good, files); err != nil || d.Queue.Arrival.Rate[0] != 3 || len(d.Notes()) != notes {
			t.Errorf("beside %d files: %+v, %v", len(files), d, err)
		}
	}
	for tables, want := range map[string]string{
		"{rates.csv: [1, 2]}": "expected a table's text", "{rates.csv: calls, RATES.CSV: calls}": "given twice", `{rates.csv: ""}`: "tables.rates.csv", "[rates.csv]": "expected a map",
	} {
		if _, err := read(tables, fstest.MapFS{"Rates.csv": {Data: []byte("calls\n5\n")}}); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%s gave %v, want %s", tables, err, want)
		}
	}
}
