package main

import (
	"math"

	"github.com/mmcloughlin/avo/build"
	"github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"
)

// This file writes the AVX-512 kernels for eight samples.

const octet = 64 // bytes

// The offsets of the fields of tile.Step, and its size.
const (
	stepF = octet * iota
	stepP
	stepQ
	stepD
	stepSize
)

func zero() reg.VecVirtual {
	v := build.ZMM()
	build.VPXORQ(v, v, v)
	return v
}

func zeros() (all [8]reg.VecVirtual) {
	for i := range all {
		all[i] = zero()
	}
	return all
}

func loadOctets(base reg.Register) (all [8]reg.VecVirtual) {
	for i := range all {
		all[i] = build.ZMM()
		build.VMOVUPD(at(base, i*octet), all[i])
	}
	return all
}

func storeOctets(all [8]reg.VecVirtual, base reg.Register) {
	for i, v := range all {
		build.VMOVUPD(v, at(base, i*octet))
	}
}

// repeat runs body as often as the parameter count says.
func repeat(body func()) {
	count := load("count")
	build.Label("again")
	body()
	build.DECQ(count)
	build.JNZ(operand.LabelRef("again"))
}

func leave() {
	build.VZEROUPPER()
	build.RET()
}

func project() {
	build.TEXT("projectAVX512", build.NOSPLIT, "func(f, panel, z *float64, count int)")
	build.Pragma("noescape")
	f, panel, z := load("f"), load("panel"), load("z")
	sums := zeros()
	repeat(func() {
		for i, row := range loadOctets(z) {
			for j, sum := range sums {
				build.VFMADD231PD_BCST(at(panel, j*octet+8*i), row, sum)
			}
		}
		advance(panel, 8*octet)
		advance(z, 8*octet)
	})
	storeOctets(sums, f)
	leave()
}

// plan gives each sample a lane. From step to step, a column's weight and products move on by one lane.
func plan() {
	build.TEXT("planAVX512", build.NOSPLIT, "func(steps, sums, f, d *float64, count int)")
	build.Pragma("noescape")
	steps, state, f, d := load("steps"), load("sums"), load("f"), load("d")
	bits, one, inverse := build.GP64(), build.ZMM(), build.ZMM()
	build.MOVQ(operand.U64(math.Float64bits(1)), bits)
	build.VPBROADCASTQ(bits, one)
	sums := loadOctets(state)
	variance := sums[0]
	build.VDIVPD(variance, one, inverse)
	products := zeros() // lane s of products[r] is that with the regressor of sample s+r
	weight, nothing := zero(), zero()
	repeat(func() {
		for r, from := range append(products[1:], nothing) {
			build.VALIGNQ_BCST(operand.U8(7), at(f, 8*r), from, products[r])
		}
		build.VALIGNQ_BCST(operand.U8(7), at(d, 0), weight, weight)
		own := products[0]
		p, q, share, moved := build.ZMM(), build.ZMM(), build.ZMM(), build.K()
		build.VMULPD(own, weight, q)
		build.VMULPD(own, inverse, p)
		build.VMOVAPD(variance, share)
		build.VFMADD231PD(own, q, variance)
		build.VDIVPD(variance, one, inverse)
		build.VMULPD(inverse, share, share)
		build.Comment("Where q is 0 the weight stays, though its share may have rounded to less than 1.")
		build.VCMPPD(operand.U8(4), nothing, q, moved)
		build.VMULPD(share, weight, moved, weight)
		for r := 1; r < 8; r++ {
			old := build.ZMM()
			build.VMOVAPD(products[r], old)
			build.VFNMADD231PD(p, sums[r], products[r])
			build.VFMADD231PD(q, old, sums[r])
		}
		build.VMOVUPD(own, at(steps, stepF))
		build.VMOVUPD(p, at(steps, stepP))
		build.VMOVUPD(q, at(steps, stepQ))
		build.VMOVUPD(weight, at(steps, stepD))
		advance(steps, stepSize)
		advance(f, octet)
		advance(d, 8)
	})
	storeOctets(sums, state)
	leave()
}

func apply() {
	build.TEXT("applyAVX512", build.NOSPLIT, "func(panel, gains, steps *float64, count int)")
	build.Pragma("noescape")
	panel, k, steps := load("panel"), load("gains"), load("steps")
	repeat(func() {
		columns, gains := loadOctets(panel), loadOctets(k)
		for step := range 15 { // the pairs of one step do not wait for each other
			for s := max(0, step-7); s <= min(step, 7); s++ {
				old, updated := columns[step-s], build.ZMM()
				build.VBROADCASTSD(at(steps, step*stepSize+stepP+8*s), updated)
				build.VFNMADD213PD(old, gains[s], updated)
				build.VFMADD231PD_BCST(at(steps, step*stepSize+stepQ+8*s), old, gains[s])
				columns[step-s] = updated
			}
		}
		storeOctets(columns, panel)
		storeOctets(gains, k)
		advance(panel, 8*octet)
		advance(k, 8*octet)
	})
	leave()
}

func multiply() {
	build.TEXT("multiplyAVX512", build.NOSPLIT, "func(dst *float64, scale float64, a, b, x *float64, count int)")
	build.Pragma("noescape")
	dst, x, lead := load("dst"), load("x"), build.ZMM()
	build.VBROADCASTSD(build.Load(build.Param("scale"), build.XMM()), lead)
	build.VMULPD(at(load("a"), 0), lead, lead)
	build.VMULPD(at(load("b"), 0), lead, lead)
	repeat(func() {
		term := build.ZMM()
		build.VMULPD(at(x, 0), lead, term)
		build.VMOVUPD(term, at(dst, 0))
		advance(x, octet)
		advance(dst, octet)
	})
	leave()
}
