package main

import (
	"math"

	"github.com/mmcloughlin/avo/build"
	"github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"
)

const (
	leaf            = 8
	invertSignature = "func(a, exit *float64, n, lda int)"
	invertDoc       = "does what invertLeafGo does, for n from 1 to 8."
)

func broadcastBits(bits uint64, to reg.VecVirtual) {
	r := build.GP64()
	build.MOVQ(operand.U64(bits), r)
	build.VMOVQ(r, to.AsX())
	build.VBROADCASTSD(to.AsX(), to)
}

func mask(bits int) reg.OpmaskVirtual {
	r, k := build.GP32(), build.K()
	build.MOVL(operand.U32(bits&0xff), r)
	build.KMOVW(r, k)
	return k
}

// invertInRegisters holds each row in a register. A second one holds, in lane p,
// the row's exit rate plus its rates past column p. Elimination updates those sums
// like any column, so each pivot is ready without a sum across lanes.
func invertInRegisters() {
	function("invertAVX512", invertSignature, invertDoc)
	a, exit, n, lda := argument("a"), argument("exit"), argument("n"), inBytes("lda")
	one, zero := build.ZMM(), build.ZMM()
	broadcastBits(math.Float64bits(1), one)
	build.VXORPD(zero, zero, zero)
	for size := leaf; size > 1; size-- {
		_, body := label("size%d", size)
		build.CMPQ(n, operand.Imm(uint64(size)))
		build.JEQ(body)
	}
	for size := 1; size <= leaf; size++ {
		if size > 1 {
			body, _ := label("size%d", size)
			build.Label(body)
		}
		rows, exits := make([]reg.VecVirtual, size), make([]reg.VecVirtual, size)
		next := clone(a)
		for i := range rows {
			rows[i], exits[i] = build.ZMM(), build.ZMM()
			build.VMOVUPD(at(next, 0), rows[i])
			build.VALIGNQ(operand.U8(1), rows[i], zero, exits[i])
			for span := 1; span < size-1-i; span *= 2 {
				shifted := build.ZMM()
				build.VALIGNQ(operand.U8(span), exits[i], zero, shifted)
				build.VADDPD(shifted, exits[i], exits[i])
			}
			build.VADDPD_BCST(at(exit, 8*i), exits[i], exits[i])
			build.ADDQ(lda, next)
		}
		for p := range rows {
			eliminateInRegisters(rows, exits, p, one)
		}
		for _, row := range rows {
			build.VMOVUPD(row, at(a, 0))
			build.ADDQ(lda, a)
		}
		finish()
	}
}

func eliminateInRegisters(rows, exits []reg.VecVirtual, p int, one reg.VecVirtual) {
	pivot, lane := build.ZMM(), build.ZMM()
	broadcastBits(uint64(p), lane)
	build.VPERMPD(exits[p], lane, pivot)
	build.VDIVPD(pivot, one, pivot)
	build.VMOVAPD(one, mask(1<<p), rows[p])
	build.VMULPD(pivot, rows[p], rows[p])
	build.VMULPD(pivot, exits[p], exits[p])
	others := mask(^(1 << p))
	for step := 1; step < len(rows); step++ {
		i := (p + step) % len(rows) // the next pivot's row comes first
		rate := build.ZMM()
		build.VPERMPD(rows[i], lane, rate)
		build.VMOVAPD_Z(rows[i], others, rows[i])
		build.VFMADD231PD(rows[p], rate, rows[i])
		if i > p {
			build.VFMADD231PD(exits[p], rate, exits[i])
		}
	}
}

// invertInMemory has too few registers for that, and updates the rows in place.
func invertInMemory() {
	function("invertAVX2", invertSignature, invertDoc)
	a, exit, n, lda := argument("a"), argument("exit"), argument("n"), inBytes("lda")
	one, zero, pivotRow := build.YMM(), build.YMM(), clone(a)
	broadcastBits(math.Float64bits(1), one)
	build.VXORPD(zero, zero, zero)
	for p := range leaf {
		halves := []reg.VecVirtual{build.YMM(), build.YMM()}
		pivot, part, leaves := build.YMM(), build.YMM(), build.XMM()
		for h, half := range halves {
			build.VMOVUPD(at(pivotRow, 32*h), half)
			build.VBLENDPD(operand.U8(0xfe<<p>>(4*h)&0xf), half, zero, []reg.VecVirtual{pivot, part}[h])
		}
		build.VADDPD(part, pivot, pivot)
		sumLanes(pivot)
		build.VADDSD(at(exit, 8*p), pivot.AsX(), pivot.AsX())
		build.VDIVSD(pivot.AsX(), one.AsX(), pivot.AsX())
		build.VMULSD(at(exit, 8*p), pivot.AsX(), leaves)
		build.VBROADCASTSD(pivot.AsX(), pivot)
		build.VBLENDPD(operand.U8(1<<(p%4)), one, halves[p/4], halves[p/4])
		for _, half := range halves {
			build.VMULPD(pivot, half, half)
		}

		// The loop spoils the pivot's own row, which is stored afterwards.
		row, i, rate := clone(a), build.GP64(), build.YMM()
		build.XORQ(i, i)
		loop, again := label("rows%d", p)
		build.Label(loop)
		build.VBROADCASTSD(at(row, 8*p), rate)
		for h, half := range halves {
			build.VMOVUPD(at(row, 32*h), part)
			if h == p/4 {
				build.VBLENDPD(operand.U8(1<<(p%4)), zero, part, part)
			}
			build.VFMADD231PD(half, rate, part)
			build.VMOVUPD(part, at(row, 32*h))
		}
		build.VFMADD213SD(indexed(exit, i, 8), leaves, rate.AsX())
		build.VMOVSD(rate.AsX(), indexed(exit, i, 8))
		build.ADDQ(lda, row)
		build.INCQ(i)
		build.CMPQ(i, n)
		build.JLT(again)

		for h, half := range halves {
			build.VMOVUPD(half, at(pivotRow, 32*h))
		}
		build.ADDQ(lda, pivotRow)
		build.CMPQ(n, operand.Imm(uint64(p+1)))
		build.JEQ(operand.LabelRef("done"))
	}
	build.Label("done")
	finish()
}
