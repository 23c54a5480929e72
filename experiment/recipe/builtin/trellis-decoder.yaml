# A small network that learns the branch metrics of the 802.11 code's trellis. It makes pretrained:trellis-decoder.
#
# To change it:  phyforge list trellis-decoder > mine.yaml, edit, then phyforge run mine.yaml
# For one value: phyforge run trellis-decoder --set data.settings.burst_bits=8
# A run's recipe.yaml shows every key, with the defaults filled in.
version: 1
name: trellis-decoder
description: Train the branch metrics of a trellis for every code rate of 802.11 and for bursts of interference, and quantise them.
seed: 1
budget: quick # The budget that the values below stand for. The others are at the end.

data:
  scenario: bcc
  settings:
    bits: 250 # With the tail, a block has 256 steps.
    code_rates: [1/2, 2/3, 3/4]
    bursts: 0.05
    # The other blocks teach it when a large LLR is to be trusted. If under a third have bursts, it learns to trust every bit.
    calm_blocks: 0.5
    faded_blocks: 0.12
    ebn0_db: [3, 5, 7]
    train_ebn0_db: [2.5, 6]
  validation_samples: 1500 # These choose the weights.
  test_samples: 1500 # These are only reported.

# Each stage starts from the model of the stage before it, or of the one that `from` names.
stages:
  - name: decoder
    kind: train
    architecture: trellis-decoder
    loss: log-bce # Under plain bce, the many errors of the blocks with bursts would hide the few of the others.
    epochs: 1
    samples: 80000
    batch: 32
    optimizer: {rate: 8e-3}
    schedule: {warmup: 0.05}

  - name: int8
    kind: ptq

hardware:
  device: XCZU49DR
  deadline: 30us # For a window, which gives 1,856 new bits.

# A budget changes the values above, with the keys of --set.
budgets:
  # Seconds, to see that it works. The scores mean little.
  smoke:
    data: {settings: {bursts: 0}, validation_samples: 12, test_samples: 24}
    decoder: {samples: 64}
    int8: {calibration_samples: 16}

  # Four times the training.
  full:
    decoder: {samples: 320000}
