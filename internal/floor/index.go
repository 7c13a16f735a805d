package floor

import (
	"math"
	"slices"

	"github.com/koopmand/koopmand/internal/plane"
)

// maxSide is the most cells in a row or column of the index.
const maxSide = 1024

// index sorts the walls into the square cells that they pass through.
type index struct {
	origin  plane.Vec
	cell    float64
	columns int
	rows    int
	starts  []int32 // of each cell's walls, and then their end
	walls   []int32
	depths  []int32 // how many solids cover each cell's landmark
}

func (x *index) column(at float64) int { return clip((at-x.origin.X)/x.cell, x.columns) }
func (x *index) row(at float64) int    { return clip((at-x.origin.Y)/x.cell, x.rows) }

func clip(at float64, count int) int {
	switch {
	case at >= float64(count):
		return count - 1
	case at > 0: // false for NaN
		return int(at)
	}
	return 0
}

// landmark is a point in a cell, where the walls of a tidy floor are unlikely to pass.
func (x *index) landmark(column, row int) plane.Vec {
	return x.origin.Add(plane.Vec{X: float64(column) + 0.4142, Y: float64(row) + 0.5772}.Scale(x.cell))
}

// block is a rectangle of cells, which is read a row at a time. A wall may be in several of them.
type block struct {
	*index
	first   int // cell of the next row
	columns int
	left    int // rows
}

// around returns the cells within reach of the box that a and b span.
func (x *index) around(a, b plane.Vec, reach float64) block {
	if a.X > b.X {
		a.X, b.X = b.X, a.X
	}
	if a.Y > b.Y {
		a.Y, b.Y = b.Y, a.Y
	}
	column, row := x.column(a.X-reach), x.row(a.Y-reach)
	return block{x, row*x.columns + column, max(x.column(b.X+reach)-column, 0) + 1, x.row(b.Y+reach) - row + 1}
}

func (b *block) more() bool { return b.left > 0 }

func (b *block) next() []int32 {
	walls := b.walls[b.starts[b.first]:b.starts[b.first+b.columns]]
	b.first += b.index.columns
	b.left--
	return walls
}

// Near returns the indices of the walls that may be within reach of the segment from a to b, each once, in dst's memory.
func (f *Floor) Near(dst []int32, a, b plane.Vec, reach float64) []int32 {
	dst = dst[:0]
	if len(f.Walls) == 0 {
		return dst
	}
	low := a.Min(b).Sub(plane.Vec{X: reach, Y: reach})
	high := a.Max(b).Add(plane.Vec{X: reach, Y: reach})
	for cells := f.index.around(a, b, reach); cells.more(); {
		for _, k := range cells.next() {
			if !f.Walls[k].outside(low, high) {
				dst = append(dst, k)
			}
		}
	}
	slices.Sort(dst)
	return slices.Compact(dst)
}

func (w *Wall) outside(low, high plane.Vec) bool {
	return w.A.X+w.Radius < low.X && w.B.X+w.Radius < low.X || w.A.X-w.Radius > high.X && w.B.X-w.Radius > high.X ||
		w.A.Y+w.Radius < low.Y && w.B.Y+w.Radius < low.Y || w.A.Y-w.Radius > high.Y && w.B.Y-w.Radius > high.Y
}

// Solid reports whether p is inside a polygon or a blocked cell, or outside an arena that is not round.
func (f *Floor) Solid(p plane.Vec) bool {
	if len(f.Walls) == 0 {
		return false
	}
	x := &f.index
	column, row := x.column(p.X), x.row(p.Y)
	cell := row*x.columns + column
	depth := int(x.depths[cell])
	from := x.landmark(column, row)
	for _, k := range x.walls[x.starts[cell]:x.starts[cell+1]] {
		depth += f.Walls[k].entered(from, p)
	}
	return depth > 0
}

