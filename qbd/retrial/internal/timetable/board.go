package timetable

import (
	"cmp"
	"math"
	"slices"

	"github.com/optrates/optrates/internal/dense"
	"github.com/optrates/optrates/qbd/retrial/internal/dynamics"
)

// A board is one state's chain within a box, with its rows by the number present.
type board struct {
	box
	rules   *dynamics.Rules
	uniform bool
	cols    int
	rows    []row
	index   map[row]int32 // nil until it is needed
	links   []link
	ends    []int32 // of each row's links, after a 0

	leaving []rate // by row
	// The ways out of the box on each side: from whole rows, and from single columns.
	exits  [sides][]exit
	brinks [sides][]brink
	// fastest is the rate of the uniformization.
	fastest float64
}

// A link's To is −1 if that is outside the box.
type link = dynamics.Link

// A rate has a fixed part, and one for each customer in orbit.
type rate struct{ fixed, each float64 }

func (r *rate) add(s *dynamics.Step) {
	if s.PerLevel {
		r.each += s.Rate
	} else {
		r.fixed += s.Rate
	}
}

// of returns the flow, given a row's probability and its mean orbit times that.
func (r rate) of(stay []float64) float64 { return r.fixed*stay[0] + r.each*stay[1] }

type exit struct {
	row int32
	rate
}

type brink struct {
	row, col int32
	rate     float64
}

// useStencil is only ever changed by tests.
var useStencil = true

func (s *solver) newBoard(state int, e box) (*board, error) {
	b := new(board)
	return b, b.set(s, state, e)
}

// set makes b anew, in the storage that it has. It takes a box whose levels, if they are
// columns, are whole groups of lanes or a single 0.
func (b *board) set(s *solver, state int, e box) error {
	// A little more on each side lets the moves out of the box be seen.
	r := s.rules.In(state, max(e[fewest]-1, 0), e[most]+s.rules.Largest())
	b.box, b.rules, b.uniform, b.cols, b.rows, b.index, b.fastest = e, r, r.Uniform(), 1, b.rows[:0], nil, 0
	for s := range sides {
		b.exits[s], b.brinks[s] = b.exits[s][:0], b.brinks[s][:0]
	}
	first, last, bytes := e[lowest], e[highest], int64(0)
	if b.uniform {
		b.cols, first, last = last-first+1, 0, 0
		bytes = r.Bytes(b.cols)
	}
	for k := first; k <= last; k++ {
		if !b.uniform {
			bytes += r.Bytes(k)
		}
		if err := s.Settings.Check(e[highest], bytes, 0); err != nil {
			return err
		}
		for _, phase := range r.Phases(k) {
			if n := r.Present(phase); n >= e[fewest] && n <= e[most] {
				b.rows = append(b.rows, row{phase, int32(k)})
			}
		}
	}
	if !b.uniform {
		slices.SortStableFunc(b.rows, func(x, y row) int { return cmp.Compare(r.Present(x.Phase), r.Present(y.Phase)) })
	}
	n := len(b.rows)
	b.links, b.ends, b.leaving = room(b.links, 5*n), append(room(b.ends, n+1), 0), zeros(b.leaving, n)
	for i := range b.rows {
		if b.connect(i); i%256 == 255 && s.ctx.Err() != nil {
			return s.ctx.Err()
		}
	}
	// Some slack keeps every chance of staying positive.
	b.fastest = max(b.fastest*(1+1e-9), 1/s.rules.Lengths[state])
	return nil
}

// find returns the number of a row, or −1 if it is outside the box.
func (b *board) find(at row) int32 {
	// Often there is one row for each number present.
	i := b.rules.Present(at.Phase) - b.box[fewest]
	if i < 0 || i > b.box[most]-b.box[fewest] {
		return -1
	} else if i < len(b.rows) && b.rows[i] == at {
		return int32(i)
	}
	if b.index == nil {
		b.index = make(map[row]int32, len(b.rows))
		for i, at := range b.rows {
			b.index[at] = int32(i)
		}
	}
	if i, inside := b.index[at]; inside {
		return i
	}
	return -1
}

