// Stores a frame, and gives the pixels that each beat of a bilinear interpolation blends: from SIDES
// columns, and in each from ENDS rows. Either is 1 if the second would never count.
//
// A row of across serves a column of the output. For each side it has the place of the column's pixels in a row
// and the column's number in down, and then the interpolation coefficient of the second side. Down has DOWN_COLS rows
// for each row of the output, with the place of each end's row in the frame, and then the coefficient of the second end.
module pf_resize #(
    parameter int DEPTH = 2,
    parameter int WIDTH = 8,
    parameter int GROUPS = 1,
    parameter int ROWS = 1,
    parameter int COLS = 1,
    parameter int SIDES = 2,
    parameter int ENDS = 2,
    parameter int DOWN_COLS = 1,
    parameter int SHARE_BITS = 13,
    parameter int LEAD = DEPTH,  // These three are those of pf_store.
    parameter int RUN_OUT = 1,
    parameter int RUN_IN = 1,
    parameter bit IN_BRAM = 1'b0,
    localparam int BITS = DEPTH > 1 ? $clog2(DEPTH) : 1,
    localparam int ROW_BITS = ROWS * DOWN_COLS > 1 ? $clog2(ROWS * DOWN_COLS) : 1,
    localparam int SIDE = BITS + ROW_BITS,
    localparam int DOWN = ENDS * BITS + SHARE_BITS
) (
    input logic clk,
    input logic rst,
    input logic in_valid,
    output logic in_pop,
    input logic [WIDTH-1:0] in_data,
    input logic out_room,
    output logic out_claim,
    output logic [(COLS > 1 ? $clog2(COLS) : 1)-1:0] across_row,
    input logic [SIDES*SIDE+SHARE_BITS-1:0] across,
    output logic [SIDES*ROW_BITS-1:0] down_row,
    input logic [SIDES*DOWN-1:0] down,
    output logic [SIDES*ENDS*WIDTH-1:0] pixels,  // In cycle 8.
    output logic [(SIDES+1)*SHARE_BITS-1:0] shares  // Down each side, and across.
);
  localparam int GROUP_BITS = GROUPS > 1 ? $clog2(GROUPS) : 1;

  logic last_in, last_group, last_col, last_row;
  logic [GROUP_BITS-1:0] group, group_2;
  logic [ROW_BITS-1:0] first_of_row, first_of_row_2;
  wire row_ends = out_claim && last_group && last_col;
  pf_period #(.COUNT(DEPTH)) beats_in (.clk, .rst, .step(in_pop), .last(last_in));
  pf_counter #(.COUNT(GROUPS)) groups (.clk, .rst, .step(out_claim), .value(group), .last(last_group));
  pf_counter #(.COUNT(COLS)) cols (.clk, .rst, .step(out_claim && last_group), .value(across_row), .last(last_col));
  pf_period #(.COUNT(ROWS)) rows (.clk, .rst, .step(row_ends), .last(last_row));
  pf_delay #(.WIDTH(GROUP_BITS + ROW_BITS), .CYCLES(2)) with_across (.clk, .in({group, first_of_row}), .out({group_2, first_of_row_2}));

  logic [SIDES*BITS-1:0] in_row, in_row_5;
  logic [SIDES*ENDS*BITS-1:0] places;
  logic [SIDES*SHARE_BITS-1:0] down_shares;
  logic [BITS-1:0] unused_stored;
  always_ff @(posedge clk) begin
    if (rst || row_ends && last_row) first_of_row <= '0;
    else if (row_ends) first_of_row <= first_of_row + ROW_BITS'(DOWN_COLS);
    for (int s = 0; s < SIDES; s++) begin
      in_row[s*BITS+:BITS] <= across[s*SIDE+:BITS] + BITS'(group_2);
      down_row[s*ROW_BITS+:ROW_BITS] <= across[s*SIDE+BITS+:ROW_BITS] + first_of_row_2;
      for (int e = 0; e < ENDS; e++) places[(s*ENDS+e)*BITS+:BITS] <= down[s*DOWN+e*BITS+:BITS] + in_row_5[s*BITS+:BITS];
      down_shares[s*SHARE_BITS+:SHARE_BITS] <= down[s*DOWN+ENDS*BITS+:SHARE_BITS];
    end
  end
  pf_delay #(.WIDTH(SIDES * BITS), .CYCLES(2)) with_down (.clk, .in(in_row), .out(in_row_5));
  pf_delay #(.WIDTH(SIDES * SHARE_BITS), .CYCLES(2)) shares_down (.clk, .in(down_shares), .out(shares[0+:SIDES*SHARE_BITS]));
  pf_delay #(.WIDTH(SHARE_BITS), .CYCLES(6)) share_across (.clk, .in(across[SIDES*SIDE+:SHARE_BITS]), .out(shares[SIDES*SHARE_BITS+:SHARE_BITS]));
  pf_store #(.DEPTH(DEPTH), .WIDTH(WIDTH), .READS(SIDES * ENDS), .CYCLE(6), .LEAD(LEAD), .RUN_OUT(RUN_OUT), .RUN_IN(RUN_IN), .IN_BRAM(IN_BRAM)) frame (
      .clk, .rst, .in_valid, .in_pop, .in_data, .last_in, .stored(unused_stored),
      .out_room, .out_claim, .last_out(last_group && last_col && last_row), .places, .beats(pixels));
endmodule
