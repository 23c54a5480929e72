# To change it: phyforge list swift-baselines > mine.yaml, edit, then phyforge study mine.yaml
version: 1
name: swift-baselines
description: Set SwiftChannel's student beside the networks that its paper compares it with, and beside LS and LMMSE.
source: Lyu et al., "SwiftChannel", arXiv 2605.01931
seeds: [1, 2, 3]

recipe:
  version: 1
  data: {scenario: nr, validation_samples: 40, test_samples: 196}
  stages:
    - {name: net, kind: train, architecture: swiftchannel-student, epochs: 3, samples: 4000, batch: 2}
    - {name: fuse, kind: fuse, skip: true}

# Each network has the rate that validated best, and at least as many frames as the student.
vary:
  network:
    student: {net: {options: {reparam: true}, optimizer: {rate: 4e-3}}, fuse: {skip: false}}
    ReEsNet: {net: {architecture: reesnet, optimizer: {rate: 5e-3}}}
    I-ResNet: {net: {architecture: iresnet-nr, optimizer: {rate: 1e-2}}}
    LSiDNN: {net: {architecture: lsidnn-nr, samples: 8000, batch: 16, optimizer: {rate: 4e-3}}}
    FSRCNN: {net: {architecture: fsrcnn, optimizer: {rate: 8e-3}}}
    ChannelNet: {net: {architecture: channelnet, optimizer: {rate: 1e-3}}}
skip:
  - &channelnet {where: {network: ChannelNet}, why: "A frame of this grid costs it 37 G MACs, 1,400 times the student's. The study lte-baselines trains it on a small grid."}
unconverged:
  - *channelnet
  - {where: {network: LSiDNN}, why: "It learns this grid slowly. Four times the frames gain 0.5 dB, and the published schedule has 200 times as many."}

tests:
  profile: [A, B, C, D, E]
  speed_kmh: [5, 60, 120]

tables:
  - {title: Size and error, metric: [nmse_db, parameters, macs]}
  - {title: Error by profile, columns: test.profile}
  - {title: Error by SNR, columns: snr}
  - {title: Error by speed, columns: test.speed_kmh}
plots:
  - {title: Error on CDL-B}
  - {title: Error by SNR, x: snr, x_label: SNR label}
  - {title: Error by speed, x: test.speed_kmh, x_label: "speed, km/h"}
  - {title: Error by profile, x: test.profile, x_label: CDL profile}

published:
  - {where: {network: [student, ReEsNet, I-ResNet, LSiDNN, FSRCNN, ChannelNet]}, values: [-6.833, -5.71, -3.63, -4.69, 0.08, 0]}
  - where: {network: [ReEsNet, I-ResNet, LSiDNN], test.profile: [A, B, C, D, E]}
    values: [0.98, -5.71, -6.07, -8.69, -8.05, 1.26, -3.63, -4.31, -6.22, -5.53, 0.26, -4.69, -2.75, -6.64, -6.66]
  - {where: {network: [student, FSRCNN, ChannelNet], test.profile: B}, values: [-6.833, 0.08, 0]}
claims:
  - {text: The student beats ReEsNet., of: {network: student}, minus: {network: ReEsNet}, below: 0, smallest_effect: 0.1}
  - {text: It beats I-ResNet., of: {network: student}, minus: {network: I-ResNet}, below: 0, smallest_effect: 0.1}
  - {text: It beats FSRCNN., of: {network: student}, minus: {network: FSRCNN}, below: 0, smallest_effect: 0.1}
  - {text: It beats LSiDNN., of: {network: student}, minus: {network: LSiDNN}, below: 0, smallest_effect: 0.1}
  - {text: It beats ChannelNet., of: {network: student}, minus: {network: ChannelNet}, below: 0, smallest_effect: 0.1}
  - text: It stays ahead on unseen profiles.
    of: {network: student, test.profile: [A, C, D, E]}
    minus: {network: [ReEsNet, I-ResNet]}
    below: 0
    smallest_effect: 0.1
  - text: Speed hardly matters.
    of: {network: student, test.speed_kmh: 120}
    minus: {test.speed_kmh: 5}
    above: -0.1
    below: 0.1
    smallest_effect: 0.1
findings:
  - {text: "FSRCNN, published at +0.08", of: {network: FSRCNN}}
  - {text: "ReEsNet, published at −5.71", of: {network: ReEsNet}}
  - {text: The student minus LMMSE, of: {network: student}, minus: {baseline: LMMSE}}

budgets:
  smoke:
    seeds: [1, 2]
    unconverged: [{why: It has had only a few steps.}]
    skip: []
    vary: {network: {ChannelNet: {net: {options: {width: 8, depth: 2}}}}}
    set:
      subcarriers: 48
      bs_antennas: 8
      data: {validation_samples: 4, test_samples: 7, baseline_samples: 50}
      net: {epochs: 1, samples: 8}
  full: # The published schedule. ChannelNet takes months of one core.
    skip: []
    unconverged: []
    tests: {speed_kmh: [5, 20, 40, 60, 80, 100, 120]}
    set:
      data: {validation_samples: 3200, test_samples: 15680}
      net: {epochs: 400, samples: 12800, batch: 16, fresh: false, optimizer: {kind: adam, rate: 2e-4, beta2: 0.999}, schedule: {kind: step, every: 40, factor: 0.9}, clip: 0, patience: 20}
