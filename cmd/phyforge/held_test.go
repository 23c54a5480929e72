package main

import (
	"context"
	"os"
	"os/signal"
	"path/filepath"
	"strings"
	"syscall"
)

// heldMark is the file in a study folder that has the id of the Slurm job that is being held.
const heldMark = ".held"

// mainHeld is main, but the first try of a shared teacher's job stops when the teacher is trained and the
// task is not yet done, and waits to be ended. So a test can act on it however fast or busy the machine is.
func mainHeld() {
	if task := os.Args[len(os.Args)-1]; os.Getenv("SLURM_RESTART_COUNT") == "" && strings.HasPrefix(filepath.Base(task), "shared-teacher") {
		os.Exit(execute(context.Background(), os.Args[1:], os.Stdout, holder(filepath.Join(task, "..", "..", heldMark))))
	}
	main()
}

// holder is a standard error with the path of the mark.
type holder string

func (mark holder) Write(line []byte) (int, error) {
	if strings.HasPrefix(string(line), "teacher: test") {
		ended := make(chan os.Signal, 1)
		signal.Notify(ended, syscall.SIGTERM)
		if os.WriteFile(string(mark), []byte(os.Getenv("SLURM_ARRAY_JOB_ID")+"_"+os.Getenv("SLURM_ARRAY_TASK_ID")), 0o666) == nil {
			<-ended
		}
		os.Exit(statusInterrupted)
	}
	return os.Stderr.Write(line)
}
