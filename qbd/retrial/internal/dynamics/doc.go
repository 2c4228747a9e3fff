// Package dynamics is the one definition of how the queue behaves, and the
// contract between package retrial and its solvers.
//
// A [Queue] is a valid model with every value spelled out. Its state is a level,
// the size of the orbit, and a [Phase]. The [Rules] list the moves out of any
// state, each with its rate, that rate's derivatives, and the [Totals] that it
// earns. A [Chain] numbers them. A solver is a function that takes the queue and
// a [Request], and returns a [Result].
//
// Invariants: a move lowers the level by at most 1; no server idles while someone
// is in the buffer; totals are never negative. A Queue is only read, and may be
// shared. Rules and chains keep scratch space, and belong to one goroutine.
package dynamics
