//go:build unix

package main

import (
	"bytes"
	"cmp"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"os"
	"os/exec"
	"path/filepath"
	"runtime"
	"slices"
	"strings"
	"sync"
	"syscall"
	"time"
)

// released is the commit that the targets of the group "commit" refer to.
const released = "dcd5c80"

// tools are the programs under measurement. Each starts, or is built, when a row first needs it.
type tools struct {
	options
	folder string
	log    io.Writer
	notes  []string
	core   core
	// commit is the short hash of the earlier commit, or empty if there is none. earlier returns its binary.
	commit     string
	isReleased bool
	earlier    func() (string, error)
	peer       *session
	// taken has the results of this round by command, since several rows share one.
	taken map[string]result
}

func newTools(o options, log io.Writer) (*tools, error) {
	t := &tools{options: o, log: log, taken: map[string]result{}}
	if o.python == "" {
		t.notes = append(t.notes, "There is no Python with the packages of scripts/requirements.txt, so the rows of PyTorch and ONNX Runtime are left out.")
	}
	switch hash := resolve(cmp.Or(o.against, released)); {
	case o.earlierBinary != "":
		t.commit = cmp.Or(o.against, released)
		t.isReleased, t.earlier = strings.HasPrefix(t.commit, released), func() (string, error) { return exec.LookPath(o.earlierBinary) }
	case hash != "":
		t.commit, t.isReleased = hash[:len(released)], strings.HasPrefix(hash, released)
		t.earlier = sync.OnceValues(func() (string, error) { return t.build(hash) })
	case o.against != "":
		return nil, fmt.Errorf("git knows no commit %q here; give a hash, a tag or a branch of this repository", o.against)
	default:
		t.notes = append(t.notes, "This copy lacks commit "+released+", so the rows that compare with it are left out.")
	}
	var err error
	t.folder, err = os.MkdirTemp("", "benchtable")
	return t, err
}

// resolve returns the hash of a commit, or "".
func resolve(name string) string {
	hash, err := exec.Command("git", "rev-parse", "--verify", "--quiet", "--end-of-options", name+"^{commit}").Output()
	if err != nil {
		return ""
	}
	return string(bytes.TrimSpace(hash))
}

// build makes the binary of a commit, and leaves the working tree alone.
func (t *tools) build(hash string) (string, error) {
	fmt.Fprintln(t.log, "building commit", t.commit)
	source, binary := filepath.Join(t.folder, "source"), filepath.Join(t.folder, "phyforge")
	for _, command := range [][]string{
		{"git", "archive", "--prefix", "source/", "-o", source + ".tar", hash},
		{"tar", "-x", "-f", source + ".tar", "-C", t.folder},
		{"go", "-C", source, "build", "-buildvcs=false", "-o", binary, "./cmd/phyforge"},
	} {
		if out, err := exec.Command(command[0], command[1:]...).CombinedOutput(); err != nil {
			return "", fmt.Errorf("building commit %s: %w\n%s", t.commit, err, out)
		}
	}
	return binary, nil
}

func (t *tools) close() (err error) {
	if t.peer != nil {
		err = cmp.Or(t.peer.questions.Close(), t.peer.cmd.Wait())
	}
	return cmp.Or(err, os.RemoveAll(t.folder))
}

// result is what `phyforge bench`, `phyforge run` and the peers print.
type result struct {
	MedianMS   float64 `json:"median_ms"`
	P99MS      float64 `json:"p99_ms"`
	BytesPerOp float64 `json:"bytes_per_op"`
	LeastMACs  float64 `json:"least_macs"`
	LeastBytes float64 `json:"least_bytes"`
	Batch      float64 `json:"batch"`
	Threads    float64 `json:"threads"`
	Precision  string  `json:"precision"`
	Kernel     string  `json:"kernel"`
	Stages     []struct {
		NMSEdB float64 `json:"nmse_db"`
	} `json:"stages"`

	PyTorchMS   float64 `json:"pytorch_fp32_ms"`
	AutocastMS  float64 `json:"pytorch_bf16_ms"`
	ONNXFloatMS float64 `json:"onnxruntime_fp32_ms"`
	ONNXInt8MS  float64 `json:"onnxruntime_int8_ms"`
	Error       string  `json:"error"`

	peakMiB, seconds float64
}

func (r result) work() work {
	return work{macs: r.LeastMACs, bytes: r.LeastBytes, threads: r.Threads, integer: r.Precision == "int8", scale: 1}
}

// execute runs a command that prints JSON, and notes its time and its peak resident memory.
func execute(command ...string) (r result, err error) {
	var stderr bytes.Buffer
	cmd, start := exec.Command(command[0], command[1:]...), time.Now()
	cmd.Stderr = &stderr
	out, err := cmd.Output()
	if r.seconds = time.Since(start).Seconds(); err == nil {
		err = json.Unmarshal(out, &r)
	}
	if err != nil {
		return r, fmt.Errorf("%s: %w\n%s", cmd, err, stderr.Bytes())
	}
	r.peakMiB = float64(cmd.ProcessState.SysUsage().(*syscall.Rusage).Maxrss) / (1 << 10)
	if runtime.GOOS == "darwin" { // It counts bytes.
		r.peakMiB /= 1 << 10
	}
	return r, nil
}

func (t *tools) benchCommand(binary string, args []string) []string {
	return slices.Concat([]string{binary, "bench", args[0], "--json", "--seconds", fmt.Sprint(t.seconds)}, args[1:])
}

// bench runs a bench command of a binary, unless this round has.
func (t *tools) bench(binary string, args []string) (r result, err error) {
	command := t.benchCommand(binary, args)
	key := strings.Join(command, "\n")
	if r, done := t.taken[key]; done {
		return r, nil
	}
	if r, err = execute(command...); err == nil {
		t.taken[key] = r
	}
	return r, err
}

// run runs a recipe into a new folder.
func (t *tools) run(binary string, args ...string) (result, error) {
	folder := filepath.Join(t.folder, "run")
	r, err := execute(slices.Concat([]string{binary, "run", "--json", "--out", folder}, args)...)
	return r, cmp.Or(err, os.RemoveAll(folder))
}

// session is a running scripts/peers/session.py.
type session struct {
	cmd       *exec.Cmd
	questions io.WriteCloser
	answers   *json.Decoder
}

// ask sends a request to session.py, which it starts on first use, and returns the answer.
func (t *tools) ask(words ...string) (r result, err error) {
	if t.peer == nil {
		cmd := exec.Command(t.python, "-B", filepath.Join(t.scripts, "session.py"))
		cmd.Stderr = t.log
		questions, errIn := cmd.StdinPipe()
		answers, errOut := cmd.StdoutPipe()
		if err := cmp.Or(errIn, errOut, cmd.Start()); err != nil {
			return r, fmt.Errorf("starting Python: %w", err)
		}
		t.peer = &session{cmd, questions, json.NewDecoder(answers)}
	}
	if json.NewEncoder(t.peer.questions).Encode(words) != nil || t.peer.answers.Decode(&r) != nil {
		return r, errors.New("the peers' script has ended; its messages are above")
	}
	if r.Error != "" {
		return r, errors.New(r.Error)
	}
	return r, nil
}
