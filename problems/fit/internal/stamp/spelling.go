package stamp

import (
	"strconv"
	"strings"
	"time"
	"unicode"

	"github.com/optrates/optrates/internal/text"
)

// bySpelling takes a cell apart at its time of day. A log's dates repeat, so only that
// part has to be quick.
func (p *Parser) bySpelling(cell string) Time {
	colon := strings.IndexByte(cell, ':')
	if colon < 0 {
		if x, err := strconv.ParseFloat(strings.Replace(cell, ",", ".", 1), 64); err == nil {
			return p.byNumber(x)
		}
		if m := basic().FindStringSubmatch(cell); m != nil {
			return p.bySpelling(m[1] + "-" + m[2] + "-" + m[3] + " " + m[4] + ":" + m[5] + ":" + m[6])
		}
		if m := unusualClock().FindStringSubmatch(cell); m != nil {
			return p.bySpelling(m[1] + m[2] + m[5] + ":" + (m[3] + "00")[:2] + strings.Replace(m[4], ".", ":", 1) + m[6])
		}
		return p.date(cell)
	}
	start := colon
	for start > 0 && isDigit(cell[start-1]) {
		start--
	}
	if colon-start == 4 { // Apache's 12/Mar/2026:08:00:00
		start = colon + 1
	}
	clock, rest, ok := timeOfDay(cell[start:])
	date := cell[:start]
	if n := len(rest); n > 4 && rest[n-5] == ' ' && isDigit(rest[n-4]) { // Thu Mar 12 08:00:00 2026
		date, rest = date+rest[n-4:], rest[:n-5]
	}
	t := Time{Form: TimeOfDay}
	if date != "" {
		t = p.date(date)
	}
	if rest != "" {
		if t.Zone, t.Zoned = zone(rest); !t.Zoned {
			if m := timeRange().FindStringSubmatch(cell); m != nil && ok {
				return p.bySpelling(m[1])
			}
			return Time{}
		}
	}
	if t.Clock += clock; !ok || t.Form == Unreadable {
		return Time{}
	}
	if t.Order == Either && clock >= Day { // the next day's date could not be swapped
		t.Clock -= 1e-6
	}
	return t
}

var (
	basic = text.Pattern(`^(\d{4})(\d\d)(\d\d)[Tt](\d\d)(\d\d)(\d\d.*)$`)
	// 12.3.2026 8.30, 12/03/2026 8h30 and 3/12/2026 8 AM
	unusualClock = text.Pattern(`(?i)^(.{6,} )(?:(\d\d?)[.h](\d\d)(\.\d\d)?|(\d\d?)( ?[ap]m))$`)
	offset       = text.Pattern(`^(?:utc|gmt)?([-+])(\d\d?):?(00|15|30|45)?(?: ?\(.*\)|\[.*| [a-z]+)?$`)
)

func isDigit(b byte) bool { return b-'0' < 10 }

// digits cuts up to most digits from the start of s.
func digits(s string, most int) (value, count int, rest string) {
	for ; count < min(most, len(s)) && isDigit(s[count]); count++ {
		value = 10*value + int(s[count]-'0')
	}
	return value, count, s[count:]
}

// timeOfDay reads h:mm, with any seconds and AM or PM, from the start of s.
func timeOfDay(s string) (clock float64, rest string, ok bool) {
	hour, n, s := digits(s, 2)
	if n == 0 || s == "" || s[0] != ':' {
		return 0, "", false
	}
	minute, n, s := digits(s[1:], 2)
	second, fraction := 0, 0.0
	if n == 2 && s != "" && s[0] == ':' {
		if second, n, s = digits(s[1:], 2); len(s) > 1 && (s[0] == '.' || s[0] == ',') && isDigit(s[1]) {
			value, places, after := digits(s[1:], 9)
			scale := 1.0
			for range places {
				scale *= 10
			}
			fraction, s = float64(value)/scale, strings.TrimLeft(after, "0123456789")
		}
	}
	if s != "" {
		for i, half := range [...]string{"am", "pm", "a.m.", "p.m."} {
			if word := strings.TrimLeft(s, " "); len(word) >= len(half) && strings.EqualFold(word[:len(half)], half) && hour <= 12 {
				hour, s = hour%12+i%2*12, word[len(half):]
			}
		}
	}
	clock = float64(3600*hour+60*minute+second) + fraction
	return clock, s, n == 2 && minute < 60 && second <= 60 && clock <= Day
}

