package syntax

import (
	"errors"
	"slices"
	"strings"
	"testing"
)

const tiny = "arrival: {rate: 1}\nservice: {rate: 2}\nretrial: {rate: 3}\n"

func TestSyntaxErrorsNameTheirOwnLine(t *testing.T) {
	for _, c := range []struct{ head, good, bad, tail string }{
		{"environment:\n  generator:\n", "    - [0, 1]\n", "   - [0, 1]\n", tiny},
		{"environment:\n  generator:\n", "    - [0, 1]\n", "    - [0, 1]]\n", tiny},
		{"environment:\n  generator:\n", "    - [0, 1]\n", "    - [0, 1\n", tiny},
		{"environment:\n  generator: [\n", "    [0, 1],\n", "    [0, 1]\n", "  ]\n"},
		{"constraints:\n", "  a: {max: 1}\n\n", " b: {max: 1}\n", ""},
		{"constraints:\n", "  a: 1\n", "   b: 1\n", ""},
		{"constraints:\n", "  a: 1\n", "  b: \"open\n", tiny},
		{"constraints:\n", "  a: 1 # fine\n", "  b: *nowhere\n", ""},
		{"{\"constraints\": {\n", "  \"a\": {\"max\": 1},\n", "  \"b\": {\"max\": 1],\n", "}}"},
	} {
		for _, before := range []int{1, 2, 36} {
			start := tiny + c.head + strings.Repeat(c.good, before)
			if c.head[0] == '{' {
				start = strings.TrimPrefix(start, tiny)
			}
			_, err := Parse(strings.Join(slices.Concat([]string{start, c.bad}, slices.Repeat([]string{c.good}, 9), []string{c.tail}), ""))
			if f, want := new(Fault), strings.Count(start, "\n")+1; !errors.As(err, &f) || f.Line != want {
				t.Errorf("%q on line %d gave %v", c.bad, want, err)
			}
		}
	}
}
