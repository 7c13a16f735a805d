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

var hasAVX512 = cpu.X86.HasAVX512F

// OctetsPay reports whether the kernels for eight samples are the quicker. Their plain twins are no match for AVX2.
func OctetsPay() bool { return hasAVX512 || !hasAVX2 }

func project(f, panel, z []Octet) {
	if hasAVX512 {
		projectAVX512(&f[0][0], &panel[0][0], &z[0][0], len(panel)/8)
	} else {
		projectPlain(f, panel, z)
	}
}

func plan(steps []Step, sums *Sums, f []Octet, d []float64) {
	if hasAVX512 {
		planAVX512(&steps[0].F[0], &sums.Variance[0], &f[0][0], &d[0], len(f))
	} else {
		planPlain(steps, sums, f, d)
	}
}

func apply(panel, gains []Octet, steps []Step) {
	if hasAVX512 {
		applyAVX512(&panel[0][0], &gains[0][0], &steps[0].F[0], len(panel)/8)
	} else {
		applyPlain(panel, gains, steps)
	}
}

func multiply(dst []Octet, scale float64, a, b *Octet, x []Octet) {
	if hasAVX512 {
		multiplyAVX512(&dst[0][0], scale, &a[0], &b[0], &x[0][0], len(x))
	} else {
		multiplyPlain(dst, scale, a, b, x)
	}
}
