package text

import (
	"fmt"
	"strings"
	"unicode/utf8"

	"golang.org/x/text/unicode/norm"
)

// Fold returns the form in which names are compared: without regard to letter
// case, spacing, or how accents are encoded.
func Fold(name string) string {
	return strings.ToLower(norm.NFC.String(strings.Join(strings.Fields(name), " ")))
}

// Quote returns a user's text for a message, cut short if it is long.
func Quote(s string) string {
	if utf8.RuneCountInString(s) > 40 {
		return fmt.Sprintf("%.40q…", s)
	}
	return fmt.Sprintf("%q", s)
}

// Suggest returns advice for a name that is none of the known ones.
func Suggest(name string, known []string) string {
	name = Fold(fmt.Sprintf("%.80s", name))
	best, least := "", utf8.RuneCountInString(name)/3+2
	for _, candidate := range known {
		folded := Fold(fmt.Sprintf("%.80s", candidate))
		d := distance([]rune(name), []rune(folded))
		if len(name) >= 3 && (strings.Contains(folded, name) || len(folded) >= 3 && strings.Contains(name, folded)) {
			d = min(d, 2)
		}
		if d < least {
			best, least = candidate, d
		}
	}
	if best != "" {
		return fmt.Sprintf("did you mean %s?", Quote(best))
	}
	if len(known) > 45 {
		known = append(known[:45:45], "…")
	}
	return "expected one of: " + strings.Join(known, ", ")
}

// distance counts insertions, deletions, replacements and swaps of neighbours.
func distance(a, b []rune) int {
	d := make([][]int, len(a)+1)
	for i := range d {
		d[i] = make([]int, len(b)+1)
		for j := range d[i] {
			if d[i][j] = i + j; i == 0 || j == 0 {
				continue
			}
			if d[i][j] = min(d[i-1][j], d[i][j-1], d[i-1][j-1]) + 1; a[i-1] == b[j-1] {
				d[i][j] = d[i-1][j-1]
			}
			if i > 1 && j > 1 && a[i-1] == b[j-2] && a[i-2] == b[j-1] {
				d[i][j] = min(d[i][j], d[i-2][j-2]+1)
			}
		}
	}
	return d[len(a)][len(b)]
}

// Names returns the names of some values.
func Names[T fmt.Stringer](values []T) []string {
	names := make([]string, len(values))
	for i, v := range values {
		names[i] = v.String()
	}
	return names
}

// Lookup finds the value with a name. The error says what was probably meant.
func Lookup[T fmt.Stringer](kind, name string, values []T) (T, error) {
	folded := Fold(name)
	for _, v := range values {
		if v.String() == folded {
			return v, nil
		}
	}
	var none T
	return none, fmt.Errorf("unknown %s %s; %s", kind, Quote(name), Suggest(name, Names(values)))
}
