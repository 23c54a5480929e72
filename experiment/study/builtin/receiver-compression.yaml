# To change it: phyforge list receiver-compression > mine.yaml, edit, then phyforge study mine.yaml
version: 1
name: receiver-compression
description: Prune and quantise the 802.11a receiver's networks as the paper does, and the estimator in other ways too, and count what the receiver loses.
source: Soltani et al., "Neural Network-based OFDM Receiver for Resource Constrained IoT Devices"
seeds: [1, 2, 3]

recipe:
  version: 1
  data: {scenario: wifi-a, settings: {block: estimator, filtered: 0}, validation_samples: 360, test_samples: 360}
  stages:
    - {name: float, kind: train, architecture: wifi-estimator, loss: mse, epochs: 4, samples: 30000, batch: 128, optimizer: {rate: 1e-3}}
    - {name: bcr, kind: bcr, rate: 2, loss: mse, epochs: 4, samples: 8000, batch: 128, optimizer: {rate: 7e-4}}
    - {name: msq, kind: msq, share: 0.5, weight_bits: 8, calibration_samples: 256, loss: mse, epochs: 1, samples: 6000, batch: 128, optimizer: {rate: 1e-4}}
  receiver:
    packets: 1
    chains: [{name: compressed, estimator: msq}]
    compression: {snr_db: 8, bytes: 1029, packets: 800}
baselines: [] # Each model meets its own float one.

# The names of blocks alone stand for the paper's compression: mixed schemes, after pruning 2× at 8 bits, or for the demapper at 4 bits.
vary:
  model:
    estimator: {}
    estimator unpruned: {bcr.skip: true}
    estimator uniform: {msq.share: 0}
    estimator 4-bit: {msq: {weight_bits: 4, optimizer: {rate: 3e-4}}}
    demapper:
      data.settings: {block: demapper, snr_db: [2]}
      float: {architecture: wifi-demapper, loss: bce, epochs: 2, samples: 8000, batch: 8, optimizer: {rate: 2e-2}}
      bcr: {skip: true, loss: bce}
      msq: {weight_bits: 4, loss: bce, epochs: 25, samples: 320, batch: 8, optimizer: {rate: 1e-2}}
      receiver.chains: [{name: compressed, demapper: msq}]
    decoder:
      datasets: [{name: code, scenario: bcc, settings: {bits: 90, ebn0_db: [3], train_ebn0_db: [2, 4]}, validation_samples: 600, test_samples: 12}]
      float: {dataset: code, model: "pretrained:gru-decoder-float", skip: true, loss: bce}
      bcr: {loss: bce, samples: 5000, batch: 32, optimizer: {kind: muon, rate: 2e-3}}
      msq: {loss: bce, samples: 3000, batch: 32, optimizer: {rate: 2e-4}}
      receiver: {chains: [{name: compressed, decoder: msq}], compression: {packets: 200}}
unconverged:
  - {where: {model: decoder}, why: "It is pretrained:gru-decoder-float, with 96 units where the paper has 256. The budget full trains those, which takes days."}

tables:
  - {title: Size and loss, metric: [smaller_by, ber_rise_percent]}
plots:
  - {title: Rise in BER, metric: ber_rise_percent}

published:
  - {where: {model: [estimator, demapper, decoder]}, metric: ber_rise_percent, values: [3, 1, 4]}
claims:
  - {text: The estimator becomes 8 times smaller., metric: smaller_by, of: {model: estimator}, above: 8, smallest_effect: 0.5}
  - {text: That raises the BER by at most 3%., metric: ber_rise_percent, of: {model: estimator}, below: 3, smallest_effect: 5}
  - {text: Compressing the demapper raises it by at most 1%., metric: ber_rise_percent, of: {model: demapper}, below: 1, smallest_effect: 5}
  - {text: Compressing the decoder raises it by at most 4%., metric: ber_rise_percent, of: {model: decoder}, below: 4, smallest_effect: 5}
findings:
  - {text: Mixed schemes against uniform levels, of: {model: estimator}, minus: {model: estimator uniform}}
notes:
  - The rise in BER is over the float model, on the paper's packets at 8 dB, in a chain whose other blocks are classical. It includes what more training has gained.

budgets:
  smoke:
    seeds: [1, 2]
    unconverged: [{why: It has had only a few steps.}]
    vary:
      model:
        estimator: &small {float.options: {width: 32, hidden: 32}}
        estimator unpruned: *small
        estimator uniform: *small
        estimator 4-bit: *small
        decoder: {float: {skip: false, model: "", architecture: gru-decoder, options: {width: 8, depth: 1}}}
    set:
      data: {validation_samples: 4, test_samples: 4}
      float: {epochs: 1, samples: 128}
      bcr: {epochs: 2, samples: 128}
      msq: {epochs: 1, samples: 128, calibration_samples: 8}
      receiver: {compression: {bytes: 13, packets: 20}}
  full:
    seeds: [1, 2, 3, 4, 5]
    unconverged: []
    vary:
      model:
        decoder:
          float: {skip: false, model: "", architecture: gru-decoder, curriculum: 0.1, batch: 64, optimizer: {kind: muon, rate: 3e-3, weight_decay: 0.1}}
    set:
      data: {validation_samples: 1200, test_samples: 12000}
      float: {epochs: 50, samples: 100000}
      bcr: {epochs: 20, samples: 50000}
      msq: {epochs: 5, samples: 20000}
      receiver: {compression: {packets: 4000}}
