package search

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"
	"os"
	"path/filepath"
	"slices"

	"github.com/phyforge/phyforge/experiment/recipe"
	"github.com/phyforge/phyforge/experiment/study"
	"github.com/phyforge/phyforge/export/fpga"
	"github.com/phyforge/phyforge/internal/atomicfile"
)

// Result is what a search has found. Its paths start from the working folder.
type Result struct {
	Recipe   string       `json:"recipe"`
	Device   fpga.Device  `json:"device"`
	ClockMHz float64      `json:"clock_mhz"`
	Backend  fpga.Backend `json:"backend"`
	// DeadlineUS is zero without a deadline.
	DeadlineUS float64 `json:"deadline_us,omitzero"`
	// Metric names the validation error that selected the model: nmse_db, ber or class_error.
	Metric string `json:"metric,omitempty"`
	// Best is nil if nothing fits. Shortfall then names the resource or the time that is lacking.
	Best      *Point `json:"best,omitempty"`
	Shortfall string `json:"shortfall,omitempty"`
	// Test has the winner's scores on the test data, beside those of the classical models.
	Test *recipe.Metrics `json:"test,omitempty"`
	// Points has every candidate that was trained and meets the target, the most accurate first.
	Points []*Point `json:"points"`
	Fronts []Front  `json:"fronts"`
	// Costed counts the untrained models whose hardware was estimated, and Rejected those that missed the target.
	Costed   int     `json:"costed"`
	Rejected int     `json:"rejected"`
	Trained  int     `json:"trained"`
	Seconds  float64 `json:"seconds"`

	Folder string `json:"folder"`
	Report string `json:"report"`
	// Model is the winner's file, Run the folder of its run, and Hardware that of its project.
	Model    string   `json:"model,omitempty"`
	Run      string   `json:"run,omitempty"`
	Hardware string   `json:"hardware,omitempty"`
	Warnings []string `json:"warnings,omitempty"`
}

// Point is a candidate at its best, with the cheapest design that meets the deadline.
type Point struct {
	Name     string   `json:"name"`
	Settings Settings `json:"settings"`
	// Effort is its training in all, in units of the recipe's own.
	Effort     float64 `json:"effort"`
	Validation float64 `json:"validation"`
	LatencyUS  float64 `json:"latency_us"`
	fpga.Resources
	// FastestUS is the latency of the fastest design that the device holds.
	FastestUS float64 `json:"fastest_us"`
	// Recipe makes the model and its design again. FastestRecipe, which only the front of latency has, makes the fastest design.
	Recipe        string `json:"recipe"`
	FastestRecipe string `json:"fastest_recipe,omitempty"`
}

// Front is a Pareto front of the validation error against a cost: latency, dsp, bram, lut or ff.
type Front struct {
	Cost string `json:"cost"`
	// Points names those that no other beats in both, the cheapest first.
	Points []string `json:"points"`
}

// A cost is an axis of a front.
type cost struct {
	name, title string
	of          func(*Point) float64
	// limit is zero if there is none.
	limit float64
}

func (r *Result) costs() []cost {
	all := []cost{{"latency", "latency", func(p *Point) float64 { return p.FastestUS }, r.DeadlineUS}}
	for i, names := range [][2]string{{"dsp", "DSP"}, {"bram", "BRAM"}, {"lut", "LUT"}, {"ff", "FF"}} {
		all = append(all, cost{names[0], names[1], func(p *Point) float64 { return float64(p.Counts()[i]) }, float64(r.Device.Counts()[i])})
	}
	return all
}

// front takes points that start with the most accurate.
func (c cost) front(points []*Point) (front []*Point) {
	for _, p := range points {
		if len(front) > 0 && c.of(p) >= c.of(front[0]) {
			continue
		}
		if len(front) > 0 && p.Validation == front[0].Validation {
			front = front[1:]
		}
		front = slices.Insert(front, 0, p)
	}
	return front
}

func (t *trial) design() fpga.Resources {
	f := t.Result.Figures
	return fpga.Resources{DSP: int(f["dsp"]), BRAM: int(f["bram"]), LUT: int(f["lut"]), FF: int(f["ff"])}
}

