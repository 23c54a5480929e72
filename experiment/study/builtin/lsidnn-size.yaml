# To change it: phyforge list lsidnn-size > mine.yaml, edit, then phyforge study mine.yaml
version: 1
name: lsidnn-size
description: Train LSiDNN in its published sizes, on LTE's EVA channel.
source: Sharma, Haq and Darak, IEEE TCAS-I 2024 (arXiv 2403.01098)
seeds: [1, 2, 3]

recipe:
  version: 1
  data: {scenario: lte, settings: {doppler_per_frame: true}, validation_samples: 420, test_samples: 3000}
  stages:
    - {name: net, kind: train, architecture: lsidnn-48, loss: mse, epochs: 4, samples: 32000, batch: 64, optimizer: {rate: 1e-2}}

# Every size has the same frames and the same steps.
vary:
  size:
    48: {}
    48-48: {net: {architecture: lsidnn-48-48, optimizer: {rate: 7e-3}}}
    1024: {net: &wide {architecture: lsidnn-1024, optimizer: {rate: 2e-3}}}
    1056: {net: {<<: *wide, architecture: lsidnn-1056}}
    1024-1024: {net: {<<: *wide, architecture: lsidnn-1024-1024, optimizer: {rate: 1e-3}}}
skip: [{where: {size: [1056, 1024-1024]}}] # The budget full has these too.

tables:
  - {title: Size, metric: [parameters, macs]}
  - {title: Error by SNR, columns: snr}
  - {title: BER by SNR, columns: snr, metric: ber}
plots:
  - {title: Error by SNR, x: snr, baselines: [LS, LMMSE]}
  - {title: Error at 10 dB, where: {snr: 10}, baselines: [Frequency LMMSE, LMMSE]}

published: # The paper misprints the counts of the other two.
  - {where: {size: [48, 48-48, 1024]}, metric: parameters, values: [103440, 105792, 2165728]}
# The paper prints plots and no figures, so an effect under 0.5 dB does not matter.
claims:
  - text: One layer of 48 neurons matches one of 1,024, and two of 48.
    of: {size: 48, snr: [10, 20]}
    minus: {size: [48-48, 1024]}
    below: 0.5
    smallest_effect: 0.5

budgets:
  smoke:
    seeds: [1, 2]
    unconverged: [{why: It has had only a few steps.}]
    set: {data: {validation_samples: 6, test_samples: 12}, net: {epochs: 1, samples: 128}}
  full: # The published schedule.
    seeds: [1, 2, 3, 4, 5]
    skip: []
    set:
      data: {validation_samples: 2000, test_samples: 60000}
      net: {epochs: 250, samples: 8000, batch: 256, fresh: false, optimizer: {kind: adam, rate: 1e-2, beta2: 0.999}, schedule: {kind: constant}, clip: 0}