// connect adds the links of a row.
func (b *board) connect(i int) {
	from, level := b.rows[i], int(b.rows[i].level)
	if b.uniform {
		level = min(b.box[highest], 1)
	}
	moves := b.rules.Moves(level, from.Phase)
	for n := range moves {
		m := &moves[n]
		to := row{Phase: m.To}
		if !b.uniform {
			times := m.Multiplicity(level)
			to.level, m.Rate, m.ByCause, m.ByChance, m.PerLevel = from.level+m.Jump, times*m.Rate, times*m.ByCause, times*m.ByChance, false
		}
		index := b.find(to)
		if b.links = append(b.links, link{Step: m.Step, From: int32(i), To: index}); to == from && m.Jump == 0 {
			continue
		}
		if b.leaving[i].add(&m.Step); index < 0 {
			b.addExit(int32(i), m)
		} else if b.uniform && m.Jump != 0 {
			b.addBrinks(int32(i), &m.Step)
		}
	}
	b.ends = append(b.ends, int32(len(b.links)))
	b.fastest = max(b.fastest, b.leaving[i].fixed+b.leaving[i].each*float64(b.box[highest]))
}

func (b *board) addExit(i int32, m *dynamics.Move) {
	s, e := highest, exit{row: i}
	switch n := b.rules.Present(m.To); {
	case n < b.box[fewest]:
		s = fewest
	case n > b.box[most]:
		s = most
	case m.Jump < 0:
		s = lowest
	}
	e.add(&m.Step)
	b.exits[s] = append(b.exits[s], e)
}

// addBrinks adds a step to the columns from which it jumps off the board. A row's brinks
// run from the edge inward.
func (b *board) addBrinks(i int32, step *dynamics.Step) {
	s, edge, inward := highest, b.cols-1, -1
	if step.Jump < 0 {
		s, edge, inward = lowest, 0, 1
	}
	if b.box[s] == 0 && s == lowest {
		return
	}
	list := b.brinks[s]
	first := len(list)
	for first > 0 && list[first-1].row == i {
		first--
	}
	for n := range min(-inward*int(step.Jump), b.cols) {
		col := edge + inward*n
		if first+n == len(list) {
			list = append(list, brink{row: i, col: int32(col)})
		}
		list[first+n].rate += step.Rate * step.Multiplicity(b.box[lowest]+col)
	}
	b.brinks[s] = list
}

// weights returns the moves as a stencil, if they form one. Pace turns a rate into a weight.
func (b *board) weights(storage []dense.Weights, pace float64) []dense.Weights {
	if !useStencil || !b.uniform || b.cols%dense.Lanes != 0 {
		return storage[:0]
	}
	weights, whole := zeros(storage, len(b.rows)), math.Round(pace*b.fastest)
	for i, leaving := range b.leaving {
		weights[i].Keep, weights[i].Drain = whole-leaving.fixed*pace, leaving.each*pace
	}
	type move struct {
		rows, levels int32
		perLevel     bool
	}
	for i := range b.links {
		l := &b.links[i]
		if l.To < 0 || l.To == l.From && l.Jump == 0 {
			continue
		}
		switch w, chance := &weights[l.To], l.Rate*pace; (move{l.To - l.From, l.Jump, l.PerLevel}) {
		case move{0, 1, false}:
			w.Join += chance
		case move{0, -1, true}:
			w.Shed += chance
		case move{1, 0, false}:
			w.Up += chance
		case move{1, -1, true}:
			w.Retry += chance
		case move{-1, 0, false}:
			w.Down += chance
		case move{-1, 1, false}:
			w.Away += chance
		default:
			return weights[:0]
		}
	}
	return weights
}

// earn adds to t the totals of a stay in each row, but for the fates of attempts.
func (b *board) earn(t *dynamics.Totals, stays []float64) {
	for i, at := range b.rows {
		stay := dynamics.Stay{Time: stays[2*i], Orbit: max(stays[2*i+1], 0)}
		if stay.Time <= 0 { // only noise is below
			continue
		}
		b.rules.Occupy(t, 0, at.Phase, stay.Time)
		t[dynamics.Orbit] += stay.Orbit
		for n := b.ends[i]; n < b.ends[i+1]; n++ {
			b.links[n].Earn(t, b.links[n].Flow(stay))
		}
	}
}
