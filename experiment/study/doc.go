// Package study runs a recipe in many variations and with several seeds, on this machine or on a Slurm cluster. It reports
// the means, their confidence intervals and a verdict on each claim. Call [Open], then [File.Resolve], [Study.Plan] and
// [Plan.Run].
//
// # Sharing and resuming
//
// A stage that several runs have with the same settings, data, seed and ancestors is trained once, in a run named
// shared-STAGE-…. Each run's models still have the bytes that it would have made alone.
//
// A study resumes down to the optimiser step, and a failed run is tried again. A run whose recipe has changed is refused,
// with the keys that differ. A study that an earlier release began keeps that release's default learning rate and loss
// for fine-tuning.
//
// Each run's models, metrics, scores and task have checksums, and so has study.json. A file that is missing or changed is
// reported and made again, and a run's changed file is kept as NAME.changed. Scores without a checksum are measured again
// from the stored models.
//
// # Baselines and tests
//
// A baseline runs once for each seed and each kind of data. In further tests it keeps the statistics that it was fitted
// to, unless it has refit: true. On files, the baselines are those of the recipe's scenario, and there are no further
// tests. A recipe's fitted_lmmse adds a row, which takes no part in them either.
//
// A network that was trained under other conventions than the data has, such as another protocol, gets a warning in the
// notes. Further tests are meant to differ, and so get none. An integer model whose input clips or rounds to zero gets a
// warning on any data.
//
// # Tables and plots
//
// A baseline whose figures do not depend on an axis has one row for all of its values, and a variation without figures
// has one row. On a logarithmic axis, a confidence interval is drawn down to a tenth of the mean at most, and an error
// rate of zero is left out. A published figure is a ring in the colour of its curve. A plot with more than 60 rows is
// left out with a note, and so is a table or a plot for which nothing was measured.
//
// # The folder
//
// A study refuses to start if it would replace one of its inputs. If study.json is lost, the folder is recognised by
// findings.json, or by the names of its runs. Data files cannot be moved, since a run's recipe holds their full paths.
// Tables and plots that the study no longer has are removed, and other files stay. In a CSV file, text that starts like
// a spreadsheet formula has an apostrophe before it.
package study
