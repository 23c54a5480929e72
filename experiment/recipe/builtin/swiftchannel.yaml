# SwiftChannel (Lyu et al., arXiv 2605.01931), from the simulator to an int8 model.
#
# To change it:  phyforge list swiftchannel > mine.yaml, edit, then phyforge run mine.yaml
# For one value: phyforge run swiftchannel --set student.epochs=24 --set profile=C
# A run's recipe.yaml shows every key, with the defaults filled in.
version: 1
name: swiftchannel
description: Train a 5G channel estimator, distil it, fuse it and quantise it to int8.
seed: 1
budget: quick # The budget that the values below stand for. The others are at the end.

data:
  scenario: nr # Simulated on demand from the seed. `phyforge list` shows all its settings.
  settings:
    profile: B # CDL-A to CDL-E.
    protocol: released # As in the authors' scripts. In `standard`, the ports are orthogonal.
  validation_samples: 200 # These choose the weights to keep.
  test_samples: 2016 # These are only reported.

# Each stage starts from the model of the stage before it, or of the one that `from` names.
# It trains on epochs × samples frames. With `fresh`, no frame is used twice.
stages:
  - name: teacher
    kind: train
    architecture: swiftchannel-teacher
    epochs: 4
    samples: 2000
    batch: 4
    fresh: true
    optimizer: {kind: muon, rate: 4e-3, weight_decay: 0.02} # With Adam, so few frames leave it no better than the student.
    schedule: {kind: one-cycle, warmup: 0.05}
    clip: 1

  # The teacher costs 16 times as much per frame, so the student first trains without it.
  - name: student
    kind: train
    architecture: swiftchannel-student
    options: {reparam: true} # Train each 3×3 convolution in over-parameterised form.
    epochs: 10
    samples: 2000
    batch: 2
    fresh: true
    optimizer: {kind: adam, rate: 4e-3, beta2: 0.99}
    schedule: {kind: one-cycle}
    clip: 1

  - name: distill
    kind: distill
    teacher: teacher
    hard: 1 # The weights of the error against the labels,
    soft: 10 # against the teacher's output,
    feature: 2 # and against the teacher's feature maps.
    warmup_epochs: 0 # Epochs with the hard loss alone.
    epochs: 4
    samples: 1500
    batch: 4
    fresh: true
    optimizer: {kind: adam, rate: 1e-3, beta2: 0.99}
    schedule: {kind: one-cycle}
    clip: 1

  # Back to plain 3×3 convolutions that compute the same.
  - name: fuse
    kind: fuse

  # Calibration alone, to show what training with quantisation gains.
  - name: ptq
    kind: ptq
    weight_bits: 8
    activation_bits: 8

  - name: qat
    kind: qat
    from: fuse
    weight_bits: 8
    activation_bits: 8
    epochs: 8
    samples: 1000
    batch: 4
    fresh: true
    optimizer: {kind: adam, rate: 1e-3, beta2: 0.99}
    schedule: {kind: one-cycle}
    clip: 1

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
    data: {validation_samples: 20, test_samples: 28, baseline_samples: 200}
    teacher: {epochs: 2, samples: 24}
    student: {epochs: 3, samples: 200}
    distill: {epochs: 2, samples: 24, optimizer: {rate: 1e-4}} # This teacher has hardly learnt.
    ptq: {calibration_samples: 32}
    qat: {epochs: 2, samples: 48, calibration_samples: 32}

  # The published schedule: one fixed training set, and a student that starts with distillation.
  full:
    data: {validation_samples: 3200, test_samples: 15680}
    teacher: &published
      epochs: 400
      samples: 12800
      batch: 16
      fresh: false
      optimizer: {kind: adam, rate: 2e-4, beta2: 0.999, weight_decay: 0}
      schedule: {kind: step, every: 40, factor: 0.9}
      clip: 0
      patience: 20
    student:
      skip: true
    distill:
      <<: *published
      epochs: 200
      warmup_epochs: 3
    qat:
      <<: *published
      epochs: 100
      optimizer: {rate: 5e-4, beta2: 0.999}
