package report

import (
	"math"
	"strings"

	"github.com/optrates/optrates/problems"
	"github.com/optrates/optrates/qbd/retrial"
)

// A scale turns a result's bare numbers into a unit that people read.
type scale struct {
	factor float64
	unit   string
}

var bare, percent = scale{1, ""}, scale{100, "%"}

// A rung is a unit, its length in seconds, and the least amount that is shown in it.
type rung struct {
	unit           string
	seconds, least float64
}

// The last rung of each takes what is left.
var (
	timeRungs = []rung{{"years", 365 * 86400, 2}, {"days", 86400, 2}, {"h", 3600, 2}, {"min", 60, 2}, {"s", 1, 1}, {"ms", 1e-3, 0}}
	rateRungs = []rung{{"per second", 1, 3}, {"per hour", 3600, 1}, {"per day", 86400, 1}, {"per year", 365 * 86400, 0}}
)

// scaleOf suits the largest of some values, so that they share one unit.
func scaleOf(p *problems.Problem, d retrial.Dimension, values ...float64) scale {
	seconds, largest := p.TimeUnit.Seconds(), 0.0
	for _, x := range values {
		if finite(x) {
			largest = max(largest, math.Abs(x))
		}
	}
	rungs, power := timeRungs, 1.0
	switch {
	case d == retrial.Share:
		return percent
	case d == retrial.Number || seconds == 0:
		return bare
	case d == retrial.TimeSquared:
		s := scaleOf(p, retrial.Time, math.Sqrt(largest))
		return scale{s.factor * s.factor, s.unit + "²"}
	case d == retrial.PerTime:
		rungs, power = rateRungs, -1
	}
	if largest == 0 { // 0 s, and 0 per hour
		largest = math.Pow(seconds, -power)
	}
	var s scale
	for _, r := range rungs {
		if s = (scale{math.Pow(seconds/r.seconds, power), r.unit}); largest*s.factor >= r.least*(1-1e-9) {
			break
		}
	}
	return s
}

// show gives a dash for what is null or missing. It never rounds a share to all.
func (s scale) show(x float64, digits int) string {
	if !finite(x) {
		return dash
	}
	for s == percent && x < 1 && digits < 7 && figure(100*x, digits) == "100" {
		digits++
	}
	return figure(x*s.factor, digits) + either(s == percent || s == bare, "", " ") + s.unit
}

// brief rounds to three digits, but leaves a bare number its seven. It adds digits
// until x can be told from each limit that it differs from.
func (s scale) brief(x float64, limits ...*float64) string {
	digits := either(s == bare, 7, 3)
	for _, limit := range limits {
		for limit != nil && digits < 7 && s.show(x, digits) == s.show(*limit, digits) {
			digits++
		}
	}
	return s.show(x, digits)
}

// label names an axis.
func (s scale) label(name string) string {
	if s == bare {
		return name
	}
	return name + " (" + s.unit + ")"
}

func keyDimension(key string) retrial.Dimension {
	var param retrial.Param
	switch key, _, _ = strings.Cut(strings.ToLower(key), "["); {
	case key == "wait_limit" || key == "environment.timetable.lengths" || strings.HasSuffix(key, ".mean_time"):
		return retrial.Time
	case param.UnmarshalText([]byte(key)) == nil && param.Range() == retrial.Rate:
		return retrial.PerTime
	}
	return retrial.Number
}

// bareNote says what the numbers mean that are shown without their unit.
func bareNote(p *problems.Problem, what string) []string {
	if p.TimeUnit == "" {
		return nil
	}
	return []string{"The unit of time in " + what + " is 1 " + string(p.TimeUnit) + "."}
}

// whyNull says why a measure is infinite, in the sense of [retrial.Values].
func whyNull(m retrial.Measure, x float64) string {
	switch {
	case m == retrial.RecoveryTime:
		return "there is no recovery to time"
	case m == retrial.Occupancy:
		return "no server works"
	case x > 0 && m == retrial.MeanAnswerTime:
		return "nobody is served"
	case x > 0:
		return "it overflows"
	case m >= retrial.ServiceLevel:
		return "no attempts are made"
	}
	return "nobody arrives"
}
