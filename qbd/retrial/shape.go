package retrial

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/optrates/optrates/internal/dense"
)

// A Shape is the distribution of a time, without a scale. It is stretched to
// mean 1 and run at the rate of the current state, so its phases survive a
// change of state. The zero value is exponential.
type Shape struct {
	Kind ShapeKind
	// Stages is the order of an Erlang shape.
	Stages int
	// SCV is the squared coefficient of variation of a TwoMoments, Gamma or
	// Lognormal shape.
	SCV float64
	// Initial and Generator define a PhaseType shape. What a row of the generator
	// lacks to sum to 0 is the rate of finishing from that phase.
	Initial   []float64
	Generator [][]float64
}

// A ShapeKind is a family of distributions.
type ShapeKind int

// The kinds of shape. The last three are for service only.
const (
	Exponential ShapeKind = iota
	Erlang
	PhaseType
	// TwoMoments mixes two exponentials with balanced means if SCV is above 1, and
	// otherwise Erlangs of the orders k−1 and k = ⌈1/SCV⌉ at one rate.
	TwoMoments
	Deterministic
	Gamma
	Lognormal
)

// maxPhases limits the order of a shape or a MAP.
const maxPhases = 1000

// General reports whether s has no phases: it is Deterministic, Gamma or Lognormal.
func (s *Shape) General() bool { return s.Kind >= Deterministic }

func (s *Shape) order() float64 {
	switch {
	case s.Kind == Erlang:
		return float64(s.Stages)
	case s.Kind == PhaseType:
		return float64(len(s.Initial))
	case s.Kind == TwoMoments && s.SCV > 1:
		return 2
	case s.Kind == TwoMoments:
		return math.Ceil(1/s.SCV - 1e-9)
	}
	return 1
}

// Phases returns a valid shape that is not General as a phase type with mean 1.
func (s *Shape) Phases() (initial []float64, generator [][]float64) {
	n := int(s.order())
	initial, generator = make([]float64, n), square(n)
	switch {
	case s.Kind == PhaseType:
		floats.ScaleTo(initial, 1/floats.Sum(s.Initial), s.Initial)
		stretch := meanTime(s.Initial, s.Generator)
		for i, row := range s.Generator {
			floats.ScaleTo(generator[i], stretch, row)
		}
	case s.Kind == TwoMoments && s.SCV > 1:
		root := math.Sqrt((s.SCV - 1) / (s.SCV + 1))
		initial[0], initial[1] = (1+root)/2, 1/((s.SCV+1)*(1+root))
		generator[0][0], generator[1][1] = -2*initial[0], -2*initial[1]
	default:
		k, skip := float64(n), 0.0 // the chance to skip the first stage
		if s.Kind == TwoMoments && n > 1 {
			skip = max(0, (k*s.SCV-math.Sqrt(max(0, k*(1+s.SCV)-k*k*s.SCV)))/(1+s.SCV))
			initial[1] = skip
		}
		initial[0] = 1 - skip
		for i := range n {
			if generator[i][i] = skip - k; i+1 < n {
				generator[i][i+1] = k - skip
			}
		}
	}
	return initial, generator
}

func square(n int) [][]float64 {
	rows := make([][]float64, n)
	for i := range rows {
		rows[i] = make([]float64, n)
	}
	return rows
}

// finishing returns the rate at which row i of a phase type's generator ends it.
func finishing(row []float64, i int) float64 {
	if rate := -floats.Sum(row); rate > -row[i]*rounding {
		return rate
	}
	return 0
}

// phaseTimes returns the expected time that a phase type spends in each phase.
func phaseTimes(initial []float64, generator [][]float64) []float64 {
	n := len(initial)
	inverse, exit, times := dense.New(n, n), make([]float64, dense.Pad(n)), make([]float64, n)
	for i, row := range generator {
		copy(inverse.Row(i), row)
		inverse.Row(i)[i], exit[i] = 0, finishing(row, i)
	}
	new(dense.Engine).Invert(inverse, exit)
	total := floats.Sum(initial)
	for i, chance := range initial {
		floats.AddScaled(times, chance/total, inverse.Row(i))
	}
	return times
}

func meanTime(initial []float64, generator [][]float64) float64 {
	return floats.Sum(phaseTimes(initial, generator))
}

// Rate returns the long-run arrival rate of a valid process.
func (p MAP) Rate() float64 {
	rate := 0.0
	for i, share := range stationary(p.D0, p.D1) {
		rate += share * floats.Sum(p.D1[i])
	}
	return rate
}

// stationary returns the distribution of the chain whose rates are a sum of matrices.
func stationary(terms ...[][]float64) []float64 {
	n := len(terms[0])
	if n <= 1 {
		return []float64{1}
	}
	rates, shares := dense.New(n, n), make([]float64, dense.Pad(n))
	for i := range n {
		for _, term := range terms {
			floats.Add(rates.Row(i), term[i])
		}
		rates.Row(i)[i] = 0
	}
	new(dense.Engine).Stationary(shares, rates)
	return shares[:n]
}

// Shares returns the share of time that the environment of a valid model spends
// in each state.
func (m *Model) Shares() []float64 { return stationary(m.Generator) }

// An arc leads to a phase, or to a set of counts, with a rate or a chance.
type arc struct {
	to     int32
	weight float64
}

// A clock is a phase type in sparse form.
type clock struct {
	start  []arc
	next   [][]arc
	finish []float64
}

func newClock(initial []float64, generator [][]float64) *clock {
	c := &clock{start: arcs(initial, -1, 1)}
	for i, row := range generator {
		c.next, c.finish = append(c.next, arcs(row, i, 1)), append(c.finish, finishing(row, i))
	}
	return c
}

// arcs lists the positive entries of a row, but for one, times a scale.
func arcs(row []float64, skip int, scale float64) []arc {
	var list []arc
	for j, weight := range row {
		if j != skip && weight > 0 {
			list = append(list, arc{int32(j), weight * scale})
		}
	}
	return list
}
