package text

import (
	"fmt"
	"slices"
	"strings"

	"golang.org/x/text/width"
)

// A Unit is a unit of time, by its canonical name. The empty one is none.
type Unit string

// Second is the unit of a problem that has units and names none for its results.
const Second Unit = "s"

// Lengths are in milliseconds, so that all of them, and their ratios, are whole numbers
// as far as they can be.
var units = []struct {
	unit   Unit
	length float64
	others string
}{
	{"ms", 1, "msec msecs millisecond milliseconds"},
	{Second, 1e3, "sec secs second seconds"},
	{"min", 60e3, "m mins minute minutes"},
	{"h", 3600e3, "hr hrs hour hours"},
	{"day", 86400e3, "d days"},
	{"week", 7 * 86400e3, "w wk wks weeks"},
	{"year", 365 * 86400e3, "y yr yrs years"},
}

// Units lists the units, from the shortest.
func Units() []Unit {
	all := make([]Unit, len(units))
	for i, u := range units {
		all[i] = u.unit
	}
	return all
}

// ParseUnit reads a unit's name, short or in full, in any letter case.
func ParseUnit(name string) (Unit, error) {
	folded := strings.TrimSuffix(Fold(width.Fold.String(name)), ".")
	for _, u := range units {
		if folded == string(u.unit) || slices.Contains(strings.Fields(u.others), folded) {
			return u.unit, nil
		}
	}
	return "", unknownUnit(name)
}

type unknownUnit string

func (name unknownUnit) Error() string {
	expected := "expected a unit of time (" + strings.Join(Names(Units()), ", ") + ")"
	if strings.HasPrefix(Fold(string(name)), "mo") {
		return expected + "; months differ in length, so write 30 days"
	}
	return fmt.Sprintf("%s, and %s is none", expected, Quote(string(name)))
}

func (u Unit) String() string { return string(u) }

// Milliseconds returns the length of u, or 0 if it is no unit.
func (u Unit) Milliseconds() float64 {
	for _, known := range units {
		if known.unit == u {
			return known.length
		}
	}
	return 0
}
