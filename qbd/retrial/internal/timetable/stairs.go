package timetable

// A large orbit seldom meets a nearly empty queue, so the probability keeps out of that
// corner of the box. The rows there can be shorter. What steps off them is missing from
// the sum, and is taken to have left by the highest side.

import "github.com/optrates/optrates/internal/dense"

// stairs returns the groups of columns to spare in the first rows. Each row is as wide as
// the start is up to there, and in the few rows after it that may move down.
func (st *stretch) stairs() []uint32 {
	spared, s, r := st.spared[:0], st.at, st.board.rules
	if !st.events.Walks || st.cols < 3*dense.Lanes || len(st.brinks[highest]) == 0 {
		return nil
	}
	extent, faint := s.extent(r), st.allowed(st.leverage)/(3*st.fastest*st.length)
	ahead := extent[fewest] - st.expected[fewest] + 1 + (extent[most]-extent[fewest])/40 + st.margins[fewest]
	growth := st.expected[highest] - extent[highest] + 1 + st.margins[highest]
	width, next := 1, 0 // in the start's columns and rows
	for _, at := range st.rows {
		for ; next < len(s.rows) && r.Present(s.rows[next].Phase) <= r.Present(at.Phase)+ahead; next++ {
			for c := s.cols; c > width; c-- {
				if s.row(next)[c-1] > faint {
					width = c
				}
			}
		}
		groups := (st.cols - (s.first - st.box[lowest] + width + growth)) / dense.Lanes
		if groups <= 0 || width == s.cols {
			break
		}
		spared = append(spared, uint32(groups))
	}
	st.spared = spared
	return spared
}

// shorten cuts the stairs, before the first step.
func (h *sheet) shorten(groups []uint32) {
	h.spared = groups
	for i := range min(len(groups), len(h.stencil)) {
		h.stencil[i].Spared = groups[i]
	}
	h.clearSpared(&h.now)
}

func (h *sheet) clearSpared(m *dense.Matrix) {
	for i, groups := range h.spared {
		clear(h.cells(m, i)[h.cols-dense.Lanes*int(groups):])
	}
}
