package route

import (
	"math"
	"slices"

	"github.com/koopmand/koopmand/internal/grid"
	"github.com/koopmand/koopmand/internal/plane"
)

// Disc is something that a way should keep out of. Its radius includes the robot's.
type Disc struct {
	Centre plane.Vec
	Radius float64
	Toll   float64 // for passing through its middle, as a length
}

// Trip is a wish for a way.
type Trip struct {
	From   plane.Vec
	To     plane.Vec
	Radius float64
	Margin float64 // to keep from the walls too, except beside the two ends
	Avoid  []Disc
	// Refuge, unless nil, replaces To: the way ends at the nearest node that it accepts.
	Refuge func(at plane.Vec) bool
}

// Finder searches a roadmap. It is a workspace, not safe for concurrent use.
type Finder struct {
	*Roadmap
	trip   Trip
	extra  []plane.Vec // the trip's own nodes, numbered after the roadmap's: its two ends, and those round its discs
	visits []visit
	search uint32
	queue  queue
	hits   []grid.Hit
}

// visit is what a search knows of a node.
type visit struct {
	search uint32
	closed bool
	parent int32
	cost   float64
}

// NewFinder returns a workspace for searches.
func (m *Roadmap) NewFinder() *Finder { return &Finder{Roadmap: m} }

func (f *Finder) place(node int) plane.Vec {
	if node < len(f.room) {
		return f.at(node)
	}
	return f.extra[node-len(f.room)]
}

// Find returns the corners of a short way, with its two ends, or nil if there is none.
func (f *Finder) Find(trip Trip) []plane.Vec {
	f.trip = trip
	f.extra = append(f.extra[:0], trip.From, trip.To)
	start, end := len(f.room), len(f.room)+1
	if trip.Refuge == nil && f.toll(trip.From, trip.To) == 0 && f.open(start, end) {
		return []plane.Vec{trip.From, trip.To}
	}
	if trip.Refuge == nil {
		f.surround()
	}
	f.search++
	f.visits = append(f.visits, make([]visit, max(start+len(f.extra)-len(f.visits), 0))...)
	f.queue = f.queue[:0]
	f.visits[start] = visit{search: f.search, parent: -1}
	f.queue.push(ticket{0, int32(start)})
	for len(f.queue) > 0 {
		node := int(f.queue.pop().node)
		if f.visits[node].closed {
			continue
		}
		f.visits[node].closed = true
		if node == end || trip.Refuge != nil && node < start && trip.Refuge(f.at(node)) {
			return f.tighten(f.chain(node))
		}
		f.expand(node)
	}
	return nil
}

// surround puts six nodes round each disc, where they are not in another.
func (f *Finder) surround() {
	for _, d := range f.trip.Avoid {
		for k := range 6 {
			at := d.Centre.Add(plane.Polar(1.25*d.Radius, float64(k)*math.Pi/3))
			crowded := slices.ContainsFunc(f.extra[2:], func(other plane.Vec) bool { return other.Sub(at).Norm() < d.Radius/4 })
			if room, _ := f.floor.Nearest(at, f.comfort); !crowded && room >= f.trip.Radius && f.toll(at, at) == 0 {
				f.extra = append(f.extra, at)
			}
		}
	}
}

func (f *Finder) expand(node int) {
	at, start := f.place(node), len(f.room)
	if node < start {
		for _, l := range f.links[node] {
			if l.clearance >= f.trip.Radius+f.trip.Margin {
				f.relax(node, int(l.to), float64(l.length), false)
			}
		}
	} else if start > 0 {
		f.hits = f.around(f.hits, at)
		for _, h := range f.hits {
			f.relax(node, h.Index, math.Sqrt(h.Squared), true)
		}
	}
	near := 1.6 * f.spacing
	if len(f.trip.Avoid) > 0 {
		near = max(near, 4*f.trip.Avoid[0].Radius)
	}
	for k, other := range f.extra {
		offset := other.Sub(at)
		atEnd := k == 1
		if atEnd && f.trip.Refuge != nil {
			continue
		}
		if offset.Dot(offset) <= near*near || node == start || atEnd && node > start {
			f.relax(node, start+k, offset.Norm(), true)
		}
	}
}

// haste is by how much the distance to go is overrated. Ways get a little longer, and searches of a large roadmap far shorter.
func (m *Roadmap) haste() float64 { return 1 + min(max(float64(len(m.room))/40_000, 0.02), 0.4) }

