# To change it: phyforge list lsidnn-doppler > mine.yaml, edit, then phyforge study mine.yaml
version: 1
name: lsidnn-doppler
description: Train LSiDNN at several Doppler shifts, and test each network at all of them.
source: Sharma, Haq and Darak, IEEE TCAS-I 2024 (arXiv 2403.01098)
seeds: [1, 2, 3, 4, 5]

recipe:
  version: 1
  data: {scenario: lte, settings: {doppler_per_frame: true}, validation_samples: 420, test_samples: 1800}
  stages:
    - {name: net, kind: train, architecture: lsidnn-48, loss: mse, epochs: 4, samples: 50000, batch: 64, optimizer: {rate: 1e-2}}

vary:
  doppler_hz: [5, 50, 97, 200, 300]
tests:
  doppler_hz: [5, 97, 300]

tables:
  - {title: BER at 10 dB, where: {snr: 10}, columns: doppler_hz, metric: ber}
  - {title: BER at 20 dB, where: {snr: 20}, columns: doppler_hz, metric: ber}
  - {title: Error at 10 dB, where: {snr: 10}, columns: doppler_hz}
  - {title: Trained at one shift and tested at another, where: {snr: 10}, columns: test.doppler_hz, baselines: [LMMSE]}
plots:
  - {title: BER at 20 dB, where: {snr: 20}, x: doppler_hz, x_label: "Doppler shift, Hz", metric: ber}
  - {title: Error at 10 dB, where: {snr: 10}, x: doppler_hz, x_label: "Doppler shift, Hz"}

claims:
  - text: At high speed, LSiDNN has a lower BER than frequency LMMSE.
    metric: ber
    of: {doppler_hz: [200, 300], snr: 20}
    over: {baseline: Frequency LMMSE}
    below: 1
    smallest_effect: 0.05
findings:
  - {text: BER at high speed over 2-D LMMSE's, metric: ber, of: {doppler_hz: [200, 300], snr: 20}, over: {baseline: LMMSE}}

budgets:
  smoke:
    seeds: [1, 2]
    unconverged: [{why: It has had only a few steps.}]
    set: {data: {validation_samples: 6, test_samples: 12}, net: {epochs: 1, samples: 128}}
  full: # The published schedule.
    set:
      data: {validation_samples: 2000, test_samples: 60000}
      net: {epochs: 250, samples: 8000, batch: 256, fresh: false, optimizer: {kind: adam, rate: 1e-2, beta2: 0.999}, schedule: {kind: constant}, clip: 0}
