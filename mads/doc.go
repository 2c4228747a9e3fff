// Package mads minimizes a function by mesh-adaptive direct search (Audet and
// Dennis, 2006). The function may be nonsmooth, and may fail at some points.
//
// Each iteration has a search, which may try any points, and then a poll around
// the best point. The poll is what guarantees convergence, and the search is
// where the speed is. The default chooses by what the function shows of itself:
//
//   - With exact gradients, it is a quasi-Newton SQP method.
//   - Without, it is a trust-region method on quadratic models. How their curvature
//     changes as the region shrinks tells smoothness from kinks and ripples.
//   - At kinks it goes on by Shor's r-algorithm, in turn with the poll.
//   - In noise, which it measures, the models are regressions over a region so wide
//     that the noise matters little. The result is then the point that they choose,
//     whose value need not be the lowest seen, since that one was lucky.
//   - With constraints C, or over 24 continuous variables, and no noise, it is SQP
//     on differences. A ripple that is smooth over a thousandth of a scale misleads that.
//
// The trust-region method starts again from afar before it gives up: once on a smooth
// function or in noise, and otherwise from five distances. So convergence means that
// these descents, and the polls, found nothing better. It proves no minimum, not even a
// local one: a long flat valley in noise, or a narrow one between kinks, can end it early.
// With noise in C, the result may miss a constraint by about two deviations.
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
// the seed, unless time runs out.
package mads
