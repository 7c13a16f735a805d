package tile

func dotsPlain(dst, a, x []float64, s Shape) {
	for panel := range s.Panels {
		var s0, s1, s2, s3 float64
		for b := range s.Height + s.Grow*panel {
			t, v := (*[Size]float64)(a), (*[4]float64)(x[4*b:])
			s0 += t[0]*v[0] + t[1]*v[1] + t[2]*v[2] + t[3]*v[3]
			s1 += t[4]*v[0] + t[5]*v[1] + t[6]*v[2] + t[7]*v[3]
			s2 += t[8]*v[0] + t[9]*v[1] + t[10]*v[2] + t[11]*v[3]
			s3 += t[12]*v[0] + t[13]*v[1] + t[14]*v[2] + t[15]*v[3]
			a = a[Size:]
		}
		*(*[4]float64)(dst[4*panel:]) = [4]float64{s0, s1, s2, s3}
	}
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
