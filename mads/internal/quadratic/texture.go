package quadratic

import (
	"math"

	"gonum.org/v1/gonum/floats"
)

// A Texture is what a function looks like where a descent ends.
type Texture int

// The textures.
const (
	Smooth Texture = iota
	Kinked
	Rippled
)

// A Zoom tells the texture from how the model's bend falls as the region shrinks: as the
// square of the radius where the function is smooth, as the radius at a kink, and not at all in noise.
type Zoom struct{ radius, bend float64 }

// span is the factor of shrinking over which the fall is judged.
const span = 14

// Texture takes the next model's bend. It says Smooth until it knows better.
func (z *Zoom) Texture(radius, bend float64) Texture {
	if radius > z.radius {
		*z = Zoom{radius, bend}
	}
	if z.bend = max(z.bend, bend); radius > z.radius/span {
		return Smooth
	}
	switch power := math.Log(z.bend/bend) / math.Log(z.radius/radius); {
	case power < 0.9:
		return Rippled
	case power < 1.7:
		return Kinked
	}
	*z = Zoom{radius, bend}
	return Smooth
}

// Noise returns the deviation of five or more evenly spaced values from a smooth curve, or 0 if it is
// below a floor. Differences of a smooth function die out as their order rises, and those of noise do
// not (Moré and Wild, 2011).
func Noise(values []float64, floor float64) float64 {
	var levels []float64
	for _, variance := range []float64{2, 6, 20, 70} { // of a difference of each order
		values = floats.SubTo(make([]float64, len(values)-1), values[1:], values[:len(values)-1])
		levels = append(levels, floats.Norm(values, 2)/math.Sqrt(variance*float64(len(values))))
	}
	if levels[3] > max(levels[2]/8, floor) {
		return levels[2]
	}
	return 0
}
