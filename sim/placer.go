package sim

import (
	"math"
	"math/rand/v2"

	"github.com/koopmand/koopmand/internal/plane"
)

// placer draws positions one by one, redrawing those that overlap earlier ones.
type placer struct {
	world World
	taken map[[2]int32]plane.Vec // by cell; a cell is too small for two robots
}

func newPlacer(w World) *placer { return &placer{world: w, taken: map[[2]int32]plane.Vec{}} }

// place fills dst from draw, and reports whether every robot found room. After
// the first that does not, the rest stay where they fall, which bounds the work.
func (p *placer) place(dst []float64, draw func(robot int) plane.Vec) bool {
	clear(p.taken)
	roomy := true
	for i := range len(dst) / 2 {
		at := draw(i)
		for tries := 0; roomy && !p.free(at); tries++ {
			roomy = tries < 200
			at = draw(i)
		}
		at.Put(dst, i)
		p.taken[p.cell(at)] = at
	}
	return roomy
}

func (p *placer) cell(at plane.Vec) [2]int32 {
	side := 1.4 * p.world.RobotRadius
	return [2]int32{int32(math.Floor(at.X / side)), int32(math.Floor(at.Y / side))}
}

func (p *placer) free(at plane.Vec) bool {
	if p.world.wallGap(at.Norm()) < 0 {
		return false
	}
	home := p.cell(at)
	for x := home[0] - 2; x <= home[0]+2; x++ {
		for y := home[1] - 2; y <= home[1]+2; y++ {
			if other, ok := p.taken[[2]int32{x, y}]; ok && other.Sub(at).Norm() < 2*p.world.RobotRadius {
				return false
			}
		}
	}
	return true
}

func (p *placer) anywhere(rng *rand.Rand) plane.Vec {
	return inDisc(p.world.wallGap(0), rng)
}

func inDisc(radius float64, rng *rand.Rand) plane.Vec {
	return plane.Polar(radius*math.Sqrt(rng.Float64()), 2*math.Pi*rng.Float64())
}
