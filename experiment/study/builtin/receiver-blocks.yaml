# To change it: phyforge list receiver-blocks > mine.yaml, edit, then phyforge study mine.yaml
version: 1
name: receiver-blocks
description: Put a network into each block of the 802.11a receiver, and into all three, and count the errors of the paper's packets from 2 to 24 dB.
source: Soltani et al., "Neural Network-based OFDM Receiver for Resource Constrained IoT Devices"
seeds: [1, 2, 3]

recipe:
  version: 1
  data: {scenario: wifi-a, settings: {block: estimator, filtered: 0}, validation_samples: 360, test_samples: 360}
  datasets:
    # As in the paper, the demapper learns the sent bits from the equalised symbols of packets at 2 dB.
    - {name: symbols, settings: {block: demapper, bytes: 13, snr_db: [2]}, validation_samples: 200, test_samples: 200}
    - {name: code, scenario: bcc, settings: {bits: 90, ebn0_db: [3], train_ebn0_db: [2, 4]}, validation_samples: 600, test_samples: 12}
    - {name: packets, settings: {block: decoder, bytes: 13, snr_db: [6, 8, 10], train_snr_db: [4, 14]}, validation_samples: 600, test_samples: 12}
  stages:
    - {name: estimator, kind: train, architecture: wifi-estimator, loss: mse, epochs: 4, samples: 30000, batch: 128, optimizer: {rate: 1e-3}}
    - {name: demapper, kind: train, dataset: symbols, architecture: wifi-demapper, epochs: 2, samples: 8000, batch: 8, optimizer: {rate: 2e-2}}
    - {name: code-decoder, kind: train, skip: true, dataset: code, model: "pretrained:gru-decoder-float"}
    # The decoder goes on learning from the soft bits of packets, which fade and rest on a noisy channel estimate.
    - {name: decoder, kind: train, skip: true, dataset: packets, <<: &tuning {epochs: 1, samples: 8000, batch: 32, optimizer: {kind: muon, rate: 5e-4}}}
    - {name: joint, kind: joint, skip: true, dataset: packets, estimator: estimator, demapper: demapper, decoder: decoder, anchor: 5, <<: *tuning}
  receiver: {packets: 2880}
baselines: [] # The chains classical and classical-lmmse are always measured.

# The runs share their training. They are apart because a recurrent decoder takes 100 times as long over a packet.
vary:
  part:
    estimator:
      demapper.skip: true
      receiver.chains:
        - &unweighted {name: unweighted, demapper: "classic:max-log-unweighted"}
        - {name: estimator, estimator: estimator}
    demapper:
      estimator.skip: true
      receiver.chains: [{name: demapper, demapper: demapper}]
    decoder:
      decoder.skip: false
      joint.skip: false
      receiver:
        packets: 840
        chains:
          - *unweighted
          - {name: bcjr, decoder: "classic:bcjr"}
          - {name: decoder, decoder: decoder}
          - {name: all-three, estimator: estimator, demapper: demapper, decoder: decoder}
          - {name: joint, estimator: joint-estimator, demapper: joint-demapper, decoder: joint-decoder}
unconverged:
  - {where: {part: decoder}, why: "It starts from pretrained:gru-decoder-float, with 96 units where the paper has 256. The budget full trains those, which takes days."}

tables:
  - {title: BER by SNR, rows: chain, columns: snr, metric: ber}
  - {title: Cut in BER, rows: chain, metric: [best_cut_percent, mean_cut_percent]}
plots:
  - {title: BER at 8 dB, where: {snr: 8}, lines: chain, metric: ber}
  - {title: BER by SNR with Viterbi's decoder, where: {part: [estimator, demapper]}, x: snr, lines: chain, metric: ber}
  - {title: BER by SNR with the neural decoder, where: {part: decoder}, x: snr, lines: chain, metric: ber}

claims:
  - {text: The estimator cuts the BER by 86%., metric: best_cut_percent, of: {part: estimator, chain: estimator}, above: 86, smallest_effect: 10}
  # We do not know whether the paper's max-log is weighted by channel power, so the claim is tested both ways.
  - {text: "The demapper cuts it by 36%, if the paper's max-log is weighted.", metric: best_cut_percent, of: {part: demapper, chain: demapper}, above: 36, smallest_effect: 10}
  - text: It leaves at most 0.64 of the errors at 8 dB, if that is unweighted.
    metric: ber
    of: {part: demapper, chain: demapper, snr: 8}
    over: {part: estimator, chain: unweighted}
    below: 0.64
    smallest_effect: 0.1
  - {text: The decoder cuts it by 36%., metric: best_cut_percent, of: {part: decoder, chain: decoder}, above: 36, smallest_effect: 10}
  - {text: All three cut it by 61%., metric: mean_cut_percent, of: {part: decoder, chain: all-three}, above: 61, smallest_effect: 10}
  - {text: "Jointly trained, they cut it by 77%.", metric: mean_cut_percent, of: {part: decoder, chain: joint}, above: 77, smallest_effect: 10}
findings:
  - {text: Weighted over unweighted max-log, metric: ber, of: {part: estimator, chain: classical, snr: 8}, over: {chain: unweighted}}
  - {text: Demapper over weighted max-log, metric: ber, of: {part: demapper, chain: demapper, snr: 8}, over: {chain: classical}}
  - {text: Estimator over LMMSE, metric: ber, of: {part: estimator, chain: estimator, snr: 8}, over: {chain: classical-lmmse}}
  - {text: BCJR over Viterbi, metric: ber, of: {part: decoder, chain: bcjr, snr: 8}, over: {chain: classical}}
  - {text: Decoder over Viterbi, metric: ber, of: {part: decoder, chain: decoder, snr: 8}, over: {chain: classical}}
  - {text: All three over the classical chain, metric: ber, of: &all {part: decoder, chain: all-three, snr: 8}, over: {chain: classical}}
  - {text: All three over that with unweighted max-log, metric: ber, of: *all, over: {chain: unweighted}}
  - {text: All three over that with LMMSE, metric: ber, of: *all, over: {chain: classical-lmmse}}
  - {text: Joint over separate training, metric: ber, of: {part: decoder, chain: joint, snr: 8}, over: {chain: all-three}}
notes:
  - A cut is against LS, weighted max-log and soft Viterbi, at the SNRs where those lose at least 20 packets.
  - The paper's 61% is an average. The figure of a single block is read in the paper's favour, as the best cut at any SNR.
  - Each finding is a ratio of BERs at 8 dB.

budgets:
  smoke:
    seeds: [1, 2]
    unconverged: [{why: It has had only a few steps.}]
    set:
      data: &few {validation_samples: 4, test_samples: 4}
      datasets: {symbols: *few, code: *few, packets: *few}
      estimator: {options: {width: 32, hidden: 32}, epochs: 1, samples: 128}
      demapper: {epochs: 1, samples: 64}
      decoder: &brief {samples: 4, batch: 4}
      joint: *brief
      bytes: 13
      snr_db: [0, 8] # A cut takes 20 lost packets.
      receiver: {packets: 40}
  full:
    seeds: [1, 2, 3, 4, 5]
    unconverged: []
    vary:
      part:
        decoder:
          code-decoder: {skip: false, model: "", architecture: gru-decoder, curriculum: 0.1, epochs: 50, samples: 100000, batch: 64, optimizer: {kind: muon, rate: 3e-3, weight_decay: 0.1}}
    set:
      estimator: {epochs: 50, samples: 100000}
      demapper: {epochs: 10, samples: 50000, batch: 32}
      decoder: &long {epochs: 10, samples: 20000}
      joint: *long
      receiver: {packets: 12000}
