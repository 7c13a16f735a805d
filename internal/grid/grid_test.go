package grid

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/koopmand/koopmand/internal/plane"
)

func TestSearchesMatchBruteForce(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 1))
	var g Grid
	for range 200 {
		n := rng.IntN(200)
		spread := math.Pow(10, 13*rng.Float64()*rng.Float64()-1)
		reach := []float64{0, 1, 5, math.Inf(1)}[rng.IntN(4)]
		xy := make([]float64, 2*n)
		for i := range xy {
			xy[i] = math.Round(spread * rng.NormFloat64()) // whole numbers give ties and coincident points
		}
		g.Sort(xy, math.Pow(10, 2*rng.Float64()-1))
		for i := range n {
			var want, got []int
			for j := range n {
				if plane.At(xy, j).Sub(plane.At(xy, i)).Norm() <= reach {
					want = append(want, j)
				}
			}
			for _, hit := range g.Near(nil, plane.At(xy, i), reach) {
				got = append(got, hit.Index)
			}
			if slices.Sort(got); !slices.Equal(got, want) {
				t.Fatalf("%d points, reach %v: near %d are %v, want %v", n, reach, i, got, want)
			}
			all, few := g.Near(nil, plane.At(xy, i), reach), g.Nearest(nil, plane.At(xy, i), reach, 5)
			ByDistance(all)
			ByDistance(few)
			if !slices.EqualFunc(few, all[:min(5, len(all))], func(a, b Hit) bool { return a.Squared == b.Squared }) {
				t.Fatalf("%d points, reach %v: the nearest 5 of %v are not %v", n, reach, all, few)
			}
		}
	}
}
