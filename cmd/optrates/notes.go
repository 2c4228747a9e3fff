package main

import "github.com/optrates/optrates/problems"

// printNotes prints each note once, whatever the format of the result.
func (s *session) printNotes(all []*problems.Problem) {
	printed := map[problems.Note]bool{}
	for _, p := range all {
		for _, note := range p.Notes() {
			if !printed[note] {
				printed[note] = true
				s.note(note.String())
			}
		}
	}
}
