// Package mads minimizes a function by mesh-adaptive direct search (Audet and
// Dennis, 2006). The function may be nonsmooth, and may fail at some points.
//
// Each iteration has a search, which may try any points, and then a poll around
// the best point. The poll is what guarantees convergence, and the search is
// where the speed is: by default it is a quasi-Newton SQP method, on exact
// gradients if the function has them, and otherwise on linear models of its values.
//
// Departures from the source:
//
//   - Frame sizes are per variable, and poll directions are the columns of a
//     random Householder matrix, rounded to the mesh.
//   - Bounds and linear rows are known, so they are never violated. Near them the
//     poll follows their tangent cone (Lewis and Torczon, 2000), off the mesh. An
//     iteration then succeeds only on sufficient decrease.
//   - Other constraints go through a progressive barrier (Audet and Dennis, 2009).
//   - Unless a variable's scale is given, bounds far wider than its value do not
//     set it: the value does, and the search goes on if that changes a thousandfold.
//   - If the start and the first poll fail, random points of the set are tried.
//   - Variables on a grid get a last, wider poll of their neighbours, from each
//     of which the search tunes the continuous variables again.
//
// Points are evaluated in batches that do not depend on the number of workers,
// and judged in order. So a result depends only on the problem, the starts and
// the seed, unless time runs out. It is a local minimum.
package mads
