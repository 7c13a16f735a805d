//go:build !amd64 || noasm

package tile

func dots(dst, a, x []float64, s Shape) { dotsPlain(dst, a, x, s) }

func sweep(a, k, p, q []float64, s Shape) { sweepPlain(a, k, p, q, s) }
