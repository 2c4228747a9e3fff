package main

import (
	"github.com/mmcloughlin/avo/build"
	"github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"
)

// The fields of dense.Weights, in order.
const (
	keep = iota
	drain
	join
	shed
	up
	retry
	down
	away
	fields
)

// flushDenormals makes the processor read and write denormals as 0. The runtime
// never preempts assembly, so no Go code runs before restore.
func flushDenormals() (restore func()) {
	const flushToZero, denormalsAreZero = 0x8000, 0x40
	saved, changed, bits := build.AllocLocal(4), build.AllocLocal(4), build.GP32()
	build.VSTMXCSR(saved)
	build.MOVL(saved, bits)
	build.ORL(operand.U32(flushToZero|denormalsAreZero), bits)
	build.MOVL(bits, changed)
	build.VLDMXCSR(changed)
	return func() { build.VLDMXCSR(saved) }
}

// A stencilKind says what a step does beside the stencil.
type stencilKind int

const (
	once    stencilKind = iota
	recurs              // it subtracts what it overwrites
	gathers             // and adds the three terms to a total
)

type stencilRegisters struct {
	unit                           vectorUnit
	kind                           stencilKind
	out, before, here, after, cols reg.Register
	weights, total                 reg.Register
	first                          operand.Mem // the levels of the first columns
	lanes, mass, moment            reg.VecVirtual
	mix                            [3]reg.VecVirtual
}

func stencil(unit vectorUnit, kind stencilKind, counting operand.Mem) {
	more := [...]string{gathers: ", total *float64, earlier, present, later float64"}[kind]
	function([...]string{"stencil", "recur", "gather"}[kind]+unit.name, "func(dst, src, weights, sums *float64, rows, cols, stride int, level float64"+more+")",
		"does what stencilGo does "+[...]string{"without a recurrence", "with a recurrence", "with a total"}[kind]+", for a block that is not empty.")
	first := build.AllocLocal(unit.bytes)
	restore := flushDenormals()
	s := stencilRegisters{unit: unit, kind: kind, out: argument("dst"), here: argument("src"), weights: argument("weights"), cols: inBytes("cols"),
		first: first, lanes: unit.register(), mass: unit.register(), moment: unit.register()}
	sums, rows, stride := argument("sums"), argument("rows"), inBytes("stride")
	s.before, s.after = clone(s.here), clone(s.here)
	build.SUBQ(stride, s.before)
	build.ADDQ(stride, s.after)
	broadcastArgument("level", s.lanes)
	build.VADDPD(counting, s.lanes, s.lanes)
	build.VMOVUPD(s.lanes, s.first)
	build.VBROADCASTSD(counting.Offset(unit.bytes), s.lanes)
	moving := []reg.Register{s.out, s.before, s.here, s.after}
	if kind == gathers {
		s.total = argument("total")
		moving = append(moving, s.total)
		for i, name := range []string{"earlier", "present", "later"} {
			s.mix[i] = unit.register()
			broadcastArgument(name, s.mix[i])
		}
	}

	// A row takes the loop with the fewest terms that it can.
	build.Label("row")
	rare := build.GP64()
	build.MOVQ(at(s.weights, 8*join), rare)
	build.ORQ(at(s.weights, 8*shed), rare)
	build.JNZ(operand.LabelRef("sideways"))
	build.ORQ(at(s.weights, 8*away), rare)
	build.JZ(operand.LabelRef("calm"))
	s.row(5)
	build.Label("sums")
	s.storeSums(sums)
	for _, row := range moving {
		build.ADDQ(stride, row)
	}
	build.ADDQ(operand.Imm(8*fields), s.weights)
	build.ADDQ(operand.Imm(16), sums)
	build.DECQ(rows)
	build.JNZ(operand.LabelRef("row"))
	restore()
	finish()

	build.Label("calm")
	s.row(4)
	build.JMP(operand.LabelRef("sums"))
	build.Label("sideways")
	s.row(7)
	build.JMP(operand.LabelRef("sums"))
}

// countingTable emits the numbers 0, 1, … 8.
func countingTable() operand.Mem {
	table := build.GLOBL("counting", build.RODATA|build.NOPTR)
	for i := range 9 {
		build.DATA(8*i, operand.F64(i))
	}
	return table
}

