package slurm

import (
	"errors"
	"fmt"
	"io/fs"
	"path/filepath"
	"regexp"
	"slices"

	"github.com/phyforge/phyforge/experiment/internal/jsonfile"
)

const (
	recordFile    = "jobs.json"
	recordVersion = 1
)

// record lists the arrays of a folder that may still be in the queue.
type record struct {
	Version int `json:"version"`
	// User is the id of the user who submitted them.
	User   int     `json:"user"`
	Arrays []array `json:"arrays"`
}

// array is a job array. Its random name identifies it, since that can be recorded before sbatch is
// called, and since Slurm may give an id out again.
type array struct {
	Name string `json:"name"`
	// ID is empty until sbatch has answered.
	ID string `json:"id,omitempty"`
	// Tasks names the task of each element.
	Tasks []string `json:"tasks"`
}

func (a array) is(other array) bool { return a.Name == other.Name }

var arrayName = regexp.MustCompile(`^phyforge-[a-z0-9]{10}$`)

// readRecord returns an empty record for a folder that has none.
func readRecord(folder string) (record, error) {
	path := filepath.Join(folder, recordFile)
	var r record
	switch err := jsonfile.Read(path, recordVersion, &r); {
	case errors.Is(err, fs.ErrNotExist):
		return record{}, nil
	case errors.Is(err, jsonfile.ErrDamaged), slices.ContainsFunc(r.Arrays, func(a array) bool { return !arrayName.MatchString(a.Name) }):
		return record{}, fmt.Errorf("%s %w; check with squeue that none of its jobs is left, and delete it", path, jsonfile.ErrDamaged)
	case err != nil:
		return record{}, err
	}
	return r, nil
}

func (r record) write(folder string) error {
	r.Version = recordVersion
	return jsonfile.Write(filepath.Join(folder, recordFile), r)
}
