package table

import (
	"fmt"
	"math"
	"strings"
	"testing"

	"github.com/optrates/optrates/internal/text"
)

// read returns a column's numbers or, without a heading, a matrix's rows.
func read(source, heading string) (rows [][]float64, err error) {
	t, err := Parse(source)
	if err != nil {
		return nil, err
	}
	m := &Matrix{Rows: make([][]text.Number, 1)}
	if heading == "" {
		m, err = t.Matrix()
	} else if c, missing := t.Column(heading); missing != nil {
		return nil, missing
	} else if m.Rows[0], err = c.Numbers(); len(c.Labels()) > 0 && len(c.Labels()[0]) != len(c.Texts()) {
		panic("labels and cells differ in number")
	}
	for i := 0; err == nil && i < len(m.Rows); i++ {
		rows = append(rows, nil)
		for _, n := range m.Rows[i] {
			rows[i] = append(rows[i], n.Value)
		}
	}
	return rows, err
}

const matrix, column = "[[-0.5 0.5] [2 -2]]", "[[1.5 2.25]]"

var cases = []struct{ source, heading, want string }{
	{"-0.5,0.5\n2,-2", "", matrix},
	{";a;b\na;-0,5;0,5\nb;2;-2\n", "", matrix},
	{"Rates per hour, 2024\n\n\tto a\tto b\t\t\nfrom a\t−0,5\t0,5\nfrom b\t2\t−2\n\t\t\nSource: logs\n", "", matrix},
	{"sep=;\n-0,5;0,5\n2;-2", "", matrix},
	{",,\n,\"-0,5\",\"0,5\"\n,2,-2", "", matrix},
	{",0,1\n0,-0.5,0.5\n1,2,-2", "", matrix},
	{"state,1,2\n1,-0.5,0.5\n2,2,-2", "", matrix},
	{"0,1\n-0.5,0.5\n2,-2", "", matrix},
	{"\"\",\"V1\",\"V2\"\n\"1\",-0.5,0.5\n\"2\",2,-2", "", matrix},
	{"-0.5,\n2,-2", "", "line 1, column 2: the cell is empty"},
	{"a,-0.5,n/a\nb,2,-2", "", `found "n/a"`},
	{",b,a\na,0.5,-0.5\nb,-2,2", "", matrix},
	{"b,a,\n0.5,-0.5,a\n-2,2,b", "", matrix},
	{"b,a\na,0.5,-0.5\nb,-2,2", "", matrix},
	{",a,b,note\na,-0.5,0.5,checked\nb,2,-2,", "", matrix},
	{"Title,,\n,,\nState, Calls  per hour ,x\na,1.5,0\nb,2.25,0\n,,\n", "calls per hour", column},
	{"state,rate\na,1.5\nb,2.25\nTotal,3.75", "rate", column},
	{"rate\n1,5\n2,25\n", "rate", column},
	{"rate\nstate;rate\na;1,5\nb;2,25\nExported on Monday", "rate", column},
	{"state;rate\na;1,500\nb;2,25", "rate", column},
	{"state,rate\na,1.500\nb,2.250", "rate", column},
	{"state;rate\na;1.500\nb;2.250,5", "rate", "[[1500 2250.5]]"},
	{"state;rate\na;1 500\nb;2", "rate", "[[1500 2]]"},
	{"state;rate\na;1,500\nb;2", "rate", "thousands"},
	{"state;rate\na;1.500\nb;2,25", "rate", "thousands"},
	{"state,rate\na,\"1,500\"\nb,2.25", "rate", "thousands"},
	{"state,rate\na,1,5\nb,2,25", "rate", "decimal commas"},
	{"state,rate,x\na,,1\nb,2,1", "rate", "empty"},
	{"state,rate,Rate\na,1,1", "rate", "two columns"},
	{"state,rates\na,1", "rate", `did you mean "rates"`},
}

func TestTables(t *testing.T) {
	for _, c := range cases {
		rows, err := read(c.source, c.heading)
		if got := fmt.Sprint(rows, err); !strings.Contains(got, c.want) {
			t.Errorf("%q gave %s, want %s", c.source, got, c.want)
		}
	}
}

func FuzzTable(f *testing.F) {
	for _, c := range cases {
		f.Add(c.source, c.heading)
	}
	f.Fuzz(func(t *testing.T, source, heading string) {
		rows, _ := read(source, heading)
		for _, row := range rows {
			for _, x := range row {
				if math.IsNaN(x) || math.IsInf(x, 0) || len(row) != len(rows[0]) {
					t.Fatalf("read %v", rows)
				}
			}
		}
	})
}
