package report

// A timetable in words, and as a table by clock time.

import (
	"cmp"
	"fmt"
	"math"
	"slices"
	"strconv"

	"github.com/optrates/optrates/cmd/optrates/internal/page"
	"github.com/optrates/optrates/cmd/optrates/internal/spell"
	"github.com/optrates/optrates/problems"
	"github.com/optrates/optrates/qbd/retrial"
)

const (
	fewStates = 12  // are too few for their means to show a course
	mostRows  = 400 // a week of half hours, and some
	worstRows = 24  // are shown of more
)

// overloaded lists the states in which more arrive than the servers can serve.
func overloaded(p *problems.Problem) (states []int) {
	_, loads := p.Queue.Averaged()
	for j, load := range loads {
		if load >= 1 {
			states = append(states, j)
		}
	}
	return states
}

// IsOutage tells an outage from a day. It has a few states, of which the last is there to
// show the recovery: from a standstill, or from an overload if it is the longest.
func IsOutage(p *problems.Problem) bool {
	t := p.Queue.Timetable
	if t == nil || t.Start == retrial.Repeat || len(t.Lengths) > fewStates {
		return false
	}
	last := len(t.Lengths) - 1
	_, loads := p.Queue.Averaged()
	if last == 0 || loads == nil {
		return false
	}
	worst := slices.Max(loads[:last])
	return worst > loads[last] && (math.IsInf(worst, 1) || worst >= 1 && t.Lengths[last] > slices.Max(t.Lengths[:last]))
}

// leadsWithRecovery reports whether the answer is about an outage.
func (o outcome) leadsWithRecovery() bool {
	return IsOutage(o.Problem) && !math.IsNaN(o.whole[retrial.RecoveryTime])
}

// recovery gives its time and the peak of the backlog.
func (o outcome) recovery() string {
	last := len(o.byState) - 1
	span := func(x float64) string { return spell.ScaleOf(o.Problem, retrial.Time, x).Show(x, 3) }
	state := "the last state"
	if o.States != nil || o.Clock != nil {
		state += " (" + o.StateNames()[last] + ")"
	}
	var answer string
	switch x := o.whole[retrial.RecoveryTime]; {
	case !finite(x):
		answer = fmt.Sprintf("the queue has not recovered by the end, %s into %s, when %s are still in the system.",
			span(o.Queue.Timetable.Lengths[last]), state, spell.Figure(o.whole[retrial.LeftAtEnd], 3))
	case slices.Contains(overloaded(o.Problem), last):
		answer = fmt.Sprintf("the queue stays overloaded, since more arrive in %s than the servers can serve. It levels off after %s there, and ends with %s in the system.",
			state, span(x), spell.Figure(o.whole[retrial.LeftAtEnd], 3))
	case x == 0:
		answer = "the queue is back to normal when " + state + " begins."
	default:
		answer = fmt.Sprintf("the queue recovers %s into %s.", span(x), state)
	}
	if o.course != nil {
		backlog := backlogOf(o.course)
		if peak := slices.Max(backlog); peak > 0 && peak == backlog[len(backlog)-1] {
			answer += " The backlog is at its largest at the end."
		} else if peak > 0 {
			answer += fmt.Sprintf(" The backlog peaks %s, with about %s waiting.", moment(o.Problem, o.course.Time[slices.Index(backlog, peak)]), spell.Figure(peak, 3))
		}
	}
	return answer
}

// period is what a planner calls a state.
func period(p *problems.Problem) string { return either(p.Clock != nil, "interval", "state") }

// misses reports whether a state's service level is short of a target that holds there.
func (o outcome) misses() func(state int) bool {
	target, _ := targetOn(o.Problem, retrial.ServiceLevel)
	return func(j int) bool {
		x := o.byState[j][retrial.ServiceLevel]
		return target.Min != nil && appliesIn(target, j) && finite(x) && x < *target.Min
	}
}

// A tally is a column of the table by clock time. All its cells have the same decimals,
// and its unit is in the heading, so that the table fits a phone.
type tally struct {
	name string
	spell.Scale
	of       func(retrial.Values) float64
	decimals int
}

func (t tally) cell(x float64, extra int) string {
	if !finite(x) {
		return spell.Dash
	}
	shown := strconv.FormatFloat(x*t.Factor, 'f', t.decimals+extra, 64)
	if rounded, _ := strconv.ParseFloat(shown, 64); t.Scale == spell.Percent && rounded == 100 && x < 1-1e-9 {
		return ">" + strconv.FormatFloat(100-math.Pow10(-t.decimals-extra), 'f', t.decimals+extra, 64)
	}
	return shown
}

// arrivals counts those of a state if all are equally long, as a forecast does.
func (o outcome) arrivals() spell.Scale {
	if lengths := o.Queue.Timetable.Lengths; o.TimeUnit != "" && evenly(lengths) {
		return spell.Scale{Factor: lengths[0], Unit: "per " + spell.ScaleOf(o.Problem, retrial.Time, lengths[0]).Show(lengths[0], 4)}
	}
	return spell.ScaleOf(o.Problem, retrial.PerTime, o.byState.Of(retrial.MeanArrivalRate)...)
}

func evenly(lengths []float64) bool { return slices.Min(lengths) == slices.Max(lengths) }

func backlogIn(v retrial.Values) float64 { return v[retrial.MeanOrbitSize] + v[retrial.MeanInBuffer] }

