package problems

import (
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"slices"

	"github.com/optrates/optrates/internal/text"
	"github.com/optrates/optrates/problems/internal/file"
	"github.com/optrates/optrates/qbd/retrial"
)

// A Design holds the chosen values for each state; see [retrial.Param.PerState] for those with one.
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
		if changed.Queue.Set(param, slices.Clone(values)); param == retrial.Servers {
			changed.crews = nil
		}
	}
	return &changed, changed.Validate()
}

// ReadDesign reads the design from a [Solution] saved as JSON, which messages call by name.
// Its rates are in the unit of that solution; [Problem.ReadDesign] converts them.
func ReadDesign(r io.Reader, name string) (Design, error) {
	return new(Problem).ReadDesign(r, name)
}

// ReadDesign is like the function [ReadDesign], and gives the rates in p's unit if
// both p and the solution have one.
func (p *Problem) ReadDesign(r io.Reader, name string) (Design, error) {
	source, err := file.Text(r, name)
	if err != nil {
		return nil, public(err)
	}
	var saved struct {
		TimeUnit string `json:"time_unit"`
		Design   map[retrial.Param][]*float64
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
	unit, err := text.ParseUnit(saved.TimeUnit)
	if err != nil && saved.TimeUnit != "" {
		return nil, &Error{File: name, Key: "time_unit", Message: err.Error()}
	}
	for _, param := range retrial.Params() {
		power := map[retrial.Dimension]int{retrial.PerTime: -1, retrial.Time: 1}[param.Dimension()]
		switch rates := design[param]; {
		case rates == nil || power == 0 || p.TimeUnit == "":
		case unit != "":
			for j, x := range rates {
				rates[j] = unit.Scale(power).Convert(x, text.Unit(p.TimeUnit))
			}
		case p.origin.UnitImplied():
			return nil, &Error{File: name, Key: "design." + param.String(), Message: "has no unit, and the problem has units; give time_unit in one of the two"}
		}
	}
	return design, nil
}