// finish tests the winner, and writes it with the results.
func (s *searcher) finish(ctx context.Context) (*Result, error) {
	t := s.target
	r := &Result{
		Recipe: s.base.Name, Device: t.Device, ClockMHz: t.ClockMHz, Backend: t.Backend, DeadlineUS: float64(t.Deadline.Nanoseconds()) / 1e3,
		Points: []*Point{}, Fronts: []Front{}, Costed: s.Designed, Rejected: s.Rejected, Seconds: s.Spent, Folder: s.Study.Folder, Report: study.Report(s.Study.Folder),
	}
	order, trained := ranked(s.Rounds...), map[int]bool{}
	for _, round := range s.Rounds {
		for _, t := range round.Trials {
			trained[t.Candidate] = true
		}
	}
	for _, t := range order {
		if name := candidateName(t.Candidate); !slices.ContainsFunc(r.Points, func(p *Point) bool { return p.Name == name }) {
			r.Points = append(r.Points, s.point(t))
		}
	}
	if err := s.series.Write(ctx); err != nil {
		return nil, err
	}
	if r.Trained = len(trained); len(order) == 0 {
		err := s.whyNothing()
		if r.Shortfall = err.Error(); !errors.Is(err, ErrNothingFits) {
			return nil, err
		}
		return r, cmp.Or(s.writeReport(r), err)
	}
	r.Best, r.Metric = r.Points[0], order[0].Result.Error
	if err := cmp.Or(s.deliver(ctx, r, order[0]), s.findFronts(r)); err != nil {
		return nil, err
	}
	return r, s.writeReport(r)
}

func (s *searcher) point(t *trial) *Point {
	p := &Point{
		Name: candidateName(t.Candidate), Settings: s.Candidates[t.Candidate].Settings, Validation: t.error(), Resources: t.design(),
		LatencyUS: t.Result.Figures["latency_us"], FastestUS: t.Result.Figures["fastest_us"], Recipe: s.series.Folder(t.name()).Recipe(),
	}
	for _, effort := range t.Efforts {
		p.Effort += effort
	}
	return p
}

// whyNothing says what the nearest model lacks or, if none could be trained, why not.
func (s *searcher) whyNothing() error {
	short := func(c *candidate, shortfall string) error {
		return fmt.Errorf("%w; for the nearest model (%v), %s", ErrNothingFits, c.Settings, shortfall)
	}
	var failure string
	for _, r := range s.Rounds {
		for _, t := range r.Trials {
			if failure = cmp.Or(failure, t.Result.Failure); t.Result.Shortfall != "" {
				return short(s.Candidates[t.Candidate], t.Result.Shortfall)
			}
		}
	}
	if first := s.Candidates[0]; !first.fits() {
		return short(first, first.Fit.Shortfall)
	}
	return fmt.Errorf("no candidate could be trained: %s", cmp.Or(failure, "the time was too short; give more with --time"))
}

func reopen(path string, assignments ...string) (*recipe.Recipe, error) {
	file, err := recipe.Open(path)
	if err != nil {
		return nil, err
	}
	return file.Resolve("", assignments)
}

// deliver runs the winner's recipe as a user would, except that it takes over the trained stages.
func (s *searcher) deliver(ctx context.Context, r *Result, winner *trial) error {
	own, err := reopen(r.Best.Recipe)
	if err != nil {
		return err
	}
	defer s.say.Start("testing the best model").Finish()
	outcome, err := own.Run(ctx, recipe.Options{
		Folder: recipe.Folder(s.path(bestFolder)), Threads: min(s.Study.Cores, mostThreads), Shared: []recipe.Folder{s.series.Folder(winner.name())},
		Omit: recipe.Omit{Baselines: s.OmitBaselines, Profiles: true},
	})
	if err != nil {
		return fmt.Errorf("the best model, %s: %w", r.Best.Name, err)
	}
	r.Test, r.Warnings, r.Model, r.Run, r.Hardware = outcome.Metrics, outcome.Warnings, s.path(modelFile), string(outcome.Folder), outcome.Folder.Verilog()
	if r.Backend == fpga.HLS {
		r.Hardware = outcome.Folder.HLS()
	}
	for _, warning := range r.Warnings {
		s.say.Warnf("%s", warning)
	}
	model, err := os.ReadFile(outcome.Folder.Model())
	if err != nil {
		return err
	}
	return atomicfile.Update(r.Model, model)
}

// findFronts also writes, for each point on that of latency, the recipe whose deadline is that latency.
func (s *searcher) findFronts(r *Result) error {
	for _, c := range r.costs() {
		front := Front{Cost: c.name}
		for _, p := range c.front(r.Points) {
			front.Points = append(front.Points, p.Name)
		}
		r.Fronts = append(r.Fronts, front)
	}
	for _, p := range r.costs()[0].front(r.Points) {
		const slack = 1e-6 // A whole number of nanoseconds must not be rounded up to one more.
		fastest, err := reopen(p.Recipe, fmt.Sprintf("hardware.deadline=%.0fns", math.Ceil(p.FastestUS*1e3-slack)))
		if err != nil {
			return err
		}
		p.FastestRecipe = s.path(frontFolder, p.Name+"-fastest.yaml")
		if err := cmp.Or(os.MkdirAll(filepath.Dir(p.FastestRecipe), 0o777), atomicfile.Update(p.FastestRecipe, fastest.YAML())); err != nil {
			return err
		}
	}
	return nil
}
