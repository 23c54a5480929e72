// Package c writes a network as C99 that needs no heap, no library and no global state.
//
// It prints the network's program: a function for each instruction, with constant sizes, on buffers in scratch memory
// that the caller provides. An integer network gives the runtime's bits at any level of optimisation.
//
// # The interface
//
// The generated model.h documents its functions and macros. Several inputs lie end to end in x, each at
// MODEL_X_NAME_START, and several outputs likewise in y. The scratch memory keeps nothing between calls, and buffers
// whose lifetimes do not overlap share it.
//
// An input code stands for the value (code − MODEL_INPUT_ZERO_POINT) × MODEL_INPUT_STEP, plus the model's offset if it
// has one, and an output code likewise. Inputs saturate outside MODEL_INPUT_LOW to MODEL_INPUT_HIGH. A float model
// needs finite input. To link several models, compile each with its own names, such as -Dmodel_run=demapper_run
// -Dmodel_run_codes=demapper_run_codes.
//
// The compiler must have an int of at least 32 bits, and arithmetic right shifts, or model.c does not compile. For an
// integer model, model_run also needs a double of 64 bits. The compiler may call its own arithmetic routines, such as
// those for floating point on a CPU without it.
//
// MODEL_SCRATCH_BYTES and MODEL_CONSTANT_BYTES are exact. The stack in MODEL_RAM_BYTES and the code in
// MODEL_FLASH_BYTES are estimated upper bounds for GCC with -Os on a 32-bit Arm, which the tests check against the
// compiled object.
//
// # Tests
//
// The folder's "make test" compares the outputs with the runtime's, through both entry points of an integer model. Its
// inputs are the first 8 samples and Gaussian noise. An integer model also gets zeros, and a frame that is overdriven
// 1,000 times. A model with a window gets several lengths.
//
// The package's tests do this for random networks of every kind and number format, and their flag -seeds draws more.
// They compile with GCC, with all warnings as errors: with the address and undefined-behaviour sanitizers, and with -O3
// -march=native -ffp-contract=fast.
package c
