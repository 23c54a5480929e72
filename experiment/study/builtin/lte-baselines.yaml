# To change it: phyforge list lte-baselines > mine.yaml, edit, then phyforge study mine.yaml
version: 1
name: lte-baselines
description: Set LSiDNN beside the larger networks of its paper, Channelformer, LS and LMMSE.
source: Sharma, Haq and Darak, IEEE TCAS-I 2024 (arXiv 2403.01098)
seeds: [1, 2, 3, 4, 5]

recipe:
  version: 1
  data: {scenario: lte, settings: {doppler_per_frame: true}, validation_samples: 210, test_samples: 1200}
  stages:
    - {name: net, kind: train, architecture: lsidnn-48, loss: mse, epochs: 4, samples: 100000, batch: 64, optimizer: {rate: 1e-2}}

# Each network has the rate that validated best. LSiDNN, whose frames cost the least, sees the most.
vary:
  network:
    LSiDNN: {}
    LSiDNN weighted: {net.snr_weight: 0.7}
    iResNet 2: {net: &iresnet {architecture: iresnet, options: {depth: 2}, samples: 12000, batch: 8, optimizer: {rate: 5e-3}}}
    iResNet 3: {net: {<<: *iresnet, options: {depth: 3}}}
    iResNet 4: {net: {<<: *iresnet, options: {depth: 4}}}
    ReEsNet: {net: {architecture: reesnet, samples: 12000, batch: 8, optimizer: {rate: 8e-3}}}
    Channelformer: {net: {architecture: channelformer, samples: 12000, batch: 8, optimizer: {rate: 6e-3}}}
    ChannelNet: {net: {architecture: channelnet, batch: 4, optimizer: {rate: 1e-3}}}
skip: # The budget full has these too.
  - where: {network: [iResNet 2, iResNet 3, Channelformer]}
  - &channelnet {where: {network: ChannelNet}, why: "A frame costs it 6,700 times the MACs of LSiDNN."}
unconverged: [*channelnet]

tables:
  - {title: Size and error at 10 dB, where: {snr: 10}, metric: [nmse_db, ber]}
  - {title: Size, metric: [parameters, macs]}
  - {title: Error by SNR, columns: snr}
  - {title: BER by SNR, columns: snr, metric: ber}
plots:
  - {title: Error at 10 dB, where: {snr: 10}}
  - {title: Error by SNR, x: snr, where: {network: [LSiDNN, LSiDNN weighted, iResNet 4, ReEsNet, Channelformer]}}
  - {title: BER by SNR, x: snr, metric: ber, where: {network: [LSiDNN, LSiDNN weighted, iResNet 4, ReEsNet, Channelformer]}}

published:
  - {where: {network: [LSiDNN, iResNet 4, ReEsNet, ChannelNet]}, metric: parameters, values: [103440, 9442, 53000, 678000]}
# The paper prints plots and no figures, so an effect under 0.5 dB does not matter.
claims:
  - text: LSiDNN matches iResNet and ReEsNet.
    of: {network: LSiDNN, snr: [0, 10, 20]}
    minus: {network: [iResNet 4, ReEsNet]}
    below: 0.5
    smallest_effect: 0.5
  - {text: LSiDNN matches ChannelNet., of: {network: LSiDNN, snr: [0, 10, 20]}, minus: {network: ChannelNet}, below: 0.5, smallest_effect: 0.5}
  - {text: LSiDNN beats LS., of: {network: LSiDNN, snr: [0, 10, 20]}, minus: {baseline: LS}, below: 0, smallest_effect: 0.5}
  # Which SNRs rule the training is our choice, so the network that is trained for the high ones stands trial.
  - text: Trained for high SNRs, it beats frequency LMMSE there.
    of: {network: LSiDNN weighted, snr: [15, 20]}
    minus: {baseline: Frequency LMMSE}
    below: 0
    smallest_effect: 0.5
findings:
  - {text: LSiDNN minus 2-D LMMSE, of: {network: LSiDNN, snr: [0, 10, 20]}, minus: {baseline: LMMSE}}
  - {text: Weighting by SNR at 20 dB, of: {network: LSiDNN weighted, snr: 20}, minus: {network: LSiDNN}}
  - {text: Unweighted LSiDNN minus frequency LMMSE at high SNRs, of: {network: LSiDNN, snr: [15, 20]}, minus: {baseline: Frequency LMMSE}}
notes:
  - Each network trains on each dB from 0 to 20, which is our choice. Weighting by SNR equals a plain MSE on more frames of high SNR.

budgets:
  smoke:
    seeds: [1, 2]
    unconverged: [{why: It has had only a few steps.}]
    skip: []
    vary: {network: {ChannelNet: {net: {options: {width: 8, depth: 2}}}}}
    set: {data: {validation_samples: 6, test_samples: 12}, net: {epochs: 1, samples: 16}}
  full: # The published schedule, but each network keeps its own rate.
    skip: []
    unconverged: []
    set:
      data: {validation_samples: 2000, test_samples: 60000}
      net: {epochs: 250, samples: 8000, batch: 256, fresh: false, schedule: {kind: constant}, clip: 0}
