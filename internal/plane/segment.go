package plane

// Project returns the point of the segment from–to that is nearest p.
func Project(p, from, to Vec) Vec {
	along := to.Sub(from)
	progress, length2 := p.Sub(from).Dot(along), along.Dot(along)
	switch {
	case progress <= 0:
		return from
	case progress >= length2:
		return to
	default:
		return from.Add(along.Scale(progress / length2))
	}
}

// Closest returns the nearest points of the segments a0–a1 and b0–b1. They
// coincide if the segments cross.
func Closest(a0, a1, b0, b1 Vec) (onA, onB Vec) {
	onA, onB = a0, Project(a0, b0, b1)
	least := onB.Sub(onA).Dot(onB.Sub(onA))
	for _, pair := range [...][2]Vec{{a1, Project(a1, b0, b1)}, {Project(b0, a0, a1), b0}, {Project(b1, a0, a1), b1}} {
		if between := pair[1].Sub(pair[0]); between.Dot(between) < least {
			onA, onB, least = pair[0], pair[1], between.Dot(between)
		}
	}
	// Apart, each segment lies wholly on its own side of the gap. This test,
	// unlike one on orientations, is not fooled by collinear segments.
	across := onB.Sub(onA)
	if min(across.Dot(b0.Sub(onA)), across.Dot(b1.Sub(onA)))-max(across.Dot(a0.Sub(onA)), across.Dot(a1.Sub(onA))) < least/2 {
		return onA, onA
	}
	return onA, onB
}
