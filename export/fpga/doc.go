// Package fpga finds a streaming FPGA design for an integer network, and estimates its cycles and resources. The
// figures come from a model, and not from a vendor's tools. Packages hls and verilog write the design.
//
// One plan of blocks, tiles and FIFO depths feeds both the estimates and the generated code. It is made from the
// primitives that the layers lower to, and so knows no kind of layer.
//
// # The search
//
// Each block has a tile, which sets its parallelism. A filter computes Tm outputs × Tn inputs × all taps in a cycle. At
// 1×1 it can also take a window in several cycles, so the tile 1×1×3 has 3 taps in each. A dense engine has Tm
// processing elements (PEs), each of which adds Tn products to one neuron's accumulator in a cycle, with Tn up to 8. A
// matrix along the rows may be one dense engine whose columns share the weights, in place of a product between two
// transpositions.
//
// The search bounds the cycles of every layer, and gives each its cheapest tile within that bound, counting the
// repacking between layers. It makes such bounds in three ways:
//
//   - All layers get the same bound, which suits those that work side by side.
//   - Dense and recurrent layers work in turn, so each gets a time in proportion to the square root of its work.
//   - A layer that reads most of a frame before it writes ends a phase, and a dynamic program over the phases gives the
//     cheapest schedule for each total time. With several frames, each after the first adds the longest phase, and a
//     FIFO before such a layer takes the next frame meanwhile.
//
// Of these candidates it returns the one that meets the deadline with the least mean utilisation of the device's four
// resources. A later deadline never gives a dearer design. The search is a heuristic: on a small network, a test finds
// it within 1% of trying every design. A candidate whose streams carry millions of beats is simulated only if it saves
// much over a faster one.
//
// A matrix or a recurrence has many tiles for each bound, and only the cheapest is tried. That goes by the prices of
// the XCZU49DR, unless the matrix is compressed or no design would fit, and then by those of the device.
//
// # Pruning and shifts
//
// A pruned or mixed-scheme layer may use engines that skip pruned weights, and that shift for powers of two. The tile
// "2+3 of 4×8" has two engines that multiply and three that shift, each on 4 rows and 8 columns. In Verilog, a filter
// or a dense engine that has a PE for each output may also have PEs that shift, as in the tile "(52+52)×8".
//
// Such a layer may also ignore its pruning, its schemes or both, and the search tries the whole model in each of those
// ways too. So compression does not make a design slower or dearer. [Design.Savings] tells how much it gains.
//
// Pruning by half usually saves less than half of the cycles. Tiles have spare places at the edges of blocks, transfers
// and pipelines take as long as before, and gathering the inputs takes many LUTs. It saves little BRAM or none, since
// the indices take about as much as the removed weights.
//
// # Timing in HLS
//
// Verilog's pipelines never stall and have known lengths, so its cycles are exact. In HLS, each block is taken for a
// stalling pipeline: it starts an iteration in every cycle, but all its stages wait while an input is empty or an
// output is full. A simulation of all blocks and bounded FIFOs gives the latency. It assumes an initiation interval of
// 1, pipelines of 2 to about 20 stages, and ports that never stall. A step of a recurrence also waits for two
// pipelines, of 28 and of 8 to 15 stages, to drain. "make csim" counts the cycles again from what the C++ reads and
// writes, and the tests require the same number.
//
// Vitis chooses whether a pipeline stalls or flushes. One that stalls holds its results back while it waits for input,
// so a FIFO that bypasses it must be deeper. The depths therefore come from a simulation with stalling pipelines of
// twice the assumed length. Each FIFO gets the most that it held there, plus room for the results inside its writer,
// which a shorter or a flushing pipeline gives sooner. No block's reads or writes depend on the data, so the design
// cannot deadlock with any mix of styles up to that length, however its ports stall.
//
// # Resources in HLS
//
// A layer whose widths multiply to at most 48 may have its products in LUTs. Every other multiplication is bound to
// DSPs: one for up to 25 × 18 bits, two for 32 × 25, and four for 26 × 26. Those are the counts of the 7 series'
// DSP48E1. The DSP48E2 of UltraScale+ takes 27 × 18 bits, so there they are an upper bound for operands of 26 or 27
// bits. No two products share a DSP. A test counts the multiplications in the C++ of each block, and compares them with
// the estimate.
//
// An element-wise block costs the sum of its formula's steps, each at the width of its operands. BRAM follows from the
// depth and the width of each memory and FIFO. LUTs and flip-flops are reckoned from the widths of the operators, and
// are not calibrated.
//
// # Processor or fabric
//
// [Design.Splits] estimates the ways to divide the layers between an Arm core and the fabric. A frame starts and ends
// in the processor's memory. Neighbouring layers in the fabric stream into each other, and each activation that enters
// or leaves such a run is a transfer. Nothing else overlaps. The fabric has the tiles of the chosen design, so a
// shorter deadline favours it. [Design.Partition] finds the circuits of a split, and package split writes them beside
// the C.
//
// # The published design
//
// [EstimatePublished] applies the architecture of Lyu et al. (arXiv 2605.01931) to a convolutional int8 model. It has
// Tm = Tn = 4, streams of one value a cycle, requantisation by division, and a whole frame in each bypass FIFO.
//
// The time of a block is the number of values that it moves, plus one fitted pipeline latency that all blocks share.
// The resources come from fitted constants, and from rules for how products map to DSPs and BRAMs. All were chosen with
// the paper's figures in view, so their agreement is no independent check, and single blocks are further off than the
// totals. This prints the comparison:
//
//	go test ./export/fpga -run MatchesThePaper -v
//
// [Estimate.RoughWatts] is the published power of that design, times the mean ratio of the four resources and the ratio
// of the clocks. It ignores static power.
package fpga
