package retrial

import (
	"encoding/json"
	"fmt"
	"math"
	"slices"
)

// Values is indexed by [Measure]. A measure that was not computed is NaN, and is
// left out of JSON. Two other values are null there, and read back as +Inf:
//
//	+Inf   it overflows, or attempts are made and none is served; no limit on it is met
//	−Inf   it is a ratio with nothing to divide by; every limit on it holds
type Values []float64

// NewValues returns Values with nothing computed.
func NewValues() Values { return slices.Repeat(Values{math.NaN()}, int(numMeasures)) }

// MarshalJSON writes an object with the measures in order.
func (v Values) MarshalJSON() ([]byte, error) {
	object := []byte{'{'}
	for m, x := range v {
		if !math.IsNaN(x) {
			object = appendNumber(appendKey(object, Measure(m)), x)
		}
	}
	return append(object, '}'), nil
}

// UnmarshalJSON reads what MarshalJSON writes.
func (v *Values) UnmarshalJSON(data []byte) error {
	var object map[Measure]*float64
	if err := json.Unmarshal(data, &object); err != nil || object == nil {
		return err
	}
	*v = NewValues()
	for m, x := range object {
		(*v)[m] = orEndless(x)
	}
	return nil
}

// StateValues holds the Values of each state. Only the measures that exist by state
// are computed.
type StateValues []Values

// Of returns a measure in each state.
func (s StateValues) Of(m Measure) []float64 {
	list := make([]float64, len(s))
	for j, v := range s {
		list[j] = v[m]
	}
	return list
}

// MarshalJSON writes an object with a list for each measure that was computed.
func (s StateValues) MarshalJSON() ([]byte, error) {
	object := []byte{'{'}
	for m := range numMeasures {
		if len(s) == 0 || math.IsNaN(s[0][m]) {
			continue
		}
		mark := byte('[')
		object = appendKey(object, m)
		for _, v := range s {
			object, mark = appendNumber(append(object, mark), v[m]), ','
		}
		object = append(object, ']')
	}
	return append(object, '}'), nil
}

// UnmarshalJSON reads what MarshalJSON writes.
func (s *StateValues) UnmarshalJSON(data []byte) error {
	var object map[Measure][]*float64
	if err := json.Unmarshal(data, &object); err != nil {
		return err
	}
	*s = nil
	for m, list := range object {
		for j, x := range list {
			if j == len(*s) {
				*s = append(*s, NewValues())
			}
			(*s)[j][m] = orEndless(x)
		}
	}
	return nil
}

func appendKey(object []byte, m Measure) []byte {
	if len(object) > 1 {
		object = append(object, ',')
	}
	return fmt.Appendf(object, "%q:", m)
}

func appendNumber(text []byte, x float64) []byte {
	number, err := json.Marshal(x)
	if err != nil {
		return append(text, "null"...)
	}
	return append(text, number...)
}

func orEndless(x *float64) float64 {
	if x == nil {
		return math.Inf(1)
	}
	return *x
}
