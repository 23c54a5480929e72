package study

import (
	"context"
	"path/filepath"
	"slices"

	"github.com/phyforge/phyforge/cmd/internal/progress"
	"github.com/phyforge/phyforge/cmd/internal/slurm"
)

// TaskCommand is the hidden command of phyforge that calls RunTask on its argument.
const TaskCommand = "study-task"

// slurmTasks returns the jobs as Slurm is to run them, and the function that tells which are done.
func (p *Plan) slurmTasks() (tasks []slurm.Task, done func(int) bool, _ error) {
	path, err := filepath.Abs(p.Folder)
	f := folder(path)
	for _, j := range p.jobs {
		t := slurm.Task{Name: j.Name, Command: []string{p.Program, TaskCommand, f.task(j.Name)}, Log: f.log(j.Name)}
		for _, need := range j.needs {
			t.Needs = append(t.Needs, slices.Index(p.jobs, need))
		}
		tasks = append(tasks, t)
	}
	return tasks, func(i int) bool { return f.done(&p.jobs[i].task) }, err
}

func (p *Plan) runOnSlurm(ctx context.Context, display *progress.Display) (failures, error) {
	tasks, done, err := p.slurmTasks()
	if err != nil {
		return nil, err
	}
	f, before := folder(p.Folder), make([]slurm.Status, len(tasks))
	display.Printf("%s: %d runs, on Slurm. Their logs are in %s.", p.Name, len(tasks), f.path(logFolder))
	bar := display.Start("running")
	defer bar.Finish()
	statuses, err := slurm.Run(ctx, f.path(slurmFolder), p.Slurm, tasks, done, func(now []slurm.Status) {
		ended := 0
		for i, s := range now {
			if s.State >= slurm.Done {
				ended++
			}
			// That a job waits for those that it needs is no news.
			waits := s.State == slurm.Queued && (s.Reason == "" || s.Reason == "Dependency") && before[i].State == slurm.Queued
			if s != before[i] && s.Job != "" && !waits {
				display.Printf("%s (job %s) %s", tasks[i].Name, s.Job, describeStatus(s))
			}
		}
		copy(before, now)
		bar.Set(ended, len(now))
	})
	failed := failures{}
	for i, s := range statuses {
		if s.State > slurm.Done {
			failed[p.jobs[i]] = s.Reason
		}
	}
	return failed, err
}

func describeStatus(s slurm.Status) string {
	text := "is " + s.State.String()
	if s.State == slurm.Failed {
		text = "has failed"
	} else if s.State == slurm.Running {
		text += " on " + s.Node
	}
	if s.Reason != "" {
		text += ": " + s.Reason
	}
	return text
}
