// Package tile holds the kernels of the least-squares update, and the
// matrix layout they share.
//
// A matrix is cut into panels of four columns, and a panel into 4×4 tiles,
// each stored by columns. Panels follow each other in memory, so a kernel reads
// one unbroken stream and has no ragged ends. A rectangular matrix has panels
// of equal height; in an upper triangular one each is a tile taller than the last.
//
// On amd64 with AVX2 and FMA the kernels are assembly, unless built with the tag
// noasm. Their plain Go twins differ from them by rounding alone.
// The kernels for eight samples at a time have a layout of their own, and their assembly needs AVX-512.
package tile

//go:generate go run -C gen . -out ../kernels_amd64.s -stubs ../kernels_amd64.go -pkg tile

// Size is the number of values in a tile.
const Size = 16

// Count returns how many tiles span n rows or columns.
func Count(n int) int { return (n + 3) / 4 }

// Shape describes a run of panels.
type Shape struct {
	Panels int
	Height int // of the first panel, in tiles; at least 1
	Grow   int // added to the height from one panel to the next: 0 or 1
}

// Start returns the offset of panel p. Start(Panels) is the length of the run.
func (s Shape) Start(p int) int { return Size * (p*s.Height + s.Grow*p*(p-1)/2) }

// Index returns the offset of the entry in row i and column j.
func (s Shape) Index(i, j int) int { return s.Start(j/4) + Size*(i/4) + 4*(j%4) + i%4 }

// Part returns the shape of panels from to to−1.
func (s Shape) Part(from, to int) Shape { return Shape{to - from, s.Height + s.Grow*from, s.Grow} }

// rows is the height of the tallest panel, in values.
func (s Shape) rows() int { return 4 * (s.Height + s.Grow*(s.Panels-1)) }

// Dots stores aᵀx in dst.
func Dots(dst, a, x []float64, s Shape) {
	if s.Panels > 0 {
		dots(dst[:4*s.Panels], a[:s.Start(s.Panels)], x[:s.rows()], s)
	}
}

// Sweep goes through the columns a_j in order, and does both of
//
//	a_j += p_j·k  and  k += q_j·a_j
//
// with the values from before the pair. With q = 0 it is a rank-one update.
func Sweep(a, k, p, q []float64, s Shape) {
	if s.Panels > 0 {
		sweep(a[:s.Start(s.Panels)], k[:s.rows()], p[:4*s.Panels], q[:4*s.Panels], s)
	}
}
