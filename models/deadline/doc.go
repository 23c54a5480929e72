// Package deadline runs the 5G channel estimator of package [staged] against a deadline, after Damjancevic et al.,
// "Channel Estimation for Advanced 5G/6G Use Cases on a Vector Digital Signal Processor".
//
// The row stage, which interpolates along time, has three variants that trade load for delay. [Choose] works out where the
// deadline goes with each. An [Interpolator] runs them on 16-bit values, and an [Estimator] joins both to the earlier stages.
//
// # The timing model
//
//	deadline = wait for pilots + measure + columns + rows + slack
//
// The deadline counts from the arrival of a slot's first symbol, and is usually one slot of 14 symbols. The wait lasts until
// the last pilot symbol has arrived. Least squares (measure) and interpolation along frequency (columns) then run for all
// pilot symbols, and neither overlaps the wait.
//
// The rows count with their delay, which is the time until their first symbol is ready on all carriers and layers. Their
// load is the work for all symbols. The best variant has the least load among those that meet the deadline. A load above
// 100% means that one core falls behind from slot to slot. That is reported, but does not change the choice.
//
// Between the pilot values a and b, which are R symbols apart, the variants work in these orders. The cycles are those of
// [Published], for one resource block in one symbol.
//
//	Variant     Order                                                    First ready after  Cycles
//	throughput  each subcarrier through all symbols, adding (b − a)/R    all symbols        1.52, published
//	latency     each symbol across all subcarriers, a + (b − a)·l/R      one symbol         2.04, published
//	blocked     as latency, for T + 1 symbols that share b − a           T + 1 symbols      2.04 and then 1.52, estimated
//
// # Measured costs
//
// [Costs.MeasureRows] and [Estimator.Calibrate] time the stages on one core of this CPU, and take the best of 15 rounds. The
// clock only converts the times to cycles, so at 1 GHz a cycle is a nanosecond. For "phyforge budget --costs measured", the
// rows run at the use case's own size. The earlier stages run on one carrier of nr-dmrs at 20 dB, and are scaled by the
// resource blocks.
//
// # At run time
//
// [Estimator.Estimate] runs the filter, symmetry and column stages in floats, rounds to 16 bits, and runs the best variant,
// or the closest if all miss. It reads no clock, so Timing.MeetsDeadline is what the costs predict. Its NMSE is within
// 0.001 dB of that of the float estimator.
//
// The rows are less than one step from the exact value at any gap. The throughput variant gives way to the blocked one more
// than 15 gaps or 512 symbols from a pilot, where its 32-bit accumulators would overflow or drift.
package deadline
