// Package qbd solves level-dependent quasi-birth-and-death processes.
//
// A state of such a Markov chain is a level 0, 1, 2, … and a phase within it.
// The chain moves down by one level at a time, and up by any number. Levels may
// differ in size and in every rate, and there may be finitely or infinitely many.
//
// [Solve] eliminates the levels from the bottom in one pass, whose memory does
// not grow with their number, and stops when the estimated effect of all the
// remaining levels is below a tolerance. Nothing is subtracted, so small
// probabilities are as accurate as large ones. No result depends on the number
// of workers, and the package knows nothing of queues.
//
// The cost of a level depends on its structure. Phases that can be entered from
// a lower level are treated as dense, and the rest as banded in the order given.
// So number the phases such that moves within a level are short.
//
// [Evolve] follows a chain over time from any start, by uniformization on a moving
// window of the levels that hold probability. [Factorize] gives the totals of an
// absorbing chain until it ends.
//
// Solve cannot tell an unstable chain from a very long one: both end in a
// [LimitError]. Nor can it see a second mode beyond levels whose probability is
// below the tolerance; see [Settings.MinLevels].
package qbd
