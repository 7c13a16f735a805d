//go:build !noasm

package tile

import "golang.org/x/sys/cpu"

var hasAVX2 = cpu.X86.HasAVX2 && cpu.X86.HasFMA

func dots(dst, a, x []float64, s Shape) {
	if hasAVX2 {
		dotsAVX2(&dst[0], &a[0], &x[0], s.Panels, s.Height, s.Grow)
	} else {
		dotsPlain(dst, a, x, s)
	}
}

func sweep(a, k, p, q []float64, s Shape) {
	if hasAVX2 {
		sweepAVX2(&a[0], &k[0], &p[0], &q[0], s.Panels, s.Height, s.Grow)
	} else {
		sweepPlain(a, k, p, q, s)
	}
}
