package problems

import (
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"slices"

	"github.com/optrates/optrates/problems/internal/file"
	"github.com/optrates/optrates/qbd/retrial"
)

// A Design holds the chosen values for each state; the buffer has one.
type Design map[retrial.Param][]float64

// WithDesign returns a copy of p whose queue has the values of a design.
func (p *Problem) WithDesign(design Design) (*Problem, error) {
	changed := *p
	for _, param := range retrial.Params() {
		values, ok := design[param]
		if !ok {
			continue
		}
		err := param.Check(values, p.Queue.Len(param))
		if len(values) != p.Queue.Len(param) {
			err = fmt.Errorf("found %d values, expected %d", len(values), p.Queue.Len(param))
		}
		if err != nil {
			return nil, &Error{File: p.Name, Key: "design." + param.String(), Message: err.Error()}
		}
		changed.Queue.Set(param, slices.Clone(values))
	}
	return &changed, changed.Validate()
}

// ReadDesign reads the design from a [Solution] saved as JSON, which messages call by name.
func ReadDesign(r io.Reader, name string) (Design, error) {
	source, err := file.Text(r, name)
	if err != nil {
		return nil, public(err)
	}
	var saved struct {
		Design map[retrial.Param][]*float64
	}
	if err = json.Unmarshal([]byte(source), &saved); err == nil && len(saved.Design) == 0 {
		err = errors.New(`it has no "design"`)
	}
	design := Design{}
	for param, values := range saved.Design {
		if slices.Contains(values, nil) {
			err = errors.New("its design has a hole")
			break
		}
		design[param] = []float64{}
		for _, x := range values {
			design[param] = append(design[param], *x)
		}
	}
	if err != nil {
		return nil, &Error{File: name, Message: fmt.Sprintf("expected a result of solve in JSON, but %v", err)}
	}
	return design, nil
}
