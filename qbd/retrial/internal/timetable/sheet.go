package timetable

import (
	"math"

	"github.com/optrates/optrates/internal/dense"
	"github.com/optrates/optrates/internal/poisson"
)

// A sheet holds one term of a series on a board, and takes it to the next. The terms are
// p Pⁿ or, if the count walks, p Tₙ(P), by Tₙ₊₁ = 2 P Tₙ − Tₙ₋₁. See stretch.go.
type sheet struct {
	*board
	count *poisson.Count
	term  int
	// end sums the terms by the count's chances. It is up to date if the sheet is even.
	now, next, end dense.Matrix
	// stays holds, for each row, its sum and its sum times the level.
	stays []float64
	// The first row and column of the board lie at this offset, within a border of zeros.
	// That on the left of a row is also on the right of the row before.
	top, left int
	// pace turns a rate into a weight of a step.
	pace    float64
	stencil []dense.Weights // empty if the moves do not form one
	spared  []uint32        // see stairs.go
}

func (b *board) paceOf(count *poisson.Count) float64 {
	if count.Walks {
		return 2 / b.fastest
	}
	return 1 / b.fastest
}

// lay puts a spread on a board that holds it.
func (h *sheet) lay(b *board, s *spread, count *poisson.Count) {
	h.board, h.count, h.term, h.top, h.left, h.pace, h.spared = b, count, 0, 0, 0, b.paceOf(count), nil
	if h.stencil = b.weights(h.stencil, h.pace); len(h.stencil) > 0 {
		h.top, h.left = 1, dense.Lanes
	}
	for _, m := range []*dense.Matrix{&h.now, &h.next, &h.end} {
		m.Resize(len(b.rows)+2*h.top, b.cols+h.left)
		if clear(m.Data); b.cols == 1 {
			m.Stride, m.Data = 1, m.Data[:len(b.rows)]
		}
	}
	h.stays = zeros(h.stays, 2*len(b.rows))
	for i, at := range s.rows {
		copy(h.cells(&h.now, int(b.find(at)))[max(s.first-b.box[lowest], 0):], s.row(i))
	}
	h.measure(&h.now)
}

// cells returns a row without its border.
func (h *sheet) cells(m *dense.Matrix, i int) []float64 {
	return m.Data[(h.top+i)*m.Stride+h.left:][:h.cols]
}

// level returns that of a row's first cell.
func (h *sheet) level(i int) float64 {
	if h.uniform {
		return float64(h.box[lowest])
	}
	return float64(h.rows[i].level)
}

func (h *sheet) measure(m *dense.Matrix) {
	for i := range h.rows {
		mass, moment, k := 0.0, 0.0, h.level(i)
		for c, chance := range h.cells(m, i) {
			mass, moment = mass+chance, moment+chance*(k+float64(c))
		}
		h.stays[2*i], h.stays[2*i+1] = mass, moment
	}
}

// even holds at every third term, since a step sees three and adds them to the end at once.
func (h *sheet) even() bool { return h.term%3 == 2 }

// step returns what it cost.
func (h *sheet) step() (work float64) {
	h.term++
	var r *dense.Recurrence
	if h.count.Walks {
		r = &dense.Recurrence{}
	}
	fused := r != nil && len(h.stencil) > 0
	if fused && h.even() {
		r.Total, r.Mix = &h.end, [3]float64{h.count.At(h.term - 2), h.count.At(h.term - 1), h.count.At(h.term)}
	} else if !fused && h.term == 1 {
		h.keep(0)
	}
	if len(h.stencil) > 0 {
		dense.Stencil(&h.next, &h.now, h.top, h.left, h.cols, h.level(0), h.stencil, h.stays, r)
		work = cellWork * float64(len(h.rows))
	} else {
		h.follow()
		h.clearSpared(&h.next)
		h.measure(&h.next)
		work = linkWork * float64(len(h.links)+2*len(h.rows))
	}
	if h.now, h.next = h.next, h.now; r != nil && h.term == 1 { // T₁ is P, and not 2 P
		dense.AddScaled(h.now.Data, -0.5, h.now.Data)
		dense.AddScaled(h.stays, -0.5, h.stays)
	}
	if !fused {
		h.keep(h.term)
	}
	return work * float64(h.cols)
}

func (h *sheet) keep(term int) {
	if chance := h.count.At(term); chance > 0 {
		dense.AddScaled(h.end.Data, chance, h.now.Data)
	}
}

// follow takes a step link by link.
func (h *sheet) follow() {
	const tiny = 1e-200 // denormal numbers are slow on some processors
	whole, back, k := 1.0, 0.0, h.level(0)
	if h.count.Walks {
		whole, back = 2, 1
	}
	for i, leaving := range h.leaving {
		keep, drain, to := whole-leaving.fixed*h.pace, leaving.each*h.pace, h.cells(&h.next, i)
		for c, chance := range h.cells(&h.now, i) {
			if to[c] = chance*(keep-drain*(k+float64(c))) - back*to[c]; math.Abs(to[c]) < tiny {
				to[c] = 0
			}
		}
	}
	for i := range h.links {
		l, jump := &h.links[i], 0
		if h.uniform {
			jump = int(l.Jump)
		}
		if l.To < 0 || l.To == l.From && jump == 0 || jump > 0 && jump >= h.cols {
			continue
		}
		chance := l.Rate * h.pace
		if h.cols == 1 {
			if jump == 0 {
				h.next.Data[l.To] += chance * h.now.Data[l.From]
			}
			continue
		}
		from, to := h.cells(&h.now, int(l.From)), h.cells(&h.next, int(l.To))
		from, to = from[max(-jump, 0):len(from)-max(jump, 0)], to[max(jump, 0):len(to)-max(-jump, 0)]
		if !l.PerLevel {
			dense.AddScaled(to, chance, from)
			continue
		}
		for c, p := range from {
			to[c] += chance * (k + float64(c-jump)) * p
		}
	}
}

// spill returns the rate at which the term leaves by the columns on one side.
func (h *sheet) spill(s side) (flow float64) {
	cells := h.now.Data[h.top*h.now.Stride+h.left:]
	for _, b := range h.brinks[s] {
		flow += b.rate * cells[int(b.row)*h.now.Stride+int(b.col)]
	}
	return flow
}

// lift returns the distribution at the end.
func (h *sheet) lift(storage []float64) *spread {
	s := h.holding(room(storage, len(h.rows)*h.cols))
	for i := range h.rows {
		s.p = append(s.p, h.cells(&h.end, i)...)
	}
	dense.DropNegative(s.p)
	return s
}
