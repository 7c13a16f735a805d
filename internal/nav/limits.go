package nav

import (
	"math"

	"github.com/koopmand/koopmand/internal/plane"
)

// limit asks that normal·w ≤ most. Breaking it by some speed costs as much as changing w by √weight times that.
type limit struct {
	normal plane.Vec
	most   float64
	weight float64
	force  float64 // as last solved
}

// The weights of limits that should hold.
const (
	fair  = 20
	firm  = 50
	rigid = 1000
)

// compromise returns the velocity that costs least, by Hildreth's method: each limit in turn pushes as hard as it must.
func compromise(like plane.Vec, limits []limit) plane.Vec {
	for k := range limits {
		limits[k].force = 0
	}
	w := like
	enough := 1e-3 * (math.Abs(like.X) + math.Abs(like.Y))
	for range 16 {
		moved := 0.0
		for k := range limits {
			l := &limits[k]
			excess := l.normal.Dot(w) - l.most
			if excess <= 0 && l.force == 0 {
				continue
			}
			force := (l.force + excess) * l.weight / (1 + l.weight)
			if force < 0 {
				force = 0
			}
			w = w.Sub(l.normal.Scale(force - l.force))
			moved += math.Abs(force - l.force)
			l.force = force
		}
		if moved <= enough || len(limits) == 1 {
			break
		}
	}
	return w
}