func (o outcome) tallies() (all []tally, shown []heading) {
	add := func(name string, unit spell.Scale, of func(retrial.Values) float64) {
		largest := 0.0
		for _, v := range o.byState {
			if x := of(v) * unit.Factor; finite(x) {
				largest = max(largest, x)
			}
		}
		decimals := min(max(2-int(math.Floor(math.Log10(cmp.Or(largest, 1)))), 0), 6)
		all = append(all, tally{name, unit, of, either(unit == spell.Percent, max(decimals, 1), decimals)})
	}
	shown = slices.DeleteFunc(o.headings(), func(h heading) bool { return h.Measure == retrial.MeanOrbitSize })
	if o.whole[retrial.AbandonmentProbability] > 0 { // which tells of the losses
		shown = slices.DeleteFunc(shown, func(h heading) bool { return h.Measure == retrial.LossProbability })
	}
	for _, h := range shown {
		unit := spell.ScaleOf(o.Problem, h.Dimension(), o.byState.Of(h.Measure)...)
		switch h.Measure {
		case retrial.MeanArrivalRate:
			unit = o.arrivals()
		case retrial.Occupancy:
			h.name = "busy"
		}
		add(h.name, unit, func(v retrial.Values) float64 { return v[h.Measure] })
	}
	if backlogIn(o.whole) > 0 {
		add("backlog", spell.Bare, backlogIn)
	}
	return all, shown
}

// rows lists all states or, of too many, the worst in their order.
func (o outcome) rows() []int {
	states := make([]int, len(o.byState))
	for j := range states {
		states[j] = j
	}
	if len(states) <= mostRows {
		return states
	}
	badness := func(j int) float64 {
		if level := o.byState[j][retrial.ServiceLevel]; !math.IsNaN(level) {
			return either(finite(level), 1-level, 0)
		}
		return o.byState[j][retrial.MeanInSystem] - o.byState[j][retrial.MeanInService]
	}
	slices.SortStableFunc(states, func(a, b int) int { return cmp.Compare(badness(b), badness(a)) })
	return slices.Sorted(slices.Values(states[:worstRows]))
}

// timetableSection has a row for each state and, under it, any half-widths and exact values.
func (o outcome) timetableSection(exact retrial.StateValues) page.Section {
	lengths, names, servers, misses := o.Queue.Timetable.Lengths, o.StateNames(), o.Queue.Get(retrial.Servers), o.misses()
	tallies, headings := o.tallies()
	t := &page.Table{Header: []string{either(o.Clock != nil && o.States == nil, "from", "state"), "length", "servers"}, Words: []int{0}}
	for _, c := range tallies {
		t.Header = append(t.Header, c.Label(c.name))
	}
	row := func(values retrial.Values, extra int, cells ...string) {
		for _, c := range tallies {
			cells = append(cells, c.cell(c.of(values), extra))
		}
		t.Rows = append(t.Rows, cells)
	}
	rows, missed := o.rows(), false
	for _, j := range rows {
		missed = missed || misses(j)
		row(o.byState[j], 0, names[j]+either(misses(j), "*", ""), spell.ScaleOf(o.Problem, retrial.Time, lengths[j]).Show(lengths[j], 4), value(servers[j]))
		if o.widthByState != nil {
			row(o.widthByState[j], 1, "  ± (95%)", "", "")
		}
		if len(exact) > 0 {
			row(exact[j], 0, "  exact", "", "")
		}
	}
	if evenly(lengths) {
		t.Header = slices.Delete(t.Header, 1, 2)
		for i := range t.Rows {
			t.Rows[i] = slices.Delete(t.Rows[i], 1, 2)
		}
	}
	s := page.Section{Title: either(o.Clock != nil, "By the clock", "By state"), Table: t, Charts: o.timetableCharts()}
	if missed {
		s.Remarks = append(s.Remarks, "* misses the target.")
	}
	if len(rows) < len(names) {
		s.Remarks = append(s.Remarks, fmt.Sprintf("These are the worst %d of %s. The formats csv and json have all.", len(rows), spell.Counted(len(names), period(o.Problem))))
	}
	if backlogIn(o.whole) > 0 {
		s.Remarks = append(s.Remarks, "The backlog is the mean number who wait, in the buffer or to try again.")
	}
	s.Remarks = append(s.Remarks, o.dashes(headings)...)
	return s
}

// cycleSection says what came before a timetable, and where it is overloaded.
func cycleSection(p *problems.Problem, rho float64) page.Section {
	remark := map[retrial.Start]string{
		retrial.Empty:  "The timetable starts with nobody present.",
		retrial.Steady: "The timetable starts as if its first state had lasted for ever.",
		retrial.Repeat: "The timetable repeats, and each cycle starts with what the one before has left.",
	}[p.Queue.Timetable.Start]
	if rho > 0 {
		remark += fmt.Sprintf(" The load over a cycle, ρ, is %s; since that is below 1, the backlog does not grow from cycle to cycle.", spell.Figure(rho, 6))
	}
	if over := overloaded(p); over != nil {
		remark += fmt.Sprintf(" More arrive than the servers can serve %s%s. Those who are not lost are carried over.", inState(p), spell.Listed(statesOf(p, over)))
	}
	return page.Section{Title: "Load", Remarks: []string{remark}}
}

// inState is what stands before the names of states.
func inState(p *problems.Problem) string {
	return either(p.States != nil, "in ", either(p.Clock != nil, "at ", "in state "))
}
