// Package slurm runs commands on a Slurm cluster that shares a file system with this machine. It submits them as job
// arrays, as fast as the queue takes them, and waits for them. It needs sbatch, squeue, scancel and scontrol, but no
// accounting, because the files that a task writes tell whether it is done. It is tested on Slurm 22.05, with accounting
// and two nodes on one machine.
//
// In a study, each job is "phyforge study-task FILE". If the program is a temporary file, as under go run, the jobs start
// a copy in the study's folder slurm, which is removed when they have all ended.
//
// # Job arrays
//
// Tasks that need the same earlier tasks share an array, which waits for just their jobs. Arrays are split at the
// cluster's MaxArraySize. Slurm limits only single arrays, so under [Settings.MaxRunning] an array may wait for earlier
// ones, and fewer jobs than that limit may run. Jobs that are already queued keep the settings with which they were
// submitted.
//
// The queue is read twice a second at first, and every 30 s after five minutes. Results count as missing only after
// 70 s, since on NFS they may take that long to show on the login node.
//
// # Failures and interruptions
//
//   - A job that fails, runs out of memory or is cancelled is reported with Slurm's reason and the end of its log. The
//     tasks that need it are cancelled, and the others go on.
//   - A job that nears its time limit saves its state and requeues itself. It does so 2 minutes or a quarter of the limit
//     before the end, whichever is less, and Slurm may signal it up to a minute earlier.
//   - A requeued job resumes, and appends to its log.
//   - A job that cannot start, as with a time limit above the partition's, stays queued. Its status gives the reason and
//     the remedy.
//   - If sbatch refuses one of the first arrays for another reason than a full queue, [Run] cancels what it has just
//     submitted, and returns sbatch's message.
//   - If squeue fails, or sbatch does later on, Run keeps trying for 15 minutes. It then returns and leaves the jobs.
//   - If the context is cancelled, as by Ctrl-C, Run cancels the folder's jobs and no others. It waits up to 40 s for
//     them to leave the queue.
//   - If the process is killed, the jobs go on. The next Run attaches to them, and submits only what is missing.
//
// # Limits on the queue
//
// There may be more tasks than the cluster lets a user queue. Run learns the limit from sbatch's refusals, so the user's
// other jobs count too. It recognises MaxSubmitJobs and GrpSubmitJobs of an association or a QOS, a QOS's limits per user
// and per account, and the cluster's MaxJobCount.
//
// Run submits more tasks whenever one of its jobs has left the queue, and otherwise tries once a minute. A task is never
// queued before the tasks that it needs. If a per-user limit admits no job although the user has none in the queue, Run
// fails. Under a limit that others share, it waits and shows the limit's name.
package slurm
