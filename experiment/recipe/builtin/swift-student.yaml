# SwiftChannel's student, distilled from pretrained:swift-teacher. The budget full makes pretrained:swift-student.
#
# To change it:  phyforge list swift-student > mine.yaml, edit, then phyforge run mine.yaml
# For one value: phyforge run swift-student --set distill.epochs=8 --set distill.feature=0
# A run's recipe.yaml shows every key, with the defaults filled in.
version: 1
name: swift-student
description: Distil the pretrained teacher into SwiftChannel's student, fuse it and quantise it to int8.
seed: 1
budget: quick # The budget that the values below stand for. The others are at the end.

data:
  scenario: nr
  settings:
    profile: B # The teacher knows CDL-B alone.
    protocol: released # As in the authors' scripts.
  validation_samples: 400 # These choose the weights.
  test_samples: 2016 # These are only reported.

stages:
  # The teacher costs 16 times as much per frame, so the student first trains without it.
  - name: student
    kind: train
    architecture: swiftchannel-student
    options: {reparam: true}
    epochs: 4
    samples: 4000
    batch: 2
    optimizer: {rate: 4e-3}

  - name: distill
    kind: distill
    teacher: "pretrained:swift-teacher"
    warmup_epochs: 0
    epochs: 3
    samples: 1000
    batch: 4
    optimizer: {rate: 1e-3}

  - name: fuse
    kind: fuse

  - name: int8
    kind: qat
    epochs: 4
    samples: 1000
    batch: 4
    optimizer: {rate: 1e-3}

# The run ends by writing the cheapest FPGA design that meets this deadline, as an HLS project.
hardware:
  device: XCZU49DR
  deadline: 250us

# The paper's figures. One stands beside a model only if the data and the layers are as it says.
published:
  - &paper
    name: SwiftChannel, float
    source: Lyu et al., arXiv 2605.01931
    scenario: nr # With its default settings.
    architecture: swiftchannel-student
    numbers: float
    profiles: [CDL-B]
    nmse_db: [-6.833]
  - <<: *paper
    name: SwiftChannel, int8
    numbers: int8
    kind: qat
    profiles: [CDL-A, CDL-B, CDL-C, CDL-D, CDL-E]
    nmse_db: [0.505, -6.671, -7.557, -10.445, -10.559]

# A budget changes the values above, with the keys of --set.
budgets:
  # Seconds, to see that it works. The scores mean little.
  smoke:
    data: {validation_samples: 8, test_samples: 14, baseline_samples: 200}
    student: {epochs: 2, samples: 100}
    distill: {epochs: 1, samples: 16}
    int8: {epochs: 1, samples: 32, calibration_samples: 32}

  # A few minutes of one core.
  full:
    student: {epochs: 10, samples: 6000, batch: 4}
    distill: {epochs: 6, samples: 3000}
    int8: {epochs: 6, samples: 2000}
