package file

import (
	"errors"
	"fmt"
	"slices"
	"strings"
	"testing"
	"testing/fstest"

	"github.com/optrates/optrates/problems/internal/syntax"
	"github.com/optrates/optrates/qbd"
)

const morning = `time_unit: min
environment:
  timetable: {lengths: 30 min, clock: "08:00"}
arrival:
  count: [120, 60, 30]
service: {rate: 1, servers: 9, buffer: unlimited}
`

func readTimetable(source string, overrides ...string) (*Document, error) {
	tables := fstest.MapFS{"f.csv": {Data: []byte("Interval,Calls\n08:00,120\n08:30,60\n09:00,30\n")}}
	return Read(strings.NewReader(source), "p.yaml", syntax.Within(tables, "."), overrides)
}

func TestTimetableOverrides(t *testing.T) {
	for overrides, want := range map[string]string{
		"service.rate=2":                                  "[30 30 30] empty [4 2 1] [08:00 08:30 09:00]",
		lengthsKey + "=15 min":                            "[15 15 15] empty [8 4 2] [08:00 08:15 08:30]",
		lengthsKey + "*=2":                                "[60 60 60] empty [2 1 0.5] [08:00 09:00 10:00]",
		lengthsKey + "[8:30]=1 h":                         "[30 60 30] empty [4 1 1] [08:00 08:30 09:30]",
		timetableKey + ".start=Repeat":                    "[30 30 30] repeat [4 2 1] [08:00 08:30 09:00]",
		clockKey + "=11:30 pm":                            "[30 30 30] empty [4 2 1] [23:30 00:00 00:30]",
		"arrival.count*=1.5;" + lengthsKey + "=60":        "[60 60 60] empty [3 1.5 0.75] [08:00 09:00 10:00]",
		"arrival.count[08:00]=90":                         "[30 30 30] empty [3 2 1] [08:00 08:30 09:00]",
		"arrival.count=60":                                "[30 30 30] empty [2 2 2] [08:00 08:30 09:00]",
		"arrival.count=[30, 60]":                          "[30 30] empty [1 2] [08:00 08:30]",
		"arrival.rate=5;" + lengthsKey + "=60":            "[60 60 60] empty [5] [08:00 09:00 10:00]",
		"arrival.rate*=2":                                 "[30 30 30] empty [8 4 2] [08:00 08:30 09:00]",
		"arrival.mean_time*=2":                            "[30 30 30] empty [2 1 0.5] [08:00 08:30 09:00]",
		"arrival.rate=[1, 2, 3];arrival.count[09:00]*=10": "[30 30 30] empty [1 2 30] [08:00 08:30 09:00]",
	} {
		list := strings.Split(overrides, ";")
		for how, change := range map[string]func() (*Document, error){
			"at once": func() (*Document, error) { return readTimetable(morning, list...) },
			"one by one": func() (*Document, error) {
				d, err := readTimetable(morning)
				for i := 0; i < len(list) && err == nil; i++ {
					d, err = d.With(list[i : i+1])
				}
				if err != nil {
					return nil, err
				}
				return readTimetable(string(d.JSON()))
			},
		} {
			d, err := change()
			if err != nil {
				t.Errorf("%s, %s: %v", overrides, how, err)
			} else if got := fmt.Sprint(d.Queue.Timetable.Lengths, d.Queue.Timetable.Start, d.Queue.Arrival.Rate, d.StateNames()); got != want {
				t.Errorf("%s, %s: got %s, want %s", overrides, how, got, want)
			}
		}
	}
}

func TestAnyListCountsTheStates(t *testing.T) {
	for _, list := range []string{
		lengthsKey + "=[1, 2]", "environment.states=[a, b]", "service.servers=[1, 2]", "service.sharing=[[1], [1]]",
		"minimize={service.rate: [1, 2]}", "choose={service.rate: {min: 1, max: [2, 3]}}", "constraints={c: {of: {service.rate: [1, 2]}, max: 9, states: [2]}}",
	} {
		d, err := readTimetable("{environment: {timetable: {lengths: 5}}, arrival: {count: 1, join: 0}, service: {rate: 1}}", list)
		if err != nil || d.Queue.States() != 2 {
			t.Errorf("%s: %v", list, err)
		}
	}
}

func TestTimetableFaults(t *testing.T) {
	for _, c := range [][3]string{
		{"servers: 9", "servers: [9, 9]", "p.yaml:5: arrival.count: found a list of 3, expected one number, or a list of 2: one for each state, as in service.servers, on line 6"},
		{"30 min", "0", `p.yaml:3: environment.timetable.lengths: found "0", expected a time above 0`},
		{"30 min", "[30, 0, 30]", "p.yaml:3: environment.timetable.lengths: found 0 in state 2"},
		{"lengths: 30 min, ", "", "p.yaml:3: environment.timetable.lengths: is missing"},
		{"  count", "  rate: 1\n  count", "p.yaml:6: arrival.count: cannot stand beside arrival.rate, on line 5"},
		{"  count", "  sources: 4\n  count", "cannot stand beside arrival.sources"},
		{"60", "-60", "arrival.count: found -60 in state 2"},
		{`timetable: {lengths: 30 min, clock: "08:00"}`, "states: [a]", "arrival.count: needs environment.timetable.lengths"},
		{"  timetable", "  generator: [[0]]\n  timetable", "p.yaml:4: environment.timetable: cannot stand beside environment.generator, on line 3"},
		{`"08:00"`, "8", "expected a time of day"},
		{"clock: \"08:00\"", "start: full", "expected empty, steady or repeat"},
		{"time_unit: min\nenvironment:\n  timetable: {lengths: 30 min", "environment:\n  timetable: {lengths: 30", "clock: needs a unit of time"},
		{"service:", "minimize: mean_wait\nservice:", "minimize: mean_wait exists only in the long run"},
	} {
		_, err := readTimetable(strings.Replace(morning, c[0], c[1], 1))
		if err == nil || !strings.Contains(err.Error(), c[2]) || strings.Contains(err.Error(), "\n") {
			t.Errorf("%q: got %v, want only %s", c[1], err, c[2])
		}
	}
}

func TestLabelsAreHeldToTheClock(t *testing.T) {
	source := strings.Replace(morning, "[120, 60, 30]", "{file: f.csv, column: calls}", 1)
	for override, want := range map[string]string{
		"service.rate=2":   "",
		clockKey + "=7:00": `entry 1 is labelled "08:00", and is used for the state that begins at 07:00`,
		lengthsKey + "=15": `entry 2 is labelled "08:30", and is used for the state that begins at 08:15`,
	} {
		d, err := readTimetable(source, override)
		if err != nil {
			t.Fatal(err)
		}
		if notes := d.Origin.notes; (notes == nil) != (want == "") || notes != nil && !strings.Contains(notes[0].Message, want) || !slices.Equal(d.Origin.Tables(), []string{"f.csv"}) {
			t.Errorf("%s: notes %v and tables %v, want %q", override, notes, d.Origin.Tables(), want)
		}
	}
}

func TestLongestTimetable(t *testing.T) {
	long := func(states int) (*Document, error) {
		return readTimetable(strings.Replace(morning, "120, 60, ", strings.Repeat("1, ", states-1), 1), lengthsKey+"=5")
	}
	if d, err := long(366 * 288); err != nil || d.StateNames()[366*288-1] != "day 367 07:55" {
		t.Error("a leap year is misread:", err)
	}
	if _, err := long(syntax.MaxTimetable + 1); !errors.Is(err, qbd.ErrLimit) {
		t.Error("past the limit:", err)
	}
}
