# To change it: phyforge list word-length > mine.yaml, edit, then phyforge study mine.yaml
version: 1
name: word-length
description: Run LS, iResNet, LSiDNN and LC-LSDNN in fixed point, at several widths, in their published formats, and in the narrowest that a search finds.
source: Sharma, Haq and Darak, IEEE TCAS-I 2024, and Haq, Singh, Tanaji and Darak, VLSID 2024
seeds: [1, 2, 3, 4, 5]

# A format (W,I) has W bits, I of them before the point. The stage w12 has (12,4).
recipe:
  version: 1
  data: {scenario: lte, settings: {snr_db: [0, 10, 20]}, validation_samples: 150, test_samples: 600}
  stages:
    - {name: net, kind: train, architecture: lsidnn-48, loss: mse, epochs: 4, samples: 50000, batch: 64, optimizer: {rate: 1e-2}}
    - {name: float, kind: fuse}
    - {name: w8, kind: fix, from: float, data: {width: 8, integer: 4}}
    - {name: w10, kind: fix, from: float, data: {width: 10, integer: 4}}
    - {name: w12, kind: fix, from: float, data: {width: 12, integer: 4}}
    - {name: w16, kind: fix, from: float, data: {width: 16, integer: 4}}
    - {name: published, kind: fix, from: float, data: {width: 26, integer: 8}}
    - {name: lossless, kind: wordlength, from: float, loss_db: 0.001} # The papers allow no loss.
    - {name: searched, kind: wordlength, from: float, loss_db: 0.1}

vary:
  model:
    LS: {doppler_per_frame: true, net: {model: "classic:ls", skip: true}, published.data: {width: 12, integer: 4}}
    iResNet: {doppler_per_frame: true, net: {architecture: iresnet, samples: 3000, batch: 8, optimizer: {rate: 5e-3}}, published.data: {width: 16, integer: 4}, data.validation_samples: 60}
    LSiDNN: {doppler_per_frame: true}
    LC-LSDNN:
      data: {scenario: wifi-p, settings: {snr_db: 10}, validation_samples: 2000, test_samples: 6000}
      net: {architecture: lc-lsdnn, samples: 100000, optimizer: {rate: 5e-3}}
      published: {data: {width: 24, integer: 8}, weights: {width: 18, integer: 2}}
baselines: [classic:lmmse]

tables:
  - {title: Error at 10 dB by format, where: {snr: 10, stage: [float, w8, w10, w12, w16, published, lossless, searched]}, columns: stage}
  - {title: Width, where: {stage: [published, lossless, searched]}, columns: stage, metric: word_bits}
  - {title: Bytes, where: {stage: [float, published, lossless, searched]}, columns: stage, metric: weight_bytes, baselines: []}
plots:
  - {title: Error at 10 dB by format, where: {snr: 10, stage: [w8, w10, w12, w16, float]}, x: stage, x_label: format}

published:
  - {where: {model: [LS, iResNet, LSiDNN, LC-LSDNN], stage: lossless}, metric: word_bits, values: [12, 16, 26, 24]}
claims:
  - text: The published formats keep the float error.
    of: {model: [LS, iResNet, LSiDNN, LC-LSDNN], stage: published}
    minus: {stage: float}
    below: 0.01
    smallest_effect: 0.1
  - text: LSiDNN and LC-LSDNN need over 16 bits for that.
    metric: word_bits
    of: {model: [LSiDNN, LC-LSDNN], stage: lossless}
    above: 16
    smallest_effect: 2
findings:
  - {text: Their bits for a loss of 0.1 dB, metric: word_bits, of: {model: [LSiDNN, LC-LSDNN], stage: searched}}
notes:
  - LC-LSDNN runs on 802.11p, and the others on LTE, so their errors do not compare.
  - The stage lossless may lose 0.001 dB, and the stage searched 0.1 dB.

budgets:
  smoke:
    seeds: [1, 2]
    unconverged: [{why: It has had only a few steps.}]
    vary: {model: {iResNet: {net: &brief {epochs: 1, samples: 16}}, LSiDNN: {net: *brief}, LC-LSDNN: {net: *brief}}}
    set: {data: {validation_samples: 3, test_samples: 6}}
  full:
    vary: {model: {iResNet: {net: &long {epochs: 40}}, LSiDNN: {net: *long}, LC-LSDNN: {net: *long}}}
    set: {data: {validation_samples: 2100, test_samples: 30000}}
