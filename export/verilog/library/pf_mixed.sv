// As pf_dot, for rows of several schemes. The first processing elements multiply, the next ONE_POWER shift, and the last
// TWO_POWERS add two shifts. The weights are in that order, and ORDER has 32 bits for each element: the row that it computes.
module pf_mixed #(
    parameter int ROWS = 2,
    parameter int ONE_POWER = 1,
    parameter int TWO_POWERS = 0,
    parameter logic [32*ROWS-1:0] ORDER = {32'd1, 32'd0},
    parameter int TERMS = 1,
    parameter int X_BITS = 8,
    parameter bit X_SIGNED = 1'b0,
    parameter int W_BITS = 8,
    parameter int SUM_BITS = 16,
    parameter int PACKED = 1,
    parameter int X_PIECES = 1,
    parameter int W_PIECES = 1,
    parameter int DOT_LATENCY = 1,
    parameter int TILE_LATENCY = 2,  // That of the slowest element, after which all sums follow.
    localparam int UNIFORM = ROWS - ONE_POWER - TWO_POWERS,  // At least one.
    localparam int WEIGHTS = UNIFORM * TERMS * W_BITS,
    localparam int POWERS = TERMS * ($clog2(W_BITS) + 1)
) (
    input logic clk,
    input logic [TERMS*X_BITS-1:0] x,
    input logic [WEIGHTS+(ONE_POWER+2*TWO_POWERS)*POWERS-1:0] weights,
    output logic [ROWS*SUM_BITS-1:0] sums
);
  logic [ROWS*SUM_BITS-1:0] by_element;
  logic [UNIFORM*SUM_BITS-1:0] multiplied;
  pf_dot #(.ROWS(UNIFORM), .TERMS(TERMS), .X_BITS(X_BITS), .X_SIGNED(X_SIGNED), .W_BITS(W_BITS), .SUM_BITS(SUM_BITS),
      .PACKED(PACKED), .X_PIECES(X_PIECES), .W_PIECES(W_PIECES)) dot (.clk, .x, .weights(weights[0+:WEIGHTS]), .sums(multiplied));
  pf_delay #(.WIDTH(UNIFORM * SUM_BITS), .CYCLES(TILE_LATENCY - DOT_LATENCY)) with_shifts (.clk, .in(multiplied), .out(by_element[0+:UNIFORM*SUM_BITS]));

  for (genvar each = 1; each <= 2; each++) begin : scheme
    localparam int COUNT = each == 1 ? ONE_POWER : TWO_POWERS, EARLIER = (each - 1) * ONE_POWER;
    if (COUNT > 0) begin : shifting
      logic [COUNT*SUM_BITS-1:0] shifted;
      pf_powers #(.ROWS(COUNT), .TERMS(TERMS), .EACH(each), .X_BITS(X_BITS), .X_SIGNED(X_SIGNED), .W_BITS(W_BITS), .SUM_BITS(SUM_BITS)) shifts (
          .clk, .x, .powers(weights[WEIGHTS+EARLIER*POWERS+:COUNT*each*POWERS]), .sums(shifted));
      pf_delay #(.WIDTH(COUNT * SUM_BITS), .CYCLES(TILE_LATENCY - 2 - $clog2(TERMS * each))) with_slowest (
          .clk, .in(shifted), .out(by_element[(UNIFORM+EARLIER)*SUM_BITS+:COUNT*SUM_BITS]));
    end
  end

  for (genvar e = 0; e < ROWS; e++) begin : element
    assign sums[ORDER[32*e+:32]*SUM_BITS+:SUM_BITS] = by_element[e*SUM_BITS+:SUM_BITS];
  end
endmodule
