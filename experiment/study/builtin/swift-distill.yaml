# To change it: phyforge list swift-distill > mine.yaml, edit, then phyforge study mine.yaml
version: 1
name: swift-distill
description: Train SwiftChannel's student with and without a teacher and re-parameterisation, from its authors' initialisation and from ours.
source: Lyu et al., "SwiftChannel", arXiv 2605.01931
seeds: [1, 2, 3, 4, 5]

# Each student starts from scratch. Those of one seed and initialisation start as the same function, and see the same frames.
recipe:
  version: 1
  data: {scenario: nr, validation_samples: 40, test_samples: 294}
  stages:
    - {name: teacher, kind: fuse, model: "pretrained:swift-teacher"} # It is only scored here, and is 1 dB ahead of its students.
    - {name: student, kind: train, architecture: swiftchannel-student, epochs: 2, samples: 4000, batch: 2, optimizer: {rate: 4e-3}}
    - {name: fuse, kind: fuse}

vary:
  loss:
    hard alone: {}
    hard and soft: {student: {<<: &distil {kind: distill, teacher: teacher, warmup_epochs: 0}, feature: 0}}
    hard and feature: {student: {<<: *distil, soft: 0}}
    all three: {student: *distil}
  student:
    plain: {}
    re-parameterised: {student.options.reparam: true}
  gates:
    random: {student.options.gate_init: random} # As its authors start them.
    open: {student.options.gate_init: open}
skip:
  - where: {loss: [hard and soft, hard and feature]} # The budget full has these too.
  - where: {loss: all three, student: plain}

tables:
  - {title: Loss and re-parameterisation, columns: student}
  - {title: Teacher and student, where: {loss: all three, student: re-parameterised, gates: random, stage: [teacher, fuse]}, metric: [nmse_db, parameters, macs]}
plots:
  - {title: Loss and re-parameterisation, baselines: []}

published:
  - {where: {loss: all three, student: re-parameterised, gates: random}, values: -6.833}
  - {where: {loss: all three, student: re-parameterised, gates: random, stage: fuse}, values: -6.833}
claims:
  - text: Distillation lowers the student's error.
    of: {loss: all three, student: re-parameterised, gates: random}
    minus: {loss: hard alone}
    below: 0
    smallest_effect: 0.1
  - text: Re-parameterisation lowers it.
    of: {loss: hard alone, student: re-parameterised, gates: random}
    minus: {student: plain}
    below: 0
    smallest_effect: 0.1
  - text: The student ends within 0.94 dB of its teacher.
    of: {loss: all three, student: re-parameterised, gates: random, stage: fuse}
    minus: {stage: teacher}
    below: 0.94
    smallest_effect: 0.1
findings:
  - {text: Distillation when the gates start open, of: {loss: all three, student: re-parameterised, gates: open}, minus: {loss: hard alone}}
  - {text: Re-parameterisation when they start open, of: {loss: hard alone, student: re-parameterised, gates: open}, minus: {student: plain}}
  - {text: Open gates minus the authors' start, of: {loss: [hard alone, all three], student: re-parameterised, gates: open}, minus: {gates: random}}

budgets:
  smoke:
    seeds: [1, 2]
    unconverged: [{why: It has had only a few steps.}]
    set:
      subcarriers: 48
      bs_antennas: 8
      data: {validation_samples: 4, test_samples: 7, baseline_samples: 50}
      student: &brief {epochs: 1, samples: 8}
      teacher: {<<: *brief, kind: train, model: null, architecture: swiftchannel-teacher}
  full: # The published schedule.
    skip: []
    vary:
      loss:
        hard and soft: &warm {student: {warmup_epochs: 3}}
        hard and feature: *warm
        all three: *warm
    set:
      data: {validation_samples: 3200, test_samples: 15680}
      student: &published {epochs: 200, samples: 12800, batch: 16, fresh: false, optimizer: {kind: adam, rate: 2e-4, beta2: 0.999}, schedule: {kind: step, every: 40, factor: 0.9}, clip: 0, patience: 20}
      teacher: {<<: *published, epochs: 400, kind: train, model: null, architecture: swiftchannel-teacher}
