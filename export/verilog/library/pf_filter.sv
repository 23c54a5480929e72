// The sums of a convolution or a dense layer. In each step, TM elements add TERMS products each to their sums.
// A tile of TM outputs takes FOLDS steps for each of the pixel's IN_TILES beats, which are read during the first tile
// and circulate for the others. A tile's sums leave LANES at a time, while the next tile is computed.
//
// In a dense layer, output o reads the lanes that equal o modulo GROUPS. A convolution with groups does all this for
// each of a pixel's PARTS in turn, and has its elements in SIDES, each of which reads its own RUN of lanes at each tap.
// If SHARE is GROUPS, all groups have the same weights, which applies a matrix along the rows of a frame.
// If a tile has all outputs, ONE_POWER and TWO_POWERS elements of each group may shift. The weights and the ORDER are then
// those of a pf_mixed for each group in turn.
//
// The sums are of the inputs as the stream holds them or, if PACKED > 1, as unsigned numbers. The biases make up for that.
module pf_filter #(
    parameter int PIXELS = 1,
    parameter int PARTS = 1,
    parameter int IN_TILES = 1,
    parameter int FOLDS = 1,
    parameter int OUT_TILES = 1,
    parameter int TM = 1,
    parameter int TERMS = 1,
    parameter int GROUPS = 1,
    parameter int SHARE = 1,
    parameter int SIDES = 1,
    parameter int RUN = 1,
    parameter int LANES = 1,
    parameter int BEATS = 1,  // Of a part's sums.
    parameter int X_BITS = 8,
    parameter bit X_SIGNED = 1'b0,
    parameter int W_BITS = 8,
    parameter int SUM_BITS = 16,
    parameter int PACKED = 1,
    parameter int X_PIECES = 1,
    parameter int W_PIECES = 1,
    parameter int DOT_LATENCY = 1,
    parameter int TILE_LATENCY = 1,
    parameter int ONE_POWER = 0,
    parameter int TWO_POWERS = 0,
    parameter logic [32*(ONE_POWER+TWO_POWERS > 0 ? TM : 1)-1:0] ORDER = '0,
    parameter bit INPUT_IN_BRAM = 1'b0,
    localparam int STEPS = OUT_TILES * IN_TILES * FOLDS,
    localparam int STEP_BITS = PARTS * STEPS > 1 ? $clog2(PARTS * STEPS) : 1,
    localparam int HOLD = SHARE > 1 ? SHARE / LANES : 1,  // The beats that have one number.
    localparam int BEAT_BITS = PARTS * BEATS > HOLD ? $clog2(PARTS * BEATS / HOLD) : 1,
    localparam int SHIFTING = ONE_POWER + TWO_POWERS,
    localparam int POWERS = (ONE_POWER + 2 * TWO_POWERS) * TERMS * ($clog2(W_BITS) + 1),
    localparam int FOLD = TERMS * GROUPS * SIDES * X_BITS
) (
    input logic clk,
    input logic rst,
    input logic in_valid,
    output logic in_pop,
    input logic [FOLDS*FOLD-1:0] in_data,
    input logic out_room,
    output logic out_claim,
    output logic [STEP_BITS-1:0] weights_row,
    input logic [(TM/SHARE-GROUPS*SHIFTING)*TERMS*W_BITS+GROUPS*POWERS-1:0] weights,
    output logic [BEAT_BITS-1:0] beat,  // Two cycles ahead of its sums.
    output logic [LANES*SUM_BITS-1:0] sums  // In cycle ADDS + 2.
);
  localparam int TILE_BEATS = (TM + LANES - 1) / LANES;
  // The cycles of an iteration in which its operands enter the multipliers, and its products the sums.
  localparam int MULTIPLIES = GROUPS > 1 ? 4 : 3, ADDS = MULTIPLIES + TILE_LATENCY;

  // A tile's last step gives its first beat. The others are pending, and leave in the next iterations. Those
  // make no step if it would end another tile, or belong to another frame.
  logic first_fold, first_step, first_tile, last_fold, last_in, last_step, last_pixel, last_of_tile, last_held, last_number, pending, ended;
  wire last_beat = last_number && last_held;
  wire tile_ends = last_fold && last_in;
  wire computes = !(pending && (tile_ends || ended));
  wire reads = computes && first_tile && first_fold, writes = pending || tile_ends;
  wire go = (!reads || in_valid) && (!writes || out_room), step = go && computes;
  assign in_pop = go && reads;
  assign out_claim = go && writes;

  logic [STEP_BITS-1:0] step_0;
  logic [BEAT_BITS-1:0] beat_0;
  pf_period #(.COUNT(FOLDS)) folds (.clk, .rst, .step, .last(last_fold));
  pf_period #(.COUNT(IN_TILES)) in_tiles (.clk, .rst, .step(step && last_fold), .last(last_in));
  pf_parts #(.PARTS(PARTS), .COUNT(STEPS)) steps (.clk, .rst, .step, .value(step_0), .last(last_step));
  pf_period #(.COUNT(TILE_BEATS > 1 ? PIXELS * PARTS : 1)) pixels (.clk, .rst, .step(step && last_step), .last(last_pixel));
  pf_period #(.COUNT(HOLD)) holding (.clk, .rst, .step(out_claim), .last(last_held));
  pf_parts #(.PARTS(PARTS), .COUNT(BEATS / HOLD)) pixel_beats (.clk, .rst, .step(out_claim && last_held), .value(beat_0), .last(last_number));
  pf_period #(.COUNT(TILE_BEATS)) tile_beats (.clk, .rst(rst || out_claim && last_beat), .step(out_claim), .last(last_of_tile));
  always_ff @(posedge clk) begin
    if (rst) begin
      {first_fold, first_step, first_tile, pending, ended} <= 5'b11100;
    end else begin
      if (step) {first_fold, first_step, first_tile, ended} <= {last_fold, tile_ends, last_step || first_tile && !tile_ends, last_step && last_pixel};
      if (out_claim) pending <= !last_of_tile && !last_beat;
    end
  end
  pf_delay #(.WIDTH(STEP_BITS), .CYCLES(MULTIPLIES - 2)) rows (.clk, .in(step_0), .out(weights_row));
  pf_delay #(.WIDTH(BEAT_BITS), .CYCLES(ADDS)) positions (.clk, .in(beat_0), .out(beat));

  logic [FOLDS*FOLD-1:0] current, operands;
  if (OUT_TILES == 1) begin : once
    assign current = in_data;
  end else begin : circulating
    logic [FOLDS*FOLD-1:0] again;
    logic fresh;
    pf_delay #(.CYCLES(2)) source (.clk, .in(first_tile), .out(fresh));
    pf_line #(.DEPTH(IN_TILES), .WIDTH(FOLDS * FOLD), .IN_BRAM(INPUT_IN_BRAM)) pixel (
        .clk, .rst, .step(step && first_fold), .newest(current), .oldest(again));
    assign current = fresh ? in_data : again;
  end

  localparam logic [X_BITS-1:0] SIGN = X_BITS'(PACKED > 1 && X_SIGNED) << (X_BITS - 1);
  logic step_2, first_fold_2;
  pf_delay #(.WIDTH(2), .CYCLES(2)) folding (.clk, .in({step, first_fold}), .out({step_2, first_fold_2}));
  always_ff @(posedge clk) begin
    if (FOLDS == 1 || first_fold_2) operands <= current ^ {(FOLDS * FOLD / X_BITS) {SIGN}};
    else if (step_2) operands <= operands >> FOLD;
  end

  // The elements of a kind read the same lanes: those of a side, or those that are GROUPS apart.
  logic [TM*SUM_BITS-1:0] dots;
  for (genvar c = 0; c < GROUPS * SIDES && c < TM; c++) begin : kind
    localparam int ROWS = SIDES > 1 ? TM / SIDES : (TM - c + GROUPS - 1) / GROUPS, ROW = TERMS * W_BITS;
    localparam int OWN = (ROWS - SHIFTING) * ROW + POWERS;
    logic [TERMS*X_BITS-1:0] own_x;
    logic [OWN-1:0] own_weights;
    logic [ROWS*SUM_BITS-1:0] own_sums;
    if (GROUPS == 1) begin : side
      localparam int TAP = SIDES > 1 ? RUN * X_BITS : FOLD;
      for (genvar i = 0; i < TERMS * X_BITS / TAP; i++) begin : tap
        assign own_x[i*TAP+:TAP] = operands[(i*SIDES+c)*TAP+:TAP];
      end
      assign dots[c*ROWS*SUM_BITS+:ROWS*SUM_BITS] = own_sums;
    end else begin : grouped
      localparam int BITS = $clog2(GROUPS), TURN = OUT_TILES > 1 ? TM % GROUPS : 0;
      if (TURN == 0) begin : steady
        always_ff @(posedge clk) for (int i = 0; i < TERMS; i++) own_x[i*X_BITS+:X_BITS] <= operands[(i*GROUPS+c)*X_BITS+:X_BITS];
      end else begin : turning
        logic [BITS-1:0] group, group_3;
        logic [TERMS*X_BITS-1:0] picked;
        always_ff @(posedge clk) begin
          if (rst || step && last_step) group <= BITS'(c);
          else if (step && tile_ends) group <= 32'(group) + TURN >= GROUPS ? group + BITS'(TURN - GROUPS) : group + BITS'(TURN);
          own_x <= picked;
        end
        pf_delay #(.WIDTH(BITS), .CYCLES(3)) groups (.clk, .in(group), .out(group_3));
        for (genvar i = 0; i < TERMS; i++) begin : term
          pf_select #(.CHOICES(GROUPS), .WIDTH(X_BITS)) pick (
              .choices(operands[i*GROUPS*X_BITS+:GROUPS*X_BITS]), .index(group_3), .chosen(picked[i*X_BITS+:X_BITS]));
        end
      end
      for (genvar m = 0; m < ROWS; m++) begin : element
        assign dots[(m*GROUPS+c)*SUM_BITS+:SUM_BITS] = own_sums[m*SUM_BITS+:SUM_BITS];
      end
    end
    if (GROUPS == 1 || SHIFTING > 0) begin : together
      assign own_weights = weights[c*OWN+:OWN];
    end else begin : interleaved
      for (genvar m = 0; m < ROWS; m++) begin : element
        assign own_weights[m*ROW+:ROW] = weights[(m*GROUPS+c)/SHARE*ROW+:ROW];
      end
    end
    if (SHIFTING == 0) begin : uniform
      pf_dot #(.ROWS(ROWS), .TERMS(TERMS), .X_BITS(X_BITS), .X_SIGNED(X_SIGNED && PACKED == 1), .W_BITS(W_BITS), .SUM_BITS(SUM_BITS),
          .PACKED(PACKED), .X_PIECES(X_PIECES), .W_PIECES(W_PIECES)) dot (.clk, .x(own_x), .weights(own_weights), .sums(own_sums));
    end else begin : mixed
      pf_mixed #(.ROWS(ROWS), .ONE_POWER(ONE_POWER), .TWO_POWERS(TWO_POWERS), .ORDER(ORDER[32*c*ROWS+:32*ROWS]), .TERMS(TERMS),
          .X_BITS(X_BITS), .X_SIGNED(X_SIGNED && PACKED == 1), .W_BITS(W_BITS), .SUM_BITS(SUM_BITS), .PACKED(PACKED), .X_PIECES(X_PIECES),
          .W_PIECES(W_PIECES), .DOT_LATENCY(DOT_LATENCY), .TILE_LATENCY(TILE_LATENCY)) dot (.clk, .x(own_x), .weights(own_weights), .sums(own_sums));
    end
  end

  logic adding, starting, sending, loading;
  logic [TM*SUM_BITS-1:0] totals;
  logic [TILE_BEATS*LANES*SUM_BITS-1:0] leaving;
  pf_delay #(.WIDTH(2), .CYCLES(ADDS)) adds (.clk, .in({step, first_step}), .out({adding, starting}));
  pf_delay #(.WIDTH(2), .CYCLES(ADDS + 1)) sends (.clk, .in({out_claim, !pending}), .out({sending, loading}));
  always_ff @(posedge clk) begin
    if (IN_TILES * FOLDS == 1) totals <= dots;
    else if (adding) for (int m = 0; m < TM; m++) totals[m*SUM_BITS+:SUM_BITS] <= dots[m*SUM_BITS+:SUM_BITS] + (starting ? '0 : totals[m*SUM_BITS+:SUM_BITS]);

    if (TILE_BEATS == 1 || loading) leaving <= (TILE_BEATS * LANES * SUM_BITS)'(totals);
    else if (sending) leaving <= leaving >> (LANES * SUM_BITS);
  end
  assign sums = leaving[0+:LANES*SUM_BITS];
endmodule
