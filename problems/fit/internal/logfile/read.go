package logfile

import (
	"context"
	"encoding/csv"
	"hash/fnv"
	"io"
	"slices"
	"sort"
	"strconv"
	"strings"
	"time"
)

// Read reads the files of one log: plain CSV with ISO times, whose headings are roles.
func Read(ctx context.Context, sources []Source, o Options) (*Log, error) {
	l := &Log{Dated: true}
	for _, s := range sources {
		if err := l.read(ctx, s, o); err != nil {
			return nil, err
		}
	}
	if l.Used = l.Len(); l.Used == 0 {
		return nil, &Error{Message: "the log has no rows"}
	}
	sort.Sort(&l.rows)
	return l, nil
}

func (l *Log) read(ctx context.Context, s Source, o Options) error {
	rows := csv.NewReader(s.Reader)
	headings, err := rows.Read()
	if err != nil {
		return &Error{s.Name, 1, "expected headings"}
	}
	at := map[string]int{}
	l.Columns = nil
	for _, role := range []string{"time", "count", "answered", "ended", "caller"} {
		if j := slices.IndexFunc(headings, func(h string) bool { return strings.EqualFold(h, role) || h == o.Columns[role] }); j >= 0 {
			at[role], l.Columns = j, append(l.Columns, Column{role, headings[j]})
		}
	}
	switch l.Kind = Arrivals; {
	case !l.Has("time"):
		return &Error{s.Name, 1, "name the column of times with --column time=HEADING"}
	case l.Has("count"):
		l.Kind = Counts
	case l.Has("answered") && l.Has("ended"):
		l.Kind = Records
	}
	for line := 2; ctx.Err() == nil; line++ {
		cells, err := rows.Read()
		if err == io.EOF {
			return nil
		} else if err != nil {
			return &Error{s.Name, line, "the row cannot be read"}
		}
		number := func(role string) float64 {
			if t, err := time.Parse(time.DateTime, strings.Replace(cells[at[role]], "T", " ", 1)); err == nil {
				return float64(t.UnixMicro()) / 1e6
			}
			x, bad := strconv.ParseFloat(cells[at[role]], 64)
			if l.Dated = l.Dated && role != "time"; bad != nil {
				err = &Error{s.Name, line, role + " cannot be read"}
			}
			return x
		}
		r := record{time: number("time"), amount: absent, servers: absent}
		switch {
		case l.Kind == Counts:
			r.amount = pack(number("count"))
		case l.Kind == Records && cells[at["answered"]] == "":
			r.wait = pack(number("ended") - r.time)
		case l.Kind == Records:
			r.wait, r.amount = pack(number("answered")-r.time), pack(number("ended")-number("answered"))
		}
		if id := cells[at["caller"]]; l.Has("caller") && id != "" && id != "0" {
			h := fnv.New64a()
			h.Write([]byte(id))
			r.caller = h.Sum64()
		}
		if err != nil {
			return err
		}
		if l.Read++; l.Kind != Records || r.amount != absent || r.wait.value() > 0 {
			l.rows.add(r)
		}
	}
	return ctx.Err()
}
