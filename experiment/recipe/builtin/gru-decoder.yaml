# The published decoder of the 802.11 code, on raw soft bits. The budget full makes pretrained:gru-decoder.
#
# To change it:  phyforge list gru-decoder > mine.yaml, edit, then phyforge run mine.yaml
# For one value: phyforge run gru-decoder --set decoder.options.width=256
# A run's recipe.yaml shows every key, with the defaults filled in.
version: 1
name: gru-decoder
description: Train a recurrent decoder of the 802.11 code on soft bits, with a curriculum and BCJR as its teacher, and quantise it.
seed: 1
budget: quick # The budget that the values below stand for. The others are at the end.

data:
  scenario: bcc
  settings:
    bits: 90 # With the tail, a block has 96 steps.
    ebn0_db: [3]
    train_ebn0_db: [2, 4]
  validation_samples: 600 # These choose the weights.
  test_samples: 4000 # These are only reported.

# Each stage starts from the model of the stage before it, or of the one that `from` names.
stages:
  - name: decoder
    kind: distill
    teacher: classic:bcjr # It knows the curriculum's share of ones.
    architecture: gru-decoder
    options: {width: 96, depth: 2}
    curriculum: 0.6 # Messages start with a tenth of ones, and have a half after this share of the steps.
    epochs: 8
    samples: 6400
    batch: 32
    precision: bf16
    optimizer: {kind: muon, rate: 7e-3, weight_decay: 0.1}
    schedule: {warmup: 0.02}

  - name: int8
    kind: ptq
    calibration_samples: 512

hardware:
  device: XCZU49DR

# A budget changes the values above, with the keys of --set.
budgets:
  # Seconds, to see that it works. The scores mean little.
  smoke:
    data: {validation_samples: 30, test_samples: 60}
    decoder: {options: {width: 16, depth: 1}, epochs: 2, samples: 200, batch: 16}
    int8: {calibration_samples: 16}

  # Forty-five minutes of one core.
  full:
    data: {validation_samples: 1000, test_samples: 10000}
    decoder: {options: {depth: 3}, curriculum: 0.08, epochs: 16, samples: 88000, batch: 64, optimizer: {rate: 4e-3}}
