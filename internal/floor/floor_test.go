package floor

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"github.com/peterstace/simplefeatures/geom"

	"github.com/koopmand/koopmand/internal/plane"
)

// star returns a polygon that is mostly concave, in either order.
func star(centre plane.Vec, least, most float64, rng *rand.Rand) (vertices []plane.Vec) {
	count := 4 + rng.IntN(20)
	for k := range count {
		angle := 2 * math.Pi * (float64(k) + 0.8*rng.Float64()) / float64(count)
		vertices = append(vertices, centre.Add(plane.Polar(least+(most-least)*rng.Float64(), angle)))
	}
	if rng.IntN(2) == 0 {
		slices.Reverse(vertices)
	}
	return vertices
}

func TestQueriesMatchTheGeometryLibrary(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 1))
	anywhere := func() plane.Vec { return plane.Vec{X: rng.NormFloat64(), Y: rng.NormFloat64()}.Scale(7) }
	for range 30 {
		plan := Plan{Polygon: star(plane.Vec{}, 8, 15, rng)}
		rings := []geom.LineString{lineThrough(append(plan.Polygon, plan.Polygon[0])...)}
		for range rng.IntN(6) { // which may overlap each other and the arena's edge
			vertices := star(anywhere(), 0.5, 4, rng)
			plan.Obstacles = append(plan.Obstacles, Obstacle{Polygon: vertices})
			rings = append(rings, lineThrough(append(vertices, vertices[0])...))
		}
		f, err := plan.Build()
		if err != nil {
			t.Fatal(err)
		}
		for range 100 {
			a, b := anywhere(), anywhere()
			point := geom.XY{X: a.X, Y: a.Y}.AsPoint().AsGeometry()
			solid, nearest, clearance := false, math.Inf(1), 3.0
			for k, ring := range rings {
				solid = solid || geom.Intersects(point, geom.NewPolygon([]geom.LineString{ring}).AsGeometry()) != (k == 0)
				fromPoint, _ := geom.Distance(point, ring.AsGeometry())
				fromLine, _ := geom.Distance(lineThrough(a, b).AsGeometry(), ring.AsGeometry())
				nearest = min(nearest, fromPoint)
				clearance = min(clearance, fromLine)
			}
			got, _ := f.Nearest(a, math.Inf(1))
			if f.Solid(a) != solid || math.Abs(got-nearest) > 1e-9 || math.Abs(f.Clearance(a, b, -1, 3)-clearance) > 1e-9 {
				t.Fatalf("%v to %v: solid %v, nearest %v, clearance %v; want %v, %v, %v",
					a, b, f.Solid(a), got, f.Clearance(a, b, -1, 3), solid, nearest, clearance)
			}
		}
	}
}

func TestAMapsWallsAreItsCells(t *testing.T) {
	rng := rand.New(rand.NewPCG(2, 2))
	for range 40 {
		width, height, cell := 1+rng.IntN(12), 1+rng.IntN(12), 0.1+2*rng.Float64()
		cells := make([]byte, width*height)
		for k := 1; k < len(cells); k++ {
			cells[k] = "....GS@OTW"[rng.IntN(10)]
		}
		cells[0] = '.'
		text := fmt.Sprintf("type octile\nheight %d\nwidth %d\nmap\n", height, width)
		for row := range slices.Chunk(cells, width) {
			text += string(row) + "\n"
		}
		m, err := ReadMap(text, cell)
		if err != nil {
			t.Fatal(err)
		}
		f, _ := (&Plan{Map: m}).Build()
		for range 200 {
			p := plane.Vec{X: float64(width) * rng.Float64(), Y: float64(height) * rng.Float64()}
			want := min(p.X, p.Y, float64(width)-p.X, float64(height)-p.Y)
			for k, terrain := range cells {
				if corner := (plane.Vec{X: float64(k % width), Y: float64(k / width)}); strings.IndexByte("@OTW", terrain) >= 0 {
					want = min(want, p.Max(corner).Min(corner.Add(plane.Vec{X: 1, Y: 1})).Sub(p).Norm())
				}
			}
			got, _ := f.Nearest(p.Scale(cell), math.Inf(1))
			if f.Solid(p.Scale(cell)) != (want < 1e-12) || want >= 1e-12 && math.Abs(got-want*cell) > 1e-9 {
				t.Fatalf("%v on\n%s: solid %v, nearest %v, want %v", p, text, f.Solid(p.Scale(cell)), got, want*cell)
			}
		}
	}
}

const smallMap = "type octile\nheight 2\nwidth 3\nmap\n.@.\n...\n"

func TestMapsAreReadAsEditorsSaveThem(t *testing.T) {
	for _, text := range []string{
		smallMap,
		"\uFEFF" + strings.ReplaceAll(smallMap, "\n", "\r\n"),
		strings.ReplaceAll(smallMap, "\n", "\r"),
		"\n  type octile\n  WIDTH\t3\n  height 2 \n  map\n  .@.\n  ...",
		smallMap + "\n\n",
	} {
		if m, err := ReadMap(text, 1); err != nil || m.Width != 3 || !slices.Equal(m.rows, []string{".@.", "..."}) {
			t.Errorf("%q: got %+v, %v", text, m, err)
		}
	}
}

func TestABrokenMapNamesItsLine(t *testing.T) {
	for text, want := range map[string]string{
		"room.map": `line 1: expected "type octile"`,
		"":         `no line "map"`,
		strings.Replace(smallMap, ".@.", ".@", 1):               "line 5: expected 3 cells",
		strings.Replace(smallMap, ".@.", ".é.", 1):              "line 5, column 2",
		strings.Replace(smallMap, ".@.\n", "", 1):               "expected 2 rows, as its height says, got 1",
		strings.Replace(smallMap, "height 2", "height -2", 1):   "line 2: expected a height",
		strings.Replace(smallMap, "height 2\n", "", 1):          "expected a height and a width",
		strings.Replace(smallMap, "width 3", "width 600000", 1): "expected at most 1048576 cells",
		smallMap + "...": "line 7: expected 2 rows",
	} {
		if _, err := ReadMap(text, 1); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%q: got %v, want %q", text, err, want)
		}
	}
}

func FuzzMap(f *testing.F) {
	f.Add(smallMap)
	f.Fuzz(func(t *testing.T, text string) {
		m, err := ReadMap(text, 1)
		if err != nil {
			return
		}
		built, err := (&Plan{Map: m}).Build()
		if err == nil && built.Solid(plane.Vec{X: 0.5, Y: 0.5}) == m.Free(0, 0) {
			t.Error("the floor and the map differ in the first cell")
		}
	})
}
