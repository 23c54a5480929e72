package budget

import (
	"cmp"
	"context"
	"time"

	"github.com/phyforge/phyforge/experiment/eval"
	"github.com/phyforge/phyforge/export/fpga"
	"github.com/phyforge/phyforge/internal/usage"
	"github.com/phyforge/phyforge/models/deadline"
	"github.com/phyforge/phyforge/models/staged"
)

const (
	// usualUseCase has the settings that a case of the user's own leaves out.
	usualUseCase = "fr1-mid"
	ownUseCase   = "custom"
)

// Request says which budgets to work out.
type Request struct {
	// UseCase is one of deadline.UseCases. Without one there are all, unless Own or a Model describes a case.
	UseCase string
	// Change, if set, alters each workload, and Own tells that this makes it another case.
	Change func(*deadline.Workload)
	Own    bool
	// Deadline is one slot if it is zero.
	Deadline time.Duration
	// Origin is Published or Measured. Measuring replaces the Costs, but for those that are to be kept.
	Origin                   string
	Costs                    deadline.Costs
	KeepMeasure, KeepColumns bool
	// Method, if set, chooses the stages of the classical chain.
	Method *staged.Method

	// Model, if set, is an integer channel estimator to compare with, on the Target. It is scored on so many
	// Samples of the Scenario with the assignments in Set, which are by default those that it fits.
	Model, Scenario string
	Set             []string
	Samples         int
	Seed            uint64
	Target          fpga.Target
}

type job struct {
	eval.Session
	Request
	// chain is the classical estimator that is measured, and scored.
	chain deadline.Config
}

// Case is the budget of one use case.
type Case struct {
	UseCase string `json:"use_case"`
	// Chosen is nil if every variant misses the deadline. Closest then misses it by MissUS.
	Chosen        *deadline.Variant `json:"chosen"`
	MeetsDeadline bool              `json:"meets_deadline"`
	Closest       deadline.Variant  `json:"closest,omitempty"`
	MissUS        float64           `json:"miss_us"`
	// DelayCutPercent is by how much the latency variant's delay is less than the throughput variant's.
	DelayCutPercent float64 `json:"delay_cut_percent"`
	deadline.Plan
	Workload deadline.Workload `json:"workload"`
	Costs    deadline.Costs    `json:"costs"`
	Origins
	Model *Comparison `json:"model,omitempty"`

	limit time.Duration
}

// Result is one case or, where none was named, the heaviest with a list of all.
type Result struct {
	Case
	UseCases []Case `json:"use_cases,omitempty"`
}

func (r Result) cases() []Case {
	if r.UseCases == nil {
		return []Case{r.Case}
	}
	return r.UseCases
}

// UsualWorkload returns the default workload, from which a custom case starts.
func UsualWorkload() deadline.Workload {
	w, _ := deadline.UseCase(usualUseCase) // It is one of them.
	return w
}

// Run works out the budgets. A missed deadline is a result, and no error.
func Run(ctx context.Context, s eval.Session, request Request) (*Result, error) {
	j := &job{s, request, deadline.DefaultConfig()}
	j.chain.Costs, j.chain.Method = j.Costs, *cmp.Or(j.Method, &j.chain.Method)
	rival, err := j.loadRival()
	if err != nil {
		return nil, err
	}
	cases, err := j.cases(rival)
	if err != nil {
		return nil, usage.Mark(err)
	}
	for i := range cases {
		if err := j.plan(ctx, &cases[i]); err != nil {
			return nil, err
		}
	}
	r := &Result{Case: cases[len(cases)-1]}
	if len(cases) > 1 {
		r.UseCases = cases
	}
	if rival != nil {
		if r.Model, err = j.compare(ctx, rival, r.Case); err != nil {
			return nil, err
		}
	}
	return r, nil
}

// cases returns those that the request asks for, with their workloads and deadlines.
func (j *job) cases(rival *rivalNetwork) (cases []Case, err error) {
	var names []string
	switch {
	case j.UseCase != "":
		names = []string{j.UseCase}
	case rival != nil && rival.grid != nil:
		cases = []Case{{UseCase: ownUseCase, Workload: *rival.grid}}
	case j.Own:
		cases = []Case{{UseCase: ownUseCase, Workload: UsualWorkload()}}
	case rival != nil:
		names = []string{usualUseCase}
	default:
		names = deadline.UseCases()
	}
	for _, name := range names {
		w, err := deadline.UseCase(name)
		if err != nil {
			return nil, err
		}
		if j.Own {
			name += ", changed"
		}
		cases = append(cases, Case{UseCase: name, Workload: w})
	}
	for i := range cases {
		c := &cases[i]
		if j.Change != nil {
			j.Change(&c.Workload)
		}
		err = cmp.Or(err, c.Workload.Validate())
		c.limit = cmp.Or(j.Deadline, c.Workload.Slot())
	}
	return cases, err
}

// plan completes a case that has its workload and its deadline.
func (j *job) plan(ctx context.Context, c *Case) (err error) {
	if err := j.price(ctx, c); err != nil {
		return err
	}
	if c.Plan, err = deadline.Choose(c.Workload, c.Costs, c.limit); err != nil {
		return err
	}
	if best := c.Best(); best.MeetsDeadline {
		c.Chosen, c.MeetsDeadline = &best.Name, true
	} else {
		c.Closest, c.MissUS = best.Name, -best.SlackUS
	}
	throughput, latency := c.Variants[0], c.Variants[1]
	c.DelayCutPercent = 100 - 100*float64(latency.DelayCycles)/float64(max(throughput.DelayCycles, 1))
	return nil
}
