// Package plane is two-dimensional vector arithmetic.
package plane

import (
	"math"
)

// Vec is a point or a direction.
type Vec struct{ X, Y float64 }

// At returns point i of x₁,y₁,x₂,y₂,….
func At(xy []float64, i int) Vec { return Vec{xy[2*i], xy[2*i+1]} }

// Put stores a as point i of x₁,y₁,x₂,y₂,….
func (a Vec) Put(xy []float64, i int) { xy[2*i], xy[2*i+1] = a.X, a.Y }

// Polar returns the vector of the given length and angle.
func Polar(length, angle float64) Vec {
	sin, cos := math.Sincos(angle)
	return Vec{length * cos, length * sin}
}

// Add returns a + b.
func (a Vec) Add(b Vec) Vec { return Vec{a.X + b.X, a.Y + b.Y} }

// Sub returns a − b.
func (a Vec) Sub(b Vec) Vec { return Vec{a.X - b.X, a.Y - b.Y} }

// Scale returns s·a.
func (a Vec) Scale(s float64) Vec { return Vec{s * a.X, s * a.Y} }

// Dot returns a·b.
func (a Vec) Dot(b Vec) float64 { return a.X*b.X + a.Y*b.Y }

// Cross is positive where b points to the left of a.
func (a Vec) Cross(b Vec) float64 { return a.X*b.Y - a.Y*b.X }

// Norm returns |a|.
func (a Vec) Norm() float64 { return math.Sqrt(a.Dot(a)) }

// Left returns a turned a quarter counter-clockwise.
func (a Vec) Left() Vec { return Vec{-a.Y, a.X} }

// Turn returns a turned by the angle of the unit vector by.
func (a Vec) Turn(by Vec) Vec { return Vec{a.X*by.X - a.Y*by.Y, a.X*by.Y + a.Y*by.X} }

// Unit returns a's direction, which is zero for the zero vector, and its length.
func (a Vec) Unit() (Vec, float64) {
	length := a.Norm()
	if length == 0 {
		return Vec{}, 0
	}
	return a.Scale(1 / length), length
}

// Limit returns a, shortened if need be to that length.
func (a Vec) Limit(length float64) Vec {
	if squared := a.Dot(a); squared > length*length {
		return a.Scale(length / math.Sqrt(squared))
	}
	return a
}

// Min returns the lesser of each coordinate.
func (a Vec) Min(b Vec) Vec { return Vec{min(a.X, b.X), min(a.Y, b.Y)} }

// Max returns the greater of each coordinate.
func (a Vec) Max(b Vec) Vec { return Vec{max(a.X, b.X), max(a.Y, b.Y)} }

// Wrap returns the angle from −π to π that points the same way.
func Wrap(angle float64) float64 { return math.Remainder(angle, 2*math.Pi) }