// zones are in hours. A name with several meanings has one of them, which keeps both the
// wall clock and the lengths right.
var zones = map[string]float64{
	"z": 0, "utc": 0, "gmt": 0, "ut": 0, "wet": 0, "west": 1, "bst": 1, "cet": 1, "cest": 2, "mez": 1, "mesz": 2, "eet": 2, "eest": 3,
	"msk": 3, "ist": 5.5, "sgt": 8, "hkt": 8, "jst": 9, "kst": 9, "aest": 10, "aedt": 11, "nzst": 12, "nzdt": 13,
	"est": -5, "edt": -4, "cst": -6, "cdt": -5, "mst": -7, "mdt": -6, "pst": -8, "pdt": -7,
}

func zone(s string) (east int32, ok bool) {
	if s = strings.Trim(s, " ]"); s == "Z" {
		return 0, true
	}
	if len(s) == 6 && s[3] == ':' && (s[0] == '+' || s[0] == '-') { // the usual form, kept quick
		hours, n, _ := digits(s[1:], 2)
		minutes, m, _ := digits(s[4:], 2)
		return eastOf(s[0], hours, minutes), n+m == 4 && hours < 24 && minutes < 60 && minutes%15 == 0
	}
	s = strings.ToLower(s)
	if hours, named := zones[s]; named {
		return int32(3600 * hours), true
	}
	m := offset().FindStringSubmatch(s)
	if m == nil {
		return 0, false
	}
	hours, _, _ := digits(m[2], 2)
	minutes, _, _ := digits(m[3], 2)
	return eastOf(m[1][0], hours, minutes), hours < 24
}

func eastOf(sign byte, hours, minutes int) int32 {
	if sign == '-' {
		hours, minutes = -hours, -minutes
	}
	return int32(3600*hours + 60*minutes)
}

func (p *Parser) date(s string) Time {
	if s != p.lastText {
		p.lastText, p.last = s, readDate(s)
	}
	return p.last
}

var (
	dateWord = text.Pattern(`\d+|\pL+`)
	// Words that may stand in a date, and say nothing more.
	filler = text.Pattern(`^(t|at|of|st|nd|rd|th|mon?|tu(es?)?|wed?|thu(rs?)?|fri?|sat?|sun?|(mon|tues|wednes|thurs|fri|satur|sun)day|年|月|日)$`)
)

// readDate puts a date's words in one spelling, and leaves the calendar to package time.
func readDate(s string) Time {
	if len(s) > 60 {
		return Time{}
	}
	var words []string
	named := false
	for _, word := range dateWord().FindAllString(strings.ToLower(s), -1) {
		if word == "sept" {
			word = "sep"
		}
		if !filler().MatchString(word) {
			words, named = append(words, word), named || !isDigit(word[0])
		}
	}
	plain := strings.Join(words, " ")
	read := func(layouts ...string) Time {
		for _, layout := range layouts {
			if t, err := time.Parse(layout, plain); err == nil {
				return Time{Clock: seconds(t), Form: Dated, Short: !named && strings.HasSuffix(layout, " 06")}
			}
		}
		return Time{}
	}
	if named {
		return read("2 Jan 2006", "Jan 2 2006", "2 January 2006", "January 2 2006", "2006 Jan 2", "2006 January 2", "2 Jan 06", "Jan 2 06", "2 January 06")
	}
	if t := read("2006 1 2"); t.Form == Dated || strings.ContainsFunc(s, func(r rune) bool { return unicode.Is(unicode.Han, r) }) {
		return t
	}
	if len(words) == 1 && len(s) > len(plain) && plain < "21" && plain > "19" { // 20260312, before a time of day
		return read("20060102")
	}
	day, month := read("2 1 2006", "2 1 06"), read("1 2 2006", "1 2 06")
	switch {
	case day == month:
	case day.Form == Unreadable:
		month.Order = MonthFirst
		return month
	case month.Form == Unreadable:
		day.Order = DayFirst
	default:
		day.Order = Either
	}
	return day
}
