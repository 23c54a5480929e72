// Package budget divides the deadline of the classical 5G channel estimator among its stages, and compares a network with it.
//
// # Comparing a network
//
// The network is an integer channel estimator of any scenario, and one that fits no scenario is refused. The comparison has
// its estimated time on an FPGA, and the NMSE of the network, of interpolation and of LMMSE on the same test frames.
//
// A network for nr-dmrs or lte is timed on whole slots of the use case, which is by default the network's own grid. The
// classical NMSE is that of the 16-bit chain on nr-dmrs, and that of classic:ls on lte.
//
//   - Both estimators are timed with the network's pilots, so the classical times differ from those of the use case's
//     eight symbols.
//   - Each carrier and layer is cut into frames of the network's width, rounded up, at no cost. One circuit takes them in
//     turn, and no symbol is complete before the last frame. If that is too late, the result says how many copies of the
//     circuit would meet the deadline, and how many fit the device.
//   - The design is the cheapest that processes a frame in its part of the remaining time, or else the fastest that fits.
//     The result has the --deadline with which the commands fpga and export give that design.
//   - Only the times are scaled. The NMSE is for the network's own grid and subcarrier spacing.
//
// Any other network, including one whose slot has a single pilot symbol, is timed on one frame. It is compared with
// classic:ls, by default in the use case fr1-mid. Its time only shows whether one frame fits in the time after the pilots,
// and its NMSE does not carry over to the use case.
//
// # JSON
//
// [Result] gives the keys. Without a use case, its top level is fr2-high, and use_cases lists all four in the same form.
// The key chosen is null if every variant misses the deadline. The keys closest and miss_us then say which variant comes
// nearest, and by how much it misses. Each cost's origin is published, assumed or measured.
package budget