// row emits the loop over one row. The fifth term is that in Away, and the last two
// are those in Join and Shed.
func (s stencilRegisters) row(terms int) {
	weight := func(field int) reg.VecVirtual {
		w := s.unit.register()
		build.VBROADCASTSD(at(s.weights, 8*field), w)
		return w
	}
	wKeep, wDrain, wUp, wRetry, wDown := weight(keep), weight(drain), weight(up), weight(retry), weight(down)
	var wAway reg.VecVirtual
	if terms == 5 { // with more terms there is no register to keep it in
		wAway = weight(away)
	}
	j, k, y, term := build.GP64(), s.unit.register(), s.unit.register(), s.unit.register()
	cell := func(row reg.Register, shift int) operand.Mem { return indexed(row, j, 1).Offset(8 * shift) }
	build.XORL(j.As32(), j.As32())
	build.VMOVUPD(s.first, k)
	build.VXORPD(s.mass, s.mass, s.mass)
	build.VXORPD(s.moment, s.moment, s.moment)

	// A shifted load of 64 bytes always spans two cache lines, so AVX-512 shifts
	// aligned groups in registers.
	inRegisters := s.unit.bytes == 64
	before, after := s.unit.register(), s.unit.register()
	if inRegisters {
		build.VMOVUPD(at(s.before, 0), before)
	}
	if inRegisters && terms > 4 {
		build.VBROADCASTSD(at(s.after, -8), after)
	}

	loop, again := label("terms%d", terms)
	build.Label(loop)
	build.VMOVAPD(wKeep, y)
	build.VFNMADD231PD(k, wDrain, y)
	if s.kind == once {
		build.VMULPD(cell(s.here, 0), y, y)
	} else {
		build.VMOVUPD(cell(s.out, 0), term)
		build.VFMSUB132PD(cell(s.here, 0), term, y)
	}
	if terms > 5 {
		wAway = weight(away)
	}
	if inRegisters && terms > 4 {
		next := s.unit.register()
		build.VMOVUPD(cell(s.after, 0), next)
		build.VALIGNQ(operand.U8(7), after, next, term)
		build.VMOVAPD(next, after)
		build.VFMADD231PD(after, wDown, y)
		build.VFMADD231PD(term, wAway, y)
	} else if build.VFMADD231PD(cell(s.after, 0), wDown, y); terms > 4 {
		build.VFMADD231PD(cell(s.after, -1), wAway, y)
	}
	if terms > 5 {
		build.VFMADD231PD(cell(s.here, -1), weight(join), y)
	}
	if inRegisters {
		next := s.unit.register()
		build.VFMADD231PD(before, wUp, y)
		build.VMOVUPD(cell(s.before, 8), next)
		build.VALIGNQ(operand.U8(1), before, next, term)
		build.VMOVAPD(next, before)
		build.VMULPD(term, wRetry, term)
	} else {
		build.VFMADD231PD(cell(s.before, 0), wUp, y)
		build.VMULPD(cell(s.before, 1), wRetry, term)
	}
	if terms > 5 {
		build.VFMADD231PD(cell(s.here, 1), weight(shed), term)
	}
	build.VADDPD(term, y, y)
	build.VFMADD231PD(k, term, y)
	if s.kind == gathers {
		build.VMOVUPD(cell(s.total, 0), term)
		build.VFMADD231PD(cell(s.out, 0), s.mix[0], term)
		build.VFMADD231PD(cell(s.here, 0), s.mix[1], term)
		build.VFMADD231PD(y, s.mix[2], term)
		build.VMOVUPD(term, cell(s.total, 0))
	}
	build.VMOVUPD(y, cell(s.out, 0))
	build.VADDPD(y, s.mass, s.mass)
	build.VFMADD231PD(k, y, s.moment)
	build.VADDPD(s.lanes, k, k)
	build.ADDQ(operand.Imm(uint64(s.unit.bytes)), j)
	build.CMPQ(j, s.cols)
	build.JLT(again)
}

// storeSums interleaves mass and moment, so that one fold across lanes sums both.
func (s stencilRegisters) storeSums(sums reg.Register) {
	pairs, other := s.unit.register(), s.unit.register()
	build.VUNPCKLPD(s.moment, s.mass, pairs)
	build.VUNPCKHPD(s.moment, s.mass, other)
	build.VADDPD(other, pairs, pairs)
	if s.unit.bytes == 64 {
		build.VEXTRACTF64X4(operand.U8(1), pairs, other.AsY())
		build.VADDPD(other.AsY(), pairs.AsY(), pairs.AsY())
	}
	build.VEXTRACTF128(operand.U8(1), pairs.AsY(), other.AsX())
	build.VADDPD(other.AsX(), pairs.AsX(), pairs.AsX())
	build.VMOVUPD(pairs.AsX(), at(sums, 0))
}

func addScaled(unit vectorUnit) {
	function("addScaled"+unit.name, "func(dst, x *float64, n int, by float64)", "sets dst += by·x.")
	restore := flushDenormals()
	dst, x, left, by, sum := argument("dst"), argument("x"), inBytes("n"), unit.register(), unit.register()
	broadcastArgument("by", by)
	// Each loop takes as many pieces of its size as are left.
	loop := func(bytes int, body func()) {
		start, again := label("take%d", bytes)
		end, done := label("took%d", bytes)
		build.CMPQ(left, operand.U32(bytes))
		build.JLT(done)
		build.Label(start)
		body()
		build.ADDQ(operand.U32(bytes), dst)
		build.ADDQ(operand.U32(bytes), x)
		build.SUBQ(operand.U32(bytes), left)
		build.CMPQ(left, operand.U32(bytes))
		build.JGE(again)
		build.Label(end)
	}
	for _, bytes := range []int{4 * unit.bytes, unit.bytes} {
		loop(bytes, func() {
			for offset := 0; offset < bytes; offset += unit.bytes {
				build.VMOVUPD(at(dst, offset), sum)
				build.VFMADD231PD(at(x, offset), by, sum)
				build.VMOVUPD(sum, at(dst, offset))
			}
		})
	}
	loop(8, func() {
		build.VMOVSD(at(dst, 0), sum.AsX())
		build.VFMADD231SD(at(x, 0), by.AsX(), sum.AsX())
		build.VMOVSD(sum.AsX(), at(dst, 0))
	})
	restore()
	finish()
}