// Cover returns the item that makes p solid. It is slow.
func (f *Floor) Cover(p plane.Vec) int {
	depths := map[int]int{}
	for _, w := range f.Walls {
		depths[w.Item] += w.entered(f.index.landmark(0, 0), p)
	}
	for _, w := range f.Walls {
		if w.Item != Arena && depths[w.Item] > 0 {
			return w.Item
		}
	}
	return Arena
}

// entered is 1 if the way from one point to another crosses the wall into its solid side, −1 if out of it, and else 0.
func (w *Wall) entered(from, to plane.Vec) int {
	along, way := w.B.Sub(w.A), to.Sub(from)
	before, after := along.Cross(from.Sub(w.A)) > 0, along.Cross(to.Sub(w.A)) > 0
	switch {
	case before == after || way.Cross(w.A.Sub(from)) > 0 == (way.Cross(w.B.Sub(from)) > 0):
		return 0
	case after:
		return 1
	}
	return -1
}

// sortWalls builds the index. A border of cells without walls lies round them all.
func (f *Floor) sortWalls() {
	low, high := f.Low, f.High
	length := 0.0
	for _, w := range f.Walls {
		pad := plane.Vec{X: w.Radius, Y: w.Radius}
		low = low.Min(w.A.Sub(pad))
		high = high.Max(w.A.Add(pad))
		length += w.B.Sub(w.A).Norm()
	}
	size := high.Sub(low)
	x := &f.index
	// About a cell for each wall, but not so many that long walls fill the memory.
	x.cell = max(math.Sqrt(size.X*size.Y/float64(len(f.Walls)+256)), max(size.X, size.Y)/maxSide, length/1e6)
	x.origin = low.Sub(plane.Vec{X: 1.3, Y: 1.3}.Scale(x.cell))
	x.columns = int(size.X/x.cell) + 4
	x.rows = int(size.Y/x.cell) + 4
	x.starts = make([]int32, x.columns*x.rows+1)
	for k := range f.Walls {
		x.trace(&f.Walls[k], func(cell int) { x.starts[cell]++ })
	}
	for cell := range x.columns * x.rows {
		x.starts[cell+1] += x.starts[cell]
	}
	x.walls = make([]int32, x.starts[x.columns*x.rows])
	for k := range f.Walls {
		x.trace(&f.Walls[k], func(cell int) {
			x.starts[cell]--
			x.walls[x.starts[cell]] = int32(k)
		})
	}
	f.findDepths()
}

// trace visits each cell that a wall passes through, and some beside them.
func (x *index) trace(w *Wall, visit func(cell int)) {
	pad := w.Radius + 1e-6*x.cell
	rise := w.B.Y - w.A.Y
	for row := x.row(min(w.A.Y, w.B.Y) - pad); row <= x.row(max(w.A.Y, w.B.Y)+pad); row++ {
		ends := [2]float64{w.A.X, w.B.X}
		for k := 0; k < 2 && rise != 0; k++ {
			edge := x.origin.Y + float64(row+k)*x.cell + float64(2*k-1)*pad
			ends[k] = w.A.X + (w.B.X-w.A.X)*min(max((edge-w.A.Y)/rise, 0), 1)
		}
		for column := x.column(min(ends[0], ends[1]) - pad); column <= x.column(max(ends[0], ends[1])+pad); column++ {
			visit(row*x.columns + column)
		}
	}
}

// findDepths walks along each row of cells from outside, and counts the walls crossed.
func (f *Floor) findDepths() {
	x := &f.index
	x.depths = make([]int32, x.columns*x.rows)
	var near []int32
	for row := range x.rows {
		depth := 1
		if f.IsRound() {
			depth = 0
		}
		for column := range x.columns {
			x.depths[row*x.columns+column] = int32(depth)
			from, to := x.landmark(column, row), x.landmark(column+1, row)
			near = f.Near(near, from, to, 0)
			for _, k := range near {
				depth += f.Walls[k].entered(from, to)
			}
		}
	}
}
