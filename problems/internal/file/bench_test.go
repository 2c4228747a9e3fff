package file

import (
	"bytes"
	"fmt"
	"strings"
	"testing"

	"github.com/optrates/optrates/problems/internal/syntax"
)

// denseProblem is a file with every switching rate given.
func denseProblem(states int) string {
	var b strings.Builder
	b.WriteString("arrival: {rate: 1}\nservice: {rate: 2}\nretrial: {rate: 1}\nenvironment:\n  generator:\n")
	for i := range states {
		b.WriteString("    - [" + strings.Repeat("0.0125, ", i) + "0" + strings.Repeat(", 0.0375", states-1-i) + "]\n")
	}
	return b.String()
}

func BenchmarkRead(b *testing.B) {
	for _, states := range []int{100, 1000} {
		source := []byte(denseProblem(states))
		d, err := Read(bytes.NewReader(source), "dense", syntax.Within(nil, "."), nil)
		if err != nil {
			b.Fatal(err)
		}
		for i, source := range [][]byte{source, d.JSON()} {
			b.Run(fmt.Sprintf("%s/states=%d", []string{"yaml", "json"}[i], states), func(b *testing.B) {
				for b.Loop() {
					if _, err := Read(bytes.NewReader(source), "dense", syntax.Within(nil, "."), nil); err != nil {
						b.Fatal(err)
					}
				}
				b.ReportMetric(float64(b.Elapsed())/float64(b.N*states*states), "ns/number")
			})
		}
	}
}
