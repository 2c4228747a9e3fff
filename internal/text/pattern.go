package text

import (
	"regexp"
	"sync"
)

// Pattern compiles an expression when it is first used. Most runs use few, and compiling
// them all takes so much memory that the collector would start before the work does.
func Pattern(expression string) func() *regexp.Regexp {
	return sync.OnceValue(func() *regexp.Regexp { return regexp.MustCompile(expression) })
}
