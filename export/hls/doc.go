// Package hls writes an FPGA design as a Vitis HLS project: C++ that computes the same bits as the integer runtime, a
// test bench that checks this with g++ alone, and a script for Vitis.
//
// # The C simulation
//
// "make csim" fails if an output bit differs from the runtime's, if TLAST or TKEEP is wrong, or if an entry of a table
// has been changed. It also fails if the blocks deadlock at the FIFO depths, with flushing pipelines or with stalling
// ones. If AMD's hls_stream.h is on the include path, it only compares the bits.
//
// A file of test vectors is little-endian 32-bit words: "PHYV", the version, the number of frames, the words in a step,
// and the frames. In version 1 a frame is one step. In version 2, for a model with a window, each frame starts with its
// number of steps.
//
// # Ports
//
// The meaning of a word depends on the format of the network's input or output:
//
//   - For a format of up to 8 bits with a scale, a word is a fixed-point number. It has 25 fraction bits, unless the
//     range or the step needs another binary point.
//   - For a fixed-point format or a wider one, a word is the integer level itself. Its scale is the model's gain over
//     the format's scale. The host multiplies by that, adds ½ and rounds down.
//   - With a frame gain, a word is a level with 18 more bits, up to 32. The circuit measures the frame while a FIFO
//     holds it, and then shifts it.
//
// # Weights
//
// The file weights.bin is little-endian 32-bit words: "PHYW", the version, the circuit's number, the two ports' scales
// as float64, each table's rows, columns and entries, and a CRC-32. In version 2, for a model with offsets, each port's
// offset follows the scales, as a count and so many float32 values. The test bench and host.py refuse a file that is
// damaged or is for another circuit.
//
// # The stored design
//
// The file design.json has the version 3, the number of the circuit, the architecture in words, any pilots, and the
// tiles. Those have an entry for each port and each instruction, with these keys:
//
//   - stage and lanes are its name, and the number of values in a beat of its output.
//   - tm and tn are the outputs and inputs that a filter or a dense engine takes in a cycle, and folds is a filter's
//     cycles for a window.
//   - matrices has an entry for each matrix or recurrence, with tm, tn, the engines of each scheme, and the width and
//     the units of a beat in and out.
//   - widths has the lanes of the input and of each block, for a gather or a pool.
//   - logic marks a stage whose products take LUTs.
//   - ignores is the compression that the stage makes no use of: 1 for the pruning, 2 for the schemes, or 3 for both.
//
// A matrix along the rows may have one entry for its three instructions. A model with a width under 8 bits has the
// version 5, in which nothing is widened to a byte. Version 1 is still read, but damage to it shows only against the
// project's test/weights.bin, so keep that file.
//
// # Blocks
//
// Values flow row by row, channels innermost, several in a beat. HLS and Verilog have the same blocks.
//
//   - receive, send, quantise, dequantise and saturate are the ports and their conversions.
//   - ls is the least-squares (LS) estimator.
//   - window has the line buffers for any kernel size and dilation.
//   - filter computes Tm outputs × Tn inputs × all or some taps in a cycle. It takes groups in turn or side by side, so
//     a depthwise layer has only its own products.
//   - dense computes Tm neurons × Tn inputs in a cycle.
//   - matrix multiplies one vector, or many rows, by tiles of the weights that are not pruned.
//   - recurrence computes a step of a GRU, an LSTM or a plain RNN, after a matrix for its input.
//   - pair and unpair store a window, so that the two directions of a recurrence work side by side.
//   - map, add, gate and table apply an element-wise formula, with its look-up tables and its constants by position.
//   - reduce gives the maximum or the sum for pooling, norms, softmax and a frame gain.
//   - pick drops, repeats, reorders and inserts beats, for slices, padding, strides and broadcasts. It stores only what
//     it gives later.
//   - wire does the same with the lanes of a beat.
//   - transpose stores what lies inside the outermost axis that moves, and gives it in another order.
//   - scatter and gather are the pixel shuffle, whose first row leaves while FIFOs store the others.
//   - resize stores a frame, and interpolates between four pixels for each value.
//   - minsum computes the parity checks of the layers syndrome and correct.
//   - trellis is a Viterbi decoder.
//   - solve does Gauss-Jordan elimination.
//   - overlap and trim repeat the steps that two windows share, and drop their margins.
//   - concat joins streams in one format, fork copies a stream, and repack changes its number of lanes.
//
// A bypass FIFO is as deep as the delay of the path beside it. So it holds all that a norm, a softmax or channel
// attention reduces, which may be a whole frame. Vitis may refuse a beat of over 4,096 bits, which only a large kernel,
// shuffle or number of dense groups can force.
//
// # Pruned and mixed weights
//
// In a matrix or a recurrence, the weights that pruning keeps are cut into tiles of Tm rows of one scheme and Tn
// columns, and an engine computes a tile in each cycle. Engines for uniform rows multiply, and those for powers of two
// shift. Each column of a pruned tile needs its own copy of the input, which the rows of a block share, so unstructured
// pruning needs a copy for each product. These engines take a cycle or more for each group of a convolution.
//
// # The LS estimator
//
//	Pilots in a row              Received grid                   Estimate in column c
//	one, or one for each column  the shape of the model's input  received[c] over its pilot
//	P, one for each port         P times fewer columns           received[c div P] over pilot[c mod P]
//
// An estimate has 24 bits, so a wider input format may have at most 12 bits before the point. The circuit subtracts the
// input's offset, which may be at most 256 times the range about it. The test bench's reference is the same integer
// formula, followed by the runtime. A test compares that formula with the estimate that Lyu et al. released.
//
// # Tests
//
// The package's tests compile projects with all warnings as errors and with the undefined-behaviour sanitizer. They
// cover the published architectures, random networks of every layer kind and format on random tiles, and reloading.
// They also see the simulation fail on a changed weight and on a short FIFO. These commands draw more networks, and use
// the published sizes:
//
//	go test ./export/hls -run Random -draws 100
//	go test ./export/hls -run CompressedArchitectures -full-size -cxxflags "-O1 -Wall -Wextra -Werror" -timeout 30m
//
// To simulate with AMD's own headers (Xilinx/hls-utilities, 2025.1), give make these flags:
//
//	CXXFLAGS="-O2 -DHLS_NO_XIL_FPO_LIB -Ihls-utilities/simulation_headers/include"
//
// The pragmas and the Tcl script follow AMD's guides UG1399 and UG1448, and AMD's examples. Vitis has not read them.
package hls
