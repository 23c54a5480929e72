// A block RAM. A word appears in the cycle after it is read. Reading a word in the cycle in which it is written gives
// an undefined value. Tables of constants are built of it too, so that their size does not depend on their content.
module pf_bram #(
    parameter int DEPTH = 2,
    parameter int WIDTH = 1,
    // The first content is that of FILE, or zeros, or else undefined.
    parameter bit FROM_FILE = 1'b0,
    parameter FILE = "",
    parameter bit ZEROED = 1'b0,
    localparam int BITS = DEPTH > 1 ? $clog2(DEPTH) : 1
) (
    input logic clk,
    input logic write,
    input logic [BITS-1:0] write_at,
    input logic [WIDTH-1:0] write_data,
    input logic read,
    input logic [BITS-1:0] read_at,
    output logic [WIDTH-1:0] word
);
  (* ram_style = "block", no_rw_check *) logic [WIDTH-1:0] words[0:DEPTH-1];
  initial if (FROM_FILE) $readmemh(FILE, words);
  initial if (ZEROED) for (int i = 0; i < DEPTH; i++) words[i] = WIDTH'(0);
  always @(posedge clk) begin
    if (write) words[write_at] <= write_data;
    if (read) word <= words[read_at];
  end
endmodule
