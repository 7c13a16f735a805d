package tile

// quad is a running sum for each row of a tile. The compiler keeps a struct in registers, but not an array.
type quad struct{ a, b, c, d float64 }

func (s quad) plusProducts(t []float64, v *[4]float64) quad {
	return quad{s.a + t[0]*v[0], s.b + t[1]*v[1], s.c + t[2]*v[2], s.d + t[3]*v[3]}
}

func total(s, z quad) float64 {
	return ((s.a + z.a) + (s.b + z.b)) + ((s.c + z.c) + (s.d + z.d))
}

// dotsPlain adds in the assembly's order: a first tile if it has no partner, then pairs into two sets of sums.
// Where the compiler fuses multiply-adds, as on arm64, the two agree to the bit.
func dotsPlain(dst, a, x []float64, s Shape) {
	for panel := range s.Panels {
		tiles := s.Height + s.Grow*panel
		lone := tiles % 2
		var first, second [4]quad
		if lone == 1 {
			addTiles(&first, a[:Size], x)
		}
		addTiles(&first, a[Size*lone:Size*tiles], x[4*lone:])
		if tiles > 1 {
			addTiles(&second, a[Size*(lone+1):Size*tiles], x[4*(lone+1):])
		}
		for j := range 4 {
			dst[4*panel+j] = total(first[j], second[j])
		}
		a = a[Size*tiles:]
	}
}

// addTiles adds the products of every other tile to the sums of its four columns.
func addTiles(sums *[4]quad, a, x []float64) {
	s0, s1, s2, s3 := sums[0], sums[1], sums[2], sums[3]
	for at := 0; at < len(a); at += 2 * Size {
		t, v := (*[Size]float64)(a[at:at+Size]), (*[4]float64)(x[at/4:at/4+4])
		s0 = s0.plusProducts(t[0:], v)
		s1 = s1.plusProducts(t[4:], v)
		s2 = s2.plusProducts(t[8:], v)
		s3 = s3.plusProducts(t[12:], v)
	}
	*sums = [4]quad{s0, s1, s2, s3}
}

func sweepPlain(a, k, p, q []float64, s Shape) {
	for panel := range s.Panels {
		ps, qs := *(*[4]float64)(p[4*panel:]), *(*[4]float64)(q[4*panel:])
		for b := range s.Height + s.Grow*panel {
			t, v := (*[Size]float64)(a), (*[4]float64)(k[4*b:])
			for i, ki := range v {
				t0, t1, t2, t3 := t[i], t[4+i], t[8+i], t[12+i]
				t[i], ki = t0+ps[0]*ki, ki+qs[0]*t0
				t[4+i], ki = t1+ps[1]*ki, ki+qs[1]*t1
				t[8+i], ki = t2+ps[2]*ki, ki+qs[2]*t2
				t[12+i], v[i] = t3+ps[3]*ki, ki+qs[3]*t3
			}
			a = a[Size:]
		}
	}
}
