// Package recipe reads a recipe, checks all of it, and runs its stages into a run folder. Call [Open], then
// [File.Resolve], then [Recipe.Run]. [Register] adds a kind of stage.
//
// # The recipe file
//
// A recipe has at most 256 KiB, in UTF-8 or, with a byte-order mark, in UTF-16, and may have any line ends. Anchors and
// << merges work, and a count can be written as 1e4 or 10_000. Names follow [CheckName], and no stage can be called model.
//
// A dataset that has neither a scenario nor files takes the scenario of the section data, with its own settings laid
// over those. So --set profile=D changes every such dataset, and --set datasets.symbols.test_samples=100 changes one.
// Each model is scored on its own data, beside the classical models of that data.
//
// # Stages
//
// A stage's random numbers depend on the seed and on its name, but not on its position, so adding or removing other
// stages does not change its model.
//
// A stage that prunes or quantises first fuses the network, so its keys freeze and widths name the fused layers. A stage
// of kind fuse is needed only to keep and score the fused model. Quantisation-aware training (qat) from an integer model
// keeps that model's widths unless it has a cost, and so takes no widths. Its result is scored both by the integer runtime
// and by the training graph, and the run warns if they differ by over 0.02 dB.
//
// The kinds fix and wordlength start from a float model, and qat may follow either. A weight changes only once training
// has moved it by half a quantisation step, so coarse formats get a higher default learning rate. Formats whose
// accumulators could exceed 64 bits are refused before any training.
//
// By default, distillation pairs the stems, the middle blocks and the last blocks of two networks with blocks, and the
// last hidden layers of two dense networks. Any other two networks, or two on different grids, have no matching layers.
// The stage then says so and runs without a feature loss, or fails if the recipe asks for one.
//
// # Hardware
//
// With a hardware section, a run writes its final model to the folders hls and verilog, with test frames as test vectors.
// One of the two designs must meet the target, or the run stops before it trains; [Hardware.Target] says which. If the
// other one misses the target, the run says so and leaves it out. A float model gets no hardware. If writing or
// measuring a project fails, the models, the metrics and the report are still written, and the run returns the error.
// [HardwareResult] has the keys that metrics.json gains.
//
// # Resuming
//
// Cancelling the context saves the run after the current step. A kill loses the work since the last checkpoint, which
// is written every 5 s by default, every 8 s at most where writing is slow, and after each step if a step takes longer.
// Checkpoints cover training, calibration, validation, test scores, the fit of the 5G LMMSE estimator, the search for
// word lengths and a receiver's packets. A checkpoint takes 16 bytes per parameter, and up to 24 in bcr and msq.
//
// Each start checks the recipe again, which reads the data files once. The hardware search and the report are repeated
// if the run was stopped in them.
//
// A run resumes in a folder that holds the same recipe on the same data, and returns the stored results if it has
// finished there. It fails if another process is at work there. Any other folder that is not empty stays as it is,
// including a run folder of version 1, which cannot be resumed, or of a newer phyforge. The run then fails if the caller
// has named that folder, and otherwise takes the next number. Either way it names the keys or the file that differ.
//
// The folder's lock is the operating system's (flock, or LockFileEx on Windows), so it ends with its process. Linux
// passes it on to an NFS server. Where the file system has no locks, the run warns and goes on.
//
// A run folder can move to another machine, and so can the files that its recipe reads, if they keep their names and
// content. The last bits of a result depend on the kernel path, and on the number of threads above 16. So a resumed run
// keeps the kernel path that it began with, and no more threads than give the same bits, unless the options say
// otherwise. Where it cannot, it goes on with a warning, which also stands in metrics.json and in the report.
//
// # Records
//
// Finished work is stored in the folder records. A record is a JSON object with a version, the fingerprint of all that
// the work depended on, the content, and a checksum of the fingerprint and the content. The records are these:
//
//   - run has the recipe, a digest of each file that it reads, the kernel path and the threads. Under finished, it has
//     the SHA-256 of each model and result.
//   - stage.STAGE has the SHA-256 of the stage's models, its epochs, and any search for word lengths.
//   - score.MODEL has a model's test score, and profiles has the last model's scores on the other channel profiles.
//   - baseline.DATASET.NAME has the size and the scores of a classical estimator.
//   - receiver has the value of that key in metrics.json.
//
// Every file appears whole or not at all, and the run reports any whose checksum is wrong. It replaces a damaged
// checkpoint by the one before or, without that, repeats the stage in progress. It repeats the work of a damaged record
// or stage model, which gives the same bytes. It writes a finished run's results again from the records, and keeps a
// changed file as NAME.changed.
//
// # Memory
//
// Before any training, the run estimates from the shapes what each of its parts needs: each stage, with the earlier
// models, the optimiser and each thread's feature maps; the unpacking of files; each baseline; the receiver; the HLS
// project; and the report. If a part needs more than the machine has, than its cgroup allows or than
// [Options.MemoryBytes], the run stops and names that part with both figures. The command also tells Go's garbage
// collector the limit, since garbage can otherwise double the peak.
//
// Files are unpacked before the estimate is known, which can take 300 MiB. The need of the 5G LMMSE estimator follows
// from the scenario's delays, and is overestimated where they vary from frame to frame.
package recipe
