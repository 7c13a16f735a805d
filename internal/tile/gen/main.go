// Command gen writes the assembly kernels of package tile. It is a module of its
// own, so that avo is no dependency of the product.
package main

import (
	"fmt"

	"github.com/mmcloughlin/avo/build"
	"github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"
)

const (
	vector = 32 // bytes
	tile   = 4 * vector
)

func main() {
	build.ConstraintExpr("!noasm")
	dots()
	sweep()
	project()
	plan()
	apply()
	multiply()
	build.Generate()
}

func at(base reg.Register, offset int) operand.Mem { return operand.Mem{Base: base, Disp: offset} }

func load(name string) reg.Register { return build.Load(build.Param(name), build.GP64()) }

func advance(pointer reg.Register, bytes int) { build.ADDQ(operand.U32(bytes), pointer) }

func copyOf(r reg.Register) reg.Register {
	c := build.GP64()
	build.MOVQ(r, c)
	return c
}

// eachPanel repeats body with the number of tiles in each panel.
func eachPanel(body func(tiles reg.Register)) {
	panels, height, grow := load("panels"), load("height"), load("grow")
	build.Label("panel")
	body(copyOf(height))
	build.ADDQ(grow, height)
	build.DECQ(panels)
	build.JNZ(operand.LabelRef("panel"))
	leave()
}

func dots() {
	build.TEXT("dotsAVX2", build.NOSPLIT, "func(dst, a, x *float64, panels, height, grow int)")
	build.Pragma("noescape")
	dst, a, start := load("dst"), load("a"), load("x")
	eachPanel(func(tiles reg.Register) {
		// Two tiles at a time, into eight sums, hide the latency of a multiply-add.
		var sums [8]reg.VecVirtual
		for i := range sums {
			sums[i] = build.YMM()
			build.VXORPD(sums[i], sums[i], sums[i])
		}
		x := copyOf(start)
		take := func(count int) {
			for t := range count {
				v := build.YMM()
				build.VMOVUPD(at(x, t*vector), v)
				for j := range 4 {
					build.VFMADD231PD(at(a, t*tile+j*vector), v, sums[4*t+j])
				}
			}
			advance(a, count*tile)
			advance(x, count*vector)
		}
		build.SHRQ(operand.U8(1), tiles)
		build.JCC(operand.LabelRef("even"))
		take(1)
		build.TESTQ(tiles, tiles)
		build.JZ(operand.LabelRef("reduce"))
		build.Label("even")
		take(2)
		build.DECQ(tiles)
		build.JNZ(operand.LabelRef("even"))

		build.Label("reduce")
		for j := range 4 {
			build.VADDPD(sums[4+j], sums[j], sums[j])
		}
		build.VHADDPD(sums[1], sums[0], sums[0])
		build.VHADDPD(sums[3], sums[2], sums[2])
		build.VPERM2F128(operand.U8(0x21), sums[2], sums[0], sums[1])
		build.VBLENDPD(operand.U8(0b1100), sums[2], sums[0], sums[0])
		build.VADDPD(sums[1], sums[0], sums[0])
		build.VMOVUPD(sums[0], at(dst, 0))
		advance(dst, vector)
	})
}

func sweep() {
	build.TEXT("sweepAVX2", build.NOSPLIT, "func(a, k, p, q *float64, panels, height, grow int)")
	build.Pragma("noescape")
	a, start, p, q := load("a"), load("k"), load("p"), load("q")
	eachPanel(func(tiles reg.Register) {
		var ps, qs [4]reg.VecVirtual
		for j := range 4 {
			ps[j], qs[j] = build.YMM(), build.YMM()
			build.VBROADCASTSD(at(p, 8*j), ps[j])
			build.VBROADCASTSD(at(q, 8*j), qs[j])
		}
		k, next := copyOf(start), copyOf(tiles)
		build.SHLQ(operand.U8(7), next)

		build.Label("tile")
		build.Comment(fmt.Sprintf("The next panel's %d bytes are fetched while these are worked on.", tile))
		build.PREFETCHT1(operand.Mem{Base: a, Index: next, Scale: 1})
		build.PREFETCHT1(operand.Mem{Base: a, Index: next, Scale: 1, Disp: tile / 2})
		gain := build.YMM()
		build.VMOVUPD(at(k, 0), gain)
		for j := range 4 {
			old, updated := build.YMM(), build.YMM()
			build.VMOVUPD(at(a, j*vector), old)
			build.VMOVAPD(old, updated)
			build.VFMADD231PD(ps[j], gain, updated)
			build.VFMADD231PD(qs[j], old, gain)
			build.VMOVUPD(updated, at(a, j*vector))
		}
		build.VMOVUPD(gain, at(k, 0))
		advance(a, tile)
		advance(k, vector)
		build.DECQ(tiles)
		build.JNZ(operand.LabelRef("tile"))
		advance(p, vector)
		advance(q, vector)
	})
}
