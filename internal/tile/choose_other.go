//go:build !amd64 || noasm

package tile

func dots(dst, a, x []float64, s Shape) { dotsPlain(dst, a, x, s) }

func sweep(a, k, p, q []float64, s Shape) { sweepPlain(a, k, p, q, s) }

// OctetsPay reports whether the kernels for eight samples are the quicker.
func OctetsPay() bool { return true }

func project(f, panel, z []Octet) { projectPlain(f, panel, z) }

func plan(steps []Step, sums *Sums, f []Octet, d []float64) { planPlain(steps, sums, f, d) }

func apply(panel, gains []Octet, steps []Step) { applyPlain(panel, gains, steps) }

func multiply(dst []Octet, scale float64, a, b *Octet, x []Octet) { multiplyPlain(dst, scale, a, b, x) }
