package stamp

import (
	"testing"
	"time"
)

func TestSpellings(t *testing.T) {
	want := seconds(time.Date(2026, 3, 13, 20, 30, 0, 0, time.UTC))
	for format, cells := range map[string][]string{
		"": {
			"2026-03-13 20:30", "2026-03-13T20:30:00Z", "2026-03-13t20:30:00.000+05:30", "2026/3/13 8:30 PM", "13.03.2026 20:30", "3/13/26 8:30:00pm",
			"13-MAR-26 20:30", "Friday, March 13th, 2026 at 8:30 p.m.", "Fri Mar 13 20:30:00 CET 2026", "[13/Mar/2026:20:30:00 -0700]", "20260313T203000Z",
			"2026-03-13 20:30:00,000", "13.3.2026 20.30", "2026-03-13 20:30 - 21:00", "3/13/26 8:30 PM to 8:59 PM", "1773433800", "1773433800000", "Fri, 13 Mar 2026 20:30:00 GMT",
		},
		"%y%m%d %H:%M:%S": {"260313 20:30:00", "2026-03-13 20:30:00"},
		Serial:            {"46094.85417", "46094.854166666664"},
	} {
		for _, cell := range cells {
			if got := (&Parser{Format: format}).Parse(cell); got.Form != Dated || got.Clock != want {
				t.Errorf("%s is %+v, want %.0f", cell, got, want)
			}
		}
	}
}

func TestImpossibleTimesAreUnreadable(t *testing.T) {
	for _, cell := range []string{"", "2026-02-30 08:00", "13/13/2026", "2026-03-13 24:01", "2026-03-13 8:60", "2026-03-13 08:00 soon", "NaN", "inf"} {
		if got := new(Parser).Parse(cell); got.Form != Unreadable {
			t.Errorf("%q is %+v", cell, got)
		}
	}
	if got := (&Parser{Format: "%d/%m/%Y"}).Parse("30/02/2026"); got.Form != Unreadable {
		t.Errorf("30 February is %+v", got)
	}
}

func TestDayOrMonthFirst(t *testing.T) {
	var p Parser
	for cell, want := range map[string]Order{"13/03/2026": DayFirst, "03/13/2026": MonthFirst, "03/03/2026": Settled, "02/03/2026": Either} {
		if got := p.Parse(cell).Order; got != want {
			t.Errorf("%s has the order %d, want %d", cell, got, want)
		}
	}
	if got, want := Swap(p.Parse("02/03/2026 08:00:00.5").Clock), p.Parse("2026-02-03 08:00:00.5").Clock; got != want {
		t.Errorf("swapped to %f, want %f", got, want)
	}
}

func TestRangesAreNoZones(t *testing.T) {
	for want, columns := range map[bool][][]string{
		true:  {{"2026-03-13 08:00-08:30", "2026-03-13 08:30-09:00"}, {"13.3.2026 23:00 – 23:29", "13.3.2026 23:30 – 23:59"}, {"11:00 PM - 12:00 AM", "12:00 AM - 1:00 AM"}},
		false: {{"2026-03-13 04:00-05:00", "2026-03-13 04:30-05:00"}, {"2026-03-13T00:00:00-05:00", "2026-03-14T00:00:00-05:00"}, {"13-03-2026 08:00", "13-03-2026 08:30"}},
	} {
		for _, cells := range columns {
			if AreRanges(cells) != want {
				t.Errorf("%q are ranges: %v", cells, !want)
			}
		}
	}
}
