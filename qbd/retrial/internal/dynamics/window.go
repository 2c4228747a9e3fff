package dynamics

// Cutting the phases that hold no probability.
//
// The first guess comes from a birth-and-death process in each state, for the number
// at the servers and in the buffer. It only has to be good: a solver measures what
// lies at the edges, and widens the window until that is negligible.

import (
	"math"
	"slices"
)

// A Window limits the phases. Moves that would leave it are dropped.
type Window struct {
	// Floor is the least number at the servers and in the buffer, and Line the most
	// in the buffer.
	Floor, Line int32
}

// Whole returns the window that cuts nothing, which for an unlimited buffer is too large to use.
func (q *Queue) Whole() Window {
	if q.Sources > 0 {
		return Window{0, min(q.places(), int32(min(q.Sources, MaxCount)))}
	}
	return Window{0, q.places()}
}

const (
	// A line is cut only where that saves much, since smaller probabilities then read as 0.
	longLine, worthCutting = 2000, 0.7
	// mostGuessed is beyond what memory allows.
	mostGuessed = 2e7
)

// Guess returns a window whose edges should hold less than the tolerance.
func (q *Queue) Guess(tolerance float64) Window {
	w := q.Whole()
	if !q.Ever(ArrivalRate) {
		return Window{}
	}
	dear := w.Line > longLine || q.joinsFrom(inBuffer) || q.joinsFrom(inService) || q.joinsFrom(atSwitch) || q.FeedsBack()
	if w.Line > 0 && dear && (q.Unlimited() || !q.slowsDown()) {
		line := 0.0
		for j := range q.States() {
			line = max(line, q.guessLine(j, tolerance))
		}
		// Batches stretch a line's tail by about this factor, and the largest must fit.
		w = q.WithLine(w, line*(1+q.BatchMoment(2)/q.BatchMoment(1))/2+float64(q.Largest()-1))
	}
	// Only where an empty system is too rare for floating point, or busy periods would be lost.
	if slices.Min(q.At[Servers]) > -math.Log(Residue) && !q.Fails() && !q.slowsDown() && q.Sources == 0 {
		floor := math.Inf(1)
		for j := range q.States() {
			floor = min(floor, q.guessFloor(j, tolerance))
		}
		w.Floor = int32(floor)
	}
	return w
}

// WithLine returns w with a line at least so long, or with the whole buffer.
func (q *Queue) WithLine(w Window, line float64) Window {
	if w.Line = q.Whole().Line; line < worthCutting*float64(w.Line) {
		w.Line = int32(math.Ceil(line))
	}
	return w
}

// departures is the rate at which so many busy servers come free.
func (q *Queue) departures(j int, busy float64) float64 {
	n := int(busy)
	if n == 0 {
		return 0
	}
	return busy * (q.At[ServiceRate][j]*factor(q.Speed, j, n) + q.At[ImpatienceRate][j]*factor(q.Crowding, j, n))
}

// withReturns adds to a flow of customers those who come back after their service, from
// servers that can get so many done.
func (q *Queue) withReturns(j int, in, most float64) float64 {
	theta := q.At[RetrialRate][j]
	back := q.At[FeedbackJoin][j] * Quotient(theta, theta+q.At[RetrialExpiry][j])
	return in + back*min(Quotient(in, 1-back), most)
}

func (q *Queue) guessLine(j int, tolerance float64) float64 {
	at := func(p Param) float64 { return q.At[p][j] }
	in, out, hangUps := at(ArrivalRate)*float64(max(q.Sources, 1))*q.BatchMoment(1), q.departures(j, min(at(Servers), MaxCount)), at(AbandonmentRate)
	if at(FailureRate) > 0 {
		out *= at(RepairRate) / (at(RepairRate) + at(FailureRate))
	}
	in = q.withReturns(j, in, out)
	ends := 0.0 // a quarter of the rate at which this state does
	for to := range q.Generator {
		if to != j {
			ends += q.Generator[j][to] / 4
		}
	}
	// Of the redials, the quick ones undo a hang-up, and the slow ones are more traffic.
	back := at(AbandonmentJoin) * Quotient(at(RetrialRate), at(RetrialRate)+at(RetrialExpiry))
	quick := back * Quotient(at(RetrialRate), at(RetrialRate)+hangUps)
	if q.slowsDown() {
		quick = back
	}
	traffic, line := in, 0.0
	for round := 0; round == 0 || round < 4 && back > quick; round++ {
		var mass, sum, ratio float64
		weight := 1.0
		for line = 1; line < min(mostGuessed, float64(q.places())); line++ {
			up, down := traffic, out+line*hangUps*(1-quick)
			all := up + down + ends
			ratio = min(Quotient(2*up, all+math.Sqrt(max(all*all-4*up*down, 0))), 1)
			weight *= ratio
			if mass, sum = mass+weight, sum+weight*line; line > 3 && weight*line <= tolerance/safety*sum*(1-ratio) {
				break
			}
		}
		waiting := Quotient(sum, mass)
		if hangUps > 0 {
			waiting = max(waiting*min(traffic/out, 1), (in-out)/(hangUps*max(1-back, 0.05)))
		}
		traffic = in + min(waiting*hangUps*(back-quick), 20*in)
	}
	return line
}

// safety allows for what the guess leaves out.
const safety = 4

// guessFloor is 0 unless the chance of an empty system is only residue.
func (q *Queue) guessFloor(j int, tolerance float64) float64 {
	in := q.withReturns(j, q.At[ArrivalRate][j], q.departures(j, min(q.At[Servers][j], MaxCount)))
	load := Quotient(in, q.departures(j, 1))
	top := math.Floor(min(load, slices.Min(q.At[Servers]), MaxCount))
	if factorial, _ := math.Lgamma(top + 1); !(factorial-top*math.Log(load) < math.Log(Residue)) {
		return 0
	}
	floor := top
	for weight := 1.0; floor > 0 && weight*(top-floor+1) > tolerance/safety; floor-- {
		weight *= floor / load
	}
	return floor
}

// Edges reports whether a phase lies where the window cuts.
func (r *Rules) Edges(p Phase) (floor, line bool) {
	return r.window.Floor > 0 && r.Present(p) == int(r.window.Floor), int32(r.Largest())-r.idle(p) > r.window.Line-p.waiting && r.CutsLine()
}

// CutsLine reports whether the buffer is longer than the window.
func (r *Rules) CutsLine() bool { return r.window.Line < r.Whole().Line && !r.Saturated }

// saturatedWindow holds all that an inexhaustible orbit or line leaves possible.
func (q *Queue) saturatedWindow() Window {
	w := q.Whole()
	switch {
	case q.Unlimited():
		w.Line = 0
	case !q.Always(RetrialRate):
		return w
	}
	if w.Floor = w.Line; !q.Fails() {
		w.Floor += int32(min(slices.Min(q.At[Servers]), MaxCount))
	}
	return w
}
