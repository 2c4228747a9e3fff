// Package retrial solves retrial queues in a random environment.
//
// Customers arrive at a group of servers. One who finds an idle server starts at
// once, and otherwise takes a free place in the buffer. One who finds neither is
// blocked, and joins the orbit or is lost. Each customer in orbit retries on its
// own clock. An environment, a Markov chain on m states, sets every rate. With
// one server and the defaults, this is the queue of Cordeiro and Kharoufeh (2012).
//
// A [Model] describes the queue, and [Solve] returns its long-run measures.
// Stability is decided exactly before anything is solved, so an unstable queue
// never gets a finite answer. No function here modifies its arguments, and all
// may be called concurrently.
package retrial