func (f *Finder) relax(from, to int, length float64, untried bool) {
	v := &f.visits[to]
	cost := f.visits[from].cost + length
	better := func() bool { return v.search != f.search || !v.closed && cost < v.cost }
	if !better() {
		return
	}
	if len(f.trip.Avoid) > 0 {
		cost += f.toll(f.place(from), f.place(to))
	}
	if !better() || untried && !f.open(from, to) {
		return
	}
	*v = visit{search: f.search, parent: int32(from), cost: cost}
	if f.trip.Refuge == nil {
		cost += f.haste() * f.trip.To.Sub(f.place(to)).Norm()
	}
	f.queue.push(ticket{cost, int32(to)})
}

// open reports whether the robot can go straight between two nodes. From an end that is too near a wall, it only gets no nearer.
func (f *Finder) open(from, to int) bool {
	need := f.trip.Radius + f.trip.Margin
	for _, node := range [...]int{from, to} {
		if node == len(f.room) || node == len(f.room)+1 {
			room, _ := f.floor.Nearest(f.place(node), need)
			need = max(min(room, need)*(1-1e-9), f.trip.Radius/100)
		}
	}
	return f.floor.Clearance(f.place(from), f.place(to), need, need) >= need
}

// toll is the price of the discs that a line passes through. Brushing one costs less than going through its middle.
func (f *Finder) toll(from, to plane.Vec) (toll float64) {
	for _, d := range f.trip.Avoid {
		offset := plane.Project(d.Centre, from, to).Sub(d.Centre)
		if offset.Dot(offset) < d.Radius*d.Radius {
			toll += d.Toll * (1.3 - offset.Norm()/d.Radius)
		}
	}
	return toll
}

func (f *Finder) chain(last int) (points []plane.Vec) {
	for node := last; node >= 0; node = int(f.visits[node].parent) {
		points = append(points, f.place(node))
	}
	slices.Reverse(points)
	return points
}

// tighten drops the points that a straight line can pass without coming much nearer to a wall, or paying more.
func (f *Finder) tighten(points []plane.Vec) []plane.Vec {
	tight := []plane.Vec{points[0]}
	narrowest, paid := 0.85*f.comfort, 0.0
	for k := 1; k < len(points); k++ {
		clearance := f.floor.Clearance(points[k-1], points[k], 0, 0.85*f.comfort)
		toll := f.toll(points[k-1], points[k])
		narrowest = min(narrowest, clearance)
		paid += toll
		from := tight[len(tight)-1]
		if k > 1 && (f.toll(from, points[k]) > paid || f.floor.Clearance(from, points[k], narrowest, narrowest) < narrowest) {
			tight = append(tight, points[k-1])
			narrowest, paid = clearance, toll
		}
	}
	return append(tight, points[len(points)-1])
}

// ticket is a node's place in the queue.
type ticket struct {
	cost float64
	node int32
}

// queue is a binary heap. container/heap would allocate for every ticket.
type queue []ticket

func (q *queue) push(t ticket) {
	*q = append(*q, t)
	heap := *q
	at := len(heap) - 1
	for ; at > 0 && heap[(at-1)/2].cost > t.cost; at = (at - 1) / 2 {
		heap[at] = heap[(at-1)/2]
	}
	heap[at] = t
}

func (q *queue) pop() ticket {
	heap := *q
	first, last := heap[0], heap[len(heap)-1]
	*q = heap[:len(heap)-1]
	at := 0
	for child := 1; child < len(*q); child = 2*at + 1 {
		if child+1 < len(*q) && heap[child+1].cost < heap[child].cost {
			child++
		}
		if heap[child].cost >= last.cost {
			break
		}
		heap[at] = heap[child]
		at = child
	}
	heap[at] = last
	return first
}

// Mainland returns a test of whether the widest robot can go from a place to the largest part of the roadmap that hangs together.
func (f *Finder) Mainland() func(plane.Vec) bool {
	if len(f.room) == 0 {
		return func(plane.Vec) bool { return true }
	}
	parts := make([]int, len(f.room)) // numbered from 1
	var largest, size int
	for seed := range parts {
		if parts[seed] != 0 {
			continue
		}
		parts[seed] = seed + 1
		found := []int32{int32(seed)}
		for k := 0; k < len(found); k++ {
			for _, l := range f.links[found[k]] {
				if l.clearance >= f.most && parts[l.to] == 0 {
					parts[l.to] = seed + 1
					found = append(found, l.to)
				}
			}
		}
		if len(found) > size {
			largest, size = seed+1, len(found)
		}
	}
	return func(at plane.Vec) bool {
		room, _ := f.floor.Nearest(at, f.most)
		room = min(room, f.most)
		f.hits = f.around(f.hits, at)
		return slices.ContainsFunc(f.hits, func(h grid.Hit) bool {
			return parts[h.Index] == largest && f.floor.Clearance(at, f.at(h.Index), room, room) >= room
		})
	}
}
