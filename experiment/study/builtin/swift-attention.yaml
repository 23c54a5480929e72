# To change it: phyforge list swift-attention > mine.yaml, edit, then phyforge study mine.yaml
version: 1
name: swift-attention
description: Train SwiftChannel's teacher with and without its gate and its residual, from its authors' initialisation and from ours.
source: Lyu et al., "SwiftChannel", arXiv 2605.01931
seeds: [1, 2, 3]

recipe:
  version: 1
  data: {scenario: nr, validation_samples: 8, test_samples: 98}
  stages:
    - {name: teacher, kind: train, architecture: swiftchannel-teacher, epochs: 1, samples: 1600, batch: 4, optimizer: {kind: muon, rate: 4e-3}, schedule: {warmup: 0.05}}

vary:
  gate:
    gate: {teacher.options.gate_init: random} # As its authors start it.
    open gate: {teacher.options.gate_init: open}
    no gate: {teacher.options.gate: false}
  residual:
    residual: {teacher.options.residual: true}
    no residual: {teacher.options.residual: false}
skip: [{where: {gate: open gate, residual: no residual}}] # The budget full has it.

tables:
  - {title: Gate and residual, columns: residual}
plots:
  - {title: Gate and residual, baselines: []}
  - {title: Error by SNR, x: snr, x_label: SNR label, baselines: [LMMSE]}

claims:
  - text: The gate lowers the teacher's error.
    of: {gate: gate, residual: [residual, no residual]}
    minus: {gate: no gate}
    below: 0
    smallest_effect: 0.1
  - text: The residual lowers it.
    of: {gate: [gate, no gate], residual: residual}
    minus: {residual: no residual}
    below: 0
    smallest_effect: 0.1
findings:
  - {text: The gate when it starts open, of: {gate: open gate, residual: residual}, minus: {gate: no gate}}
  - {text: The teacher's open gates minus the authors' start, of: {gate: open gate, residual: residual}, minus: {gate: gate}}
notes:
  - Each teacher sees 1,600 frames, of 5 million in the paper, so this ranks how fast they learn, and not where they would end.

budgets:
  smoke:
    seeds: [1, 2]
    unconverged: [{why: It has had only a few steps.}]
    notes: []
    set:
      subcarriers: 48
      bs_antennas: 8
      data: {validation_samples: 4, test_samples: 7, baseline_samples: 50}
      teacher: {epochs: 1, samples: 8}
  full: # The published schedule.
    skip: []
    notes: []
    set:
      data: {validation_samples: 3200, test_samples: 15680}
      teacher: {epochs: 400, samples: 12800, batch: 16, fresh: false, optimizer: {kind: adam, rate: 2e-4, beta2: 0.999}, schedule: {kind: step, every: 40, factor: 0.9}, clip: 0, patience: 20}
