package estimation

import (
	"fmt"
	"math"
	"slices"
)

// Kind selects the terms of a [Basis].
type Kind string

// With a the states, b the observables and U the inputs, the regressors are as
// follows. The constant is there only on request.
const (
	// Linear is [a, b, U, 1].
	Linear Kind = "linear"
	// Bilinear is [a, b, U, 1, a⊗a, a⊗b, b⊗b, U⊗a, U⊗b].
	Bilinear Kind = "bilinear"
	// InputBilinear is [a, b, U, 1, U⊗a, U⊗b], the form of Bruder, Fu and
	// Vasudevan that Part I compares itself with.
	InputBilinear Kind = "input_bilinear"
	// Cubic is Bilinear followed by the distinct terms of z⊗z⊗z and of U⊗z⊗z, for z = [a, b].
	Cubic Kind = "cubic"
)

// Variables name the entries of a point [a, b, U].
type Variables struct {
	States, Observables, Inputs []string
	// Invariant are the indices of states that no term holds. A [Model] learns the change of
	// each, and predicts the output with the same index as the state plus that change.
	Invariant []int
}

// Block is a named run of terms: the rows From to To−1 of Θ.
type Block struct {
	Name     string
	From, To int
}

// Basis makes regressors from points.
//
// Its terms, and so Θ, are laid out as in Tao and Zhao's Part I, where a⊗a and
// b⊗b hold each cross product twice. Internally one is kept, scaled by √2.
// That change of variables is orthogonal, so it alters no prediction, and it
// shortens the 3-robot bilinear regressor from 901 to 682.
type Basis struct {
	width     int      // of a point
	used      []int    // the entries of a point that are variables of the terms
	invariant []int    // the others
	names     []string // of the variables
	lifted    int      // those of a and b
	constant  int      // the kept term that is 1, or −1
	runs      []run    // the kept terms, in order
	driven    []run    // those that hold an input
	kept      int
	terms     []term // the paper's layout
	blocks    []Block
}

// run is the terms scale·x_i·x_j·x_k for k from from to to−1. An index of −1
// stands for the factor 1. An input is only ever i, or k where i is −1.
type run struct {
	at, i, j, from, to int
	scale              float64
}

// term is a term of the paper's layout: the kept term at, divided by scale.
type term struct {
	factors [3]int32
	at      int32
	scale   float64
}

// Size returns the number of terms that a basis keeps, without building it.
func Size(kind Kind, lifted, inputs int) float64 {
	z, u := float64(lifted), float64(inputs)
	size := z + u + 1
	if kind != Linear {
		size += u * z
	}
	if kind == Bilinear || kind == Cubic {
		size += z * (z + 1) / 2
	}
	if kind == Cubic {
		size += z*(z+1)*(z+2)/6 + u*z*(z+1)/2
	}
	return size
}

// NewBasis returns the basis of that kind over the variables.
func NewBasis(kind Kind, v Variables, constant bool) (*Basis, error) {
	if !slices.Contains([]Kind{Linear, Bilinear, InputBilinear, Cubic}, kind) {
		return nil, fmt.Errorf("estimation: unknown model kind %q", kind)
	}
	names := slices.Concat(v.States, v.Observables, v.Inputs)
	b := &Basis{width: len(names), constant: -1}
	for at, name := range names {
		if at < len(v.States) && slices.Contains(v.Invariant, at) {
			b.invariant = append(b.invariant, at)
		} else {
			b.used = append(b.used, at)
			b.names = append(b.names, name)
		}
	}
	if len(b.invariant) != len(v.Invariant) {
		return nil, fmt.Errorf("estimation: Invariant must be distinct indices of states, got %v", v.Invariant)
	}
	b.lifted = len(b.names) - len(v.Inputs)
	states := span{0, len(v.States) - len(b.invariant)}
	observables, inputs := span{states.to, b.lifted}, span{b.lifted, len(b.names)}
	b.block("A21", func() { b.add(-1, -1, states, 1) })
	b.block("A22", func() { b.add(-1, -1, observables, 1) })
	b.block("B2", func() { b.add(-1, -1, inputs, 1) })
	if constant {
		b.constant = b.kept
		b.block("f0", func() { b.add(-1, -1, span{-1, 0}, 1) })
	}
	if kind == Bilinear || kind == Cubic {
		b.block("Phi1", func() { b.square(states) })
		b.block("Phi2", func() { b.product(states, observables) })
		b.block("Phi3", func() { b.square(observables) })
	}
	if kind != Linear {
		b.block("Phi4", func() { b.product(inputs, states) })
		b.block("Phi5", func() { b.product(inputs, observables) })
	}
	if kind == Cubic {
		b.block("Phi6", func() { b.triples(span{0, b.lifted}) })
		b.block("Phi7", func() { b.triples(inputs) })
	}
	for _, r := range b.runs {
		if max(r.i, r.from) >= b.lifted {
			b.driven = append(b.driven, r)
		}
	}
	return b, nil
}

