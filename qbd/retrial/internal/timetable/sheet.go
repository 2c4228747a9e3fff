package timetable

import (
	"github.com/optrates/optrates/internal/dense"
)

// A sheet holds a distribution on a board, and takes it from one event to the next.
// It is 0 outside its window, which grows as probability comes near.
type sheet struct {
	*board
	window         box
	now, next, end dense.Matrix
	// stays holds, for each row, its probability and its mean orbit times that.
	stays []float64
	// The first row and column of the board lie at this offset, within a border of zeros.
	// That on the left of a row is also on the right of the row before.
	top, left int
}

// lay puts a spread on a board that holds it.
func (h *sheet) lay(b *board, s *spread) {
	h.board, h.window, h.top, h.left = b, s.extent(b.rules), 0, 0
	if b.stencil != nil {
		h.top, h.left = 1, dense.Lanes
	}
	for _, m := range []*dense.Matrix{&h.now, &h.next, &h.end} {
		if reset(m, len(b.rows)+2*h.top, b.cols+h.left); b.cols == 1 {
			m.Stride = 1
		}
	}
	if b.cols > 1 {
		h.window[lowest], h.window[highest] = h.window[lowest]&^(dense.Lanes-1), h.window[highest]|(dense.Lanes-1)
	} else {
		h.window[lowest], h.window[highest] = b.box[lowest], b.box[highest]
	}
	h.stays = append(h.stays[:0], make([]float64, 2*len(b.rows))...)
	for i, at := range s.rows {
		copy(h.cells(&h.now, int(b.index[at]))[max(s.first-h.window[lowest], 0):], s.row(i))
	}
	h.measure(&h.now)
}

// reset leaves room to spare, since a day's matrices grow a little in each state.
func reset(m *dense.Matrix, rows, cols int) {
	const small = 1 << 17
	if n := rows * dense.Pad(cols); n > cap(m.Data) && n < small {
		m.Reshape(3*rows, cols)
	}
	m.Reset(rows, cols)
}

// span returns the rows of the window.
func (h *sheet) span() (first, end int) {
	return h.starts[h.window[fewest]-h.box[fewest]], h.starts[h.window[most]-h.box[fewest]+1]
}

// columns returns where those of the window begin in a matrix, and their number.
func (h *sheet) columns() (first, n int) {
	if h.cols == 1 {
		return 0, 1
	}
	return h.left + h.window[lowest] - h.box[lowest], h.window[highest] - h.window[lowest] + 1
}

// cells returns a row's part of the window.
func (h *sheet) cells(m *dense.Matrix, i int) []float64 {
	first, n := h.columns()
	return m.Data[(h.top+i)*m.Stride+first:][:n]
}

// level returns that of a row's first cell.
func (h *sheet) level(i int) float64 {
	if h.uniform {
		return float64(h.window[lowest])
	}
	return float64(h.rows[i].level)
}

func (h *sheet) measure(m *dense.Matrix) {
	for i, end := h.span(); i < end; i++ {
		mass, moment, k := 0.0, 0.0, h.level(i)
		for c, chance := range h.cells(m, i) {
			mass, moment = mass+chance, moment+chance*(k+float64(c))
		}
		h.stays[2*i], h.stays[2*i+1] = mass, moment
	}
}

// step returns what it cost.
func (h *sheet) step() (work float64) {
	first, end := h.span()
	column, cols := h.columns()
	if h.stencil != nil {
		dense.Stencil(&h.next, &h.now, h.top+first, column, cols, h.level(0), h.stencil[first:end], h.stays[2*first:2*end])
		work = cellWork * float64(end-first)
	} else {
		h.follow(first, end)
		h.measure(&h.next)
		work = linkWork * float64(int(h.ends[end]-h.ends[first])+2*(end-first))
	}
	h.now, h.next = h.next, h.now
	return work * float64(cols)
}

// follow takes a step link by link.
func (h *sheet) follow(first, end int) {
	const tiny = 1e-200 // denormal numbers are slow on some processors
	between, k := 1/h.fastest, h.level(first)
	for i := first; i < end; i++ {
		keep, drain, to := 1-h.leaving[i].fixed*between, h.leaving[i].each*between, h.cells(&h.next, i)
		for c, chance := range h.cells(&h.now, i) {
			if to[c] = chance * (keep - drain*(k+float64(c))); chance < tiny {
				to[c] = 0
			}
		}
	}
	links := h.links[h.ends[first]:h.ends[end]]
	_, cols := h.columns()
	for i := range links {
		l, jump := &links[i], 0
		if h.uniform {
			jump = int(l.Jump)
		}
		if int(l.To) < first || int(l.To) >= end || l.To == l.From && jump == 0 || jump > 0 && jump >= cols {
			continue
		}
		chance := l.Rate * between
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

// outflow returns the probability that the next step takes out of a side of the window.
// With batches that is a bound, which takes each to be the largest.
func (h *sheet) outflow(s side) (flow float64) {
	switch {
	case s <= most:
		n := h.window[s] - h.box[fewest]
		first := n
		if s == most {
			first = max(n+1-h.leap, 0)
		}
		for i := h.starts[first]; i < h.starts[n+1]; i++ {
			flow += h.toward[i][s].of(h.stays[2*i:])
		}
	case !h.uniform:
		for _, b := range h.brinks {
			if b.side == s {
				flow += h.toward[b.row][s].of(h.stays[2*b.row:])
			}
		}
	case s == highest || h.window[s] > 0:
		column, cols := h.columns()
		edge := 1
		if s == highest {
			edge = min(h.leap, cols)
			column += cols - edge
		}
		k := float64(h.window[s])
		for c := column; c < column+edge; c++ {
			for i, end := h.span(); i < end; i++ {
				flow += h.now.Data[(h.top+i)*h.now.Stride+c] * (h.toward[i][s].fixed + k*h.toward[i][s].each)
			}
		}
	}
	return flow / h.fastest
}

// grow moves a side of the window outward, unless it is at that of the box.
func (h *sheet) grow(s side) bool {
	if h.window[s] == h.box[s] {
		return false
	}
	h.window[s] += [sides]int{-1, 1, -dense.Lanes, dense.Lanes}[s]
	return true
}

// keep adds a multiple of the distribution to the one at the end.
func (h *sheet) keep(weight float64) {
	first, end := h.span()
	if _, cols := h.columns(); 2*cols >= h.now.Stride { // then one long sum is faster
		from, to := (h.top+first)*h.now.Stride, (h.top+end)*h.now.Stride
		dense.AddScaled(h.end.Data[from:to], weight, h.now.Data[from:to])
		return
	}
	for i := first; i < end; i++ {
		dense.AddScaled(h.cells(&h.end, i), weight, h.cells(&h.now, i))
	}
}

// lift returns the distribution at the end.
func (h *sheet) lift() *spread {
	first, end := h.span()
	s := &spread{rows: h.rows[first:end]}
	if _, s.cols = h.columns(); h.uniform {
		s.first = h.window[lowest]
	}
	s.p = make([]float64, 0, len(s.rows)*s.cols)
	for i := first; i < end; i++ {
		s.p = append(s.p, h.cells(&h.end, i)...)
	}
	return s
}
