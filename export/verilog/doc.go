// Package verilog writes an FPGA design as vendor-neutral SystemVerilog that computes the same bits as the integer
// runtime. A project also has a test bench for Verilator or Icarus, and scripts for Yosys, and for Vivado or nextpnr.
//
// # The source
//
// The folder rtl has the top module, a module for each block and each adder graph, and the modules pf_*.sv, which are
// the same in every project. A block's module joins some of those to its tables and its formulas. Package hls lists the
// blocks. Nothing instantiates a vendor's primitive.
//
// A block starts an iteration in a cycle in which its inputs have data and its output FIFOs have room, and it claims
// that room at once. Nothing stalls the iteration after that. So pipelines have no clock enables, and no combinational
// path leads through two blocks. A stage has about one adder, comparator or DSP, and every memory has two cycles. No
// schedule depends on the data, so the cycles are known exactly, and one run without a deadlock rules one out under any
// stalls.
//
// # The simulation
//
// Whatever the design does not initialise starts at random. The test bench runs its vectors in three ways:
//
//  1. back to back, which also counts the cycles of the first frame;
//  2. after two resets in mid-frame, with the output stalled until the FIFOs are full, and then with random stalls at
//     both ports;
//  3. after loading each folder of WEIGHTS through the control port, by default a made-up model and then the built-in
//     one.
//
// It fails if a bit, TLAST or TKEEP is wrong, if the output changes while it is stalled, if the design hangs, if a file
// that holds weights has changed, or if the cycles are not those of the design. Only a pass leaves sim.json. That has
// the version 1, the frames that were compared, and the cycles from a frame's first beat in to its last beat out,
// without stalls. A design for several frames adds deadline_frames and deadline_cycles.
//
// # Synthesis
//
// The file synth.json has the version 1, and the dsp, bram, lut and ff that Yosys counts for the device's family. LUTs
// include inverters, shift registers and memories, and on an ECP5 carry chains. Yosys maps each block, FIFO, multiplier
// and block RAM by itself. For UltraScale+ it leaves a DSP's registers outside the DSP, as flip-flops.
//
// "make depth" lists the levels of LUTs and the carry cells on each block's deepest path between registers, DSPs and
// memories. It knows no routing. The tests allow 6 LUTs, which at a rough 0.5 ns for a LUT and its net leaves room at
// 200 MHz on UltraScale+.
//
// "make netlist-sim" uses Yosys's models of the cells. There is none for a block RAM, and only the 7 series has one for
// its DSP, so the modules that hold those are taken from the source.
//
// "make bitstream" adds fmax_mhz to synth.json, and fails without a bitstream if that is under the design's clock.
// SEED=2 tries another placement. Paths to and from the pins are not timed. On an ECP5, each block has its own
// registers for the reset and for loading, since nextpnr does not replicate registers of high fan-out.
//
// # Reloadable weights
//
// As many outputs of a layer share each DSP as its wider operand has room for, with their weights and the width of an
// input between each two. That operand has 27 bits on UltraScale, 25 on the 7 series and 18 on an ECP5. Products of one
// or two bits take no DSP, and the search may choose that for any whose widths multiply to at most 48. Adder trees then
// sum each bit plane. Wide products are cut into pieces of one DSP each. The part's name gives the family, and an
// unknown one counts as the 7 series.
//
// The file weights.bin is little-endian 32-bit words: "PHYW", the version 3, the circuit's number, the two ports'
// scales as float64, each port's offset as a count and so many float32 values, the two zero points, the tables, and a
// CRC-32. A table has its number of rows, the number of words in a row, and the rows.
//
// The file design.json is that of package hls, with the version 4. Its key verilog names the family and the ports. A
// tile may also have graphs, the copies of its adder graph, and shifting, the processing elements of each group that
// add one shift and two shifts in place of a product.
//
// # Constant weights
//
// With [fpga.Constant], the scales and zero points are built into the circuit, and each convolution, dense or recurrent
// layer may have its weights in an adder graph, in which every adder has a register. A graph takes a whole pixel or row
// in each cycle, though a recurrence still waits for its last step. Each output's scale takes up to two DSPs.
//
// For more than a pixel in a cycle, a layer gets several copies of its graph, for neighbouring pixels of a row, up to
// 512 bits in a beat. Element-wise layers, concatenations, pixel shuffles and resizes that keep their columns widen
// with it.
//
//   - With a deadline, the search gives the cheapest design that meets it, with a graph or a memory for each layer. A
//     graph is cheaper where a layer has only a few cycles for each pixel, so a late deadline gives none. If the device
//     is short of only DSPs or only LUTs, layers change their form to use both.
//   - Without one, every layer gets a graph, and more width for as long as 1% more of the device saves 1.5% of the
//     cycles. If that cannot be built, does not fit or misses [fpga.DefaultDeadline], the search aims at that deadline.
//
// The block of a graph is called adders, or feedback in the loop of a recurrence. A layer always keeps its weights in
// memory if its graph would take over about 300,000 LUTs, or have over 2,048 inputs or outputs, accumulators of over 56
// bits, or over 128 recurrent units. [WriteWeights] takes only a model that differs in layers that are in memory, and
// has the same scales and zero points.
//
// # Tests
//
// The package's tests lint and simulate random networks of every layer kind and format, on random tiles. They see the
// test bench fail on a changed weight, a short FIFO, and faults in the reset, the loading and the output's handshake.
// They also synthesise small designs, compare their cells with the estimate, and simulate a netlist. These commands
// draw more networks, and use the published sizes:
//
//	go test ./export/verilog -run Random -draws 100 -timeout 1h    # -icarus adds that simulator
//	go test ./export/verilog -run EstimateOfRandom -synthesised 20 -timeout 1h -v
//	go test ./export/verilog -run 'Pretrained|Student|ConstantDesigns' -pretrained -timeout 1h
package verilog