type span struct{ from, to int }

func (b *Basis) block(name string, fill func()) {
	from := len(b.terms)
	fill()
	if len(b.terms) > from {
		b.blocks = append(b.blocks, Block{name, from, len(b.terms)})
	}
}

func (b *Basis) add(i, j int, last span, scale float64) {
	if last.from == last.to {
		return
	}
	b.runs = append(b.runs, run{b.kept, i, j, last.from, last.to, scale})
	for k := last.from; k < last.to; k++ {
		b.terms = append(b.terms, term{[3]int32{int32(i), int32(j), int32(k)}, int32(b.kept), scale})
		b.kept++
	}
}

func (b *Basis) product(left, right span) {
	for i := left.from; i < left.to; i++ {
		b.add(i, -1, right, 1)
	}
}

// triples adds x_i·z_j·z_k for each i in first, each distinct product once.
func (b *Basis) triples(first span) {
	for i := first.from; i < first.to; i++ {
		from := 0
		if i < b.lifted {
			from = i
		}
		for j := from; j < b.lifted; j++ {
			b.add(i, j, span{j, b.lifted}, 1)
		}
	}
}

func (b *Basis) square(s span) {
	first, width := len(b.terms), s.to-s.from
	for i := s.from; i < s.to; i++ {
		for k := s.from; k < i; k++ {
			twin := b.terms[first+(k-s.from)*width+i-s.from]
			twin.factors = [3]int32{int32(i), -1, int32(k)}
			b.terms = append(b.terms, twin)
		}
		b.add(i, -1, span{i, i + 1}, 1)
		b.add(i, -1, span{i + 1, s.to}, math.Sqrt2)
	}
}

// Len returns the number of terms in the paper's layout.
func (b *Basis) Len() int { return len(b.terms) }

// Blocks returns the blocks that have terms, in order.
func (b *Basis) Blocks() []Block { return slices.Clone(b.blocks) }

// Names returns the name of each term, such as "ax*vy".
func (b *Basis) Names() []string {
	names := make([]string, len(b.terms))
	for t, term := range b.terms {
		for _, index := range term.factors {
			if index >= 0 {
				names[t] += "*" + b.names[index]
			}
		}
		if names[t] == "" {
			names[t] = "*1"
		}
		names[t] = names[t][1:]
	}
	return names
}

func entry(point []float64, index int) float64 {
	if index < 0 {
		return 1
	}
	return point[index]
}

// eval stores the kept terms of a point in dst.
func (b *Basis) eval(dst, point []float64) {
	for _, r := range b.runs {
		if r.from < 0 {
			dst[r.at] = 1
			continue
		}
		lead, last := r.scale*entry(point, r.i)*entry(point, r.j), point[r.from:r.to]
		out := dst[r.at:][:len(last)]
		for k, x := range last {
			out[k] = lead * x
		}
	}
}

// gradient stores in dst the derivative by U of Σ coefficients[t]·ζ_t over the kept terms t.
func (b *Basis) gradient(dst, point, coefficients []float64) {
	clear(dst)
	for i := range b.driven {
		r := &b.driven[i]
		own := coefficients[r.at:][:r.to-r.from]
		if r.i < 0 { // the inputs themselves
			for l, c := range own {
				dst[l] += c
			}
			continue
		}
		sum := 0.0
		for k, x := range point[r.from:][:len(own)] {
			sum += own[k] * x
		}
		dst[r.i-b.lifted] += r.scale * entry(point, r.j) * sum
	}
}
