// A memory with one port for writing and one for reading. A word appears two cycles after its address,
// from a register. A read sees the writes of earlier cycles, and none of later ones. Reading a word in the
// cycle in which it is written gives an undefined value.
module pf_ram #(
    parameter int DEPTH = 2,
    parameter int WIDTH = 1,
    parameter bit IN_BRAM = 1'b0,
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
    input logic [BITS-1:0] read_at,
    output logic [WIDTH-1:0] read_data
);
  if (IN_BRAM) begin : in_bram
    logic [WIDTH-1:0] word;
    pf_bram #(.DEPTH(DEPTH), .WIDTH(WIDTH), .FROM_FILE(FROM_FILE), .FILE(FILE), .ZEROED(ZEROED)) ram (
        .clk, .write, .write_at, .write_data, .read(1'b1), .read_at, .word);
    always_ff @(posedge clk) read_data <= word;
  end else begin : in_luts
    (* ram_style = "distributed" *) logic [WIDTH-1:0] words[0:DEPTH-1];
    logic [BITS-1:0] at;
    initial if (FROM_FILE) $readmemh(FILE, words);
    initial if (ZEROED) for (int i = 0; i < DEPTH; i++) words[i] = WIDTH'(0);
    always @(posedge clk) begin
      if (write) words[write_at] <= write_data;
      at <= read_at;
      read_data <= words[at];
    end
  end
endmodule
