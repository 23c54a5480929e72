package study

import (
	"context"
	"errors"
	"fmt"
	"os"
	"slices"
	"time"

	"github.com/phyforge/phyforge/experiment/progress"
	"github.com/phyforge/phyforge/experiment/slurm"
	"github.com/phyforge/phyforge/internal/parallel"
)

// Options say where a study runs.
type Options struct {
	// Folder is new, or holds the same study. The default is that of Study.DefaultFolder.
	Folder string
	// Program, if set, has Slurm do the runs. The nodes start it with TaskCommand and a file, for RunTask.
	Program string
	// CopyProgram has the nodes start a copy in the study folder, for a program that they cannot see or that will not last.
	CopyProgram bool
	// Cores is the number of CPU cores that the runs on this machine share. Zero means all.
	Cores int
	// Progress, if set, gets the study's messages and the state of its work. Each run has a log file of its own.
	Progress progress.Func
}

// failures holds the reason for each job that has failed.
type failures map[*job]string

// Run does what is left of the study, and writes its results. A run that fails is no error: the
// findings report it.
func (p *Plan) Run(ctx context.Context) (*Findings, error) {
	f := folder(p.Folder)
	lock, err := f.take(ctx, p)
	if err != nil {
		return nil, err
	}
	defer lock.Release()
	r, err := p.execute(ctx)
	if err == nil {
		err = r.measureConvergence(ctx)
	}
	if err != nil {
		return nil, err
	}
	findings := r.find()
	return findings, r.write(f, findings)
}

// execute does the jobs that are left, in a folder that is locked, and collects their results.
func (p *Plan) execute(ctx context.Context) (*results, error) {
	failed, err := p.runJobs(ctx)
	if err != nil {
		return nil, err
	}
	r := p.collect(ctx, failed)
	return r, ctx.Err()
}

// runJobs does those that are left, in a folder that is locked.
func (p *Plan) runJobs(ctx context.Context) (failures, error) {
	f := folder(p.Folder)
	if live, err := slurm.Live(ctx, f.path(slurmFolder)); p.Program == "" && err == nil && live > 0 {
		return nil, fmt.Errorf("%d jobs of %s are still in Slurm's queue; add --slurm to wait for them, and then press Ctrl-C to cancel them", live, f)
	}
	p.inherit(ctx, f)
	if err := f.prepare(ctx, p); err != nil {
		return nil, err
	}
	f.reportFaults(ctx, p.jobs, p.Progress)
	if p.Program != "" {
		return p.runOnSlurm(ctx)
	}
	return p.runHere(ctx)
}

// workers is the number of runs that this machine does at a time.
func (p *Plan) workers() int {
	n := max(parallel.Threads(p.Cores)/p.Threads, 1)
	for _, w := range p.works() {
		if w.outline != nil {
			n = min(n, w.outline.FitsTimes)
		}
	}
	return n
}

// runHere starts each job as soon as a worker is free and the jobs that it needs are done.
func (p *Plan) runHere(ctx context.Context) (failures, error) {
	type ending struct {
		*job
		err  error
		took time.Duration
	}
	f, failed, ended, running := folder(p.Folder), failures{}, make(chan ending), 0
	waiting := slices.DeleteFunc(slices.Clone(p.jobs), func(j *job) bool { return f.done(ctx, j) })
	open := map[*job]bool{}
	for _, j := range waiting {
		open[j] = true
	}
	workers := p.workers()
	p.Progress.Printf("%s: %d runs, of which %d are left to do, %d at a time. Their logs are in %s.", p.Name, len(p.jobs), len(waiting), workers, f.path(logFolder))
	bar, total := p.Progress.Start("running"), len(waiting)
	defer bar.Finish()
	for len(waiting) > 0 && ctx.Err() == nil || running > 0 {
		i := slices.IndexFunc(waiting, func(j *job) bool { return !slices.ContainsFunc(j.needs, func(n *job) bool { return open[n] }) })
		if i >= 0 && running < workers && ctx.Err() == nil {
			j, start := waiting[i], time.Now()
			waiting, running = slices.Delete(waiting, i, i+1), running+1
			blocked := failed.blocking(j)
			go func() {
				err := blocked
				if err == nil {
					err = f.runLogged(ctx, &j.task)
				}
				ended <- ending{j, err, time.Since(start)}
			}()
			continue
		}
		e := <-ended
		delete(open, e.job)
		running--
		switch count := fmt.Sprintf("[%d/%d]", total-len(open), total); {
		case ctx.Err() != nil:
		case e.err != nil:
			failed[e.job] = e.err.Error()
			p.Progress.Printf("%s %s has failed: %v", count, e.Name, e.err)
		default:
			p.Progress.Printf("%s %s, in %.1f s", count, e.Name, e.took.Seconds())
		}
		bar.Set(total-len(open), total)
	}
	return failed, ctx.Err()
}

// blocking returns an error if a job that j needs has failed.
func (f failures) blocking(j *job) error {
	for _, need := range j.needs {
		if reason, failed := f[need]; failed {
			return fmt.Errorf("it needs %s, which has failed: %s", need.Name, reason)
		}
	}
	return nil
}

// runLogged keeps even a panic from ending the other runs.
func (f folder) runLogged(ctx context.Context, t *task) (err error) {
	log, err := os.OpenFile(f.log(t.Name), os.O_WRONLY|os.O_CREATE|os.O_APPEND, 0o666)
	if err != nil {
		return err
	}
	defer func() {
		if fault := recover(); fault != nil {
			err = fmt.Errorf("phyforge has an internal error: %v", fault)
		}
		if err != nil {
			fmt.Fprintf(log, "phyforge: %v\n", err)
		}
		err = errors.Join(err, log.Close())
	}()
	return f.run(ctx, t, progress.Log(log))
}
