package fit

import (
	"bufio"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"runtime"
	"strings"
	"testing"

	"github.com/optrates/optrates/problems"
)

// BenchmarkFit reads a log of calls from a file, and fits all of it. Its memory is all that
// the process has ever taken, so run one size at a time.
func BenchmarkFit(b *testing.B) {
	for _, millions := range []int{1, 10} {
		b.Run(fmt.Sprint(millions, "-million"), func(b *testing.B) {
			p, err := problems.Read(strings.NewReader(shortStaffedDay), "truth", nil, "arrival.count*=10", "service.servers*=10")
			if err != nil {
				b.Fatal(err)
			}
			file, err := os.Create(filepath.Join(b.TempDir(), "calls.csv"))
			if err != nil {
				b.Fatal(err)
			}
			defer file.Close()
			w := bufio.NewWriter(file)
			if _, err := p.WriteLog(b.Context(), w, problems.LogOptions{Length: float64(millions) * 97 * 24 * 60}); err != nil || w.Flush() != nil {
				b.Fatal(err)
			}
			rows := 0
			for b.Loop() {
				if _, err := file.Seek(0, io.SeekStart); err != nil {
					b.Fatal(err)
				}
				r, err := Fit(b.Context(), []Log{{"calls.csv", file}}, Options{})
				if err != nil {
					b.Fatal(err)
				}
				rows = r.Rows.Read
			}
			var memory runtime.MemStats
			runtime.ReadMemStats(&memory)
			b.ReportMetric(float64(rows), "rows")
			b.ReportMetric(float64(memory.Sys)/1e6, "MB")
		})
	}
}
